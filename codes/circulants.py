"""Quasi-cyclic structure: H as a grid of q-by-q circulants."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from math import gcd
from numbers import Integral

import numpy as np
from numpy.typing import NDArray

from accel.checks import check_count
from codes.frozen import FrozenArrays
from codes.limits import check_size
from codes.sparse import SparseMatrix

Block = int | Iterable[int] | None
"""A shift, the shifts of a heavier circulant, or None (or -1) for a block of zeros."""


@dataclass(frozen=True, eq=False)
class Circulants(FrozenArrays):
    """One entry for each circulant of weight one, sorted by block row, column and shift.

    Entry i puts ones at (rows[i] q + t, columns[i] q + (t + shifts[i]) mod q) for 0 <= t < q,
    where q is `size`. A block of weight two is two entries. `shape` counts blocks.
    """

    size: int
    shape: tuple[int, int]
    rows: NDArray[np.int32]
    columns: NDArray[np.int32]
    shifts: NDArray[np.int32]

    @classmethod
    def from_table(cls, table: Sequence[Sequence[Block]], size: int) -> "Circulants":
        """Read a table with one `Block` in each cell."""
        check_count("size", size, 1)
        widths = sorted({len(row) for row in table})
        if len(widths) != 1:
            raise ValueError(f"shifts must have rows of one length, not of lengths {widths}")
        entries = [
            (i, j, shift)
            for i, row in enumerate(table)
            for j, block in enumerate(row)
            for shift in _shifts_of(block, size, f"shifts[{i}][{j}]")
        ]
        size = int(size)
        check_size(len(table) * size, widths[0] * size, len(entries) * size)
        rows, columns, shifts = np.array(entries, np.int32).reshape(-1, 3).T.copy()
        return cls(size, (len(table), widths[0]), rows, columns, shifts)

    @classmethod
    def find(cls, matrix: SparseMatrix) -> "Circulants | None":
        """The largest circulants (2 by 2 or more) that tile a matrix, if there are any."""
        if not len(matrix.columns):
            return None
        common, rows, weights = gcd(matrix.m, matrix.n), matrix.rows, np.diff(matrix.row_starts)
        sizes = np.arange(common, 1, -1)
        for q in sizes[common % sizes == 0].tolist():
            if np.ptp(weights.reshape(-1, q), axis=1).any():
                continue
            first = rows % q == 0
            columns, shifts = np.divmod(matrix.columns[first], q)
            guess = cls(q, (matrix.m // q, matrix.n // q), rows[first] // q, columns, shifts)
            if np.array_equal(guess.expand().columns, matrix.columns):
                return guess
        return None

    def table(self) -> list[list[tuple[int, ...]]]:
        """The shifts of each block, a block row at a time."""
        table: list[list[tuple[int, ...]]] = [[()] * self.shape[1] for _ in range(self.shape[0])]
        for i, j, shift in zip(self.rows, self.columns, self.shifts.tolist(), strict=True):
            table[i][j] += (shift,)
        return table

    def expand(self) -> SparseMatrix:
        """The binary matrix."""
        q, t = self.size, np.arange(self.size)
        rows = self.rows[:, None] * q + t
        columns = self.columns[:, None] * q + (t + self.shifts[:, None]) % q
        return SparseMatrix.from_ones(self.shape[0] * q, self.shape[1] * q, rows, columns)


def _shifts_of(block: Block, size: int, name: str) -> list[int]:
    if block is None or (isinstance(block, Integral) and block == -1):
        return []
    shifts = list(block) if isinstance(block, Iterable) else [block]
    for shift in shifts:
        check_count(name, shift, 0, size - 1)
    if len(set(shifts)) < len(shifts):
        raise ValueError(f"{name} must hold distinct shifts, not {block!r}")
    return sorted(shifts)
