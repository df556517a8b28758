"""What a check rule over GF(q) works on."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from accel.jit import inline
from accel.memory import Array, address_of
from accel.vector import LANES


class Check(NamedTuple):
    """The edges of one check. It adds up the products of each symbol and its edge's label."""

    labels: Array
    inverses: Array  # of the labels
    messages: Array  # where in `rows` each edge's message goes
    rows: Array
    upcoming: Array  # where the rows of the next check's symbols start


class State(NamedTuple):
    """The inputs of one check, and room to work. Rows are in the order of a symbol's own values."""

    inputs: Array  # a row for each edge
    peaks: Array  # the likeliest value of each input
    scratch: Array
    factors: Array  # a number for each edge
    times: Array  # the `products` of permutations.py
    scale: np.float32  # of min-sum, as are the next two
    offset: np.float32
    list_size: int


@inline
def fetch_ahead(check: Check, edge: int, vector: int) -> None:
    """Ask memory for one vector of a symbol of the next check, while there is arithmetic to do."""
    _prefetch(check.rows, check.upcoming[edge] + vector * LANES)


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, given: Any) -> Any:
        address = address_of(context, builder, array, LANES, *given)
        operands = [builder.bitcast(address, cgutils.voidptr_t), *map(cgutils.int32_t, (0, 3, 1))]
        kind = ir.FunctionType(ir.VoidType(), [operand.type for operand in operands])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch")
        builder.call(function, operands)
        return context.get_dummy_value()

    return types.none(array, types.intp), generate
