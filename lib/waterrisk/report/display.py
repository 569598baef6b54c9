"""The `Report` through which a notebook shows its text, equations, figures, tables and results."""

import copy
import re
import sys
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from waterrisk.report import words
from waterrisk.report._common import _blocks
from waterrisk.report._common._blocks import Block, Columns
from waterrisk.report._common._parameters import refuse_unknown
from waterrisk.report._display import _closing, _lab, _settings


class Report:
    """One run of a report notebook.

    Pass the notebook's `globals()`: its parameters are checked and converted in place. `title` and `site` are used
    when those parameters are empty. `example` says that the run is on the example data.

    Methods that take Markdown read `@fig:name`, `@tab:name` and `@eq:name` as cross-references, and need users'
    text wrapped in `plain`. Captions, headings, cells and headlines are plain text already.
    """

    def __init__(self, namespace: dict[str, Any], *, title: str, site: str = "", example: bool = False) -> None:
        self._declared, self._passed = _settings.settle(namespace)
        self._values = {name: copy.deepcopy(namespace[name]) for name in self._declared}
        heading = _settings.title_block(self._values, title, site)
        self.title: str = heading["title"]
        self.site: str = heading["site"]
        self.example = example
        self._prefix = f"{heading['appendix']}-" if heading["appendix"] else ""
        self._assumed: dict[str, Any] = {}
        self._unused: set[str] = set()
        self._labels = {"fig_summary": f"{self._prefix}1"}
        self._waiting: list[tuple[Any, Block]] = []
        self._show(heading)
        notices = ("The summary appears here once the notebook has run.", "", "")
        self._summary_slots = [_display(_lab.placeholder(notice)) for notice in notices]

    def given(self, name: str) -> bool:
        """Whether a parameter differs from its default."""
        return bool(self._values[name] != self._declared[name].default)

    def assume(self, **values: Any) -> None:
        """Record the values used in place of parameters' defaults, for the table of parameters."""
        self._assumed |= values

    def unused(self, *names: str) -> None:
        """Mark parameters, or whole `##` groups of them, as playing no part in this run.

        Those that the user did not set are left out of the printed table of parameters.
        """
        refuse_unknown(names, {*self._declared, *(parameter.group for parameter in self._declared.values())})
        self._unused |= {name for name, parameter in self._declared.items() if {name, parameter.group} & set(names)}

    def text(self, markdown: str) -> None:
        """Show prose or headings."""
        self._show({"kind": "text", "markdown": _dedent(markdown)})

    def note(self, markdown: str) -> None:
        """Show a warning in a box."""
        self._show({"kind": "note", "markdown": _dedent(markdown)})

    def equation(self, name: str, tex: str, spoken: str) -> None:
        """Show a numbered equation. `spoken` is what a screen reader says."""
        self._show({"kind": "equation", **self._number("eq", name), "tex": tex.strip(), "spoken": spoken})

    def figure(self, name: str, figure: Any, caption: str) -> None:
        """Show a matplotlib figure with its number and caption."""
        self._show(self._figure(name, figure, caption))

    def table(self, name: str, frame: Any, caption: str, columns: Columns | None = None, *, show: Any = None) -> None:
        """Show a numbered table, and save all of `frame` as `tables/<name>.csv` and in the workbook.

        `columns` maps each column to print to its heading, or to its heading and format. A format is a format
        specification or a function of the value; "<" sets numbers to the left, as text, and a function that returns a
        list puts each entry on its own line. `show` is printed in place of `frame`: an extract, say.
        """
        view = _blocks.view(frame if show is None else show, columns)
        numbered = {**self._number("tab", name), "caption": words._one_line(caption)}
        self._show({"kind": "table", **numbered, "data": _blocks.data(frame), "view": view})

    def export(self, name: str, frame: Any, description: str) -> None:
        """Save a table as CSV and in the workbook, without showing it."""
        self._show({"kind": "export", "name": _checked(name), "caption": description, "data": _blocks.data(frame)})

    def results(self, **values: Any) -> None:
        """Add headline values to `results.json`."""
        held = {name: _blocks.scalar(value) for name, value in values.items()}
        infinite = {name: None for name, value in values.items() if isinstance(value, float) and held[name] != value}
        self._show({"kind": "results", "values": held | infinite})

    def progress(self, task: str, done: int, total: int) -> None:
        """Say how far a long step has got, in JupyterLab or on the command line."""
        print(f"\r{task}: {done:,} of {total:,}", end="\n" if done >= total else "", file=sys.stderr, flush=True)

    def summary(
        self,
        markdown: str,
        figure: Any,
        caption: str,
        *,
        headline: str = "",
        key: Mapping[str, str] | None = None,
        check: Sequence[str] = (),
    ) -> None:
        """Fill in the first page. Call it last, when the results are known.

        `headline` is the answer in one sentence, and `key` holds up to four labelled values. On a user's data,
        those of the parameters in `check` that were not set are named in a box.
        """
        left = (
            [] if self.example else [f"`{name}`" for name in check if not self._set(name) and name not in self._unused]
        )
        warning = (
            f"**Check before use.** {words.join(left)} {'was' if len(left) == 1 else 'were'} not set for this "
            "system. The values in @tab:parameters are assumed from the example."
        )
        block = {
            "kind": "summary",
            "headline": words._one_line(headline),
            "key": [[words._one_line(label), words._one_line(value)] for label, value in (key or {}).items()],
            "markdown": _dedent(markdown),
            "check": warning if left else "",
        }
        picture = self._figure("summary", figure, caption)
        outputs = _lab.bundles(block, self._labels) + _lab.bundles(picture, self._labels)
        for slot, bundle in zip(self._summary_slots, outputs, strict=True):
            slot.update(bundle, raw=True)
        self._waiting.append((self._summary_slots[0], block))
        _display(_lab.placeholder("The summary is now at the top of the notebook."))

    def agreement(self, reproduction: Any, figure: Any, introduction: str) -> None:
        """Write the section on agreement with the published study. `figure` may be None."""
        _closing.agreement(self, reproduction, figure, introduction)

    def finish(self, references: Sequence[str] = ()) -> None:
        """Write the closing sections: parameters, provenance and `references`."""
        _closing.parameters(self)
        _closing.provenance(self)
        if references:
            self.text("## References\n\n" + "\n".join(f"- {' '.join(entry.split())}" for entry in references))

    def _set(self, name: str) -> bool:
        """Whether the user chose a parameter's value, even if it is the default."""
        return name in self._passed or self.given(name)

    def _figure(self, name: str, figure: Any, caption: str) -> Block:
        numbered = {**self._number("fig", name), "caption": words._one_line(caption)}
        return {"kind": "figure", **numbered, "svg": _blocks.svg(figure)}

    def _number(self, kind: str, name: str) -> Block:
        """Number an item in order of first appearance, so that running a cell again keeps its numbers."""
        identity = f"{kind}_{_checked(name)}"
        earlier = sum(known.startswith(f"{kind}_") for known in self._labels)
        return {
            "name": name,
            "id": identity,
            "label": self._labels.setdefault(identity, self._prefix + str(earlier + 1)),
        }

    def _show(self, block: Block) -> None:
        handles = [_display(bundle) for bundle in _lab.bundles(block, self._labels)]
        # Text that refers forwards is shown again once its targets have numbers.
        for handle, earlier in [entry for entry in self._waiting if self._resolved(entry[1])]:
            handle.update(_lab.bundles(earlier, self._labels)[0], raw=True)
        self._waiting = [entry for entry in [*self._waiting, (handles[0], block)] if not self._resolved(entry[1])]

    def _resolved(self, block: Block) -> bool:
        found = _blocks.REFERENCE.findall(block.get("markdown", "") + " " + block.get("check", ""))
        return all(f"{kind}_{name}" in self._labels for kind, name in found)


def _display(bundle: _lab.Bundle) -> Any:
    from IPython.display import display

    return display(bundle, raw=True, display_id=True)


def _checked(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]+", name):
        raise ValueError(f"{name!r} cannot name a figure, table or equation. Use letters, digits and underscores.")
    return name


def _dedent(markdown: str) -> str:
    """Strip a triple-quoted string's indentation, even where an interpolated value added unindented lines."""
    first, _, rest = markdown.partition("\n")
    lines = textwrap.dedent(rest).splitlines()
    indent = next((len(line) - len(line.lstrip(" ")) for line in lines if line.strip()), 0)
    indent = indent if indent >= 4 else 0
    return "\n".join([first.lstrip(), *(line.removeprefix(" " * indent) for line in lines)]).strip()
