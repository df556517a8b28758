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


@intrinsic
def align_stack(_: Any) -> Any:
    """Keep the calling kernel's spilled vectors from straddling cache lines.

    LLVM aligns a stack frame only if it holds an aligned variable, so this adds one.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        variable = cgutils.alloca_once(builder, FLOATS.llvm)
        builder.asm(ir.FunctionType(ir.VoidType(), [variable.type]), "", "r", [variable], True)
        return context.get_dummy_value()

    return types.none(), generate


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


def _zips(run: int, block: int) -> list[list[int]]:
    """Return two shuffles: in each block, alternate runs from the low halves, or the high ones."""
    low = [
        start + operand + lane
        for first in range(0, LANES, block)
        for start in range(first, first + block // 2, run)
        for operand in (0, LANES)
        for lane in range(run)
    ]
    return [low, [lane + block // 2 for lane in low]]


# Tiles of 4×4 first, then whole tiles: AVX2 is slow to move single lanes between groups of four.
_TRANSPOSE_STEPS = [(2, _zips(1, 4)), (1, _zips(1, 4)), (4, _zips(4, 8)), (8, _zips(8, 16))]


@intrinsic
def transpose(_: Any, tile: Any) -> Any:
    """Transpose 16 registers in place: lane j of register i becomes lane i of register j."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        places = [builder.gep(values[0], [cgutils.intp_t(i)]) for i in range(LANES)]
        rows = [builder.load(place) for place in places]
        for distance, (low, high) in _TRANSPOSE_STEPS:
            for i in (i for i in range(LANES) if not i & distance):
                pair = rows[i], rows[i + distance]
                rows[i] = builder.shuffle_vector(*pair, WORDS.llvm(low))
                rows[i + distance] = builder.shuffle_vector(*pair, WORDS.llvm(high))
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place)
        return context.get_dummy_value()

    return types.none(_Registers(LANES)), generate
