"""Paper C's codes of girth 8: two block rows, with circulants of weight two and one."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from accel.checks import check_count
from codes.circulants import Block
from codes.code import Code
from codes.limits import check_size

Pair = tuple[int, int]

NAMED_BLOCK_COLUMNS = {200: 4, 260: 4, 668: 4, 1710: 6, 2280: 8, 2850: 10}
"""The paper's six lengths, and the block columns of each."""

PRINTED_SUBSETS: dict[int, tuple[list[Pair], list[int]]] = {
    200: ([(0, 2), (0, 28), (0, 4), (0, 10)], [12, 23, 45, 32]),
    668: ([(0, 4), (0, 15), (1, 45), (2, 138)], [9, 23, 51, 107]),
    # The paper's 254 and 253 give girth 6; its own recurrences give 244 and 68.
    1710: ([(0, 2), (0, 4), (0, 10), (0, 28), (0, 82), (0, 244)], [12, 23, 45, 89, 68, 177]),
}
"""The subsets that the paper prints."""

NAMED_PAIR_START = {2280: 3}
"""The paper prints no subsets for this length. Other starts succeed too; this one is our code."""

MAX_BLOCK_COLUMNS = 64
PAIR_STARTS = range(2, 34)


@dataclass(frozen=True)
class Recurrence:
    """value -> multiplier * value - offset, from `start`."""

    start: int
    multiplier: int
    offset: int

    def candidates(self, q: int) -> Iterator[int]:
        """The sequence mod q until it repeats, then all of 1 to q - 1.

        >>> list(Recurrence(2, 3, 2).candidates(8))
        [2, 4, 1, 2, 3, 4, 5, 6, 7]
        """
        seen, value = set(), self.start % q
        while value not in seen:
            seen.add(value)
            if value:
                yield value
            value = (self.multiplier * value - self.offset) % q
        yield from range(1, q)


def combinatorial(
    *,
    n: int = 1710,
    block_columns: int | None = None,
    pair_recurrence: Sequence[int] | None = None,
    single_recurrence: Sequence[int] | None = None,
) -> Code:
    """A code of length n, column weight 3, girth at least 8 and rate 1 - 2 / block_columns.

    Given alone, n = 200, 260, 668, 1710, 2280 or 2850 is the paper's code of that length; any
    other n has 4 block columns unless told otherwise. Each recurrence is (start, multiplier,
    offset) of value -> multiplier * value - offset. By default the pairs {0, value} follow
    (s, 3, 2), with the least s >= 2 that succeeds, and the single shifts follow (12, 2, 1).

    >>> combinatorial(n=260)
    Code(name='combinatorial', n=260, k=130)
    >>> combinatorial(n=3000, block_columns=6)
    Code(name='combinatorial', n=3000, k=2000)
    """
    check_count("n", n, 8)
    width = NAMED_BLOCK_COLUMNS.get(n, 4) if block_columns is None else block_columns
    check_count("block_columns", width, 4, MAX_BLOCK_COLUMNS)
    if width % 2 or n % width:
        raise ValueError(f"block_columns must be even and divide n = {n}, not {width}")
    q = n // width
    check_size(2 * q, n)
    subsets = None
    if (
        pair_recurrence is None
        and single_recurrence is None
        and width == NAMED_BLOCK_COLUMNS.get(n)
    ):
        subsets = PRINTED_SUBSETS.get(n)
        pair_recurrence = (NAMED_PAIR_START[n], 3, 2) if n in NAMED_PAIR_START else None
    singles = _recurrence("single_recurrence", single_recurrence) or Recurrence(12, 2, 1)
    pairs = _recurrence("pair_recurrence", pair_recurrence)
    for attempt in [pairs] if pairs else [Recurrence(start, 3, 2) for start in PAIR_STARTS]:
        subsets = subsets or find_subsets(q, width, attempt, singles)
    if subsets is None:
        raise ValueError(
            f"n = {n} is too short: no code of girth 8 was found with {width} block columns of "
            f"size {q}; raise n, lower block_columns or try other recurrences"
        )
    return Code.from_shifts(arrange(*subsets), q, name="combinatorial")


def arrange(pairs: Sequence[Pair], singles: Sequence[int]) -> list[list[Block]]:
    """The paper's layout of the subsets: C I I C C I ... over I C C I I C ..., with C a pair."""
    table: list[list[Block]] = [[None] * len(pairs) for _ in range(2)]
    for column, pair in enumerate(pairs):
        table[_row_of_pair(column)][column] = pair
    for index, single in enumerate(singles):
        row, column = _place_of_single(index)
        table[row][column] = single
    return table


def find_subsets(
    q: int, block_columns: int, pairs: Recurrence, singles: Recurrence
) -> tuple[list[Pair], list[int]] | None:
    """Algorithm 1, completed: first the pairs, then the single shifts; None if it gets stuck.

    Each takes the next candidate that neither repeats a difference, up to sign, nor closes a
    cycle of length 4 or 6.
    """
    for_pairs, for_singles = pairs.candidates(q), singles.candidates(q)
    places = [(_row_of_pair(column), column, for_pairs) for column in range(block_columns)]
    entries = [(row, column, 0) for row, column, _ in places]
    places += [(*_place_of_single(index), for_singles) for index in range(block_columns)]
    values: list[int] = []
    for row, column, candidates in places:
        for value in candidates:
            if value in values or q - value in values:
                continue
            if _is_locally_a_tree([*entries, (row, column, value)], column, q):
                entries.append((row, column, value))
                values.append(value)
                break
        else:
            return None
    return [(0, value) for value in values[:block_columns]], values[block_columns:]


def _is_locally_a_tree(entries: list[tuple[int, int, int]], column: int, q: int) -> bool:
    """Whether all walks of up to three edges from a bit of this block column end apart."""
    edges: dict[tuple[str, int], list[tuple[tuple[str, int], int]]] = {}
    for i, j, shift in entries:
        edges.setdefault(("check", i), []).append((("bit", j), shift))
        edges.setdefault(("bit", j), []).append((("check", i), -shift))
    start = (("bit", column), 0)
    seen, frontier = {start}, [(start, start)]
    for _ in range(3):
        previous, frontier = frontier, []
        for node, parent in previous:
            for block, shift in edges[node[0]]:
                if (child := (block, (node[1] + shift) % q)) == parent:
                    continue
                if child in seen:
                    return False
                seen.add(child)
                frontier.append((child, node))
    return True


def _row_of_pair(column: int) -> int:
    return int(column % 4 in (1, 2))


def _place_of_single(index: int) -> tuple[int, int]:
    """Single shifts fill two block columns at a time, the top row first."""
    column = index ^ 1 if index % 4 < 2 else index
    return index % 2, column


def _recurrence(name: str, numbers: Sequence[int] | None) -> Recurrence | None:
    if numbers is None:
        return None
    if not isinstance(numbers, Sequence) or len(numbers) != 3:
        raise ValueError(f"{name} must be [start, multiplier, offset], not {numbers!r}")
    for number in numbers:
        check_count(name, number, -1_000_000)
    return Recurrence(*numbers)
