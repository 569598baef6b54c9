"""How inner loops are compiled."""

from collections.abc import Callable
from typing import TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable)


def compiled(function: Function) -> Function:
    """Compile on first use, keep the result on disk, and release the interpreter lock so that threads run at once."""
    try:
        return cast(Function, numba.njit(function, cache=True, nogil=True, error_model="numpy"))
    except RuntimeError:  # no folder can be written to, so compile in every process
        return cast(Function, numba.njit(function, nogil=True, error_model="numpy"))
