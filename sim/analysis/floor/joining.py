"""Join what the impulses have found to the populations, so that no frame counts twice.

Both estimate the frames that patterns own. Either errs by missing failures, so a clearly larger
estimate stands alone. Two that agree are averaged, each by its precision.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from accel.memory import Array
from sim.analysis.floor.impulses import HITS, Owned
from sim.analysis.floor.population import Population, mean_mass, mixed

_MINOR = 0.02, 0.3  # a share of Z: of failures that the population lacks, and of those that it has
_OUTLIER = 4.0  # a repeat is cut to so many times the next largest, since one frame can rule it
_LARGE_CUT = 10.0  # if the cut estimate is right, the uncut one is seldom so many times larger
_PLENTY = 1000  # failures among all first draws, which are enough however many draws they took


class Joined(NamedTuple):
    populations: list[Population]
    is_cut_far: bool  # whether one repeat has found far more than was kept


def is_minor(found: Sequence[Owned], mass: float) -> bool:
    """Tell whether these repeats of the impulses would hardly change a population of this mass."""
    familiar = 2 * np.mean([new.in_population for new in found])
    return all(new.masses.sum() < np.clip(familiar, *_MINOR) * mass for new in found)


def is_erratic(found: Sequence[Owned]) -> bool:
    """Tell whether most failures are at patterns that an impulse only seldom makes fail.

    Much of the rate then lies in frames so rare that all repeats can lack them, and still agree.
    """
    is_owned = np.concatenate([new.in_population for new in found])
    hits = sum(new.hits for new in found)
    return bool(is_owned.mean() > 0.5 and hits < min(HITS * len(is_owned), _PLENTY))


def join(
    populations: Sequence[Population], found: Sequence[Owned], rng: np.random.Generator
) -> Joined:
    """Give each population the frames of one repeat of the impulses."""
    known, uncut = mean_mass(populations), np.array([new.masses.sum() for new in found])
    cut = cut_outlier(uncut, known)
    shares = np.array([new.in_population.mean() for new in found])
    trust, joined = _trust(shares * [own.mass for own in populations], cut), []
    for own, new, kept in zip(populations, found, cut / np.maximum(uncut, 1e-300), strict=True):
        size = len(own.climbed)
        masses = own.mass / size * (1 - trust * new.in_population), trust * kept * new.masses
        if trust and sum(map(np.sum, masses)):
            both, part = mixed([(own.frames, masses[0]), (new.frames, masses[1])], size, rng)
            own = both._replace(climbed=part == 0, stride=own.stride)
        joined.append(own)
    return Joined(joined, uncut.mean() > _LARGE_CUT * max(cut.mean(), known))


def cut_outlier(repeats: Sequence[float] | Array, known: float = 0.0) -> Array:
    """Cut the largest repeat, if it lies far above both the next and what is `known`."""
    return np.minimum(repeats, _OUTLIER * max(np.sort(repeats)[-2], known) or np.inf)


def relative_error(repeats: Array) -> float:
    """The standard error of the mean of `repeats`, as a share of that mean."""
    if not repeats.any():
        return 1.0
    return float(np.std(repeats / repeats.mean(), ddof=1) / math.sqrt(len(repeats)))


def _trust(from_populations: Array, from_impulses: Array) -> float:
    """Return the weight, from 0 to 1, of the impulses' estimate."""
    if not from_populations.any() or not from_impulses.any():
        return float(from_impulses.any())
    old, new = (relative_error(x) ** 2 + 1e-3 for x in (from_populations, from_impulses))
    excess = math.log(from_impulses.mean() / from_populations.mean()) / math.sqrt(old + new)
    return 1.0 if excess > 2 else 0.0 if excess < -2 else old / (old + new)
