"""Sum-product over GF(q). A score is a probability, up to a factor.

A check convolves its inputs, which the Walsh–Hadamard transform turns into a product. But a plain
transform in float32 loses every probability below 1e-7 beside the likeliest value, and messages
that can grow no surer than that make an error floor.

So, as in the binary rule, an input is a hard decision and a *doubt*. Seen from the decision, its
transform is 1 − doubt[w], and the doubt is computed from the other values alone. Rounding errors
are then 1e-7 of the doubt, and shrink with it.
"""

import math

import numpy as np

from accel.elementary import exp, log
from accel.jit import inline
from accel.memory import Registers, load, store
from accel.vector import LANES, Floats, count_from, maximum, minimum, sqrt, where
from decoders.symbols.lanes import highest, minus_walsh_hadamard, store_row
from decoders.symbols.node import Check, State, fetch_ahead
from decoders.symbols.permutations import permute

# As costs. A message can overrule the channel, and sums to the width of a row. The channel's best
# score is EMPTY, so that any of its scores times four messages is a float32.
CHANNEL_LIMIT, MESSAGE_LIMIT = 28.0, 30.0
NEUTRAL, EMPTY, IMPOSSIBLE = 1.0, 1e25, 0.0
_LEAST = np.float32(math.exp(-MESSAGE_LIMIT))
_ROUNDING = np.float32(2**-22)  # of the doubt: a smaller probability is noise, and is raised to it
_NO_DOUBT = np.float32(1e-18)  # keeps doubts from becoming subnormal, which is slow


@inline
def from_costs(costs: Floats) -> Floats:
    return exp(0.0 - minimum(costs, CHANNEL_LIMIT)) * EMPTY


@inline
def to_costs(scores: Floats) -> Floats:
    return math.log(EMPTY) - log(scores)


@inline
def absorb(scores: Floats, message: Floats) -> Floats:
    return scores * message


@inline
def rescale(row: Registers) -> None:
    best = row[0]
    for v in range(1, len(row)):
        best = maximum(best, row[v])
    root = math.sqrt(EMPTY) / sqrt(highest(best))  # its square may be no float32
    for v in range(len(row)):
        row[v] = maximum(row[v] * root * root, 1e-13)


@inline
def _joint(a: Floats, b: Floats) -> Floats:
    """Return the doubt of the sum of two inputs: 1 − (1 − a)(1 − b).

    A running product is quicker as `a`, which waits for one operation and not two.
    """
    return a * (1.0 - b) + b


@inline
def update_check(state: State, check: Check, row: Registers, others: Registers) -> None:
    """Send each edge the product of what precedes it and what follows it.

    The loops are kept short, so that the processor can work on several edges at a time.
    """
    inputs, peaks, scratch, times = state.inputs, state.peaks, state.scratch, state.times
    degree, width, syndrome, factors = len(check.labels), len(row) * LANES, 0, state.factors
    befores, is_decision = degree * width, count_from(0) == 0  # `befores` is a place in `scratch`
    for edge in range(degree):
        at = edge * width
        fetch_ahead(check, edge, 0)
        fetch_ahead(check, edge, 1)
        permute(row, inputs, at, times, check.inverses[edge], peaks[edge])
        row[0] = where(is_decision, 0.0, row[0])
        store_row(scratch, at, row)
    minus_walsh_hadamard(scratch, degree, row)

    for edge in range(degree):
        at, decision = edge * width, peaks[edge]
        factors[edge] = inputs[np.uint64(at + decision)] - scratch[np.uint64(at)]
        peaks[edge] = times[np.uint64(check.labels[edge] * width + decision)]
        syndrome ^= peaks[edge]
    for first in range(0, degree, LANES):
        store(factors, first, 1.0 / load(factors, first))

    for v in range(len(row)):
        others[v] = 0.0
    for edge in range(degree):
        at, scale = edge * width, factors[edge]
        fetch_ahead(check, edge, 2)
        rest = _NO_DOUBT - scratch[np.uint64(at)] * scale
        for v in range(len(row)):
            doubt = rest + load(scratch, at + v * LANES) * scale
            store(scratch, at + v * LANES, doubt)
            store(scratch, befores + at + v * LANES, others[v])
            others[v] = _joint(others[v], doubt)

    for v in range(len(row)):
        others[v] = 0.0
    for at in range((degree - 1) * width, -1, -width):
        for v in range(len(row)):
            row[v] = _joint(load(scratch, befores + at + v * LANES), others[v])
            others[v] = _joint(others[v], load(scratch, at + v * LANES))
        store_row(scratch, at, row)
    minus_walsh_hadamard(scratch, degree, row)

    for edge in range(degree):
        at = edge * width
        doubt = -scratch[np.uint64(at)]
        factors[edge] = doubt * _ROUNDING + np.float32(_LEAST * width)
        scratch[np.uint64(at)] = np.float32(width) - doubt  # the transform's 1 falls wholly there
    for edge in range(degree):
        fetch_ahead(check, edge, 3)
        wanted = peaks[edge] ^ syndrome  # the product that the other decisions want
        permute(row, scratch, edge * width, times, check.labels[edge], wanted)
        for v in range(len(row)):
            row[v] = maximum(row[v], factors[edge])
        store_row(check.rows, check.messages[edge], row)
