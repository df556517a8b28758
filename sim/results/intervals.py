"""Error rates and their 95% intervals, from raw counts."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

TAIL = 0.025


def clopper_pearson(errors: ArrayLike, trials: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    """The exact interval of a binomial proportion. The counts need not be whole.

    >>> [round(float(bound), 4) for bound in clopper_pearson(5, 20)]
    [0.0866, 0.491]
    """
    from scipy.special import betaincinv

    x, n = np.asarray(errors, float), np.asarray(trials, float)
    low = np.where(x > 0, betaincinv(x, n - x + 1, TAIL), 0.0)
    high = np.where(x < n, betaincinv(x + 1, n - x, 1 - TAIL), 1.0)
    return low, high


def rates(counts: Mapping[str, Any] | Any) -> dict[str, np.ndarray]:
    """FER, BER and their intervals, for one row of counts or for columns of them.

    Bit errors come in bursts, so a frame is worth fewer than k independent bits. With s² the
    variance between frames of the share of wrong bits, N frames are worth N p (1 - p) / s² trials,
    and Clopper-Pearson is applied to that many. A few bursts understate the spread, so the upper
    bound allows for one more burst, of the size Σb² / Σb that holds a typical wrong bit.
    """
    frames, k, frame_errors, bit_errors, squares = (
        np.asarray(counts[name], float)
        for name in ("frames", "k", "frame_errors", "bit_errors", "bit_errors_squared")
    )
    ber = bit_errors / (frames * k)
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = (squares / k**2 - frames * ber**2) / (frames - 1)
        trials = np.clip(frames * ber * (1 - ber) / variance, frames, frames * k)
    trials = np.where(variance > 0, trials, frames)  # no spread seen: assume whole frames fail
    fer_low, fer_high = clopper_pearson(frame_errors, frames)
    ber_low, ber_high = clopper_pearson(ber * trials, trials)
    return {
        "ber": ber,
        "fer": frame_errors / frames,
        "ber_low": ber_low,
        "ber_high": ber_high,
        "fer_low": fer_low,
        "fer_high": fer_high,
    }
