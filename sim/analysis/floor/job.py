"""The floor estimate of one job: its training point, its SNRs, and the rows that it stores."""

import json
import math
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import wait
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cache, cached_property
from itertools import takewhile
from typing import Any, Literal

import pandas as pd

from accel.checks import check_count, check_number
from sim.analysis.floor import checkpoint, explain
from sim.analysis.floor.estimator import Count, Estimate, Estimator
from sim.chain import System
from sim.config import Stop
from sim.points import Point, Settings
from sim.points.rows import description
from sim.progress import Progress, doing, duration
from sim.protocols import traits
from sim.results import estimates
from sim.results.counts import KEPT_FAILURES
from sim.results.reading import as_frame
from sim.results.schema import ESTIMATE, ESTIMATE_VERSION
from sim.runner import Row, prepare, simulate, workers_for
from sim.runner.scheduler import TaskLost, Workers

UNUSED_KEYS = ("stop.frame_errors", "stop.min_fer", "stop.min_ber", "plot")
LOWEST_RATE = 1e-30
_TRAINING_FER = 1e-3
_HOPELESS_FER = 0.1  # such failures say little of a floor, so training may go beyond snr_db
_PROBE = Stop(frame_errors=20, max_frames=20_000)
_LEVEL_SPAN_DB = 8  # a curve that falls by less than half over so many decibels has levelled off
_SPAN_DB = 80  # no estimate goes further
_TRIES = 3  # of a task whose workers die


@dataclass(frozen=True)
class Keys:
    """The keys that `analyze floor` adds to those of `run`."""

    train_snr_db: float | None = None
    failures: int = KEPT_FAILURES
    frame: int | None = None
    estimate: bool = True
    down_to: float = 1e-12
    step_db: float = 0.5
    steps: int = 12
    repeats: int = 8
    effort: float = 1.0
    format: Literal["text", "json"] = "text"

    def __post_init__(self) -> None:
        check_count("failures", self.failures, 1, KEPT_FAILURES)
        check_count("frame", self.frame or 0, 0, 2**62)
        check_number("down_to", self.down_to, LOWEST_RATE, 1)
        check_number("step_db", self.step_db, 0.05, 10)
        check_count("steps", self.steps, 4, 10**4)
        check_count("repeats", self.repeats, 3, 256)
        check_number("effort", self.effort, 0.01, 100)


def obstacle(settings: Settings) -> str | None:
    """Return why this job's floor cannot be estimated, or None if it can."""
    if settings.stages["modulation"].built is not None:
        return "an estimate changes the data at will, and a modulation code allows only some data"
    if traits(settings.stages["channel"].built)._capture:
        return "a capture's noise was recorded, and an estimate must be able to change it"
    if "channel" in settings.point(settings.snr_db[0]).system.numpy_stages:
        return "a channel's own `transmit` draws random numbers that an estimate cannot change"
    return None


def table(settings: Settings, keys: Keys, progress: Progress) -> pd.DataFrame:
    """Return a row for each estimated SNR, with the columns of a stored estimate."""
    if keys.frame is not None or not keys.estimate:
        raise ValueError("the table of a floor is its estimate: leave out frame and estimate")
    return as_frame(list(FloorJob(settings, keys, progress).rows()), ESTIMATE)


