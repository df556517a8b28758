"""SIMD vectors of 16 lanes for numba, with ordinary operators.

`Floats` holds float32 and `Words` uint32; `Longs` holds 8 lanes of uint64, and a comparison gives a
mask. A scalar operand is spread over the lanes. LLVM maps a vector to one AVX-512 register, two of
AVX2 or four of NEON.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 16

# These exist only inside compiled code, where numba checks them.
Floats: TypeAlias = Any
Words: TypeAlias = Any
Longs: TypeAlias = Any


class Vector(types.Type):
    """Numba's type for lanes of one scalar type."""

    def __init__(self, scalar: types.Type, element: ir.Type, lanes: int = LANES) -> None:
        self.scalar = scalar
        self.llvm = ir.VectorType(element, lanes)
        super().__init__(f"Vector({scalar})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.llvm)


FLOATS = Vector(types.float32, ir.FloatType())
WORDS = Vector(types.uint32, ir.IntType(32))
LONGS = Vector(types.uint64, ir.IntType(64), LANES // 2)
MASK = Vector(types.boolean, ir.IntType(1))


def spread(context: Any, builder: Any, value: Any, kind: types.Type, vector: Vector) -> Any:
    """Return `value` as an LLVM vector, with a scalar repeated in every lane."""
    if isinstance(kind, Vector):
        return value
    scalar = context.cast(builder, value, kind, vector.scalar)
    first = builder.insert_element(vector.llvm(ir.Undefined), scalar, cgutils.int32_t(0))
    zeros = ir.VectorType(cgutils.int32_t, vector.llvm.count)(None)
    return builder.shuffle_vector(first, first, zeros)


def operation(result: Vector, operands: tuple[Vector, ...], emit: Callable[..., Any]) -> Any:
    """Return the signature and code generator of a lane-wise operation, given argument types."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        arguments = zip(values, signature.args, operands, strict=True)
        return emit(builder, *(spread(context, builder, *argument) for argument in arguments))

    return lambda *kinds: (result(*kinds), generate)


def _unary(result: Vector, operand: Vector, emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, x: operation(result, (operand,), emit)(x))


def _bind(symbols: tuple[Any, ...], vector: Vector, result: Vector, emit: Any) -> None:
    """Give a binary Python operator its meaning for `vector`."""
    _, generate = operation(result, (vector, vector), emit)()

    def typer(x: types.Type, y: types.Type) -> Vector | None:
        fits = all(kind == vector or isinstance(kind, types.Number) for kind in (x, y))
        return result if fits and vector in (x, y) else None

    for symbol in symbols:
        type_callable(symbol)(lambda _: typer)
        for pair in [(vector, vector), (vector, types.Number), (types.Number, vector)]:
            lower_builtin(symbol, *pair)(generate)


def _bind_arithmetic(name: str, vector: Vector, instruction: str, **flags: Any) -> None:
    symbols = (getattr(operator, f"__{name}__"), getattr(operator, f"__i{name}__"))
    _bind(symbols, vector, vector, lambda b, x, y: getattr(b, instruction)(x, y, **flags))


def _bind_comparison(symbol: Any, sign: str) -> None:
    _bind((symbol,), FLOATS, MASK, lambda b, x, y: b.fcmp_ordered(sign, x, y))
    _bind((symbol,), WORDS, MASK, lambda b, x, y: b.icmp_unsigned(sign, x, y))


# Products may fuse with sums; nothing is reordered, so results are those that the source reads.
for _name, _instruction in {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}.items():
    _bind_arithmetic(_name, FLOATS, _instruction, flags=("contract",))
for _name, _instruction in {"add": "add", "sub": "sub", "lshift": "shl", "rshift": "lshr"}.items():
    _bind_arithmetic(_name, WORDS, _instruction)
for _name, _instruction in {"and": "and_", "or": "or_", "xor": "xor"}.items():
    _bind_arithmetic(_name, WORDS, _instruction)
for _name, _instruction in {"mul": "mul", "rshift": "lshr", "and": "and_", "xor": "xor"}.items():
    _bind_arithmetic(_name, LONGS, _instruction)
for _name, _sign in {"lt": "<", "gt": ">", "ge": ">=", "eq": "==", "ne": "!="}.items():
    _bind_comparison(getattr(operator, _name), _sign)


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, x: Any) -> Any:
        kind = ir.FunctionType(x.type, [x.type])
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, [x])

    return emit


def _extreme(sign: str) -> Any:
    def emit(builder: Any, x: Any, y: Any) -> Any:
        return builder.select(builder.fcmp_ordered(sign, x, y), x, y)

    return intrinsic(lambda _, x, y: operation(FLOATS, (FLOATS, FLOATS), emit)(x, y))


floats = _unary(FLOATS, FLOATS, lambda _, x: x)
words = _unary(WORDS, WORDS, lambda _, x: x)
magnitude = _unary(FLOATS, FLOATS, _llvm("fabs"))
sqrt = _unary(FLOATS, FLOATS, _llvm("sqrt"))
minimum = _extreme("<")
maximum = _extreme(">")

# The same bits, seen as the other type.
as_words = _unary(WORDS, FLOATS, lambda b, x: b.bitcast(x, WORDS.llvm))
as_floats = _unary(FLOATS, WORDS, lambda b, x: b.bitcast(x, FLOATS.llvm))
as_longs = _unary(LONGS, WORDS, lambda b, x: b.bitcast(x, LONGS.llvm))
# The same number, with the word read as unsigned or as two's complement.
from_unsigned = _unary(FLOATS, WORDS, lambda b, x: b.uitofp(x, FLOATS.llvm))
from_signed = _unary(FLOATS, WORDS, lambda b, x: b.sitofp(x, FLOATS.llvm))
# first, first + 1, ..., first + 15
count_from = _unary(WORDS, WORDS, lambda b, x: b.add(x, WORDS.llvm(list(range(LANES)))))


@intrinsic
def where(_: Any, mask: Any, x: Any, y: Any) -> Any:
    """Take `x` in the lanes where `mask` holds, `y` elsewhere."""
    vector = WORDS if WORDS in (x, y) else FLOATS
    return operation(vector, (MASK, vector, vector), lambda b, *a: b.select(*a))(mask, x, y)


@intrinsic
def low_words(_: Any, even: Any, odd: Any) -> Any:
    """Return the low halves of `even` and `odd`, taking turns."""
    order = WORDS.llvm([lane - lane % 2 + lane % 2 * LANES for lane in range(LANES)])

    def emit(builder: Any, *longs: Any) -> Any:
        return builder.shuffle_vector(*(builder.bitcast(x, WORDS.llvm) for x in longs), order)

    return operation(WORDS, (LONGS, LONGS), emit)(even, odd)


@intrinsic
def pack(_: Any, mask: Any) -> Any:
    """Return the integer whose bit i is lane i of `mask`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.int64(MASK), generate


@intrinsic
def unpack(_: Any, bits: Any) -> Any:
    """Return the mask whose lane i is bit i of `bits`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(builder.trunc(values[0], ir.IntType(LANES)), MASK.llvm)

    return MASK(types.int64), generate
