"""Where the notebooks, example data and fonts are, in a checkout or in an installed package."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent
_ROOT = _PACKAGE if (_PACKAGE / "notebooks").is_dir() else _PACKAGE.parents[1]
_FONTS = _PACKAGE / "fonts"
_NOTEBOOKS = _ROOT / "notebooks"
_WORDING = _NOTEBOOKS / "wording"
_DATA = _ROOT / "data"

# The example files asked for in this process, which a report lists among its inputs.
_examples_used: dict[str, Path] = {}


def example_file(name: str) -> Path:
    """The path of a file of example data, such as "occoquan/inflow.csv"."""
    path = _DATA / name
    _examples_used[name] = path
    return path
