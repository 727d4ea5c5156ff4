"""Eight floats that compiled code treats as one number.

The likelihood is a recursion in time, so one evaluation cannot be vectorised. Eight can: lane 0
holds a model, and each other lane the same model with one parameter nudged, so one pass gives
the value and seven derivatives. LLVM maps the type to whatever the CPU has: one AVX-512
register, two of AVX2 or four of NEON.
"""

import operator
from collections.abc import Callable
from typing import Any, Protocol

from llvmlite import ir
from numba import extending, types

WIDTH = 8


class Lanes(Protocol):
    """Arithmetic works lane by lane, and a float stands for itself in every lane."""

    def __add__(self, other: "Lanes | float") -> "Lanes": ...
    def __sub__(self, other: "Lanes | float") -> "Lanes": ...
    def __mul__(self, other: "Lanes | float") -> "Lanes": ...
    def __truediv__(self, other: "Lanes | float") -> "Lanes": ...
    def __radd__(self, other: float) -> "Lanes": ...
    def __rsub__(self, other: float) -> "Lanes": ...
    def __rmul__(self, other: float) -> "Lanes": ...
    def __rtruediv__(self, other: float) -> "Lanes": ...


class LanesType(types.Type):  # type: ignore[misc]
    """`Lanes` as numba knows it."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


LANES = LanesType()
_VECTOR = ir.VectorType(ir.DoubleType(), WIDTH)
extending.register_model(LanesType)(
    lambda manager, kind: extending.models.PrimitiveModel(manager, kind, _VECTOR)
)


def _broadcast(builder: Any, value: Any) -> Any:
    """The LLVM vector for a value that is one already, or is a scalar."""
    if isinstance(value.type, ir.VectorType):
        return value
    first = builder.insert_element(ir.VectorType(value.type, WIDTH)(None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _define_operator(function: Callable[..., Any], instruction: str) -> None:
    operands = [(LANES, LANES), (LANES, types.float64), (types.float64, LANES)]

    def result_type(left: Any, right: Any) -> LanesType | None:
        return LANES if (left, right) in operands else None

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        left, right = (_broadcast(builder, arg) for arg in args)
        return getattr(builder, instruction)(left, right, flags=["contract"])

    extending.type_callable(function)(lambda context: result_type)
    for pair in operands:
        extending.lower_builtin(function, *pair)(emit)


for _name in ("add", "sub", "mul", "truediv"):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define_operator(_function, f"f{_name.removeprefix('true')}")


def _splat(typing: Any, value: Any) -> Any:
    """`value` in every lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return _broadcast(builder, args[0])

    return LANES(types.float64), emit


def _only(typing: Any, index: Any, value: Any) -> Any:
    """`value` in lane `index` and zero in the others; all zero if there is no such lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        indices = ir.VectorType(ir.IntType(64), WIDTH)(list(range(WIDTH)))
        chosen = builder.icmp_signed("==", indices, _broadcast(builder, args[0]))
        return builder.select(chosen, _broadcast(builder, args[1]), _VECTOR(None))

    return LANES(types.int64, types.float64), emit


def _lane(typing: Any, lanes: Any, index: Any) -> Any:
    """The float in lane `index`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.extract_element(*args)

    return types.float64(LANES, types.int64), emit


def _sqrt(typing: Any, lanes: Any) -> Any:
    """The square root of each lane."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        name = f"llvm.sqrt.v{WIDTH}f64"
        function = builder.module.globals.get(name) or ir.Function(
            builder.module, ir.FunctionType(_VECTOR, [_VECTOR]), name
        )
        return builder.call(function, args)

    return LANES(LANES), emit


splat: Callable[[float], Lanes] = extending.intrinsic(_splat)
only: Callable[[int, float], Lanes] = extending.intrinsic(_only)
lane: Callable[[Lanes, int], float] = extending.intrinsic(_lane)
sqrt: Callable[[Lanes], Lanes] = extending.intrinsic(_sqrt)
