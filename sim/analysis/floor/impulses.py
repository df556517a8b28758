"""Failures at known error patterns, estimated from error impulses that fade away.

An impulse shifts the channel's random numbers toward one pattern, so far that the frame may fail.
That is importance sampling with a density q in place of the true p. Its weights p/q would vary far
too much, so the frames pass through the densities q^(1−β)·p^β as β goes from 0 to 1. At each stage
they are resampled and take a walk, which lets them find the likeliest way to fail at their pattern.
"""

from typing import NamedTuple

import numpy as np

from accel.memory import Array
from sim.analysis.floor.aim import Aim
from sim.analysis.floor.frames import Chain, Frames, Level, perturbed, resample
from sim.analysis.floor.suited_data import suited_codewords
from sim.analysis.floor.targets import Targets

_LEAST_DRAWS, _MOST_DRAWS = 6, 18  # first draws for each frame that is kept
HITS = 0.5  # the failures that they should bring for each
_EFFECTIVE = 0.75  # the share of the frames that a stage leaves effective
_ACCEPTED = 0.3  # the share of steps that should stand
_MOST_STAGES = 40


class _Aimed(NamedTuple):
    """Frames with weight, each at the pattern that it was drawn for."""

    frames: Frames
    aim: Aim
    rows: Array  # of the patterns
    impulses: Array
    log_chances: Array  # of drawing this pattern, times the odds of drawing this data
    weights: Array

    def take(self, rows: Array) -> "_Aimed":
        numbers = self.rows, self.impulses, self.log_chances, self.weights
        return _Aimed(self.frames.take(rows), self.aim.take(rows), *(x[rows] for x in numbers))

    @classmethod
    def join(cls, parts: list["_Aimed"]) -> "_Aimed":
        frames, aims, *numbers = zip(*parts, strict=True)
        aim = Aim._make(map(np.concatenate, zip(*aims, strict=True)))
        return cls._make([Frames.join(frames), aim, *map(np.concatenate, numbers)])

    def hits(self) -> int:
        """Return how many of the frames have the weight of a failure."""
        return int(np.count_nonzero(self.weights == 1))

    def log_ratios(self) -> Array:
        """Return ln(p/q) of each frame."""
        impulses, along = self.impulses, self.aim.along(self.frames.normals)
        return np.asarray(impulses**2 / 2 - impulses * along - self.log_chances)

    def weigh(self, chain: Chain, targets: Targets, frames: Frames) -> Array:
        """Return the weights of other frames in their place, or 0 where the pattern is no owner."""
        weights = chain.weigh(frames)[0]
        hard = np.flatnonzero(weights)
        scores = self.aim.scores(chain, frames, hard)
        weights[hard] *= targets.owns(self.rows[hard], scores, self.aim.half_distances[hard])
        return weights


class Owned(NamedTuple):
    """The frames that the patterns own, twice: as impulses find them, and in a population."""

    frames: Frames
    masses: Array
    in_population: Array
    hits: int  # the failures among the first draws


def estimate_owned(
    population: Frames, level: Level, targets: Targets, steps: int, seed: int
) -> Owned:
    """Estimate the weight of all owned frames, with as many frames as `population` has."""
    chain, rng, size = Chain(level), np.random.default_rng(seed), len(population.codewords)
    aimed, drawn = _first_draws(chain, targets, size, rng)
    masses, beta, stride = aimed.weights / drawn, 0.0, 0.6
    hits = aimed.hits()
    for stages_left in reversed(range(_MOST_STAGES if len(masses) else 0)):
        log_ratios = aimed.log_ratios()
        rise = _rise(log_ratios, 1 - beta) if stages_left else 1 - beta
        masses, beta = masses * np.exp(rise * log_ratios), beta + rise
        if beta > 1 - 1e-9:
            break
        aimed, masses = aimed.take(resample(masses, size, rng)), np.full(size, masses.sum() / size)
        stride = _walk(chain, targets, aimed, beta, stride, steps, rng)
    scores = aimed.aim.scores(chain, aimed.frames)
    claims = targets.claims(aimed.rows, scores)
    masses *= claims / np.maximum(targets.all_claims(chain, aimed.frames), claims)
    in_population = targets.all_claims(chain, population) > 0
    return Owned(aimed.frames, masses, in_population, hits)


def _first_draws(
    chain: Chain, targets: Targets, size: int, rng: np.random.Generator
) -> tuple[_Aimed, int]:
    """Draw frames from q. Return those that have weight, and how many were drawn.

    No later walk can make up for too few failures here, since each keeps its data.
    """
    kept, hits = list[_Aimed](), 0
    while len(kept) < (_LEAST_DRAWS if hits >= HITS * size else _MOST_DRAWS):
        rows = resample(targets.chances, size, rng)
        members = targets.patterns.members[rows]
        codewords, log_odds = suited_codewords(chain, members, targets.edge_pulls, rng)
        aim = Aim.at(chain, members, codewords)
        impulses = targets.impulses[rows] * aim.half_distances
        goals = impulses + rng.normal(size=size)
        frames = aim.moved(chain.fresh(codewords, rng), goals)
        drawn = _Aimed(
            frames, aim, rows, impulses, np.log(targets.chances[rows]) + log_odds, np.ones(size)
        )
        weights = drawn.weigh(chain, targets, frames)
        kept.append(drawn._replace(weights=weights).take(weights > 0))
        hits += kept[-1].hits()
    return _Aimed.join(kept), len(kept) * size


def _walk(
    chain: Chain,
    targets: Targets,
    aimed: _Aimed,
    beta: float,
    stride: float,
    steps: int,
    rng: np.random.Generator,
) -> float:
    """Move the frames in place under q^(1−β)·p^β, and return the stride that suits them."""
    frames, aim, size, renewed = aimed.frames, aimed.aim, len(aimed.weights), 0.0
    # Along its impulse a frame lies close to the edge of failure, so there it takes short steps.
    mean, short = (1 - beta) * aimed.impulses, 1 / (1 + beta * aimed.impulses)
    for _ in range(steps):
        goals = mean + np.sqrt(1 - short**2) * (aim.along(frames.normals) - mean)
        proposal = frames._replace(normals=perturbed(frames.normals, np.full(size, stride), rng))
        proposal = aim.moved(proposal, goals + short * rng.normal(size=size))
        weights = aimed.weigh(chain, targets, proposal)
        stands = rng.random(size) * aimed.weights < weights  # Metropolis's rule
        frames.copy_from(proposal, stands)
        aimed.weights[stands] = weights[stands]
        renewed += stands.mean() * stride**2
        stride = min(stride * np.exp(2 * (stands.mean() - _ACCEPTED)), 1.0)
        if renewed > 1:
            break
    return stride


def _rise(log_ratios: Array, most: float) -> float:
    """Return the largest rise of β, up to `most`, that leaves enough of the frames effective."""
    for rise in most * 0.85 ** np.arange(60):
        weights = np.exp(rise * (log_ratios - log_ratios.max()))
        if weights.sum() ** 2 >= _EFFECTIVE * len(weights) * (weights @ weights):
            break
    return float(rise)
