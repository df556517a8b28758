"""Gaussian elimination over GF(2), on vectors whose bits are packed into Python integers."""

from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray


class Span:
    """A subspace in echelon form: `basis[b]` is its vector whose highest one is bit b.

    >>> span = Span()
    >>> [span.add(vector) for vector in (0b110, 0b011, 0b101)]
    [True, True, False]
    """

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self.basis: dict[int, int] = {}
        for vector in vectors:
            self.add(vector)

    def add(self, vector: int) -> bool:
        """Include a vector, and say whether that enlarged the span."""
        basis = self.basis
        while (top := vector.bit_length() - 1) in basis:
            vector ^= basis[top]
        if vector:
            basis[top] = vector
        return vector != 0

    def reduced(self) -> dict[int, int]:
        """The basis in reduced echelon form: no vector has a one at another's highest bit."""
        reduced: dict[int, int] = {}
        pivots = 0
        for top in sorted(self.basis):
            vector = self.basis[top]
            for bit in ones(vector & pivots):
                vector ^= reduced[bit]
            reduced[top] = vector
            pivots |= 1 << top
        return reduced


def unpack(vectors: Sequence[int], width: int) -> NDArray[np.uint8]:
    """The bits of vectors below 2**width, lowest first: shape (len(vectors), width)."""
    size = (width + 7) // 8
    packed = np.frombuffer(b"".join(v.to_bytes(size, "little") for v in vectors), np.uint8)
    return np.unpackbits(packed.reshape(len(vectors), size), axis=1, count=width, bitorder="little")


def ones(vector: int) -> list[int]:
    """The places of a vector's ones, in ascending order."""
    if vector.bit_count() > 16:
        return np.flatnonzero(unpack([vector], vector.bit_length())).tolist()
    places = []
    while vector:
        places.append(vector.bit_length() - 1)
        vector ^= 1 << places[-1]
    return places[::-1]


def add_up(vectors: Sequence[int], indices: Iterable[int]) -> int:
    """The XOR of vectors[i] over the indices."""
    total = 0
    for i in indices:
        total ^= vectors[i]
    return total
