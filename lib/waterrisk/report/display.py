"""The `Report` through which a notebook shows its findings, cautions, figures, tables and results."""

import contextlib
import io
import sys
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from waterrisk import _cautions
from waterrisk.report import words
from waterrisk.report._common import _blocks, _provenance
from waterrisk.report._common._blocks import Block, Columns
from waterrisk.report._display import _closing, _explore, _page, _settings
from waterrisk.report._display._glossary import Layout
from waterrisk.report._display._wording import Wording, as_text


class Report:
    """One run of a report notebook.

    Pass the notebook's `globals()`: its parameters are checked and converted in place. `wording` names the supplied
    wording to use, and the parameter `wording_file` replaces blocks of it or adds more. `title` and `site` are used
    when those parameters are empty and the wording lacks them. `example` says that the run is on the example data.

    Any other keyword, given here or to a method, is a value that the wording can use from then on.

    Text can also be given in place of a block. Methods that take Markdown read `@fig:name`, `@tab:name` and
    `@eq:name` as cross-references, and need users' text wrapped in `plain`. Captions and cells are plain text already.
    """

    def __init__(
        self,
        namespace: dict[str, Any],
        *,
        title: str = "",
        site: str = "",
        example: bool = False,
        wording: str = "",
        **values: Any,
    ) -> None:
        self._cells, self._name = namespace.get("In", []), wording
        self._settings = settings = _settings.Settings(namespace)
        self._wording = Wording(wording, settings.values.get("wording_file"))
        self.know(**settings.values | {name: path.name for name, path in settings.files.items()})
        self.know(example=example, given={name: settings.given(name) for name in settings.declared}, **values)
        title, site = self._wording.text("title") or title or "Report", self._wording.text("site") or site
        heading = _settings.title_block(settings.values, title, site)
        self.title: str = heading["title"]
        self.site: str = heading["site"]
        self.example = example
        self.know(title=self.title, site=self.site)
        self._page = _page.Page(heading)
        self._heard: set[tuple[str, str]] = set()
        _cautions.listen(self._hear)

    def given(self, name: str) -> bool:
        """Whether a parameter differs from its default."""
        return self._settings.given(name)

    def chosen(self, name: str) -> bool:
        """Whether the user set a parameter, even to its default."""
        return self._settings.chosen(name)

    def assume(self, **values: Any) -> None:
        """Record the values used in place of parameters' defaults, for the wording and the table of parameters."""
        self._settings.assumed |= values
        self.know(**values)

    def unused(self, *names: str) -> None:
        """Mark parameters, or whole `##` groups of them, as playing no part in this run.

        Those that the user changed are named in a caution, and those not set are left out of the printed table.
        """
        self._settings.mark_unused(names)

    def know(self, **values: Any) -> None:
        """Make values known to the wording, without showing anything."""
        self._wording.values.update(values)

    def findings(self, block: str, /, **values: Any) -> None:
        """Show a block of the wording."""
        self.know(**values)
        if markdown := self._wording.markdown(block):
            self._page.show({"kind": "text", "markdown": markdown})

    def caution(self, name: str, when: Any = True, /, **values: Any) -> None:
        """Raise a doubt that could change the reader's decision, if `when` is true. Its block is `caution_<name>`.

        It is shown here, on the first page, in `tables/cautions.csv` and on the console, and counted in the results.
        """
        self.know(**values)
        self._caution(name, when, here=True)

    def text(self, markdown: str) -> None:
        """Show prose or headings."""
        self._page.show({"kind": "text", "markdown": _dedent(markdown)})

    def note(self, markdown: str) -> None:
        """Raise a caution called `note`, in these words."""
        self._page.caution(markdown, {"kind": "caution", "name": "note", "markdown": _dedent(markdown), "here": True})

    def equation(self, name: str, tex: str, spoken: str) -> None:
        """Show a numbered equation that depends on the data. `spoken` is what a screen reader says."""
        self._page.show({"kind": "equation", **self._page.number("eq", name), "tex": tex.strip(), "spoken": spoken})

    def figure(self, name: str, figure: Any, caption: str | None = None, **values: Any) -> None:
        """Show a matplotlib figure with its number and caption, which is the block `fig_<name>` unless given."""
        self.know(**values)
        self._page.show(self._figure(name, figure, caption))

    def table(
        self,
        name: str,
        frame: Any,
        caption: str | None = None,
        columns: Columns | None = None,
        *,
        show: Any = None,
        sums: Mapping[int, Mapping[int, int]] | None = None,
        **values: Any,
    ) -> None:
        """Show a numbered table, and save all of `frame` as `tables/<name>.csv` and in the workbook.

        The block `tab_<name>` gives the caption and the columns to print, and the glossary their headings and
        formats. `show` is printed in place of `frame`: an extract, say.

        `sums` maps the place of a row to the sign, 1 or -1, of each row that adds up to it. In the workbook, its
        decimal numbers are then formulas.

        With a `caption`, neither is used. `columns` then maps each column to print to its heading, or to its heading
        and format. A format is a format specification or a function of the value; "<" sets numbers to the left, as
        text, and a function that returns a list puts each entry on its own line.
        """
        self.know(**values)
        shown, layout = frame if show is None else show, self._layout(name, caption)
        view = layout.view(shown) if layout and not columns else _blocks.view(shown, columns)
        saved = _saved(frame, caption, layout, columns)
        if sums:
            saved["data"]["sums"] = [[row, [list(term) for term in terms.items()]] for row, terms in sums.items()]
        self._page.show({"kind": "table", **self._page.number("tab", name), **saved, "view": view})

    def export(self, name: str, frame: Any, description: str | None = None, **values: Any) -> None:
        """Save a table without showing it. Its description is the block `tab_<name>` unless given."""
        self.know(**values)
        saved = _saved(frame, description, self._layout(name, description), None)
        self._page.show({"kind": "export", "name": _page.checked(name), **saved})

    def results(self, **values: Any) -> None:
        """Add headline values to `results.json`."""
        held = {name: _blocks.scalar(value) for name, value in values.items()}
        infinite = {name: None for name, value in values.items() if isinstance(value, float) and held[name] != value}
        self._page.show({"kind": "results", "values": held | infinite})

    def progress(self, task: str, done: int, total: int) -> None:
        """Say how far a long step has got, in JupyterLab or on the command line."""
        print(f"\r{task}: {done:,} of {total:,}", end="\n" if done >= total else "", file=sys.stderr, flush=True)

    def summary(
        self,
        markdown: str | None = None,
        figure: Any = None,
        caption: str | None = None,
        *,
        headline: str = "",
        key: Mapping[str, str] | None = None,
        check: Sequence[str] = (),
        **values: Any,
    ) -> None:
        """Fill in the first page, around its `figure`. Call it when the results are known.

        Its words are the blocks `summary`, `fig_summary`, `headline` (the answer in one sentence) and `key` (up to
        four lines of `label: value`), unless they are given. On a user's data, those of the parameters in `check` that
        were not set are named in a caution.
        """
        self.know(**values)
        tiles = self._wording.lines("key") if key is None and "key" in self._wording else (key or {}).items()
        block = {
            "kind": "summary",
            "headline": words._one_line(headline) or self._wording.text("headline"),
            "key": [[words._one_line(label), words._one_line(value)] for label, value in tiles],
            "markdown": self._wording.markdown("summary") if markdown is None else _dedent(markdown),
        }
        self._page.summarise(block, self._figure("summary", figure, caption))
        left = [name for name in check if not self._settings.chosen(name) and name not in self._settings.unused]
        self.know(not_set=left)
        self._caution("example_values", left and not self.example, here=False)

    def agreement(self, reproduction: Any, figure: Any, introduction: str | None = None, **values: Any) -> None:
        """Write the section on agreement with the study, which the block `agreement` opens. `figure` may be None."""
        counts = _closing.counts(reproduction)
        agreeing = counts.iloc[0].to_dict() if "model" in counts else None
        self.know(checked=len(reproduction), plotted=figure is not None, agreeing=agreeing, **values)
        self.know(status_labels={status: label for status, (label, _) in _closing.STATUSES.items()})
        self.findings("agreement_heading")
        self.findings("agreement") if introduction is None else self.text(introduction)
        self.findings("agreement_guide")
        self.table("agreement_counts", counts)
        if figure is not None:
            self.figure("agreement", figure)
        self.table("reproduction", reproduction, show=_closing.exceptions(reproduction))

    def finish(self, references: Sequence[str] = ()) -> None:
        """Write the closing sections: parameters, provenance, and `references` or else the block of that name."""
        settings = self._settings
        self.know(not_used=[name for name in settings.declared if name in settings.unused and settings.given(name)])
        self._caution("unused_parameters", self._wording.values["not_used"], here=False)
        every, shown = _closing.parameters(settings, self.example)
        self.findings("parameters")
        self.table("parameters", every, show=shown)
        files, versions = _closing.input_files(settings), _provenance.versions()
        packages = [f"{name} {versions[name]}" for name in _provenance.CALCULATING]
        self.know(version=versions["waterrisk"], packages=packages)
        self.findings("provenance", files_read=len(files))
        if reworded := [f"`{name}`" for name in self._wording.replaced]:  # no wording file can hide this
            self.text(f"The author's wording file replaces the standard text of {words.join(reworded)}.")
        if len(files):
            self.table("input_files", files)
        listed = "\n".join(f"- {' '.join(entry.split())}" for entry in references)
        if listed := listed or ("references" in self._wording and self._wording.markdown("references")) or "":
            self.findings("references_heading")
            self.text(listed)
        self._page.refresh()
        self._wording.check("\n".join(self._cells), self._page.labels, self._page.unresolved)

    def explore(self, function: Callable[..., Any], /, **ranges: Any) -> None:
        """Show the figure that `function` returns, with a slider for each argument. Tag the cell `explore`.

        A range is `(low, high)`, `(low, high, step)` or a list of choices. Each starts at the argument's default.
        """
        from IPython.display import display

        display(_explore.sliders(function, ranges))

    @contextlib.contextmanager
    def solution(self) -> Iterator[None]:
        """Fold away what is printed in this context, so that running an exercise's solution does not reveal it."""
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            yield
        if text := printed.getvalue().rstrip():
            self._page.show({"kind": "output", "text": text})

    def _caution(self, name: str, when: Any, here: bool) -> None:
        markdown = self._wording.markdown(f"caution_{name}", required=True) if when else ""
        block = {"kind": "caution", "name": name, "markdown": markdown, "here": here}
        self._page.caution(name, block if when else None)

    def _hear(self, name: str, text: str) -> None:
        """Show a caution that the library has raised, once."""
        if (name, text) not in self._heard:
            self._heard.add((name, text))
            block = {"kind": "caution", "name": name, "markdown": words.plain(text), "here": True}
            self._page.caution(f"{name}: {text}", block)

    def _layout(self, table: str, caption: str | None) -> Layout | None:
        return Layout(self._wording, self._name, table) if caption is None else None

    def _figure(self, name: str, figure: Any, caption: str | None) -> Block:
        text = as_text(self._wording.markdown(f"fig_{name}")) if caption is None else words._one_line(caption)
        return {"kind": "figure", **self._page.number("fig", name), "caption": text, **_blocks.pictures(figure)}


def _saved(frame: Any, caption: str | None, layout: Layout | None, columns: Columns | None) -> Block:
    """What the spreadsheets hold of a table."""
    if layout:
        return {"caption": layout.caption, "data": _blocks.data(frame), "dictionary": layout.dictionary(frame)}
    headings = {name: each if isinstance(each, str) else each[0] for name, each in (columns or {}).items()}
    dictionary = [[str(name), headings.get(name, ""), "", ""] for name in frame.columns]
    return {"caption": words._one_line(caption), "data": _blocks.data(frame), "dictionary": dictionary}


def _dedent(markdown: str) -> str:
    """Strip a triple-quoted string's indentation, even where an interpolated value added unindented lines."""
    first, _, rest = markdown.partition("\n")
    lines = textwrap.dedent(rest).splitlines()
    indent = next((len(line) - len(line.lstrip(" ")) for line in lines if line.strip()), 0)
    indent = indent if indent >= 4 else 0
    return "\n".join([first.lstrip(), *(line.removeprefix(" " * indent) for line in lines)]).strip()
