"""Codes over GF(q) by progressive edge growth, in which each edge gets its label as it is placed.

A new edge goes to the check that is farthest from its symbol, so cycles are long. A cycle is
singular if its symbols can satisfy all its checks, which for a new cycle happens under exactly one
label of the new edge. Light codewords and absorbing sets are made of singular cycles, so the edge
takes the label that leaves the fewest short ones.
"""

import math

import numpy as np

from accel.checks import check_count, check_number
from accel.jit import allocating
from accel.memory import Array
from codes.code import Code
from codes.gf.field import Field
from codes.gf.matrix import FieldMatrix
from codes.limits import MAX_LENGTH, check_size

_WALKS = 6000  # that are followed from each new edge, so that time is in proportion to length
_CANDIDATES = 256  # checks that are looked at for it
_NEIGHBOURS = (-2, -1, 1, 2)  # one error event may hit symbols so close: they share no check
_FAR = 1 << 20


def nonbinary(
    *,
    q: int = 16,
    length: int = 7982,
    rate: float = 0.884,
    column_weight: float = 2.9,
    seed: int = 0,
    polynomial: int | str | None = None,
) -> Code:
    """A code of `length` bits, rounded up to whole symbols, and of at least this `rate`.

    A `column_weight` of 2.9 gives a tenth of the columns the weight 2, and the others 3. Lighter
    columns decode at a lower SNR, but leave lighter codewords.

    >>> nonbinary(q=64, length=576, rate=5 / 6, column_weight=2)
    Code(name='nonbinary', n=576, k=480, q=64)
    """
    field = Field.of(q, polynomial)
    check_count("length", length, 1, MAX_LENGTH)
    check_number("rate", rate, 0.01, 0.999)
    check_number("column_weight", column_weight, 2, 8)
    check_count("seed", seed, 0, 2**64 - 1)
    n = -(-length // field.bits)
    m = math.floor(n * (1 - rate) + 1e-9)
    if m < column_weight:
        raise ValueError(
            f"length {length} at rate {rate:g} leaves {m} checks over GF({q}), too few for "
            f"column_weight {column_weight:g}: raise length or lower rate"
        )
    weights = np.diff(np.floor(np.arange(n + 1) * column_weight + 1e-9)).astype(np.int64)
    positions = np.argsort(weights, kind="stable")  # light columns need the longest cycles most
    starts, columns = np.r_[0, weights[positions].cumsum()], np.arange(n).repeat(weights[positions])
    check_size(m * field.bits, n * field.bits, len(columns) * field.bits**2 // 2)
    # NumPy keeps a bit generator's raw stream fixed for good.
    draws = (np.random.PCG64(seed).random_raw((len(columns), 2)) >> np.uint64(1)).astype(np.int64)
    neighbours = np.argsort(positions)[np.clip(positions[:, None] + _NEIGHBOURS, 0, n - 1)]
    rows, exponents = _grow(m, starts, columns, neighbours, _closeness(field), draws)
    entries = rows, positions[columns], field.powers[exponents]
    matrix = FieldMatrix.from_entries(field, m, n, *entries)
    return Code.from_matrix(matrix, name="nonbinary")


def _closeness(field: Field) -> Array:
    """For two labels of a check whose exponents differ by d: how few wrong bits can satisfy it."""
    ones = np.bitwise_count(field.powers).astype(np.int64)
    return np.array(
        [(4 ** np.maximum(5 - ones - np.roll(ones, d), 0)).sum() for d in range(field.q - 1)]
    )


@allocating
def _grow(
    m: int, starts: Array, columns: Array, neighbours: Array, closeness: Array, draws: Array
) -> tuple:
    """Return the check and the exponent of each edge. Column j has the edges from `starts[j]`."""
    order, edges = len(closeness), len(columns)
    rows, exponents = np.full(edges, -1), np.zeros(edges, np.int64)
    newest, previous = np.full(m, -1), np.full(edges, -1)  # the edges of each check, as a chain
    degree, distance, paths = np.zeros(m, np.int64), np.full(m, _FAR), np.zeros(m, np.int64)
    walks, shunned_by = np.zeros((_WALKS, 3), np.int64), np.full(m, -1)
    for edge in range(edges):
        column = columns[edge]
        count = _walk(starts, columns, rows, exponents, newest, previous, edge, walks)
        for i in range(count):
            check, steps = rows[walks[i, 0]], walks[i, 1]
            distance[check] = min(distance[check], steps)
            paths[check] += steps == distance[check]

        for neighbour in neighbours[column]:
            for other in range(starts[neighbour], min(starts[neighbour + 1], edge)):
                shunned_by[rows[other]] = column
        check, best = draws[edge, 0] % m, (-1, 0, 0, 0, 0)
        for _ in range(min(m, _CANDIDATES)):
            check = check + 1 if check + 1 < m else 0
            far, is_apart = distance[check], int(shunned_by[check] != column)
            merit = min(far, 2), is_apart, far, -degree[check], -paths[check]
            if merit > best:
                best, rows[edge] = merit, check

        check, costs = rows[edge], np.zeros(order, np.int64)
        for i in range(count):
            end, steps = rows[walks[i, 0]], walks[i, 1]
            if end == check:  # a cycle of one more symbol counts a sixteenth as much
                costs[walks[i, 2] % order] += 1 << 4 * max(5 - steps + distance[check], 0)
        for i in range(count):
            distance[rows[walks[i, 0]]], paths[rows[walks[i, 0]]] = _FAR, 0
        other = newest[check]
        while other >= 0:
            for exponent in range(order):
                costs[exponent] += closeness[(exponent - exponents[other]) % order]
            other = previous[other]
        cheapest = np.flatnonzero(costs == costs.min())
        exponents[edge] = cheapest[draws[edge, 1] % len(cheapest)]
        previous[edge], newest[check] = newest[check], edge
        degree[check] += 1
    return rows, exponents


@allocating
def _walk(
    starts: Array,
    columns: Array,
    rows: Array,
    exponents: Array,
    newest: Array,
    previous: Array,
    edge: int,
    walks: Array,
) -> int:
    """List the walks from the symbol of a new `edge`, shortest first, and return their count.

    The symbol is 1, and each later one satisfies the check before it. A walk is its last edge, its
    steps, and the exponent of what it adds to its last check: that label would close it singular.
    """
    symbol, count, done = columns[edge], 0, 0
    growth = (edge / len(newest) - 1) * (len(columns) / (len(starts) - 1) - 1)
    for own in range(starts[symbol], edge):
        walks[count, 0], walks[count, 1], walks[count, 2] = own, 0, exponents[own]
        count += 1
    while done < count:
        last, steps, added = walks[done, 0], walks[done, 1], walks[done, 2]
        if steps == walks[count - 1, 1] and count + (count - done) * growth > len(walks):
            break  # the next ring is unlikely to fit
        into = newest[rows[last]]
        while into >= 0:
            if into != last and columns[into] != symbol:
                for out in range(starts[columns[into]], starts[columns[into] + 1]):
                    if count == len(walks):  # only whole rings of walks are fair to all checks
                        return int(np.searchsorted(walks[:, 1], steps + 1))
                    if out != into:
                        walks[count, 0], walks[count, 1] = out, steps + 1
                        walks[count, 2] = added - exponents[into] + exponents[out]
                        count += 1
            into = previous[into]
        done += 1
    return count
