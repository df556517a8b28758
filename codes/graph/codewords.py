"""Codewords of low weight, gathered into orbits under the cyclic shift of every block."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from accel.checks import check_count
from codes.code import Code
from codes.encoding.span import Span
from codes.graph.cycles import circulant_size
from codes.graph.enumeration import enumerate_supports
from codes.graph.information_sets import generator_rows, sample_supports

STEPS_PER_EFFORT = 1_000_000_000
"""A few seconds of the exhaustive search. The random search gets a quarter as many."""


@dataclass(frozen=True)
class Orbit:
    """A codeword, as the places of its ones, and how many distinct cyclic shifts it has.

    `circulant_size` is 1 for a code that is not quasi-cyclic, and then `size` is 1.
    """

    support: tuple[int, ...]
    size: int
    circulant_size: int

    @property
    def weight(self) -> int:
        return len(self.support)

    def supports(self) -> NDArray[np.int64]:
        """The places of the ones of every codeword in the orbit: shape (size, weight)."""
        block, offset = np.divmod(self.support, self.circulant_size)
        shifts = np.arange(self.size)[:, None]
        return block * self.circulant_size + (offset + shifts) % self.circulant_size


@dataclass(frozen=True)
class LowWeightCodewords:
    """Orbits of minimal codewords, the lightest first. None up to `complete_to` ones is missing.

    A codeword is minimal if it covers no other, as do all below twice the minimum distance.
    `distance_bound` is a proved lower bound on the minimum distance.
    """

    orbits: tuple[Orbit, ...]
    complete_to: int
    distance_bound: int

    @property
    def weight(self) -> int | None:
        """The least weight found: an upper bound on the minimum distance."""
        return self.orbits[0].weight if self.orbits else None

    @property
    def proved(self) -> bool:
        """Whether `weight` is the minimum distance."""
        return self.weight == self.distance_bound


def low_weight_codewords(
    code: Code, *, max_weight: int | None = None, effort: float = 1.0, seed: int = 0
) -> LowWeightCodewords:
    """List the minimal codewords of up to `max_weight` ones; by default, those of least weight.

    An exhaustive search takes one weight after another. If its budget ends first, a random search
    adds the lightest codewords that it meets. A unit of `effort` is a few seconds, counted in
    steps so that the result is repeatable. Punctured bits count toward the weight.

    >>> from codes import high_rate_regular
    >>> found = low_weight_codewords(high_rate_regular())
    >>> found.weight, found.proved, [orbit.size for orbit in found.orbits]
    (6, True, [307, 307, 307])
    """
    if not 0 < effort <= 1e6:
        raise ValueError(f"effort must be above 0 and at most 1e6, not {effort!r}")
    if max_weight is not None:
        check_count("max_weight", max_weight, 1)
    last = min(max_weight or code.n, code.rank + 1)  # No minimal codeword is heavier.
    stride = 2 if _has_only_even_weights(code) else 1
    steps_left = budget = int(effort * STEPS_PER_EFFORT)
    supports: list[list[int]] = []
    complete_to = stride - 1
    for weight in range(stride, last + 1, stride):
        met, steps = enumerate_supports(code, weight, steps_left)
        steps_left -= steps
        if steps_left < 0:
            supports += met + sample_supports(code, budget // 4, seed)
            break
        supports, complete_to = met, weight + stride - 1
        if supports and max_weight is None:
            break
    else:
        complete_to = max_weight or code.n
    least = min(map(len, supports), default=code.n)
    kept = (support for support in supports if len(support) <= (max_weight or least))
    return LowWeightCodewords(_orbits(code, kept), complete_to, min(least, complete_to + 1))


def least_weight_for_message_weight(code: Code, message_weight: int) -> int:
    """The least weight of a codeword whose message has exactly so many ones, by trying them all.

    The time grows as k**message_weight: this is for short codes, as in paper C's Table 3.

    >>> from codes import combinatorial
    >>> least_weight_for_message_weight(combinatorial(n=200), 2)
    38
    """
    check_count("message_weight", message_weight, 1, code.k)
    message, q = code.message_positions, circulant_size(code)
    rows = generator_rows(code, message, np.setdiff1d(np.arange(code.n), message))
    if code.k % q or np.ptp(message.reshape(-1, q) // q, axis=1).any():
        q = 1  # The message does not fill whole blocks, so a shift may change its weight.

    # The last few ones of the message are tried all at once, from a table of their sums.
    tail_weight = min(message_weight - 1, 3 if code.k <= 300 else 1)
    if not tail_weight:
        return 1 + int(np.bitwise_count(rows).sum(axis=1).min())
    tails = np.array(list(combinations(range(code.k), tail_weight)))
    tail_sums = np.bitwise_xor.reduce(rows[tails], axis=1).T.copy()
    after = np.searchsorted(tails[:, 0], np.arange(code.k), side="right")
    least = code.rank
    for first in range(0, code.k, q):
        for rest in combinations(range(first + 1, code.k), message_weight - tail_weight - 1):
            head = [first, *rest]
            sums = tail_sums[:, after[head[-1]] :] ^ np.bitwise_xor.reduce(rows[head])[:, None]
            least = np.bitwise_count(sums).sum(axis=0, dtype=np.int32).min(initial=least)
    return message_weight + int(least)


def least_shift(support: Sequence[int], q: int) -> tuple[tuple[int, ...], int]:
    """The cyclic shift of some bits that is least in lexical order, and how many shifts differ.

    >>> least_shift([4, 3, 7], q=5)
    ((0, 1, 9), 5)
    """
    first_block = min(support) // q
    shifted = [
        tuple(sorted(bit - bit % q + (bit - origin) % q for bit in support))
        for origin in support
        if origin // q == first_block
    ]
    return min(shifted), q // shifted.count(min(shifted))


def _has_only_even_weights(code: Code) -> bool:
    """Whether all the rows of H, or those of one block row, sum to the all-ones vector."""
    groups = [code.columns]
    if code.circulants:
        groups += np.split(code.columns, code.row_starts[:: code.circulants.size][1:-1])
    wide = (columns for columns in groups if len(columns) >= code.n)
    return any((np.bincount(columns, minlength=code.n) % 2).all() for columns in wide)


def _orbits(code: Code, supports: Iterable[list[int]]) -> tuple[Orbit, ...]:
    """One orbit for each distinct minimal codeword, named by its least shift in lexical order."""
    q, checks_of = circulant_size(code), code.sparse.transpose().lists()
    sizes = dict(least_shift(support, q) for support in supports)

    def is_minimal(support: tuple[int, ...]) -> bool:
        span = Span(sum(1 << check for check in checks_of[bit]) for bit in support)
        return len(span.basis) == len(support) - 1

    minimal = sorted(filter(is_minimal, sizes), key=lambda support: (len(support), support))
    return tuple(Orbit(support, sizes[support], q) for support in minimal)
