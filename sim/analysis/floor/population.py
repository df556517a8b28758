"""Sequential Monte Carlo: a population of failed and slow frames, carried to ever higher SNRs.

At each level, every frame takes a random walk that keeps its weight above 0. With Z the mean weight
of all possible frames at a level, FER is Z times the share of the population that fails.

Two levels are joined by linked importance sampling (Neal, 2005). A frame's bridge weight is the
lesser of its two weights. Frames go on in proportion to bridge / weight here, so the failures of
least distance take over. On its next walk, each frame's mass is divided by the mean of
bridge / weight there. That is unbiased, however short the walk, if the frame lies at a random place
on its path. So the walk returns to its start once, and goes on from there.

The plain ratio of the weights would let a slow frame that happens to fail swamp all others. One
divisor for the whole population would lose the kinds of frame that fail erratically.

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
_ROUND = 6  # of so many steps, about one moves the data and one the defect
_LEG = 2  # steps between two looks at the other levels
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
    frames, *kept = (population.frames.take(np.arange(size)) for _ in range(4))
    weight, errors, weight_after, errors_after, bridge = seen = np.zeros((5, size))
    seen[:2] = here.weigh(frames)
    weight[weight == 0] = 1  # a counted failure that was lost to rounding
    stride, moved, totals = population.stride, np.ones(size, bool), np.zeros((5, size))

    def look() -> None:
        """Add the frames as they are now to the totals, and keep some in proportion."""
        weight_after[moved], errors_after[moved] = after.weigh(frames.take(moved))
        bridge[moved], linked = weight[moved], moved & population.climbed
        bridge[linked] = np.minimum(before.weigh(frames.take(linked))[0], weight[linked])
        moved[:], fails_twice = False, (errors > 0) & (errors_after > 0)
        gains = errors > 0, fails_twice, ((weight_after > 0) & ~fails_twice) / weight
        totals[:] += bridge / weight, errors, *gains
        for sample, gain, total in zip(kept, gains, totals[2:], strict=True):
            sample.copy_from(frames, rng.random(size) * total < gain)

    look()
    at_start, turns = seen.copy(), _LEG * rng.integers(steps // _LEG + 1, size=size)
    for step in range(steps - steps % _LEG):
        frames.copy_from(population.frames, turns == step)
        np.copyto(seen, at_start, where=turns == step)
        proposal = _proposal(here, frames, stride, rng)
        new_weight, new_errors = here.weigh(proposal)
        stands = rng.random(size) * weight < new_weight  # Metropolis's rule
        frames.copy_from(proposal, stands)
        weight[stands], errors[stands] = new_weight[stands], new_errors[stands]
        moved |= stands
        if proposal.normals is not frames.normals:
            stride = min(stride * np.exp((stands.mean() - _ACCEPTED) / 2), 1.0)
        if (step + 1) % _LEG == 0:
            look()
    links = np.where(totals[0] > 0, totals[0], np.inf)  # 0 only by rounding
    bit_errors, failing, still_failing, slow = totals[1:] / links * population.mass / size

    failures = []
    if explain and failing.any():
        sample = kept[0].take(resample(failing, _EXPLAINED, rng))
        failures = classify(here.system, replay_sent(here.system, here.send(sample)))
    return Walked(
        fer=failing.sum(),
        ber=bit_errors.sum() / here.system.code.k,
        failures=failures,
        frames_received=sum(chain.frames_received for chain in (before, here, after)),
        still_failing=(kept[1], still_failing),
        slow=(kept[2], slow),
        stride=float(stride),
    )


def _proposal(chain: Chain, frames: Frames, stride: float, rng: np.random.Generator) -> Frames:
    """Move the noise, or at some steps the data or the defect. No move changes their law."""
    size, system, move = len(frames.codewords), chain.system, rng.integers(_ROUND)
    if move == 0 and system.link.trellis.memory:
        # From one message bit up to a fifth of them.
        shares = (0.2 * system.code.k) ** rng.random((size, 1)) / system.code.k
        flips = rng.random((size, system.code.k), np.float32) < shares
        return frames._replace(codewords=frames.codewords ^ system.code.encode(flips))
    if move == 1 and chain.channel.has_defect:
        places = chain.channel.defect_places
        jumps = (places ** rng.random(size)).astype(int) * rng.choice([-1, 1], size)
        return frames._replace(defect_starts=(frames.defect_starts + jumps) % places)
    strides = np.minimum(stride * 2 ** rng.uniform(-1, 1, size), 1)
    return frames._replace(normals=perturbed(frames.normals, strides, rng))
