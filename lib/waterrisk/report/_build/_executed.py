"""An executed notebook as it is stored: the same on every run, with nothing of the machine that ran it."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

INJECTED = "injected-parameters"  # papermill's tag for the cell that it adds
OPENED = "waterrisk_opened"

_ADDRESS = re.compile(r" at 0x[0-9a-fA-F]{6,}(?=>)")
_STYLED_TABLE = re.compile(r"(?<=[\"#]T_)[0-9a-f]{5}(?=[\"_ ])")  # pandas names each at random
_WIDGET = "application/vnd.jupyter.widget-view+json"


def tidy(notebook: Any, inputs: Mapping[str, Path]) -> None:
    """Take out clock times, random identifiers, memory addresses, and the folders of `inputs` where one is printed."""
    paths = sorted(inputs.values(), key=lambda path: -len(str(path)))
    tables: dict[str, str] = {}

    def cleaned(text: str) -> str:
        for path in paths:
            text = text.replace(str(path), path.name)
        text = _STYLED_TABLE.sub(lambda found: tables.setdefault(found[0], f"{len(tables):05}"), text)
        return _ADDRESS.sub("", text)

    notebook.metadata["language_info"] = {"name": "python"}
    notebook.metadata.pop("widgets", None)
    for place, cell in enumerate(notebook.cells, 1):
        cell.metadata.pop("papermill", None)
        if "id" in cell:
            cell.id = f"cell-{place}"
        if "outputs" in cell:
            cell.outputs = _joined(cell.outputs)
        for output in cell.get("outputs", []):
            if "text" in output:
                output.text = cleaned(output.text)
            data = output.get("data", {})
            data.pop(_WIDGET, None)
            data.update({kind: cleaned(text) for kind, text in data.items() if kind.startswith("text/")})


def drop_messages(notebook: Any) -> None:
    """Take out progress lines and warnings, which name files on this machine. The console has shown them."""
    for cell in notebook.cells:
        if "outputs" in cell:
            cell.outputs = _joined([output for output in cell.outputs if output.get("name") != "stderr"])


def set_parameters(notebook: Any, values: Mapping[str, Any]) -> None:
    """Show `values` as the parameters that were passed."""
    notebook.metadata["papermill"] = {"parameters": dict(values)}
    for cell in notebook.cells:
        if INJECTED in cell.metadata.get("tags", []):
            cell.source = "# Parameters\n" + "".join(f"{name} = {values[name]!r}\n" for name in sorted(values))


def _joined(outputs: list[Any]) -> list[Any]:
    """The outputs, with printed text put together. The kernel cuts it wherever it happens to flush."""
    joined: list[Any] = []
    for output in outputs:
        if joined and "name" in output and joined[-1].get("name") == output.name:
            joined[-1].text += output.text
        else:
            joined.append(output)
    return joined
