"""The patterns at which impulses aim, and the frames that they own.

A pattern *owns* the frames whose noise goes unusually far in its direction. A frame with several
owners is shared among them, and one with none is left to the population. No frame counts twice.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from accel.memory import Array
from sim.analysis.floor.frames import Chain, Frames
from sim.analysis.floor.patterns import Patterns

_OWNED = 0.6  # of a threshold: a pattern owns no frame whose score is lower
_PREFERENCE = 3.0  # an owner whose score is higher by 1 claims e³ times as much of a frame
_BATCH = 32


class Targets(NamedTuple):
    """The patterns of one SNR."""

    patterns: Patterns
    thresholds: Array  # the impulse at which each makes a frame fail, in units of its d/2σ
    impulses: Array  # that each is given, in the same units
    chances: Array  # with which each is aimed at
    edge_pulls: Array  # for `suited_codewords`
    unusual_score: float  # few ordinary frames have a higher one for any pattern
    coverage: float  # their share of the harm that is predicted for their whole families

    def owns(self, rows: Array, scores: Array, half_distances: Array) -> Array:
        """Tell whether the patterns in `rows` own frames with these scores."""
        least = np.maximum(_OWNED * self.thresholds[rows] * half_distances, self.unusual_score)
        return np.asarray(scores > least)

    def claims(self, rows: Array, scores: Array) -> Array:
        """Return how strongly owners claim frames: more if their impulses find them often."""
        excess = np.minimum(scores - self.unusual_score, 100)
        return self.chances[rows] * np.exp(_PREFERENCE * excess, dtype=float)

    def all_claims(self, chain: Chain, frames: Frames) -> Array:
        """Return the sum of all patterns' claims on each frame."""
        sums: list[Array] = [np.zeros(0)]
        for scores, distances in scored(self.patterns, chain, frames):
            high = rows, columns = np.nonzero(scores > self.unusual_score)
            is_owner = self.owns(rows, scores[high], distances[high])
            claims = self.claims(rows, scores[high]) * is_owner
            sums.append(np.bincount(columns, claims, scores.shape[1]))
        return np.concatenate(sums)


def scored(patterns: Patterns, chain: Chain, frames: Frames) -> Iterator[tuple[Array, Array]]:
    """Yield `Patterns.scores` for a few frames at a time."""
    for first in range(0, len(frames.codewords), _BATCH):
        batch = frames.take(slice(first, first + _BATCH))
        yield patterns.scores(chain.symbols(batch.codewords), chain.send(batch).samples)
