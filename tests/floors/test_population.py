"""A population's climb, on a made-up receiver whose FER is known."""

from types import SimpleNamespace as Fake

import numpy as np
import pytest
from scipy.stats import norm, truncnorm

from accel.memory import aligned
from sim.analysis.floor import population
from sim.analysis.floor.frames import Frames, perturbed

SLOW, SIZE, REPEATS = 0.1, 2000, 8


class TwoKinds:
    """A frame fails if its first normal is above the level. No walk leads from there to below
    minus the level, where every frame is slow, and a fifth fail: other ones at each level."""

    system = Fake(code=Fake(k=1), link=Fake(trellis=Fake(memory=0)))
    channel, frames_received = Fake(has_defect=False), 0

    def __init__(self, level):
        self.level = level

    def weigh(self, frames):
        first, second = frames.normals[:, :2].T
        is_slow, is_unlucky = first < -self.level, 100 * self.level * second % 1 < 0.2
        fails = (first > self.level) | is_slow & is_unlucky
        return np.where(fails, 1, SLOW * is_slow), fails.astype(int)


def climbed_fer(levels, rng):
    count = 10 * SIZE
    normals = perturbed(aligned(count, 64), np.ones(count), rng)
    normals[:, 0] = truncnorm.rvs(levels[0], np.inf, size=count, random_state=rng)
    normals[::2, 0] *= -1
    frames = Frames(np.zeros((count, 1), np.uint8), normals, np.zeros(count, int))
    masses = TwoKinds(levels[0]).weigh(frames)[0] * 2 * norm.sf(levels[0]) / count
    own = population.mixed([(frames, masses)], SIZE, rng)[0]
    for three in zip([levels[0], *levels], levels, [*levels[1:], levels[-1]], strict=False):
        walked = population.walk(own, three, 24, False, int(rng.integers(2**63)))
        own = walked.next_population(SLOW, rng)
    return walked.fer


def test_a_kind_that_fails_erratically_keeps_its_share(monkeypatch):
    monkeypatch.setattr(population, "Chain", TwoKinds)
    levels, rng = np.linspace(3, 4, 8), np.random.default_rng(0)
    found = np.array([climbed_fer(levels, rng) for _ in range(REPEATS)]) / norm.sf(levels[-1])
    error = 3.5 * found.std(ddof=1) / np.sqrt(REPEATS)
    assert error < 0.1  # or the test could not tell 1.2 from 1
    assert found.mean() == pytest.approx(1.2, abs=error)
