"""Frames as plain random numbers, and the weight that the real receiver gives each of them.

A frame's weight is 1 if it fails, a little if it is decoded only late, and otherwise 0. The slow
frames are there because a receiver that oscillates fails almost at random among them: a walk on
failures alone would hardly move. They add nothing to an error rate.
"""

from collections.abc import Iterable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from accel.jit import kernel
from accel.memory import Array, aligned, load, store
from accel.philox import DRAW, NOISE, draw_normals
from accel.vector import LANES
from channels import Link
from channels.driven import DrivenChannel, Randomness
from channels.precoder import DELAYS
from sim.analysis.floor.patterns import Geometry
from sim.chain import System, encoder
from sim.chain.failures import BIT_ERRORS, ITERATIONS, PASSES
from sim.chain.given import GivenPipeline
from sim.chain.source import Sent


class Frames(NamedTuple):
    """All that is random in some frames: their data, and the channel's `Randomness`."""

    codewords: Array
    normals: Array
    defect_starts: Array

    @classmethod
    def join(cls, parts: Iterable["Frames"]) -> "Frames":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def take(self, rows: Array | slice) -> "Frames":
        return Frames(*(part[rows] for part in self))

    def copy_from(self, other: "Frames", chosen: Array) -> None:
        """Overwrite the `chosen` frames with those of `other`."""
        for part, new in zip(self, other, strict=True):
            part[chosen] = new[chosen]


class Level(NamedTuple):
    """The chain at one SNR, and how its slow frames are weighed."""

    system: System
    slow_after_iterations: float
    slow_frame_weight: float

    def weights(self, outcomes: Array) -> Array:
        """Return the weight of each frame in a table of outcomes."""
        is_slow = iterations_taken(outcomes) > self.slow_after_iterations
        return np.where(outcomes[:, BIT_ERRORS] > 0, 1.0, self.slow_frame_weight * is_slow)


def iterations_taken(outcomes: Array) -> Array:
    """Return each frame's iterations, or its turbo passes if a user's decoder counts none."""
    return np.where(outcomes[:, ITERATIONS] < 0, outcomes[:, PASSES], outcomes[:, ITERATIONS])


def driven_channel(system: System) -> DrivenChannel:
    assert isinstance(system.link, Link)
    return DrivenChannel(system.link, len(system.stages.order))


class Chain:
    """Sends and receives `Frames` at one level. It owns buffers, so each thread needs its own."""

    def __init__(self, level: Level) -> None:
        self.level, self.system = level, level.system
        self.channel, self._pipeline = driven_channel(level.system), GivenPipeline(level.system)
        self._order = slice(None) if self.system.stages.in_order else self.system.stages.order
        self.frames_received = 0

    @cached_property
    def geometry(self) -> Geometry:
        return Geometry(self.system.link.trellis, len(self.system.stages.order))

    def counted(self, key: int, indices: Array) -> Frames:
        """Return the frames that a run with this key has at these indices."""
        codewords = encoder.codewords(self.system.code, key, indices)
        return Frames(codewords.copy(), *self.channel.drawn(key, indices))

    def fresh(self, codewords: Array, rng: np.random.Generator) -> Frames:
        """Return frames of these codewords, with new random numbers for the channel."""
        count = len(codewords)
        normals = perturbed(aligned(count, *self.channel.shape), np.ones(count), rng)
        return Frames(codewords, normals, rng.integers(self.channel.defect_places, size=count))

    def symbols(self, codewords: Array) -> Array:
        """Return the symbols, +1 or −1, that are written on the medium."""
        trellis, bits = self.system.link.trellis, codewords[:, self._order]
        written = trellis.written(bits) if DELAYS[trellis.precoder] else bits
        return (2 * written.astype(np.int8) - 1).astype(np.float32)

    def send(self, frames: Frames) -> Sent:
        return self._pipeline.send(frames.codewords, self._link(frames))

    def weigh(self, frames: Frames) -> tuple[Array, Array]:
        """Return each frame's weight, and its wrong message bits."""
        if not len(frames.codewords):
            return np.zeros(0), np.zeros(0, int)
        outcomes = self._pipeline.outcomes(frames.codewords, self._link(frames))
        self.frames_received += len(outcomes)
        return self.level.weights(outcomes), outcomes[:, BIT_ERRORS]

    def _link(self, frames: Frames) -> Link:
        return self.channel.given(Randomness(frames.normals, frames.defect_starts))


def random_codewords(system: System, count: int, rng: np.random.Generator) -> Array:
    return encoder.codewords(system.code, int(rng.integers(2**63)), np.arange(count))


def perturbed(normals: Array, strides: Array, rng: np.random.Generator) -> Array:
    """Return √(1 − s²)·normals + s·(new normals), with one stride s for each frame.

    This step of preconditioned Crank–Nicolson leaves the standard normal distribution as it is.
    """
    out, rows = np.empty_like(normals), (len(normals), normals[:1].size)
    factors = np.array([np.sqrt(1 - strides**2), strides], np.float32)
    _mix(int(rng.integers(2**63)), factors, normals.reshape(rows), out.reshape(rows))
    return out


@kernel
def _mix(key: int, factors: Array, normals: Array, out: Array) -> None:
    for frame in range(len(out)):
        kept, stride, old = factors[0, frame], factors[1, frame], normals[frame]
        for first in range(0, len(old), DRAW):
            for j, new in enumerate(draw_normals(key, NOISE, frame, first)):
                t = first + j * LANES
                store(out[frame], t, kept * load(old, t) + stride * new)


def resample(weights: Array, size: int, rng: np.random.Generator) -> Array:
    """Systematic resampling: each index comes as nearly in proportion to its weight as can be."""
    ends = np.cumsum(weights, dtype=float)
    places = (np.arange(size) + rng.random()) / size * ends[-1]
    return np.minimum(np.searchsorted(ends, places, "right"), len(ends) - 1)
