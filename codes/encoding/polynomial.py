"""A form [P T] for every quasi-cyclic H, by Euclid's algorithm on block rows (Hermite form)."""

import random
from collections.abc import Sequence

import numpy as np

from accel.checks import check_count
from codes.circulants import Circulants
from codes.encoding.block_form import BlockForm, BlockRows, degree
from codes.encoding.program import Encoder

QUICK_WORK = 1e8
"""Bit operations of `polynomial_form` that any code may spend: tens of milliseconds."""


def polynomial_form(circulants: Circulants, parity_blocks: Sequence[int] = ()) -> BlockForm:
    """Triangulate from the last block column to the first, taking `parity_blocks` as the last.

    If those cannot hold all the parity, further blocks take the rest, so this never fails.

    >>> from codes import finite_field
    >>> form = polynomial_form(finite_field(p=13, a=4, b=8).circulants, [1, 5, 0, 6])
    >>> form.free_bits, form.xor_gates
    ([1, 1, 1, 0], 3)
    """
    algebra = BlockRows(circulants)
    for block in parity_blocks:
        check_count("each of parity_blocks", block, 0, algebra.width - 1)
    rows, pivots = algebra.rows, {}
    for column in dict.fromkeys([*reversed(parity_blocks), *reversed(range(algebra.width))]):
        pivot, rows = _extract_pivot(algebra, rows, column)
        if pivot:
            pivots[column] = pivot
    return _reduce(algebra, pivots)


def cheapest_form(circulants: Circulants, tries: int = 200, seed: int = 0) -> BlockForm:
    """Search for the parity blocks that are fewest and, among those, give T the fewest gates.

    Each try takes next the block column with the fewest free bits, breaking ties at random. The
    search ends early at one parity block for each block row and one gate for each free bit.
    """
    check_count("tries", tries, 1)
    algebra, rng = BlockRows(circulants), random.Random(seed)
    columns = list(reversed(range(algebra.width)))
    forms = []
    for _ in range(tries):
        rows, pivots = [row for row in algebra.rows if row], {}
        while rows:
            column = _best_column(algebra, rows, columns)
            pivots[column], rows = _extract_pivot(algebra, rows, column)
        forms.append(form := _reduce(algebra, pivots))
        if len(pivots) <= len(algebra.rows) and form.xor_gates <= sum(form.free_bits):
            break
        columns.sort(key=lambda _: rng.random())
    return min(forms, key=lambda form: (len(form.parity_blocks), form.xor_gates))


def shorter_encoder(encoder: Encoder, circulants: Circulants) -> Encoder:
    """The serial encoder's program if it is shorter and gives the same codewords, or `encoder`."""
    if form_work(circulants) > QUICK_WORK:
        return encoder
    form = polynomial_form(circulants)
    same_code = np.array_equal(form.message_positions(), encoder.message_positions)
    return form.encoder() if same_code and form.program_length < len(encoder.sources) else encoder


def form_work(circulants: Circulants) -> int:
    """Roughly the bit operations of one `polynomial_form`."""
    (a, b), q = circulants.shape, circulants.size
    return a * a * q * (b * q + 10_000)


def gcd(a: int, b: int) -> int:
    """The greatest common divisor of two polynomials over GF(2)."""
    while b:
        while (shift := a.bit_length() - b.bit_length()) >= 0:
            a ^= b << shift
        a, b = b, a
    return a


def _extract_pivot(algebra: BlockRows, rows: list[int], column: int) -> tuple[int, list[int]]:
    """A row whose block here is the gcd of the column and x**q + 1, and rows that are zero here.

    Starting from the row (x**q + 1) e_column, which is zero as a matrix, is what keeps the
    checks that a singular pivot implies for the other columns.
    """
    divisor, pivot, rest = algebra.modulus, 0, []
    for row in rows:
        block = algebra.block(row, column)
        while block:
            if degree(block) < degree(divisor):
                block, row, divisor, pivot = divisor, pivot, block, row
            shift = degree(block) - degree(divisor)
            block ^= divisor << shift
            row ^= algebra.rotate(pivot, shift)
        if row:
            rest.append(row)
    return pivot, rest


def _reduce(algebra: BlockRows, pivots: dict[int, int]) -> BlockForm:
    """Replace each block below the diagonal by its remainder modulo the diagonal block."""
    columns = list(pivots)
    for index, column in enumerate(columns):
        free = degree(algebra.block(pivots[column], column))
        for other in columns[:index]:
            while (shift := degree(algebra.block(pivots[other], column)) - free) >= 0:
                pivots[other] ^= algebra.rotate(pivots[column], shift)
    return algebra.form(pivots)


def _best_column(algebra: BlockRows, rows: list[int], columns: list[int]) -> int:
    """The first of the columns whose pivot would have the least degree."""
    free_bits = {}
    for column in columns:
        divisor = algebra.modulus
        for row in rows:
            if divisor > 1:
                divisor = gcd(algebra.block(row, column), divisor)
        if divisor == 1:
            return column
        free_bits[column] = degree(divisor)
    return min(columns, key=free_bits.__getitem__)
