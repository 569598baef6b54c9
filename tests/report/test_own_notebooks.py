"""A user's own notebook renders as JupyterLab shows it, or the message names the cell."""

import base64
import io
import re
import subprocess
import sys

import docx
import nbformat
import pandas as pd
import pytest
from matplotlib import font_manager, get_data_path
from nbformat.v4 import new_code_cell, new_markdown_cell, new_notebook, new_output
from PIL import Image

from tests.report.support import pages_of, words_of
from tests.report.test_pages import EVERY, own, word_text
from waterrisk import InputError
from waterrisk.figures import theme
from waterrisk.report._common import _blocks
from waterrisk.report._render import _document, _formats, _tex


def shown(html):
    return new_code_cell(outputs=[new_output("display_data", {"text/html": html, "text/plain": "?"})])


@pytest.fixture
def render(tmp_path):
    """Render cells that have already run, and return the web page, its words, the PDF's words and the warnings."""

    def run(*cells):
        cells = [new_markdown_cell(cell) if isinstance(cell, str) else cell for cell in ("# T", *cells)]
        document = _document.assemble(new_notebook(cells=cells))
        for form in EVERY:
            (tmp_path / f"own.{form}").write_bytes(_formats.render(document, form))
        page = (tmp_path / "own.html").read_text(encoding="utf-8").partition("<main>")[2]
        return page, words_of(tmp_path / "own.html"), " ".join(pages_of(tmp_path / "own.pdf")), document.warnings

    return run


def test_html_in_markdown_is_rendered(render):
    page, text, printed, _ = render(
        "Yield 40.<!-- check this --> m<sup>3</sup>, <b>$a<b$</b>\n\n| a | b |\n|-|-|\n| 1 | x<br>y |",
        '<div class="alert note">\n\nIn *here*\n\n```\nq<sub>\n```\n\n</div>',
        "<details><summary>More</summary>Folded</details>",
        "<table><tr><th>k</th></tr><tr><td>v</td></tr></table><h2>Later</h2><center>Middle</center>",
    )
    assert all(part in page for part in ("m<sup>3</sup>", "x<br />", "<math", "<em>here</em>", "q&lt;sub&gt;"))
    for words in (text, printed):
        assert all(word in words for word in ("Folded", "k v", "1 Later", "Middle"))
        assert not re.search("check this|<sup|<div|<b>", words)


def test_markdown_can_fetch_and_run_nothing(render):
    page, _, _, warnings = render(
        "<script>a()</script>\n\n![Plot](plot.png) [go](javascript:a()) <b onclick=a()>b</b>",
        '<iframe src="secret.txt"></iframe><h2 onclick="a()">H</h2><p><code onclick="a()">c</code></p>'
        '<table onclick="a()"><tr onclick="a()"><td onclick="a()"><img src="x" onerror="a()"></td></tr></table>',
    )
    assert not re.search(r"<script|<img|<iframe|a\(\)|javascript", page)
    assert warnings[0].startswith("cell 2: the picture plot.png is left out")


def test_headings_in_any_order_and_place(render):
    _, text, printed, _ = render(
        "#### Deep\n\n#\n\n# Top $x^2$\n\n> ### Note\n> Provisional.\n\n- ## Listed\n\n### Skip"
    )
    assert all(words in text for words in ("1 Deep", "2 Top", "Note Provisional.", "Listed 2.1 Skip"))
    assert "Provisional." in printed


@pytest.mark.parametrize(
    ("old", "new"),
    [
        (r"5\,{\rm m^3/s}", r"5\,{\mathrm{m^3/s}}"),
        (r"{a + \bf b \over {c}} + d", r"{\frac{a + \mathbf{b }}{ {c}}} + d"),
        (r"\overline{x} \label{e} \nonumber", r"\overline{x}  "),
    ],
)
def test_older_tex_is_respelt(old, new):
    assert _tex.modern(old) == new


def test_common_tex_is_typeset(render):
    formulas = [
        "\\begin{align}\nS &= A \\\\\n+ B &= C \\tag{2}\n\\end{align}",
        "$$\na\n- b % less\n\n= c\n$$",
        r"\begin{equation} x = {1 \over 2} \label{x} \end{equation}",
        r"\begin{eqnarray*} a &=& b \end{eqnarray*}",
        r"\\(a_1\\) \\[a_2\\] $ a^3 $",
        r"$A \cap B \otimes C \oplus D \odot E \bigcap_i \bigotimes_j \ominus \setminus \emptyset \langle x \rangle$",
        r"$\partial \nabla \hbar \ell \propto \ll \pm \circ \dots \dfrac{a}{b} \binom{n}{k} \mbox{if }$",
        r"$$\begin{cases} 1 & x \geq 0 \\ 0 & \text{else} \end{cases} \begin{pmatrix} a & b \end{pmatrix}$$",
        r"$$\underbrace{a}_{b} \overset{c}{=} \hat{d} \operatorname{Var} \color{red}{e} \boxed{f} \lVert g \rVert$$",
    ]
    page, text, _, _ = render(*formulas, "It costs $5 and $6.", "`$ a $`")
    assert page.count("<math") == len(formulas) + 2 and not re.search(r"\\[a-z]", text)
    assert "It costs $5 and $6. $ a $" in text


