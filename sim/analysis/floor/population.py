"""Sequential Monte Carlo: a population of failed and slow frames, carried to ever higher SNRs.

At each level, every frame takes a random walk that keeps its weight above 0. With Z the mean weight
of all possible frames at a level, FER is Z times the share of the population that fails.

Two levels are joined by bridge sampling. A frame's bridge weight is the lesser of its two weights,

    Z(next) / Z(here) = E(bridge / weight here) / E(bridge / weight next),

and each mean is taken on the walk at its own level. Frames go on in proportion to the first ratio,
so the failures of least distance take over. The plain ratio of the weights would serve too, but a
slow frame that happens to fail at the next level would then swamp all others.

A kind of failure that no frame of the population has is never met: impulses.py is there for those.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accel.memory import Array
from sim.analysis.floor.explain import Failure, classify
from sim.analysis.floor.frames import Chain, Frames, Level, perturbed, resample
from sim.chain import CpuPipeline
from sim.chain.failures import BIT_ERRORS
from sim.chain.replay import replay_sent

_ACCEPTED = 0.35  # the share of steps that should stand
_ROUND = 6  # of so many steps, one moves the data and one the defect
_EXPLAINED = 48  # failures of each population at each SNR
_SCAN = 512  # frames at a time, in search of slow ones


class Population(NamedTuple):
    """Frames that each stand for an equal share of `mass`, which is Z."""

    frames: Frames
    mass: float
    climbed: Array  # whether each frame came from the level before, or joined at this one
    stride: float = 0.3


class Walked(NamedTuple):
    """What a population's walk has measured at one level, and the frames for the next.

    The frames come in two parts, each with its masses. Those of the slow part still lack the next
    level's `slow_frame_weight`, which is chosen from them.
    """

    fer: float
    ber: float
    failures: list[Failure]
    frames_received: int
    still_failing: tuple[Frames, Array]
    slow: tuple[Frames, Array]
    stride: float

    def next_population(self, slow_frame_weight: float, rng: np.random.Generator) -> Population:
        frames, masses = self.slow
        parts = self.still_failing, (frames, slow_frame_weight * masses)
        population = mixed(parts, len(masses), rng)[0]
        return population._replace(climbed=np.ones(len(masses), bool), stride=self.stride)


def mean_mass(populations: Sequence[Population]) -> float:
    return float(np.mean([own.mass for own in populations]))


def slow_frames(level: Level, wanted: int, most: float, key: int) -> tuple[Frames, float]:
    """Run up to `most` ordinary frames, and return about `wanted` slow ones and their rate."""
    pipeline, found, scanned = CpuPipeline(level.system), list[int](), 0
    while len(found) < wanted and scanned < most:
        outcomes = pipeline.outcomes(key, scanned, scanned + _SCAN)
        is_slow = (level.weights(outcomes) > 0) & (outcomes[:, BIT_ERRORS] == 0)
        found += (scanned + np.flatnonzero(is_slow)).tolist()
        scanned += _SCAN
    return Chain(level).counted(key, np.array(found[:wanted], int)), len(found) / scanned


def mixed(
    parts: Sequence[tuple[Frames, Array]], size: int, rng: np.random.Generator
) -> tuple[Population, Array]:
    """Make a population of `size` from frames with a mass each; also return each frame's part."""
    masses = np.concatenate([mass for _, mass in parts])
    rows = resample(masses, size, rng)
    part = np.repeat(np.arange(len(parts)), [len(mass) for _, mass in parts])[rows]
    frames = Frames.join(frames for frames, _ in parts).take(rows)
    return Population(frames, float(masses.sum()), np.zeros(size, bool)), part


def walk(
    population: Population, levels: Sequence[Level], steps: int, explain: bool, seed: int
) -> Walked:
    """Walk at the middle one of three levels, and watch how the other two weigh the frames."""
    size = len(population.climbed)
    if not population.mass:
        nothing = population.frames, np.zeros(size)
        return Walked(0, 0, [], 0, nothing, nothing, population.stride)
    rng, (before, here, after) = np.random.default_rng(seed), map(Chain, levels)
    frames, *survivors = (population.frames.take(np.arange(size)) for _ in range(3))
    weight, errors = here.weigh(frames)
    weight[weight == 0] = 1  # a counted failure that was lost to rounding
    stride, settling, moved = population.stride, steps // 4, np.ones(size, bool)
    (weight_after, errors_after), totals = np.zeros((2, size)), np.zeros((4, size))
    for step in range(steps):
        proposal = _proposal(here, frames, step, stride, rng)
        new_weight, new_errors = here.weigh(proposal)
        stands = rng.random(size) * weight < new_weight  # Metropolis's rule
        frames.copy_from(proposal, stands)
        weight[stands], errors[stands] = new_weight[stands], new_errors[stands]
        moved |= stands
        if proposal.normals is not frames.normals:
            stride = min(stride * np.exp((stands.mean() - _ACCEPTED) / 2), 1.0)
        if step >= settling:  # until then, the frames still recall the level before
            weight_after[moved], errors_after[moved] = after.weigh(frames.take(moved))
            moved[:], fails_twice = False, (errors > 0) & (errors_after > 0)
            gains = fails_twice, ((weight_after > 0) & ~fails_twice) / weight
            totals += errors > 0, errors, *gains
            for kept, gain, total in zip(survivors, gains, totals[2:], strict=True):
                kept.copy_from(frames, rng.random(size) * total < gain)
    fails, bit_errors, failing_gain, slow_gain = totals / (steps - settling)

    masses, climbed = np.full(size, population.mass / size), population.climbed
    if climbed.any():  # most frames had their weight before, so one look is precise enough
        bridge = np.minimum(before.weigh(frames.take(climbed))[0], weight[climbed])
        masses[climbed] *= (len(bridge) + 1) / (np.sum(bridge / weight[climbed]) + 1)
    failures = []
    if explain and errors.any():
        sample = frames.take(resample(masses * (errors > 0), _EXPLAINED, rng))
        failures = classify(here.system, replay_sent(here.system, here.send(sample)))
    return Walked(
        fer=masses @ fails,
        ber=masses @ bit_errors / here.system.code.k,
        failures=failures,
        frames_received=sum(chain.frames_received for chain in (before, here, after)),
        still_failing=(survivors[0], masses * failing_gain),
        slow=(survivors[1], masses * slow_gain),
        stride=float(stride),
    )


def _proposal(
    chain: Chain, frames: Frames, step: int, stride: float, rng: np.random.Generator
) -> Frames:
    """Move the noise, or at some steps the data or the defect. No move changes their law."""
    size, system = len(frames.codewords), chain.system
    if step % _ROUND == 1 and system.link.trellis.memory:
        # From one message bit up to a fifth of them.
        shares = (0.2 * system.code.k) ** rng.random((size, 1)) / system.code.k
        flips = rng.random((size, system.code.k), np.float32) < shares
        return frames._replace(codewords=frames.codewords ^ system.code.encode(flips))
    if step % _ROUND == 4 and chain.channel.has_defect:
        places = chain.channel.defect_places
        jumps = (places ** rng.random(size)).astype(int) * rng.choice([-1, 1], size)
        return frames._replace(defect_starts=(frames.defect_starts + jumps) % places)
    strides = np.minimum(stride * 2 ** rng.uniform(-1, 1, size), 1)
    return frames._replace(normals=perturbed(frames.normals, strides, rng))
