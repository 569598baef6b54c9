from nbformat.v4 import new_code_cell, new_output

from waterrisk.figures import theme
from waterrisk.report._build import _painter
from waterrisk.report._common import _blocks


def shown(title):
    figure, axes = theme.canvas()
    axes.plot([1, 2000])
    axes.set_title(title)
    theme.plain_ticks(axes.yaxis)
    pictures = _blocks.pictures(figure)
    data = {"image/svg+xml": pictures["svg"], "image/png": pictures["png"]}
    return [new_code_cell(outputs=[new_output("display_data", data)])]


def test_it_draws_what_the_notebook_would_and_hands_back_what_it_cannot(monkeypatch):
    expected = shown("Storage")[0].outputs
    monkeypatch.setenv(_blocks.PAINTER, "1")
    cells = shown("Storage")
    assert cells[0].outputs != expected
    with _painter.running(theme.__name__):
        assert _painter.current.fill(cells) and cells[0].outputs == expected
        assert not _painter.current.fill(shown("\U0010fffd"))  # no font has it
        assert not _painter.current.fill(shown("Flow"))
    assert _painter.current is None
