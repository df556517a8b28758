"""The floor estimate: a population, error impulses and plain counts, joined at each SNR.

The population knows the failures that were counted at a lower SNR. The impulses know those that the
graph and the probes point to. A count finds whatever is common enough, and so checks the other two.
All of it is done several times over with independent random numbers, which gives the interval.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Protocol

import numpy as np

from accel.memory import Array
from sim.analysis.floor import population
from sim.analysis.floor.catalogue import Catalogue
from sim.analysis.floor.explain import Failure, classify
from sim.analysis.floor.frames import Chain, Level, driven_channel, iterations_taken, resample
from sim.analysis.floor.impulses import estimate_owned
from sim.analysis.floor.joining import cut_outlier, is_erratic, is_minor, join, relative_error
from sim.analysis.floor.population import Population, Walked, mean_mass
from sim.chain import CpuPipeline, System
from sim.chain.replay import replay

_FALL = 0.3  # of Z, from one level to the next
_SLOW = 0.7  # slow frames for each one that fails
_NORMALS = 1_200_000  # in one population, which sets its size
_SMALLEST, _LARGEST = 96, 512
_SCORES = 5_000_000  # the most patterns times frames of a population
_SCOUTS = 2  # if so many repeats find only a minor share of Z by impulses, the rest skip them
_RESTS = 6  # until Z falls so far, a minor share stays minor, and the impulses skip one row
_CHANCE = 0.002  # a count that the estimate makes less likely than this overrules it
_WIDEST = 3.0  # an interval wider than this factor has no upper end that can be trusted
_ENOUGH_FAILURES = 50  # to go on from a count without doubt
_MORE_FRAMES = 20  # times as many are counted where a count contradicts the estimate
_FEW_FOUNDERS = 10  # their own error takes up most of the widest interval
_DISAGREEMENT = "the repeats disagree, which a higher effort may cure"
_ERRATIC = "the harmful errors seldom make a frame fail, which a higher effort may cure"
_SHORT_COUNT = "the estimate starts from very few counted failures"


class Count(NamedTuple):
    """A plain Monte Carlo count at one SNR. `row` has its rates and their intervals."""

    key: int
    row: dict[str, Any]


class Workers(Protocol):
    """Whatever does the estimate's work: threads, or a cluster."""

    def run(self, function: Callable[..., Any], tasks: Sequence[tuple]) -> list[Any]:
        """Return the result of `function(*task)` for each task."""

    def count(self, system: System, frame_errors: int, max_frames: int) -> Count:
        """Count at one SNR until either limit is reached."""


@dataclass
class State:
    """All that an estimate needs in order to go on."""

    populations: list[Population]
    before: Level
    here: Level
    founders: int  # how many counted failures the populations descend from
    rise: float = 0.1  # in dB, from one level to the next
    searched_mass: float = 0.0  # Z at the last row, if that had impulses
    is_erratic: bool = False  # whether the failures were so when the impulses last joined
    doubt: str = ""  # why this estimate, and every later one, may be far too low


@dataclass
class Estimate:
    """The rates at one SNR. `doubt` says why they are only lower bounds, if they are."""

    snr_db: float
    rates: dict[str, float]
    method: str
    doubt: str
    count: dict[str, Any]
    failures: list[Failure] = field(repr=False)  # a sample, in which each counts the same


