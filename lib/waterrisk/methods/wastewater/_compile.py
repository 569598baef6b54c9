"""How the model's inner loops are compiled and cached."""

from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

from waterrisk.methods import _jit

Function = TypeVar("Function", bound=Callable)

_SHARED = ("_cells", "_compile", "_parcels", "_steady", "_tanks", "activated_sludge", "asm1", "settler", "streams")
_SOURCES = b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SHARED)


def compiled(function: Function) -> Function:
    """Compile and cache a function of the model, afresh whenever a module that the others draw on has changed."""
    return _jit.compiled(function, _SOURCES)


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers. For the few that run millions of times."""
    return cast(Function, numba.njit(function, forceinline=True, no_cfunc_wrapper=True, error_model="numpy"))
