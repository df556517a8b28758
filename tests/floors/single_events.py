"""A lower bound on the default chain's FER: the frames whose only raw error is one run of bits.

python -m tests.floors.single_events SNR_DB FRAMES

This is plain importance sampling, with no population and no walk. It takes minutes for one SNR, and
knows in advance which runs fail most often. That knowledge changes only its variance.
"""

import sys

import numpy as np
from scipy.stats import expon, norm

from sim.analysis.floor.aim import Aim
from sim.analysis.floor.frames import Chain, Level
from sim.analysis.floor.patterns import from_places
from sim.analysis.floor.suited_data import suited_codewords
from sim.chain.replay import replay_sent
from sim.sweeps import compose

BATCH, Q, N = 256, 307, 7982
LENGTHS = np.arange(5, 17)
BY_LENGTH = np.where(LENGTHS == 5, 0.2, 0.72 ** np.maximum(LENGTHS - 9, 0))
BY_BLOCK = np.ones(N // Q)
BY_BLOCK[[5, 2, 3, 6, 8, 7, 15, 16]] = 70, 25, 8, 8, 8, 3, 3, 3


def choose(odds, rng):
    chosen = rng.choice(len(odds), BATCH, p=odds / odds.sum())
    return chosen, odds[chosen] / odds.sum()


def failure_weights(chain, rng):
    """Push the noise of some frames beyond the detector's boundary, each toward its own run."""
    (kinds, of_length), (blocks, of_block) = choose(BY_LENGTH, rng), choose(BY_BLOCK, rng)
    lengths, starts = LENGTHS[kinds], blocks * Q + rng.integers(Q, size=BATCH)
    fits, starts = starts + lengths <= N, np.minimum(starts, N - lengths)
    runs = list(map(np.arange, starts, starts + lengths))
    members = from_places(np.arange(BATCH).repeat(lengths), np.concatenate(runs), (BATCH, N))
    codewords, log_odds = suited_codewords(chain, members, np.zeros(1), rng)
    aim = Aim.at(chain, members, codewords)
    boundary = aim.half_distances.astype(float)
    goals = boundary + rng.exponential(2 / boundary)
    frames = aim.moved(chain.fresh(codewords, rng), goals)
    drawn = expon.pdf(goals, boundary, 2 / boundary) * np.exp(log_odds) * of_length * of_block / Q
    failed = np.flatnonzero((chain.weigh(frames)[1] > 0) & fits)
    raw = replay_sent(chain.system, chain.send(frames.take(failed))).raw_bits if len(failed) else []
    return [
        norm.pdf(goals[i]) / drawn[i]
        for i, bits in zip(failed, raw, strict=True)
        if np.array_equal(np.flatnonzero(bits[:N] != codewords[i]), runs[i])
    ]


if __name__ == "__main__":
    snr_db, batches = float(sys.argv[1]), int(float(sys.argv[2])) // BATCH
    chain = Chain(Level(compose([]).point(snr_db).system, 0, 0))
    rng = np.random.default_rng(1000 + int(10 * snr_db))
    weights = np.concatenate([failure_weights(chain, rng) for _ in range(batches)])
    weights /= batches * BATCH
    print(f"{weights.sum():.2e} ± {1.96 * np.linalg.norm(weights):.1e}, {len(weights)} failures")
