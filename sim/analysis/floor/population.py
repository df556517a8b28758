"""Sequential importance sampling: a population of failed frames, carried to ever higher SNRs.

A frame is its data and its unit noise z, and is received as signal + σ·z. At each SNR, every frame
takes a random walk, z → √(1 − β²)·z + β·normal, on which a step stands only if the real receiver
still fails. That leaves the law of failed frames as it is. On the way we count how often it would
also fail at the next SNR, and at the one before, because

    FER(next) / FER(here) = P(fails next | fails here) / P(fails here | fails next).

Frames then go on in proportion to their counts, so the patterns of least distance take over.
"""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from accel.memory import Array, aligned, round_up
from accel.philox import DRAW, NOISE, as_key, fill_normals
from decoders.receiver import Receiver
from sim.chain import System
from sim.chain.replay import Replay

_BATCH_BITS = 400_000
_ACCEPTED = 0.35  # the share of steps that should stand
_FALL = 0.4  # of FER, from one SNR to the next


class _Frames(NamedTuple):
    codewords: Array
    signal: Array
    noise: Array

    def take(self, rows: Array) -> "_Frames":
        return _Frames(*(part[rows] for part in self))


class _Walks(NamedTuple):
    """Averages over each frame's walk."""

    accepted: Array
    bit_errors: Array
    fails_before: Array
    fails_next: Array
    survivor: Array  # a noise on the walk that fails at the next SNR too


@dataclass(frozen=True)
class Estimate:
    """The rates at one SNR. `lineages` says how many counted failures they rest on, in effect."""

    snr_db: float
    fer: float
    ber: float
    lineages: float

    @property
    def factor(self) -> float:
        """The 95% interval runs from each rate divided by this to the rate times this."""
        return math.exp(1.96 / math.sqrt(self.lineages))


