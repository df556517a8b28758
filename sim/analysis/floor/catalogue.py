"""Which error patterns are harmful: the candidates, probed through the real receiver.

They come in families whose members behave alike, so a few probes serve a whole family. Whatever a
failed frame has been seen to end on becomes a candidate too.
"""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from accel.memory import Array
from codes.graph.codewords import least_shift
from codes.graph.cycles import circulant_size
from codes.graph.symmetry import images
from sim.analysis.floor.aim import Aim, measure_edge_pulls
from sim.analysis.floor.candidates import candidates
from sim.analysis.floor.explain import LARGEST_SET, Failure
from sim.analysis.floor.frames import Chain, Level, random_codewords, resample
from sim.analysis.floor.patterns import Geometry, Patterns, Sparse, on_channel, widened
from sim.analysis.floor.suited_data import best_case, suited_codewords
from sim.analysis.floor.targets import Targets, scored
from sim.chain import System

_NEW_FAMILIES = 24  # from the failures of one SNR
_STRONGEST_IMPULSE, _BISECTIONS = 16.0, 6  # in standard deviations of the noise
_ROUNDS = (48, 4), (12, 8)  # at each SNR, so many of the worst families get so many probes each
_TYPICAL = 0.3  # the quantile of the probes that is a threshold: the easy cases do the harm
_WEAKEST_IMPULSE = 3.5  # a pattern that fails at less is common enough to be counted
_HARMLESS = 1e-9  # of the harm that is predicted for the worst pattern
_HEDGE = 0.6  # below 1, patterns that seem less harmful get more than their share of the impulses
_UNDERSHOOT = 0.85  # of a probed threshold: the likeliest failures have help from the other noise
_ERRATIC_IMPULSE = 1.05  # in d/2σ. A stronger one fails more frames, but hides the likeliest.
_PROBES_IN_A_TASK = 64
_SELDOM = 1e-4  # impulses would hardly find a pattern that fails in a smaller share of them


@dataclass(eq=False)
class _Family:
    members: Sparse
    listed: float  # the share of the family that `members` holds; a guess if it is not known
    probes: list[float] = field(default_factory=list)  # impulses that fail, in units of d/2σ
    threshold: float = 1.0
    failing: float = 1.0  # the share of the frames beyond the threshold that fail
    is_widened: bool = False
    half_distances: Array = field(init=False)  # these two are of the present SNR
    log_chances: Array = field(init=False)

    @property
    def impulse(self) -> float:
        return _ERRATIC_IMPULSE if self.failing < 1 else _UNDERSHOOT * self.threshold

    def measure(self, geometry: Geometry, edge_pulls: Array) -> None:
        self.half_distances, self.log_chances = best_case(self.members, geometry, edge_pulls)

    def log_harms(self) -> Array:
        """The log of each member's part in the FER, roughly."""
        impulses = np.maximum(self.half_distances * self.threshold, _WEAKEST_IMPULSE)
        return self.log_chances - impulses**2 / 2 + np.log(self.failing / 2.5 / impulses)


