"""The outputs of a running notebook: numbered as they appear, and shown again when what they cite is known."""

import re
from typing import Any

from waterrisk.report._common._blocks import REFERENCE, Block
from waterrisk.report._display import _lab


class Page:
    """What a report has shown. `prefix` starts every number, as in J-1."""

    def __init__(self, heading: Block) -> None:
        self._prefix = f"{heading['appendix']}-" if heading["appendix"] else ""
        self.labels = {"fig_summary": f"{self._prefix}1"}
        self._waiting: list[tuple[Any, Block]] = []
        self._cautions: dict[str, str] = {}
        self._summary: list[Block] = []
        self.show(heading)
        notices = ("The summary appears here once the notebook has run.", "", "")
        self._slots = [display(_lab.placeholder(notice)) for notice in notices]

    @property
    def unresolved(self) -> str:
        """The text that cites something not yet shown."""
        blocks = [*(block for _, block in self._waiting), *self._summary[:1]]
        return " ".join([*(block["markdown"] for block in blocks), *self._cautions.values()])

    def number(self, kind: str, name: str) -> Block:
        """Number an item in order of first appearance, so that running a cell again keeps its numbers."""
        identity = f"{kind}_{checked(name)}"
        earlier = sum(known.startswith(f"{kind}_") for known in self.labels)
        label = self.labels.setdefault(identity, self._prefix + str(earlier + 1))
        return {"name": name, "id": identity, "label": label}

    def show(self, block: Block) -> None:
        handles = [display(bundle) for bundle in _lab.bundles(block, self.labels)]
        for handle, earlier in [entry for entry in self._waiting if self._resolved(entry[1])]:
            handle.update(_lab.bundles(earlier, self.labels)[0], raw=True)
        self._waiting = [entry for entry in [*self._waiting, (handles[0], block)] if not self._resolved(entry[1])]

    def caution(self, key: str, block: Block | None) -> None:
        """Show a caution and list it in the summary. With no block, withdraw one that an earlier run raised."""
        if block:
            self._cautions[key] = block["markdown"]
            self.show(block)
        if block or self._cautions.pop(key, None):
            self.refresh()

    def summarise(self, summary: Block, figure: Block) -> None:
        """Fill in the top of the notebook."""
        self._summary = [summary, figure]
        for slot, bundle in zip(self._slots[1:], _lab.bundles(figure, self.labels), strict=True):
            slot.update(bundle, raw=True)
        self.refresh()
        display(_lab.placeholder("The summary is now at the top of the notebook."))

    def refresh(self) -> None:
        """Bring the summary's cautions and numbers up to date."""
        if self._summary:
            self._slots[0].update(_lab.summary(self._summary[0], self._cautions.values(), self.labels), raw=True)

    def _resolved(self, block: Block) -> bool:
        return all(f"{kind}_{name}" in self.labels for kind, name in REFERENCE.findall(block.get("markdown", "")))


def display(bundle: _lab.Bundle) -> Any:
    from IPython.display import display

    return display(bundle, raw=True, display_id=True)


def checked(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9_]+", name):
        raise ValueError(f"{name!r} cannot name a figure, table or equation. Use letters, digits and underscores.")
    return name
