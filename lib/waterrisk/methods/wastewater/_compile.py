"""How the model's inner loops are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar, cast

import numba

from waterrisk.methods import _jit

Function = TypeVar("Function", bound=Callable)

# Numba checks only a function's own file before reusing cached code, although that code includes functions and
# constants from other files. It names its cache after the function, so the name carries a digest of all of them.
_SOURCES = ("_cells", "_compile", "_parcels", "_steady", "_tanks", "activated_sludge", "asm1", "settler", "streams")
_DIGEST = hashlib.sha256(b"".join(Path(__file__).with_name(f"{name}.py").read_bytes() for name in _SOURCES)).hexdigest()


def compiled(function: Function) -> Function:
    """Compile and cache a function of the model."""
    function.__qualname__ += f"_{_DIGEST[:8]}"
    return _jit.compiled(function)


def inlined(function: Function) -> Function:
    """Compile a function into each of its callers. For the few that run millions of times."""
    return cast(Function, numba.njit(function, forceinline=True, no_cfunc_wrapper=True, error_model="numpy"))
