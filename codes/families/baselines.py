"""Codes to compare with: Tanner's, random circulants, and no code at all."""

import random

import numpy as np

from accel.checks import check_count
from codes.code import Code
from codes.limits import check_size


def tanner(
    *, p: int = 307, block_rows: int = 3, block_columns: int = 26, a: int = 19, b: int = 17
) -> Code:
    """Tanner's code: block (j, l) has shift b**j * a**l mod p.

    >>> tanner(p=31, block_columns=5, a=2, b=5)
    Code(name='tanner', n=155, k=64)
    """
    _check_grid(p, block_rows, block_columns)
    powers = {}
    for name, base, count in (("a", a, block_columns), ("b", b, block_rows)):
        check_count(name, base, 1)
        powers[name] = [pow(base, exponent, p) for exponent in range(count)]
        if (distinct := len(set(powers[name]))) < count:
            raise ValueError(
                f"{name} = {base} has {distinct} distinct powers mod p = {p}; {count} are needed"
            )
    table = [[row * column % p for column in powers["a"]] for row in powers["b"]]
    return Code.from_shifts(table, p, name="tanner")


def random_qc(*, p: int = 307, block_rows: int = 3, block_columns: int = 26, seed: int = 0) -> Code:
    """Random p-by-p circulants, each drawn evenly from the shifts that close no 4-cycle.

    >>> random_qc(seed=1)
    Code(name='random_qc', n=7982, k=7063)
    """
    _check_grid(p, block_rows, block_columns)
    check_count("seed", seed, 0, 2**64 - 1)
    # Python promises this one stream for all time; NumPy's generators make no such promise.
    uniform = random.Random(int(seed)).random
    table = np.zeros((block_rows, block_columns), np.int64)
    for column in range(block_columns):
        for row in range(block_rows):
            closing = table[row, :column] - table[:row, :column] + table[:row, column, None]
            allowed = np.setdiff1d(np.arange(p), closing % p)
            if not len(allowed):
                raise ValueError(
                    f"block_columns is {block_columns}, but at p = {p} and seed {seed} every shift "
                    f"closes a 4-cycle after {column}; ask for fewer or raise p"
                )
            table[row, column] = allowed[int(uniform() * len(allowed))]
    return Code.from_shifts(table.tolist(), p, name="random_qc")


def uncoded(n: int = 7982) -> Code:
    """Frames of n message bits and no checks.

    >>> uncoded(100).rate
    1.0
    """
    check_count("n", n, 1)
    return Code.from_matrix(np.zeros((0, n), np.uint8), name="uncoded")


def _check_grid(p: int, block_rows: int, block_columns: int) -> None:
    check_count("p", p, 2)
    check_count("block_rows", block_rows, 1)
    check_count("block_columns", block_columns, block_rows + 1)
    check_size(block_rows * p, block_columns * p, block_rows * block_columns * p)
