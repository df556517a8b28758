import numpy as np
import pytest
from scipy.stats import binom

from sim.results.intervals import clopper_pearson, rates

K = 7061
RUNS = 4000
SLACK = 3 * np.sqrt(0.95 * 0.05 / RUNS)
BURSTS = {  # a law of the bit errors in a wrong frame, and its mean
    "fixed": (lambda rng, size: np.full(size, 8), 8),
    "geometric": (lambda rng, size: rng.geometric(1 / 20, size), 20),
    # The knee of a curve: mostly short floor events, and now and then a frame that never converges.
    "mixed": (
        lambda rng, size: np.where(
            rng.random(size) < 0.1, rng.geometric(1 / 50, size), rng.integers(2, 6, size)
        ),
        0.1 * 50 + 0.9 * 3.5,
    ),
}


def coverage(frames, bursts, fer, ber):
    """`bursts` (runs, most errors) is zero past each run's last wrong frame."""
    found = rates(
        {
            "frames": frames,
            "k": K,
            "frame_errors": (bursts > 0).sum(1),
            "bit_errors": bursts.sum(1),
            "bit_errors_squared": (bursts**2).sum(1),
            "largest_burst": bursts.max(1),
        }
    )
    truths = {"fer": fer, "ber": ber}
    return [
        np.mean((found[f"{r}_low"] <= t) & (t <= found[f"{r}_high"])) for r, t in truths.items()
    ]


@pytest.mark.parametrize("law", BURSTS)
@pytest.mark.parametrize("fer", [0.5, 1e-2, 1e-8])
@pytest.mark.parametrize("frame_limit", [np.inf, 100], ids=["errors", "errors or frames"])
def test_intervals_cover_the_truth_under_the_stopping_rule(law, fer, frame_limit):
    rng = np.random.default_rng(1)
    draw, mean = BURSTS[law]
    wrong_at = rng.geometric(fer, (RUNS, 100)).cumsum(1)
    frames = np.minimum(wrong_at[:, -1], frame_limit / fer)
    bursts = draw(rng, wrong_at.shape) * (wrong_at <= frames[:, None])
    for share in coverage(frames, bursts, fer, fer * mean / K):
        assert 0.945 - SLACK < share < 0.97 + SLACK


@pytest.mark.parametrize("frames", [3, 10, 100])
def test_when_every_frame_is_wrong_ber_is_still_covered(frames):
    bursts = np.random.default_rng(2).binomial(K, 0.01, (RUNS, frames))
    assert 0.95 - SLACK < coverage(frames, bursts, 1.0, 0.01)[1] < 0.98


def test_treating_bits_as_independent_would_not_do():
    rng = np.random.default_rng(3)
    frames, bits = rng.geometric(0.01, (RUNS, 100)).sum(1), rng.geometric(0.05, (RUNS, 100)).sum(1)
    low, high = clopper_pearson(bits, frames * K)
    assert np.mean((low <= 0.2 / K) & (0.2 / K <= high)) < 0.3


@pytest.mark.parametrize("errors, frames", [(1, 10), (100, 3000), (7, 10**12)])
def test_clopper_pearson_leaves_the_binomial_tails(errors, frames):
    low, high = clopper_pearson(errors, frames)
    assert binom.sf(errors - 1, frames, low) == pytest.approx(0.025, rel=1e-3)
    assert binom.cdf(errors, frames, high) == pytest.approx(0.025, rel=1e-3)


@pytest.mark.parametrize("bursts", [[0], [5], [K], [K, K], [5, 5], [0, 0, 0], [0, 1], [1, K]])
def test_the_smallest_samples_give_ordered_bounds(bursts):
    b = np.array(bursts)
    counts = {"frames": len(b), "k": K, "frame_errors": (b > 0).sum(), "bit_errors": b.sum()}
    found = rates(counts | {"bit_errors_squared": (b**2).sum(), "largest_burst": b.max()})
    for rate in ("fer", "ber"):
        low, value, high = found[f"{rate}_low"], found[rate], found[f"{rate}_high"]
        assert 0 <= low <= value <= high <= 1 and low < high
