"""Moving vectors between arrays and registers. No access is checked against bounds."""

import math
import operator
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.typing import DTypeLike, NDArray

from accel.vector import FLOATS, LANES, WORDS, Vector, spread

Array: TypeAlias = NDArray[Any]
Registers: TypeAlias = Any

_BYTES = ir.VectorType(ir.IntType(8), LANES)
_CACHE_LINE = 64


def round_up(count: int, multiple: int = LANES) -> int:
    """Return the least multiple that is at least `count`."""
    return -(-count // multiple) * multiple


def aligned(*shape: int, dtype: DTypeLike = np.float32) -> Array:
    """Return zeros that start on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + _CACHE_LINE, np.uint8)
    start = -raw.ctypes.data % _CACHE_LINE
    return raw[start : start + size].view(dtype).reshape(shape)


def frame_rows(frames: int, length: int, dtype: DTypeLike = np.float32) -> Array:
    """Return a row for each frame, with room for whole vectors to run past its end."""
    # An odd count of vectors keeps the rows from competing for the same cache sets.
    return aligned(frames, round_up(length + LANES, 4 * LANES) + LANES, dtype=dtype)


def padded(values: Array, dtype: DTypeLike = np.float32, length: int = 0) -> Array:
    """Copy an array of shape (frames, n) into `frame_rows` of at least `length`."""
    frames, n = values.shape
    rows = frame_rows(frames, max(n, length), dtype)
    rows[:, :n] = values
    return rows


def _vector_of(array: types.Array) -> Vector:
    return {types.float32: FLOATS, types.uint32: WORDS, types.uint8: WORDS}[array.dtype]


def _address(context: Any, builder: Any, array: types.Array, value: Any, index: Any) -> Any:
    data = context.make_array(array)(context, builder, value).data
    stored = _BYTES if array.dtype == types.uint8 else _vector_of(array).llvm
    return builder.bitcast(builder.gep(data, [index]), stored.as_pointer())


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """Return `array[index : index + 16]`. Bytes widen to words."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        value = builder.load(_address(context, builder, array, *values), align=1)
        return builder.zext(value, WORDS.llvm) if array.dtype == types.uint8 else value

    return _vector_of(array)(array, types.intp), generate


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Set `array[index : index + 16]`. Words narrow to bytes."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = spread(context, builder, values[2], value, _vector_of(array))
        if array.dtype == types.uint8:
            lanes = builder.trunc(lanes, _BYTES)
        builder.store(lanes, _address(context, builder, array, *values[:2]), align=1)
        return context.get_dummy_value()

    return types.none(array, types.intp, value), generate


class _Registers(types.Type):
    def __init__(self, count: int) -> None:
        self.count = count
        super().__init__(f"Registers({count})")


@register_model(_Registers)
class _RegistersModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Registers) -> None:
        super().__init__(manager, kind, FLOATS.llvm.as_pointer())


@intrinsic(prefer_literal=True)
def registers(_: Any, count: Any) -> Any:
    """Return a local list of `count` float vectors, not yet set. `count` must be a constant.

    Once LLVM has unrolled the loops that index it, the list lives in machine registers.
    """
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        block = cgutils.alloca_once(builder, ir.ArrayType(FLOATS.llvm, count.literal_value))
        return builder.bitcast(block, FLOATS.llvm.as_pointer())

    return _Registers(count.literal_value)(count), generate


type_callable(len)(lambda _: lambda owner: types.intp if isinstance(owner, _Registers) else None)
type_callable(operator.getitem)(
    lambda _: lambda owner, index: FLOATS if isinstance(owner, _Registers) else None
)
type_callable(operator.setitem)(
    lambda _: lambda owner, index, value: types.none if isinstance(owner, _Registers) else None
)


@lower_builtin(len, _Registers)
def _count(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return cgutils.intp_t(signature.args[0].count)


@lower_builtin(operator.getitem, _Registers, types.Integer)
def _get(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    return builder.load(builder.gep(values[0], [values[1]]))


@lower_builtin(operator.setitem, _Registers, types.Integer, types.Any)
def _set(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = spread(context, builder, values[2], signature.args[2], FLOATS)
    builder.store(value, builder.gep(values[0], [values[1]]))
    return context.get_dummy_value()


@intrinsic
def transpose(_: Any, tile: Any) -> Any:
    """Transpose 16 registers in place: lane j of register i becomes lane i of register j."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [builder.gep(values[0], [cgutils.intp_t(i)]) for i in range(LANES)]
        rows = [builder.load(place) for place in places]
        half = LANES // 2
        zips = [[i // 2 + i % 2 * LANES + start for i in range(LANES)] for start in (0, half)]
        for _ in range(4):  # four perfect shuffles
            rows = [
                builder.shuffle_vector(rows[i], rows[i + half], WORDS.llvm(order))
                for i in range(half)
                for order in zips
            ]
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place)
        return context.get_dummy_value()

    return types.none(_Registers(LANES)), generate
