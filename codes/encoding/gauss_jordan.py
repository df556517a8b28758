"""Paper B's way to the form [P T]: Gauss-Jordan elimination on whole circulants."""

import random

from codes.circulants import Circulants
from codes.encoding.block_form import BlockForm, BlockRows, degree
from codes.encoding.polynomial import gcd, polynomial_form

MAX_SWAPS = 500


def gauss_jordan_form(circulants: Circulants) -> BlockForm:
    """Eliminate on the last block columns; where that fails, swap one out and start again.

    The paper leaves the order of the swaps open. Here the column that failed gives way to each
    message column in turn, from right to left, and after that both are drawn at random. The
    method can fail, and then raises ValueError; `polynomial_form` cannot.

    >>> from codes import finite_field
    >>> form = gauss_jordan_form(finite_field(p=17, a=6, b=12).circulants)
    >>> sum(form.free_bits), form.xor_gates
    (3, 17)
    """
    a, b = circulants.shape
    algebra, rank = BlockRows(circulants), polynomial_form(circulants).rank
    message, parity = list(reversed(range(b - a))), list(range(b - a, b))
    rng = random.Random(0)
    for swap in range(MAX_SWAPS if a < b else 0):
        outcome = _eliminate(algebra, parity)
        if isinstance(outcome, int):
            failed = outcome
        elif outcome.rank == rank:
            return outcome
        else:
            _, failed = max((free, r) for r, free in enumerate(outcome.free_bits))
        other = swap
        if swap >= len(message):
            failed, other = int(rng.random() * a), int(rng.random() * len(message))
        parity[failed], message[other] = message[other], parity[failed]
    raise ValueError(
        f"block Gauss-Jordan found no {a} of the {b} block columns to serve as parity; "
        "the polynomial form has no such limit"
    )


def _eliminate(algebra: BlockRows, parity: list[int]) -> BlockForm | int:
    """The form on these parity blocks, or the index of one that cannot be cleared."""
    rows, modulus = list(algebra.rows), algebra.modulus
    for r, column in reversed(list(enumerate(parity))):
        deficiencies = [degree(gcd(algebra.block(row, column), modulus)) for row in rows[: r + 1]]
        best = deficiencies.index(min(deficiencies))
        rows[best], rows[r] = rows[r], rows[best]
        diagonal, factor = _invert(algebra.block(rows[r], column), modulus)
        if diagonal == modulus:
            return r
        rows[r] = algebra.multiply(rows[r], factor)
        for other in (i for i in range(len(rows)) if i != r):
            quotient, remainder = _divide(algebra.block(rows[other], column), diagonal)
            if not remainder:
                rows[other] ^= algebra.multiply(rows[r], quotient)
            elif other < r:
                return r  # A block may stay below the diagonal, but not above it.
    return algebra.form(dict(zip(reversed(parity), reversed(rows), strict=True)))


def _divide(dividend: int, divisor: int) -> tuple[int, int]:
    quotient = 0
    while (shift := degree(dividend) - degree(divisor)) >= 0:
        dividend ^= divisor << shift
        quotient |= 1 << shift
    return quotient, dividend


def _invert(polynomial: int, modulus: int) -> tuple[int, int]:
    """(g, f) with f * polynomial = g mod the modulus, where g is their gcd: 1 if invertible."""
    g, f, next_g, next_f = modulus, 0, polynomial, 1
    while next_g:
        while (shift := degree(g) - degree(next_g)) >= 0:
            g, f = g ^ next_g << shift, f ^ next_f << shift
        g, f, next_g, next_f = next_g, next_f, g, f
    return g, f
