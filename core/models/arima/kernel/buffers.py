"""Arrays for compiled code that cost nothing to make or to pass.

A search evaluates hundreds of likelihoods of under a microsecond each, so allocating, or even
counting references to, NumPy arrays would take a large share of its time. A buffer is a bare
pointer: it has no length, no negative indices and no bounds check, and it starts uninitialised.
`model.py` has the limits that keep every index in range.
"""

from collections.abc import Callable
from typing import Any, Protocol, TypeVar

import numpy as np
from numba import extending, types
from numba.core import cgutils

from core.arrays import Floats
from core.models.arima.kernel.lanes import LANES, WIDTH, Lanes

Item = TypeVar("Item")
_ALIGNMENT = 8 * WIDTH


class Buffer(Protocol[Item]):
    """Consecutive items in memory."""

    def __getitem__(self, index: int) -> Item: ...
    def __setitem__(self, index: int, value: Item) -> None: ...


class _Local(Protocol):
    def __call__(self, example: Item, size: int, /) -> Buffer[Item]: ...


class _Tail(Protocol):
    def __call__(self, buffer: Buffer[Item], start: int, /) -> Buffer[Item]: ...


def aligned_lanes(size: int) -> Floats:
    """Memory for `size` Lanes, aligned as vector loads need. Called from Python."""
    memory = np.empty((size + 1) * WIDTH)
    start = -memory.ctypes.data % _ALIGNMENT // memory.itemsize
    return memory[start : start + size * WIDTH]


def _local(typing: Any, example: Any, size: Any) -> Any:
    """A buffer on the stack for `size` (a constant) items of the type of `example`."""
    if not isinstance(size, types.IntegerLiteral):
        return None
    item = types.unliteral(example)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        with builder.goto_entry_block():
            return builder.alloca(context.get_data_type(item), size.literal_value)

    return types.CPointer(item)(example, size), emit


def _tail(typing: Any, buffer: Any, start: Any) -> Any:
    """`buffer[start:]`."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.gep(args[0], [args[1]])

    return buffer(buffer, types.int64), emit


def _flatten(typing: Any, buffer: Any) -> Any:
    """A buffer of Lanes as floats. Loading one lane this way needs no shuffle."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(args[0], context.get_value_type(signature.return_type))

    return types.CPointer(types.float64)(types.CPointer(LANES)), emit


def _view_as(item: Any) -> Any:
    def view(typing: Any, array: Any) -> Any:
        """The memory of a contiguous array, which the kernel's caller must keep alive."""
        if array.layout != "C":
            return None

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            data = cgutils.create_struct_proxy(array)(context, builder, args[0]).data
            return builder.bitcast(data, context.get_value_type(signature.return_type))

        return types.CPointer(item)(array), emit

    return extending.intrinsic(view)


local: _Local = extending.intrinsic(prefer_literal=True)(_local)
tail: _Tail = extending.intrinsic(_tail)
flatten: Callable[[Buffer[Lanes]], Buffer[float]] = extending.intrinsic(_flatten)
as_floats: Callable[[Floats], Buffer[float]] = _view_as(types.float64)
as_lanes: Callable[[Floats], Buffer[Lanes]] = _view_as(LANES)