class Estimator:
    """Estimates the error rates of `system`'s chain at SNRs above its own."""

    def __init__(
        self, system: System, workers: Workers, key: int, steps: int, repeats: int, effort: float
    ) -> None:
        self._system, self._workers, self._steps, self._repeats = system, workers, steps, repeats
        self._rng = np.random.default_rng(key)
        size = np.clip(_NORMALS / math.prod(driven_channel(system).shape), _SMALLEST, _LARGEST)
        self._size = max(round(size * effort), 16)
        self._catalogue = Catalogue(system, effort, self._rng)

    def start(self, system: System, count: Count) -> State:
        """Make populations of the failures in a count, and of slow frames at the same SNR."""
        fer, failed = count.row["fer"], np.array(count.row["failed_frames"])
        self._learn_from(system, count)
        level = Level(system, _half_of_the_iterations(system, count.key, failed), 1.0)
        wanted = math.ceil(min(_SLOW * len(failed), self._size * self._repeats) / self._repeats)
        most = min(wanted / fer, 50 * self._size)
        slow = self._run(population.slow_frames, [(level, wanted, most)] * self._repeats)
        level = level._replace(slow_frame_weight=_slow_weight(fer, np.mean([r for _, r in slow])))
        chain, populations = Chain(level), []
        for repeat, (slow_frames, rate) in enumerate(slow):
            own = failed[repeat % len(failed) :: self._repeats][: self._size]
            slow_count = len(slow_frames.codewords)
            slow_masses = np.full(slow_count, level.slow_frame_weight * rate) / max(slow_count, 1)
            failures = chain.counted(count.key, own), np.full(len(own), fer / len(own))
            parts = failures, (slow_frames, slow_masses)
            populations.append(population.mixed(parts, self._size, self._rng)[0])
        return State(populations, level, level, count.row["frame_errors"])

    def climb(self, state: State, snrs: Sequence[float]) -> Iterator[Estimate]:
        """Yield an estimate at each of the ascending `snrs`. `state` follows it."""
        for i, snr_db in enumerate(snrs):
            while state.here.system.snr_db < snr_db:
                self._advance(state, snr_db, explain=False)
            yield self._estimate(state, snrs[i + 1] if i + 1 < len(snrs) else snr_db + 0.5)

    def _estimate(self, state: State, next_snr_db: float) -> Estimate:
        level, system, snr_db = state.here, state.here.system, state.here.system.snr_db
        doubt = self._add_impulses(state)
        walks = self._advance(state, next_snr_db, explain=True)
        rates, method = _rates(walks, state.founders), "estimated"
        frames = sum(walked.frames_received for walked in walks)
        count = self._workers.count(system, _ENOUGH_FAILURES * 8, frames)
        if _too_many(count.row, rates["fer_high"]) or _too_few(count.row, rates["fer_low"]):
            count = self._workers.count(system, _ENOUGH_FAILURES * 8, _MORE_FRAMES * frames)
        self._learn_from(system, count)
        if _too_many(count.row, rates["fer_high"]):
            vars(state).update(vars(self.start(system, count)))
            if state.founders < _ENOUGH_FAILURES:
                state.doubt = "a count found a few failures of a kind that the search had missed"
            walks, method = self._advance(state, next_snr_db, explain=True), "counted"
        elif _too_few(count.row, rates["fer_low"]):
            scale = max(count.row["frame_errors"], 1) / count.row["frames"] / rates["fer"]
            state.populations = [p._replace(mass=scale * p.mass) for p in state.populations]
            state.founders, method = max(count.row["frame_errors"], 1), "counted"
        elif count.row["fer_high"] * rates["fer_low"] < rates["fer_high"] * count.row["fer_low"]:
            method = "counted"  # its interval is the narrower one

        if method == "counted":
            rates, doubt = {name: count.row[name] for name in rates}, ""
        elif state.doubt:
            doubt = state.doubt
        elif state.is_erratic:
            doubt = _ERRATIC
        elif not rates["fer_high"] <= _WIDEST * rates["fer"] or not rates["fer"]:
            doubt = _DISAGREEMENT if state.founders > _FEW_FOUNDERS else _SHORT_COUNT
        if doubt:
            rates |= {"fer_high": 1.0, "ber_high": 1.0}
        seen = [(f, walked.fer / len(walked.failures)) for walked in walks for f in walked.failures]
        self._catalogue.learn([failure for failure, _ in seen])
        masses = np.array([mass for _, mass in seen])
        failures = [seen[i][0] for i in resample(masses, len(seen), self._rng)] if seen else []
        self._catalogue.learn_erratic(level, failures, rates["fer"])
        return Estimate(snr_db, rates, method, doubt, count.row, failures)

    def _learn_from(self, system: System, count: Count) -> None:
        if failed := count.row["failed_frames"][: 4 * _ENOUGH_FAILURES]:
            self._catalogue.learn(classify(system, replay(system, count.key, failed)))

    def _add_impulses(self, state: State) -> str:
        """Let the impulses' frames join the populations, and return any doubt."""
        known, doubt = mean_mass(state.populations), ""
        if 0 < state.searched_mass < _RESTS * known:
            state.searched_mass = 0.0
            return doubt
        state.searched_mass = known
        targets = self._catalogue.targets(state.here, _SCORES // self._size, self._run)
        tasks = [(own.frames, state.here, targets, self._steps // 3) for own in state.populations]
        found = self._run(estimate_owned, tasks[:_SCOUTS])
        if not is_minor(found, known):
            found += self._run(estimate_owned, tasks[_SCOUTS:])
            state.populations, is_cut_far = join(state.populations, found, self._rng)
            doubt = _DISAGREEMENT if is_cut_far else doubt
            state.is_erratic = is_erratic(found)
            if targets.coverage < 0.5 and mean_mass(state.populations) > 3 * known:
                state.doubt = "the floor comes from trapping sets of which only a part is listed"
        return doubt

    def _advance(self, state: State, goal: float, explain: bool) -> list[Walked]:
        """Walk at the present level, and go on to the next one on the way to the SNR `goal`."""
        here, now = state.here, state.here.system.snr_db
        levels_left = math.ceil((goal - now) / state.rise - 0.2)
        snr_db = goal if levels_left <= 1 else now + (goal - now) / levels_left
        after = here._replace(system=replace(here.system, snr_db=snr_db))
        levels = here._replace(system=state.before.system), here, after
        tasks = [(own, levels, self._steps, explain) for own in state.populations]
        walks: list[Walked] = self._run(population.walk, tasks)
        # The next level must suit most repeats, or one lucky frame would ruin them all.
        fer = cut_outlier([walked.still_failing[1].sum() for walked in walks]).mean()
        slow_rate = cut_outlier([walked.slow[1].sum() for walked in walks]).mean()
        weight = _slow_weight(fer, slow_rate) or here.slow_frame_weight / 10
        mass_before = _usual_mass(state.populations) or 1.0
        state.populations = [walked.next_population(weight, self._rng) for walked in walks]
        fall = np.clip(_usual_mass(state.populations) / mass_before, 0.01, 0.9)
        state.rise = float(np.clip((snr_db - now) * math.log(_FALL) / math.log(fall), 0.01, 1))
        state.before, state.here = here, after._replace(slow_frame_weight=weight)
        return walks

    def _run(self, function: Callable[..., Any], tasks: Sequence[tuple]) -> list[Any]:
        """Run the tasks, each with a seed of its own as its last argument."""
        return self._workers.run(function, [(*t, int(self._rng.integers(2**63))) for t in tasks])


def _half_of_the_iterations(system: System, key: int, failed: Array) -> float:
    """A frame that takes more is slow. With a user's receiver, failures show the most there are."""
    if not system.numpy_stages:
        return max(system.stages.passes * system.decoder.iterations / 2, 1.0)
    outcomes = np.concatenate([CpuPipeline(system).outcomes(key, i, i + 1) for i in failed[:50]])
    return max(iterations_taken(outcomes).max() / 2, 1.0)


def _slow_weight(fer: float, slow_rate: Any) -> float:
    """Return the weight that gives slow frames their share of a population."""
    return float(min(_SLOW * fer / max(slow_rate, 1e-300), 1.0))


def _usual_mass(populations: Sequence[Population]) -> float:
    return float(cut_outlier([own.mass for own in populations]).mean())


def _rates(walks: Sequence[Walked], founders: int) -> dict[str, float]:
    """The means over the repeats, with Student's 95% interval on a logarithmic scale.

    The lower end does not rest on a repeat that lies far above the others.
    """
    from scipy.special import stdtrit

    def factor(repeats: Array) -> float:
        error = math.sqrt(relative_error(repeats) ** 2 + 1 / founders)
        return math.exp(stdtrit(len(repeats) - 1, 0.975) * error)

    rates: dict[str, float] = {}
    for name in "fer", "ber":
        repeats = np.array([getattr(walked, name) for walked in walks])
        mean = float(repeats.mean())
        low = min(float(some.mean()) / factor(some) for some in (repeats, cut_outlier(repeats)))
        rates |= {name: mean, f"{name}_low": low, f"{name}_high": mean * factor(repeats)}
    return {name: min(rate, 1.0) for name, rate in rates.items()}


def _too_many(row: dict[str, Any], fer: float) -> bool:
    from scipy.special import pdtrc

    errors = row["frame_errors"]
    return bool(errors and pdtrc(errors - 1, fer * row["frames"]) < _CHANCE)


def _too_few(row: dict[str, Any], fer: float) -> bool:
    from scipy.special import pdtr

    return bool(pdtr(row["frame_errors"], fer * row["frames"]) < _CHANCE)
