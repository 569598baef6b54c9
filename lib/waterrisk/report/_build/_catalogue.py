"""Find notebooks and read what they declare, without running them."""

import json
import tokenize
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from waterrisk import resources
from waterrisk.checks import InputError, suggestion
from waterrisk.report._build._executed import INJECTED
from waterrisk.report._common._parameters import Parameter, declarations, refuse_unknown
from waterrisk.report._common._releases import original_defaults


@dataclass(frozen=True)
class Notebook:
    """A report: one of ours, or a user's own notebook."""

    name: str
    path: Path
    supplied: bool
    content: bytes
    title: str
    purpose: str
    parameters: dict[str, Parameter]
    own_values: dict[str, Any]  # set in the notebook itself: files, edits to a copy, and what an earlier run was passed


def names() -> list[str]:
    """The reports that come with waterrisk."""
    return sorted(path.stem for path in resources._NOTEBOOKS.glob("*.ipynb"))


def find(report: str | Path) -> Notebook:
    """The report with this name, or the notebook at this path."""
    supplied = str(report) in names()
    path = resources._NOTEBOOKS / f"{report}.ipynb" if supplied else Path(report).expanduser().absolute()
    if not supplied and path.suffix != ".ipynb":
        raise InputError(f"There is no report called {report}. {suggestion(str(report), names())}")
    try:
        content = path.read_bytes()
        cells = json.loads(content)["cells"]
        opening = "".join(cells[0]["source"]) if cells and cells[0]["cell_type"] == "markdown" else ""
        parameters, injected = (declarations(_tagged(cells, tag)) for tag in ("parameters", INJECTED))
    except OSError as error:
        raise InputError(f"The notebook {report} cannot be read: {error.strerror}. Check the path.") from None
    except (SyntaxError, tokenize.TokenError) as error:
        raise InputError(f"The parameters cell of {report} is not valid Python: {error}. Correct it.") from None
    except InputError:
        raise
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{report} is not a Jupyter notebook. Open it in JupyterLab and save it again.") from None
    title, _, purpose = opening.strip().partition("\n")
    purpose = " ".join(purpose.strip().split("\n\n")[0].split())
    refuse_unknown(injected, parameters, f" (in the cell of {report} that is tagged {INJECTED})")
    original = {} if supplied else original_defaults(parameters)
    own_values = {
        name: each.default
        for name, each in parameters.items()
        if (each.is_file and each.default) or each.default != original.get(name, each.default)
    }
    own_values |= {name: each.default for name, each in injected.items()}
    return Notebook(path.stem, path, supplied, content, title.lstrip("# "), purpose, parameters, own_values)


def _tagged(cells: list[Any], tag: str) -> str:
    return next(("".join(cell["source"]) for cell in cells if tag in cell["metadata"].get("tags", [])), "")
