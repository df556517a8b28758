"""The way from a frame to an error pattern, among the channel's random numbers."""

from typing import NamedTuple

import numpy as np

from accel.memory import Array
from sim.analysis.floor.frames import Chain, Frames
from sim.analysis.floor.patterns import Sparse, from_places
from sim.analysis.floor.suited_data import suited_codewords

_LONGEST_RUN, _TRIALS = 5, 7
_HEDGE = 0.7  # below 1, unsuited data is drawn more often than it seems to deserve
_SURE = 2.0  # the strongest pull


class Aim(NamedTuple):
    """For each frame, the way to its own pattern."""

    directions: Array  # of unit length, among the channel's normals
    taps: Array  # of the pattern's matched filter
    offsets: Array
    half_distances: Array

    @classmethod
    def at(cls, chain: Chain, members: Sparse, codewords: Array) -> "Aim":
        symbols = chain.symbols(codewords)
        taps, offsets, half_distances = chain.geometry.matched_filters(members, symbols)
        gradient = chain.channel.gradient(symbols, taps)
        gradient /= np.sqrt(np.vecdot(gradient, gradient).sum(axis=1))[:, None, None] + 1e-20
        return cls(gradient, taps, offsets, half_distances)

    def take(self, rows: Array) -> "Aim":
        return Aim(*(part[rows] for part in self))

    def along(self, normals: Array) -> Array:
        """Return how far the normals go in each frame's direction."""
        return np.vecdot(normals, self.directions).sum(axis=1)

    def moved(self, frames: Frames, goals: Array) -> Frames:
        """Return the frames with normals that go as far as `goals`, and are otherwise the same."""
        shifts = (goals - self.along(frames.normals)).astype(np.float32)
        normals = shifts[:, None, None] * self.directions
        normals += frames.normals
        return frames._replace(normals=normals)

    def scores(self, chain: Chain, frames: Frames, rows: Array | slice = slice(None)) -> Array:
        samples = chain.send(frames.take(rows)).samples
        return np.vecdot(self.taps[rows], samples) - self.offsets[rows]


def measure_edge_pulls(chain: Chain, rng: np.random.Generator) -> Array:
    """Return the `edge_pulls` of `suited_codewords`, which are 0 if the noise ignores the data.

    Runs of each length are pushed to the detector's boundary, between two transitions and without.
    """
    n = chain.geometry.n
    lengths = np.minimum(np.arange(_LONGEST_RUN) + 1, n).repeat(_TRIALS)
    rows, steps = np.nonzero(np.arange(_LONGEST_RUN) < lengths[:, None])
    members = from_places(rows, rng.integers(n - lengths + 1)[rows] + steps, (len(lengths), n))

    def impulses(pull: float) -> Array:
        codewords = suited_codewords(chain, members, np.full(1, pull), rng)[0]
        aim, frames = Aim.at(chain, members, codewords), chain.fresh(codewords, rng)
        goals = aim.half_distances
        near, far = (aim.scores(chain, aim.moved(frames, x * goals)) for x in (0, 1))
        needed = goals * np.maximum(goals - near, 0) / np.maximum(far - near, goals / 10)
        return np.median(needed.reshape(-1, _TRIALS), axis=1)

    log_odds = (impulses(-_SURE) ** 2 - impulses(_SURE) ** 2) / 2  # of both transitions
    return np.clip(_HEDGE * log_odds / 4, -_SURE, _SURE)
