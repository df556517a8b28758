"""Training of pattern-dependent noise predictors."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from accel.memory import Array
from channels.link import Link
from channels.trellis import Predictor

_FIRST_FRAME = 2**62  # no run counts this far, so training never sees a counted frame's noise
_FRAME_BITS = 8192


def train(link: Link, taps: int, pattern_bits: int) -> Predictor:
    """Fit a predictor to the noise of `link`, which must have no precoder and no defect."""
    frames = max(32, 2**pattern_bits // 2)  # 4096 samples for each pattern, at least
    random = np.random.PCG64(0).random_raw((frames, _FRAME_BITS))
    bits = (random >> np.uint64(63)).astype(np.int64)
    samples = link.transmit(bits, first_frame=_FIRST_FRAME)[:, :_FRAME_BITS]
    target = np.array(link.trellis.target)
    signal = np.array([np.convolve(2.0 * row - 1, target)[:_FRAME_BITS] for row in bits])
    settled = len(target) + taps + pattern_bits

    history = _latest(samples - signal, taps + 1, settled)
    pattern = _latest(bits, pattern_bits, settled) @ (1 << np.arange(pattern_bits))
    fits = [_regress(history[pattern == p]) for p in range(2**pattern_bits)]
    coefficients, means, variances = (np.array(part) for part in zip(*fits, strict=True))
    return Predictor(coefficients, means, variances)


def _latest(values: Array, count: int, first: int) -> Array:
    """Return a row [values[t], values[t−1], ...] of `count` entries for each t from `first` on."""
    windows = sliding_window_view(values, first + 1, axis=1)[..., ::-1][..., :count]
    return windows.reshape(windows.shape[0] * windows.shape[1], count)


def _regress(history: Array) -> tuple[Array, float, float]:
    """Predict the first column from the others and a constant, by least squares."""
    known = np.column_stack([history[:, 1:], np.ones(len(history))])
    solution = np.linalg.lstsq(known, history[:, 0], rcond=None)[0]
    return solution[:-1], solution[-1], np.mean((history[:, 0] - known @ solution) ** 2)
