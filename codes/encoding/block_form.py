"""Paper B's form [P T] of a quasi-cyclic H, with each circulant written as a polynomial.

A circulant is its first row, read as a polynomial mod x**q + 1 and held in an integer's bits.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from codes.circulants import Circulants
from codes.encoding.program import Encoder, ProgramWriter
from codes.encoding.span import ones, unpack


def degree(polynomial: int) -> int:
    """The degree, or -1 for the zero polynomial."""
    return polynomial.bit_length() - 1


class BlockRows:
    """Arithmetic on whole block rows, each packed into one integer at 2q bits a block.

    The spare q bits catch what a shift pushes out, so a row is rotated in three operations.
    """

    def __init__(self, circulants: Circulants) -> None:
        self.size = q = circulants.size
        self.width = circulants.shape[1]
        self.modulus = 1 << q | 1
        self._mask = sum(((1 << q) - 1) << 2 * q * j for j in range(self.width))
        self.rows = [
            sum(1 << 2 * q * j + shift for j, block in enumerate(row) for shift in block)
            for row in circulants.table()
        ]

    def block(self, row: int, column: int) -> int:
        return (row >> 2 * self.size * column) & ((1 << self.size) - 1)

    def rotate(self, row: int, shift: int) -> int:
        """The row times x**shift, for 0 <= shift <= q."""
        row <<= shift
        return (row ^ row >> self.size) & self._mask

    def multiply(self, row: int, polynomial: int) -> int:
        product = 0
        for shift in ones(polynomial):
            product ^= self.rotate(row, shift)
        return product

    def form(self, pivots: dict[int, int]) -> "BlockForm":
        """Unpack the pivot row of each parity block, given from the last solved to the first."""
        rows = [tuple(self.block(row, j) for j in range(self.width)) for row in pivots.values()]
        return BlockForm(self.size, tuple(pivots)[::-1], tuple(rows)[::-1], self.width)


@dataclass(frozen=True)
class BlockForm:
    """Block rows that span the same checks as H, and are lower triangular in the parity blocks.

    `rows[r]` solves block column `parity_blocks[r]`. Its diagonal polynomial g divides x**q + 1:
    the first deg g bits of the block are free and carry message bits, and bit t + deg g follows
    from the t-th rotation of the row. The other block columns are message.
    """

    size: int
    parity_blocks: tuple[int, ...]
    rows: tuple[tuple[int, ...], ...]
    block_columns: int

    @property
    def free_bits(self) -> list[int]:
        """How many free bits each parity block has."""
        return [degree(row[j]) for j, row in zip(self.parity_blocks, self.rows, strict=True)]

    @property
    def rank(self) -> int:
        return self.size * len(self.rows) - sum(self.free_bits)

    @property
    def xor_gates(self) -> int:
        """The paper's cost of T: the first-row weight of its blocks below the diagonal."""
        below = (row[j] for r, row in enumerate(self.rows) for j in self.parity_blocks[:r])
        return sum(block.bit_count() for block in below)

    @property
    def program_length(self) -> int:
        """Words that `encoder()` reads for a codeword, known without building it."""
        return sum(
            (self.size - free) * (sum(block.bit_count() for block in row) - 1)
            for free, row in zip(self.free_bits, self.rows, strict=True)
        )

    def message_positions(self) -> NDArray[np.intp]:
        """The bits of the message blocks and the free bits, in ascending order."""
        message = np.ones((self.block_columns, self.size), bool)
        for block, free in zip(self.parity_blocks, self.free_bits, strict=True):
            message[block, free:] = False
        return np.flatnonzero(message)

    def encoder(self) -> Encoder:
        """The serial encoder as an XOR program: one step for each parity bit."""
        q = self.size
        writer = ProgramWriter(self.block_columns * q)
        for block, free, row in zip(self.parity_blocks, self.free_bits, self.rows, strict=True):
            taps = unpack(row, q)
            taps[block, free] = 0
            columns, shifts = np.nonzero(taps)
            for t in range(q - free):
                writer.assign(block * q + free + t, columns * q + (shifts + t) % q)
        return writer.finish(self.message_positions())
