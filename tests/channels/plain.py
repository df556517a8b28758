"""The ideal channel in plain NumPy."""

import numpy as np


def precoded(bits, precoder):
    written, delay = np.array(bits), {"none": 0, "1+D": 1, "1+D2": 2}[precoder]
    for t in range(delay, written.shape[1] if delay else 0):
        written[:, t] ^= written[:, t - delay]
    return written


def signal(written, target):
    """The n + v noiseless samples of each row, between known zeros."""
    v = len(target) - 1
    symbols = 2.0 * np.pad(written, [(0, 0), (v, v)]) - 1
    length = symbols.shape[1] - v
    return sum(tap * symbols[:, v - i : v - i + length] for i, tap in enumerate(target))
