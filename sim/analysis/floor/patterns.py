"""Error patterns as the channel sees them: sets of written symbols that are read wrong together."""

from typing import Any, TypeAlias

import numpy as np

from accel.jit import allocating
from accel.memory import Array
from channels import Trellis
from channels.events import LONGEST
from channels.precoder import DELAYS
from sim.chain import System

Sparse: TypeAlias = Any
"""A SciPy sparse array (patterns, symbols sent), with a 1 where a pattern has a wrong symbol."""


class Geometry:
    """What `n` written symbols add to the samples, in units of the noise's deviation.

    Flipping a pattern's symbols moves the noiseless samples along some direction. How far, and
    which way, depends on the data. `columns` are written symbols as an array (n, frames).
    """

    def __init__(self, trellis: Trellis, n: int) -> None:
        self.n, self._sigma = n, np.float32(trellis.sigma)
        self._response = (trellis._response(n) / trellis.sigma).astype(np.float32)
        all_zeros = trellis.noiseless(np.zeros((1, n), np.uint8))[0] / trellis.sigma
        self._mean = (all_zeros + self._response @ np.ones(n)).astype(np.float32)
        self.gram = (self._response.T @ self._response).tocsr()
        inner = int(np.argmax(np.diff(self.gram.indptr)))  # a symbol away from a band's edges
        # The inner product of the responses of two symbols at each distance.
        self.overlaps = np.pad(self.gram[[inner]].toarray()[0, inner:], (0, inner))

    def matched(self, columns: Array, samples: Array) -> Array:
        """Return what each symbol adds to a pattern's score times its d/2σ."""
        noise = samples.T / self._sigma - self._response @ columns - self._mean[:, None]
        return np.ascontiguousarray(-columns * (self._response.T @ noise))

    def matched_filters(self, members: Sparse, symbols: Array) -> tuple[Array, Array, Array]:
        """Return taps, offset and d/2σ of a pattern in each frame. Score = taps·y − offset."""
        change = -members.multiply(symbols).tocsr() @ self._response.T
        half_distances = np.maximum(np.sqrt((change * change).sum(axis=1)), 1e-3)
        change = (change / half_distances[:, None]).tocsr()
        offsets = ((change @ self._response) * symbols).sum(axis=1) + change @ self._mean
        return (change / self._sigma).toarray(), offsets, half_distances


class Patterns:
    """Many error patterns, whose scores are wanted in many frames."""

    def __init__(self, members: Sparse, geometry: Geometry) -> None:
        from scipy.sparse import triu

        near, by_symbol = triu(geometry.gram, 1).tocoo(), members.tocsc()
        self.members, self._geometry, self._near = members, geometry, (near.row, near.col)
        self._energies = members @ geometry.gram.diagonal()
        pairs = by_symbol[:, near.row].multiply(by_symbol[:, near.col])
        self._overlaps = pairs.multiply(2 * near.data).tocsr()

    def scores(self, symbols: Array, samples: Array) -> tuple[Array, Array]:
        """Return two arrays (patterns, frames): scores, and d/2σ.

        A score says how far a frame's noise goes in a pattern's direction. At d/2σ, it reaches
        halfway to the word in which the pattern is wrong.
        """
        columns = np.ascontiguousarray(symbols.T)
        squares = self._overlaps @ (columns[self._near[0]] * columns[self._near[1]])
        half_distances = np.sqrt(np.maximum(squares + self._energies[:, None], 1e-6))
        matched = self._geometry.matched(columns, samples)
        return self.members @ matched / half_distances, half_distances


def from_places(rows: Array, places: Array, shape: tuple[int, int]) -> Sparse:
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(rows), np.float32), (rows, places)), shape)


def on_channel(system: System, sets: Array) -> Sparse:
    """Return the error patterns that make these `sets` (count, a) of a codeword's bits wrong."""
    order = system.stages.order
    place_of = np.full(system.code.n, -1)  # a punctured bit has no place
    place_of[order] = np.arange(len(order))
    places = np.sort(place_of[sets], axis=1)
    if delay := DELAYS[system.link.trellis.precoder]:
        rows, written = _behind_precoder(places, delay, LONGEST)
    else:
        rows, written = np.nonzero(places >= 0)[0], places[places >= 0]
    return from_places(rows, written, (len(sets), len(order)))


def checks_met(system: System, wrong: Sparse) -> Array:
    """Return two rows: the edges of each pattern's `wrong` bits, and the checks that they fail."""
    code, order, bits = system.code, system.stages.order, system.code.symbol_bits
    weights = np.bincount(code.graph.columns, minlength=code.graph.n)
    parities = (wrong @ code.matrix().astype(np.float32)[:, order].T).tocsr()
    parities.data %= 2
    rows = np.arange(code.m)  # a check over GF(q) is several rows of H
    failed = parities @ from_places(rows, rows // bits, (code.m, code.graph.m)) > 0
    return np.array([wrong @ weights[order // bits], failed.sum(axis=1)])


def widened(members: Sparse) -> Sparse:
    """Return the patterns with every error event one symbol longer."""
    from scipy.sparse import eye_array

    shift = eye_array(members.shape[1], k=1, dtype=np.float32, format="csr")
    return members.maximum(members @ shift)


@allocating
def _behind_precoder(places: Array, delay: int, longest: int) -> tuple[Array, Array]:
    """A run of wrong written symbols makes two bits wrong, one at each end.

    So two bits that lie close together share a run, and any other gets a symbol of its own.
    """
    rows, written = [i for i in range(0)], [i for i in range(0)]  # noqa: C416 (numba needs their type)
    for row in range(len(places)):
        for phase in range(delay):
            bits, i = places[row][(places[row] >= 0) & (places[row] % delay == phase)], 0
            while i < len(bits):
                is_pair = i + 1 < len(bits) and bits[i + 1] - bits[i] <= longest
                for place in range(bits[i], bits[i + 1] if is_pair else bits[i] + 1, delay):
                    rows.append(row)
                    written.append(place)
                i += 1 + is_pair
    return np.array(rows), np.array(written)