def test_frames_stay_apart_and_say_when_they_are_cut(render):
    two = "<p>Two gauges</p>" + pd.DataFrame({"a": [11, 12]}).to_html() + pd.DataFrame({"b": [21, 22]}).to_html()
    page, text, printed, warnings = render(shown(two), shown(pd.DataFrame({"year": range(1900, 2000)})._repr_html_()))
    assert page.count("<table") == 3 and "Two gauges a 0 11 1 12 b 0 21 1 22" in text
    assert "This table is cut short where it shows three dots. 100 rows × 1 columns" in printed
    assert warnings == ["cell 3: pandas cut a table short. Show it with report.table to print it whole."]


def test_a_picture_pasted_into_markdown_is_printed(render):
    Image.new("RGB", (9, 9)).save(buffer := io.BytesIO(), "png")
    attachments = {"a b.png": {"image/png": base64.b64encode(buffer.getvalue()).decode()}}
    page, *_, warnings = render(new_markdown_cell('![The "weir"](attachment:a%20b.png)', attachments=attachments))
    assert 'alt="The &quot;weir&quot;" src="data:image/png' in page and not warnings


def test_a_fence_left_open_ends_with_its_cell(render):
    assert "<em>after</em>" in render("```\nnever closed", "*after*")[0]


def test_ordinary_markdown_reaches_every_format(tmp_path):
    markdown = "md:## One\n\n#### Deep\n\n1. first\n   - *inner*\n\n> quoted\n\n---\n\n|a|b|\n|-|-|\n|x|y|\n\n"
    markdown += (
        "$$\\sum_i (1-p_i)^2 \\qquad \\mathrm{Risk}$$\n\n```\ncode\n```\n\n[link](https://example.org) line\\\nbreak"
    )
    folder = own(tmp_path, markdown, formats=EVERY)
    for text in (words_of(folder / "own.html"), " ".join(pages_of(folder / "own.pdf")), word_text(folder / "own.docx")):
        assert all(word in text for word in ("Deep", "inner", "quoted", "code", "link", "break"))
    (base,) = docx.Document(folder / "own.docx").element.xpath("//m:sSup/m:e")
    assert "".join(base.itertext()).startswith("(")  # LibreOffice cannot raise a lone bracket to a power
    as_text = docx.Document(folder / "own.docx").element.xpath("//m:r[m:rPr/m:nor]/m:t/text()")
    assert "".join(as_text) == "\u2003\u2003Risk"  # and it drops any other space, and slants any other word


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("md:See @tab:absent.", "Cell 4 refers to @tab:absent but never shows it"),
        ("md:$\\nosuchcommand$", "In cell 4 of the notebook: .*nosuchcommand"),
        ("md:\U0010fffd", "In cell 4 of the notebook: No font"),
        ("report.equation('e', 'a', 'a')\nreport.equation('e', 'b', 'b')", "two equations called e"),
    ],
)
def test_a_slip_in_a_notebooks_text_stops_the_build(tmp_path, cell, message):
    with pytest.raises(InputError, match=message):
        own(tmp_path, "md:## Fine $x$", cell)


def test_nbconvert_gives_the_message_and_no_traceback(tmp_path):
    nbformat.write(new_notebook(cells=[new_markdown_cell("$\\nosuch$")]), tmp_path / "bad.ipynb")
    words = [sys.executable, "-m", "nbconvert", "--to", "waterrisk_html", "bad.ipynb"]
    done = subprocess.run(words, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode and "error: In cell 1" in done.stderr and "Traceback" not in done.stderr


def test_a_figure_borrows_letters_from_any_installed_font(monkeypatch):
    def titled():
        figure, axes = theme.canvas()
        axes.set(xticks=[0], xticklabels=["\u29c4"])  # in neither of our own fonts
        return figure

    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [f"{get_data_path()}/fonts/ttf/STIXGeneral.ttf"])
    assert "STIXGeneral" in _blocks.svg(titled())
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with pytest.raises(InputError, match="No font on this machine can print \u29c4 in a figure"):
        _blocks.svg(titled())
