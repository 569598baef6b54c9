"""How inner loops are compiled."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable)

_FOURS = Path(__file__).with_name("_fours.py").read_bytes()


def compiled(function: Function, sources: bytes = b"") -> Function:
    """Compile on first use, keep the result on disk, and release the interpreter lock so that threads run at once.

    Numba checks only a function's own file before reusing cached code, although that code includes functions and
    constants from other files. It names its cache after the function, so the name is given a digest of `_fours` and of
    any other `sources`.
    """
    function.__qualname__ += f"_{hashlib.sha256(_FOURS + sources).hexdigest()[:8]}"
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # no folder can be written to, so compile in every process
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))