class Catalogue:
    """The families of error patterns of one chain. It learns from each SNR for the next."""

    def __init__(self, system: System, effort: float, rng: np.random.Generator) -> None:
        self._system, self._rng, self._families = system, rng, list[_Family]()
        self._hashes = rng.integers(2**40, size=len(system.stages.order)).astype(float)
        self._erratic: dict[tuple[int, ...], _Family] = {}
        self._pulls: Array = np.zeros(1)
        self._known = {0.0}  # a set of punctured bits has no pattern
        for members, listed in candidates(system, effort, rng):
            self._add(members, listed)

    def learn(self, failures: list[Failure]) -> None:
        """Take in the commonest small sets on which these frames ended, with all their images.

        A receiver that oscillates ends far from where it began, so its raw errors count too.
        """
        for sets in [f.support for f in failures], [f.raw_errors for f in failures]:
            small = Counter(bits for bits in sets if 0 < len(bits) <= LARGEST_SET)
            for bits, _ in small.most_common(_NEW_FAMILIES):
                self._add(on_channel(self._system, images(self._system.code, bits)))

    def learn_erratic(self, level: Level, failures: list[Failure], fer: float) -> None:
        """Take in raw errors that fail only now and then, however strong, so that probes miss them.

        `failures` is a fair sample at this level, and tells their harm.
        """
        q, alike = circulant_size(self._system.code), defaultdict(list)
        geometry = Chain(level).geometry
        for failure in failures:
            if 0 < len(failure.raw_errors) <= LARGEST_SET:
                alike[least_shift(failure.raw_errors, q)[0]].append(failure.raw_impulse)
        for bits, impulses in sorted(alike.items(), key=lambda x: -len(x[1]))[:_NEW_FAMILIES]:
            members = on_channel(self._system, images(self._system.code, bits))
            family = _Family(members, 1.0, threshold=float(np.quantile(impulses, _TYPICAL)))
            family.measure(geometry, self._pulls)
            predicted = np.exp(family.log_harms()).sum() + 1e-300
            family.failing = min(fer * len(impulses) / len(failures) / predicted, 1)
            if _SELDOM < family.failing < 1:
                self._erratic[bits] = family

    def targets(self, level: Level, most: int, run: Callable[..., list[Any]]) -> Targets:
        """Probe at this level, and return up to `most` of the patterns that promise most harm."""
        from scipy.sparse import vstack

        chain, families = Chain(level), list(self._families)
        pulls = self._pulls = measure_edge_pulls(chain, self._rng)
        for f in *families, *self._erratic.values():
            f.measure(chain.geometry, pulls)
            f.probes = [f.threshold] * min(len(f.probes), 2)  # those of lower SNRs count for little
        probe = partial(self._probe, lambda parts: run(_probes, [(level, p, pulls) for p in parts]))
        if new := [family for family in families if not family.probes]:
            probe(new, 2)
        for count, probes in _ROUNDS:
            worst = sorted(families, key=lambda f: -np.logaddexp.reduce(f.log_harms()))[:count]
            probe(worst, probes)
        for family in worst if level.system.link.trellis.tail else []:
            if not family.is_widened:  # a longer error event can be likelier than a shorter one
                family.is_widened = True
                self._add(widened(family.members), family.listed)

        families += self._erratic.values()
        sizes = [family.members.shape[0] for family in families]
        harms = np.concatenate([family.log_harms() for family in families])
        kept = np.argsort(-harms, kind="stable")[:most]
        kept = kept[harms[kept] >= harms.max() + np.log(_HARMLESS)]
        members = vstack([family.members for family in families], format="csr")[kept]
        patterns = Patterns(members, chain.geometry)
        chances = np.exp(_HEDGE * (harms[kept] - harms.max()))
        whole = np.logaddexp.reduce(harms - np.log(np.repeat([f.listed for f in families], sizes)))
        ordinary = chain.fresh(random_codewords(level.system, 48, self._rng), self._rng)
        highest = np.concatenate([s.max(axis=0) for s, _ in scored(patterns, chain, ordinary)])
        return Targets(
            patterns,
            thresholds=np.repeat([family.threshold for family in families], sizes)[kept],
            impulses=np.repeat([family.impulse for family in families], sizes)[kept],
            chances=chances / chances.sum(),
            edge_pulls=pulls,
            unusual_score=float(highest.mean() + 2 * highest.std()),
            coverage=float(np.exp(np.logaddexp.reduce(harms[kept]) - whole)),
        )

    def _probe(self, run: Callable[..., list[Array]], families: list[_Family], count: int) -> None:
        """Let `count` more probes of each family, at its worst members, correct its threshold."""
        from scipy.sparse import vstack

        probed = []
        for family in families:
            harms = family.log_harms()
            probed.append(family.members[resample(np.exp(harms - harms.max()), count, self._rng)])
        members, size = vstack(probed, format="csr"), _PROBES_IN_A_TASK
        found = run(members[i : i + size] for i in range(0, members.shape[0], size))
        for family, own in zip(families, np.concatenate(found).reshape(-1, count), strict=True):
            family.probes += own.tolist()
            family.threshold = float(np.quantile(family.probes, _TYPICAL))

    def _add(self, members: Sparse, listed: float = 1.0) -> None:
        """Add a family of those `members` that no other family has."""
        hashes, rows = np.unique(members @ self._hashes, return_index=True)
        new = [row for row, h in zip(rows, hashes.tolist(), strict=True) if h not in self._known]
        self._known.update(hashes.tolist())
        if new:
            self._families.append(_Family(members[new], listed))


def _probes(level: Level, members: Sparse, edge_pulls: Array, seed: int) -> Array:
    """Find by bisection the impulse toward each pattern, in its d/2σ, at which a frame fails."""
    chain, rng, count = Chain(level), np.random.default_rng(seed), members.shape[0]
    codewords = suited_codewords(chain, members, edge_pulls, rng)[0]
    aim, frames = Aim.at(chain, members, codewords), chain.fresh(codewords, rng)
    impulses, has_failed = np.full(count, _STRONGEST_IMPULSE / 2), np.zeros(count, bool)
    for step in _STRONGEST_IMPULSE / 4 / 2 ** np.arange(_BISECTIONS):
        fails = chain.weigh(aim.moved(frames, impulses))[1] > 0
        impulses, has_failed = impulses + np.where(fails, -step, step), has_failed | fails
    # A pattern that is too far away to be reached fails at the latest near its own distance.
    return np.maximum(impulses / aim.half_distances, ~has_failed)