class FloorJob:
    """Counts failures at one SNR, and estimates the error rates above it."""

    def __init__(self, settings: Settings, keys: Keys, progress: Progress) -> None:
        self.settings, self.keys, self._progress = settings, keys, progress
        self.last: Estimate | None = None  # it has the failures that the last new row rests on
        self.levelled_off = False

    @cached_property
    def point(self) -> Point:
        """The point whose failures the estimate starts from."""
        given = self.keys.train_snr_db
        return prepare(self.settings, self._training_snr() if given is None else given)

    @cached_property
    def training(self) -> Row:
        """The counts at that point."""
        stop = replace(self.settings.stop, frame_errors=self.keys.failures)
        job = replace(self.settings, snr_db=(self.point.snr_db,), stop=stop)
        (row,) = simulate(job, self._progress)
        if not row["frame_errors"]:
            raise ValueError(
                f"no frame of {row['frames']:,} failed: "
                f"lower train_snr_db from {self.point.snr_db:g}"
            )
        return row | {"failed_frames": row["failed_frames"][: self.keys.failures]}

    def rows(self, rate: str = "fer", listed: Sequence[float] | None = None) -> Iterator[Row]:
        """Estimate at each `listed` SNR and every `step_db`, until `rate` is down to `down_to`.

        Each row is stored as it comes. Stored rows are not estimated again, and an estimate that
        was interrupted goes on from its last row.
        """
        if reason := obstacle(self.settings):
            raise ValueError(f"no floor can be estimated: {reason}")
        if self.settings.with_decoder_of(system := self.point.system) is not self.settings:
            step = system.steps.get("decoder.llr_step")
            self._progress.say(f"the estimate keeps decoder.llr_step={step} at every SNR")
        listed, first = self.settings.snr_db if listed is None else listed, self.point.snr_db
        step = self.keys.step_db
        grid = (round(step * (first // step + i), 9) for i in range(round(_SPAN_DB / step)))
        snrs = sorted(snr_db for snr_db in {*listed, *grid} if snr_db > first + 1e-6)
        rows = [self.training]
        with closing(self._rows_at(snrs, rows, rate)) as found:
            for row in found:
                yield row
                rows.append(row)
                self.levelled_off = _has_levelled_off(rows)
                is_deep = row[rate] <= self.keys.down_to or self.levelled_off
                if row[rate] <= LOWEST_RATE or is_deep and row["snr_db"] >= max([first, *listed]):
                    break
        checkpoint.remove(self._checkpoint)

    def _rows_at(self, snrs: list[float], so_far: list[Row], rate: str) -> Any:
        """Yield the stored rows of this very estimate while there are any, and then new ones."""
        settings, keys = self.settings, self.keys
        stored = {
            row["snr_db"]: row
            for row in estimates.stored(settings.output, settings.curve)
            if json.loads(row["details"] or "{}").get("keys") == self._identity
        }
        done = next((i for i, snr_db in enumerate(snrs) if snr_db not in stored), len(snrs))
        yield from (stored[snr_db] for snr_db in snrs[:done])

        with closing(workers_for(replace(settings, backend="cpu"))) as workers:
            workers.begin(self.point)
            system, pool = self.point.system, _Workers(settings, workers)
            with doing("searching the code's graph for trapping sets"):
                estimator = Estimator(
                    system, pool, self.point.key, keys.steps, keys.repeats, keys.effort
                )
            state = checkpoint.load(self._checkpoint, system) if done else None
            if state is None or not snrs[done - 1] < state.here.system.snr_db <= snrs[done]:
                with doing("gathering frames that are decoded only late"):
                    state = estimator.start(system, Count(self.point.key, self.training))
                redone = snrs[:done]  # their counts and failures teach the later rows
            else:
                redone = []
            climb, began = estimator.climb(state, [*redone, *snrs[done:]]), time.monotonic()
            for number, snr_db in enumerate([*redone, *snrs[done:]]):
                left = _time_left(so_far, rate, keys.down_to, (time.monotonic() - began), number)
                with doing(f"estimating at {snr_db:g} dB{left}"):
                    self.last = next(climb)
                if snr_db not in redone:
                    estimates.save(settings.output, row := self._row(self.last))
                    checkpoint.save(self._checkpoint, state)
                    yield row

    @property
    def _identity(self) -> dict[str, Any]:
        """What decides an estimate's rows, beside its curve."""
        own = {key: getattr(self.keys, key) for key in ("failures", "steps", "repeats", "effort")}
        return {"train_snr_db": self.point.snr_db, "seed": self.settings.seed} | own

    @property
    def _checkpoint(self) -> Any:
        return checkpoint.path(self.settings.output, self.settings.curve, self._identity)

    def _row(self, found: Estimate) -> Row:
        details = {
            "keys": self._identity,
            "events": explain.event_shares(found.failures),
            "count": {name: found.count[name] for name in ("frames", "frame_errors")},
            "doubt": found.doubt,
        }
        how = {
            "schema_version": ESTIMATE_VERSION,
            "at_least": bool(found.doubt),
            "method": found.method,
            "families": json.dumps(explain.family_shares(found.failures)),
            "details": json.dumps(details),
        }
        return description(self.settings, found.snr_db) | found.rates | how

    def _training_snr(self) -> float:
        """Return the last SNR, in half decibels or from snr_db, with failures enough to count."""
        listed = sorted(self.settings.snr_db)
        if self.keys.frame is not None and len(listed) > 1:
            raise ValueError("frame needs its point: give one snr_db, or train_snr_db")
        if self.keys.frame is not None or self.settings.captured:
            return listed[0]

        @cache
        def fer_at(snr_db: float) -> float:
            probe = replace(self.settings, snr_db=(snr_db,), stop=_PROBE, output=None)
            with doing(f"looking for an SNR with enough failures: trying {snr_db:g} dB"):
                return float(simulate(probe)[0]["fer"])

        def last_with_failures(low: float, high: float) -> float:
            halves = (half / 2 for half in range(math.ceil(2 * low), math.floor(2 * high)))
            later = sorted(snr for snr in {*listed, *halves} if snr > low)
            return [low, *takewhile(lambda snr: fer_at(snr) >= _TRAINING_FER, later)][-1]

        # Downward in growing strides, since a probe without failures is the costly kind.
        for low in (listed[0] - stride for stride in (0, 0.5, 1, 2, 4, 6, 8, 12, 16, 24, 32, 48)):
            if fer_at(low) >= _TRAINING_FER:
                low = last_with_failures(low, listed[-1])
                goes_on = self.keys.estimate and self.keys.down_to < _TRAINING_FER
                if goes_on and fer_at(low) > _HOPELESS_FER and not obstacle(self.settings):
                    return last_with_failures(low, low + _SPAN_DB / 4)
                return low
        raise ValueError("no SNR gives enough failures: set train_snr_db")


@dataclass
class _Workers:
    """The job's threads or cluster, as an `Estimator` uses them."""

    settings: Settings
    workers: Workers

    def run(self, function: Callable[..., Any], tasks: Sequence[tuple]) -> list[Any]:
        futures = [self.workers.call(function, *task) for task in tasks]
        for tries_left in reversed(range(_TRIES)):
            while wait(futures, timeout=0.2).not_done:  # in short waits, which Ctrl-C can end
                pass
            for i, future in enumerate(futures):
                if tries_left and isinstance(future.exception(), TaskLost):
                    futures[i] = self.workers.call(function, *tasks[i])
        return [future.result() for future in futures]

    def count(self, system: System, frame_errors: int, max_frames: int) -> Count:
        stop = Stop(frame_errors=frame_errors, max_frames=max(max_frames, 1000))
        job = replace(self.settings.with_decoder_of(system), snr_db=(system.snr_db,), stop=stop)
        return Count(job.point(system.snr_db).key, simulate(job)[0])


def _has_levelled_off(rows: list[Row]) -> bool:
    """The BER counts too, since a FER near 1 is level before the waterfall."""
    earlier = [row for row in rows if row["snr_db"] <= rows[-1]["snr_db"] - _LEVEL_SPAN_DB]
    return bool(earlier) and all(rows[-1][rate] > earlier[-1][rate] / 2 for rate in ("fer", "ber"))


def _time_left(rows: list[Row], rate: str, down_to: float, seconds: float, done: int) -> str:
    """Carry the curve's last slope on to `down_to`, at the time that each row has taken."""
    if not done or len(rows) < 2 or not down_to < rows[-1][rate] < rows[-2][rate]:
        return ""
    left = math.log(rows[-1][rate] / down_to) / math.log(rows[-2][rate] / rows[-1][rate])
    return f", about {duration(math.ceil(left) * seconds / done)} left"
