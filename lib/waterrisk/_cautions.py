"""Cautions raised inside the library, which reach the report without the notebook passing them on."""

import warnings
from collections.abc import Callable

_listener: Callable[[str, str], None] | None = None
_held: dict[tuple[str, str], None] = {}  # raised before any report was running


class CautionWarning(UserWarning):
    """A doubt that could change the answer, raised while no report is running."""


def caution(name: str, text: str) -> None:
    """Raise a doubt, in plain text. The running report shows it; until there is one, it is a warning."""
    if _listener:
        _listener(name, text)
    else:
        _held[name, text] = None
        warnings.warn(text, CautionWarning, stacklevel=2)


def listen(listener: Callable[[str, str], None] | None) -> None:
    """Send cautions to `listener` alone, starting with any that no report has yet shown."""
    global _listener
    _listener, held = listener, list(_held)
    _held.clear()
    for name, text in held if listener else ():
        caution(name, text)
