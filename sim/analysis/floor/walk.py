"""Random walks of a frame's noise that keep it hard for the real receiver.

A frame is its data and its unit noise z, and is received as signal + σ·z. Its weight is 1 if it
fails, `slack` if it is decoded only in the second half of the iterations, and otherwise 0. A step
z → √(1 − β²)·z + β·normal stands by Metropolis's rule, which leaves the weighted law as it is.

Slow frames count because a receiver that oscillates fails almost at random among them. A walk on
failures alone hardly finds those failures, and loses a tenth of the estimate at each level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accel.memory import Array, aligned, round_up
from accel.philox import DRAW, NOISE, as_key, fill_normals
from decoders.receiver import Receiver
from sim.chain import System


class Frames(NamedTuple):
    codewords: Array
    signal: Array
    noise: Array

    def take(self, rows: Array) -> "Frames":
        return Frames(*(part[rows] for part in self))


class Level(NamedTuple):
    """One SNR, and the weight of a slow frame there."""

    system: System
    slack: float


class Walks(NamedTuple):
    """Averages over each frame's walk."""

    accepted: Array
    fails: Array
    bit_errors: Array
    hard_before: Array  # whether it has any weight at the level before
    gain: Array  # its weight at the next level, over its weight here
    survivor: Array  # a noise on the walk, drawn in proportion to that gain


def unit_noise(key: int, frames: Sequence[int], length: int) -> Array:
    """The noise (frames, length) that a pipeline gives these frames, before it is scaled by σ."""
    noise = aligned(len(frames), round_up(length, DRAW))
    for row, frame in zip(noise, frames, strict=True):
        fill_normals(as_key(key), NOISE, frame, row)
    return noise[:, :length]


class Judge:
    """Receives up to `size` frames at one level."""

    def __init__(self, level: Level, size: int):
        system, self._slack = level
        self._sigma = np.float32(system.link.trellis.sigma)
        self._receiver = Receiver(system.stages, size)
        self._counted = np.isin(np.arange(system.code.n), system.code.message_positions)
        self._brisk = max(system.stages.passes * system.decoder.iterations / 2, 1)

    def __call__(self, frames: Frames) -> tuple[Array, Array]:
        """Each frame's weight, and its wrong message bits."""
        return self.of_samples(frames.codewords, frames.signal + self._sigma * frames.noise)

    def of_samples(self, codewords: Array, samples: Array) -> tuple[Array, Array]:
        if not len(samples):
            return np.zeros(0), np.zeros(0, int)
        sweeps = self._receiver.batch.sweeps[: len(samples)]
        sweeps[:] = 0
        *_, decisions = self._receiver.run(samples)
        errors = np.count_nonzero((decisions != codewords) & self._counted, axis=1)
        return np.where(errors > 0, 1.0, self._slack * (sweeps > self._brisk)), errors


def walk(
    frames: Frames, levels: Sequence[Level], stride: float, steps: int, rng: np.random.Generator
) -> Walks:
    """Walk at the middle one of three levels, and watch the other two."""
    noise, survivor = frames.noise, frames.noise.copy()
    count, length = noise.shape
    before, here, after = (Judge(level, count) for level in levels)
    weight, errors = here(frames)
    weight[weight == 0] = 1  # a counted failure that is lost to rounding
    accepted, weight_before, weight_after = np.zeros((3, count))
    unjudged, totals, settling = np.ones(count, bool), np.zeros((4, count)), steps // 4
    for step in range(steps):
        fresh = unit_noise(int(rng.integers(2**63)), range(count), length)
        proposal = np.float32(math.sqrt(1 - stride**2)) * noise + np.float32(stride) * fresh
        new_weight, new_errors = here(frames._replace(noise=proposal))
        stands = rng.random(count) * weight < new_weight
        noise[stands] = proposal[stands]
        weight[stands], errors[stands] = new_weight[stands], new_errors[stands]
        accepted, unjudged = accepted + stands, unjudged | stands
        if step >= settling:  # until then, the frames still recall that they were hard before
            moved, unjudged = np.flatnonzero(unjudged), np.zeros(count, bool)
            changed = frames.take(moved)
            weight_before[moved], weight_after[moved] = before(changed)[0], after(changed)[0]
            gain = weight_after / weight
            totals += errors > 0, errors, weight_before > 0, gain
            chosen = rng.random(count) * totals[3] < gain
            survivor[chosen] = noise[chosen]
    fails, bit_errors, hard_before, gain = totals / (steps - settling)
    return Walks(accepted / steps, fails, bit_errors, hard_before, gain, survivor)