class Population:
    """Starts from the `seen` failures of `system`, whose counted FER is `fer`."""

    def __init__(self, system: System, seen: Replay, noise: Array, fer: float, size: int):
        self.system, self._fer = system, fer
        self._ancestors = np.arange(max(size, len(noise))) % len(noise)
        signal = seen.samples - np.float32(system.link.trellis.sigma) * noise
        self._frames = _Frames(seen.codewords, signal, noise).take(self._ancestors)

    def climb(
        self, snrs: Sequence[float], steps: int, seed: int, threads: int
    ) -> Iterator[Estimate]:
        """Yield the estimate at each of the ascending `snrs`, until no frame fails any more."""
        rng, stride, rise = np.random.default_rng(seed), 0.3, 0.1
        ahead, before = [snr for snr in snrs if snr > self.system.snr_db], self.system
        while True:
            here, wanted = self.system, bool(ahead) and self.system.snr_db == ahead[0]
            ahead = ahead[wanted:]
            gap = ahead[0] - here.snr_db if ahead else rise
            snr_db = (
                ahead[0] if ahead and gap <= rise else here.snr_db + gap / math.ceil(gap / rise)
            )
            after = replace(here, snr_db=snr_db)
            walks = self._walk((before, here, after), stride, steps, rng, threads)
            self._fer /= max(walks.fails_before.mean(), 1 / len(self._ancestors))
            if wanted:
                shares = np.bincount(self._ancestors) / len(self._ancestors)
                ber = self._fer * walks.bit_errors.mean() / here.code.k
                yield Estimate(here.snr_db, self._fer, ber, 1 / np.sum(shares**2))
            fall = walks.fails_next.mean()
            if not ahead or not fall:
                return
            rows = _resample(walks.fails_next, rng)
            self._frames = self._frames._replace(noise=walks.survivor).take(rows)
            self._ancestors, self._fer = self._ancestors[rows], self._fer * fall
            before, self.system = here, after
            stride = min(stride * math.exp(2 * (walks.accepted.mean() - _ACCEPTED)), 1.0)
            rise = min((snr_db - here.snr_db) * math.log(_FALL) / math.log(min(fall, 0.9)), 1.0)

    def replay(self) -> Replay:
        """The population's frames, received at the SNR that it has reached."""
        codewords, signal, noise = self._frames
        samples = signal + np.float32(self.system.link.trellis.sigma) * noise
        receiver = Receiver(self.system.stages, len(samples))
        decisions = np.array([bits.copy() for bits in receiver.run(samples)])
        return Replay(codewords, samples, decisions, receiver.batch.converged)

    def _walk(
        self,
        systems: Sequence[System],
        stride: float,
        steps: int,
        rng: np.random.Generator,
        threads: int,
    ) -> _Walks:
        size, length = self._frames.noise.shape
        parts = np.array_split(
            np.arange(size), -(-size // min(round_up(_BATCH_BITS // length + 1), 256))
        )

        def walk(rows: Array, own: np.random.Generator) -> _Walks:
            return _walk(self._frames.take(rows), systems, stride, steps, own)

        pool = ThreadPoolExecutor(threads)
        try:
            walks = list(pool.map(walk, parts, rng.spawn(len(parts))))
        finally:
            pool.shutdown(wait=False, cancel_futures=True)  # Ctrl-C must not wait for them all
        return _Walks(*map(np.concatenate, zip(*walks, strict=True)))


def unit_noise(key: int, frames: Sequence[int], length: int) -> Array:
    """The noise (frames, length) that a pipeline gives these frames, before it is scaled by σ."""
    noise = aligned(len(frames), round_up(length, DRAW))
    for row, frame in zip(noise, frames, strict=True):
        fill_normals(as_key(key), NOISE, frame, row)
    return noise[:, :length]


class _Judge:
    """Counts the wrong message bits of some frames at one SNR."""

    def __init__(self, system: System, frames: _Frames):
        self._frames, self._sigma = frames, np.float32(system.link.trellis.sigma)
        self._receiver = Receiver(system.stages, len(frames.noise))
        self._counted = np.isin(np.arange(system.code.n), system.code.message_positions)

    def __call__(self, noise: Array, rows: Array) -> Array:
        if not len(rows):
            return np.zeros(0, int)
        *_, decisions = self._receiver.run(self._frames.signal[rows] + self._sigma * noise[rows])
        return np.count_nonzero((decisions != self._frames.codewords[rows]) & self._counted, axis=1)


def _walk(
    frames: _Frames, systems: Sequence[System], stride: float, steps: int, rng: np.random.Generator
) -> _Walks:
    before, here, after = (_Judge(system, frames) for system in systems)
    noise, survivor = frames.noise, frames.noise.copy()
    count, length = noise.shape
    everyone, unjudged = np.arange(count), np.ones(count, bool)
    errors, fails_before, fails_next = here(noise, everyone), np.zeros(count), np.zeros(count)
    accepted, totals, settling = np.zeros(count), np.zeros((3, count)), steps // 4
    for step in range(steps):
        fresh = unit_noise(int(rng.integers(2**63)), range(count), length)
        proposal = np.float32(math.sqrt(1 - stride**2)) * noise + np.float32(stride) * fresh
        proposed = here(proposal, everyone)
        stands = proposed > 0
        noise[stands], errors[stands] = proposal[stands], proposed[stands]
        accepted, unjudged = accepted + stands, unjudged | stands
        if step >= settling:  # until then, the frames still recall that they failed before
            moved, unjudged = np.flatnonzero(unjudged), np.zeros(count, bool)
            fails_before[moved] = before(noise, moved) > 0
            fails_next[moved] = after(noise, moved) > 0
            totals += errors, fails_before, fails_next
            chosen = rng.random(count) * totals[2] < fails_next  # evenly among those that fail
            survivor[chosen] = noise[chosen]
    bit_errors, fails_before, fails_next = totals / (steps - settling)
    return _Walks(accepted / steps, bit_errors, fails_before, fails_next, survivor)


def _resample(weights: Array, rng: np.random.Generator) -> Array:
    """Systematic resampling: each index comes as nearly in proportion to its weight as can be."""
    ends = np.cumsum(weights)
    return np.searchsorted(
        ends, (np.arange(len(ends)) + rng.random()) / len(ends) * ends[-1], "right"
    )
