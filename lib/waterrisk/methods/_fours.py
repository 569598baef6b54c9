"""Four floats that compiled code works on with one instruction, each exactly as it would be alone.

Numba vectorises only long and simple loops. Ours are short: three tanks, the few parcels in a cell, or a rung of
demands. A `Four` takes + - * /, `min`, `max`, `abs`, `math.sqrt` and an index, and mixes with plain numbers. `<` and
`>` give 1.0 or 0.0 in each place. All of this works only inside compiled functions.
"""

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.core.typeconv import Conversion

Four: TypeAlias = Any

_VECTOR = ir.VectorType(ir.DoubleType(), 4)
_ZEROS, _ONES = ir.Constant(_VECTOR, [0.0] * 4), ir.Constant(_VECTOR, [1.0] * 4)


class _Type(types.Type):
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if isinstance(other, types.Float | types.Integer | types.Boolean) else None


_FOUR = _Type("four")
extending.register_model(_Type)(lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR))


def _packed(builder: Any, values: Any) -> Any:
    vector = _ZEROS
    for place, value in enumerate(values):
        vector = builder.insert_element(vector, value, ir.IntType(32)(place))
    return vector


@extending.lower_cast(types.Number, _Type)
@extending.lower_cast(types.Boolean, _Type)
def _spread(context: Any, builder: Any, kind: Any, _: Any, value: Any) -> Any:
    return _packed(builder, [context.cast(builder, value, kind, types.float64)] * 4)


@extending.intrinsic
def four(_: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """The `Four` that holds these floats."""
    return _FOUR(*[types.float64] * 4), lambda _, builder, __, values: _packed(builder, values)


@extending.intrinsic
def fours(_: Any, array: Any) -> Any:
    """A view of a C-ordered array, whose every element is the four floats that start there. Mind its end."""
    if array.layout != "C" or array.dtype != types.float64:
        return None
    kind = types.Array(_FOUR, array.ndim, "A", readonly=not array.mutable, aligned=False)

    def build(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        given, view = (
            context.make_array(array)(context, builder, *arguments),
            context.make_array(kind)(context, builder),
        )
        for name in ("meminfo", "parent", "nitems", "itemsize", "shape", "strides"):
            setattr(view, name, getattr(given, name))
        view.data = builder.bitcast(given.data, _VECTOR.as_pointer())
        context.nrt.incref(builder, array, *arguments)
        return view._getvalue()

    return kind(array), build


@extending.intrinsic
def where(_: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """`then` if `test` is not zero, or else `otherwise`: for plain numbers, or in each place of a `Four`."""
    kind, zero = (_FOUR, _ZEROS) if test == _FOUR else (types.float64, _VECTOR.element(0))
    return kind(kind, kind, kind), lambda _, b, __, x: b.select(b.fcmp_unordered("!=", x[0], zero), *x[1:])


@extending.register_jitable(forceinline=True)
def total(x: Four) -> float:
    """The sum of the four."""
    return float((x[0] + x[2]) + (x[1] + x[3]))


@extending.register_jitable(forceinline=True)
def onward(x: Four, following: float) -> Four:
    """What comes next after each of the four."""
    return four(x[1], x[2], x[3], following)


def _teach(function: Callable[..., Any], build: Callable[..., Any], count: int = 2) -> None:
    def signature(a: Any, b: Any = None) -> Any:
        return _FOUR(*[_FOUR] * count) if _FOUR in (a, b) else None

    extending.type_callable(function)(lambda _: signature if count == 2 else lambda a: signature(a))
    extending.lower_builtin(function, *[_Type] * count)(lambda _, builder, __, values: build(builder, *values))


def _llvm(name: str) -> Callable[..., Any]:
    kind = ir.FunctionType(_VECTOR, [_VECTOR])
    return lambda b, x: b.call(cgutils.get_or_insert_function(b.module, kind, f"llvm.{name}.v4f64"), [x])


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _teach(getattr(operator, _name), getattr(ir.IRBuilder, _instruction))
    _teach(getattr(operator, f"i{_name}"), getattr(ir.IRBuilder, _instruction))
_teach(operator.lt, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), _ONES, _ZEROS))
_teach(operator.gt, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), _ONES, _ZEROS))
_teach(min, lambda b, x, y: b.select(b.fcmp_ordered("<", y, x), y, x))
_teach(max, lambda b, x, y: b.select(b.fcmp_ordered(">", y, x), y, x))
_teach(abs, _llvm("fabs"), 1)
_teach(math.sqrt, _llvm("sqrt"), 1)
extending.type_callable(operator.getitem)(lambda _: lambda x, i: types.float64(x, types.intp) if x == _FOUR else None)
extending.lower_builtin(operator.getitem, _Type, types.Integer)(lambda _, b, __, x: b.extract_element(*x))
