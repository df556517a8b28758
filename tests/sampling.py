"""Tolerances that follow from the sample size."""

import numpy as np

SIGMAS = 4  # a sound test fails once in 16,000 seeds


def assert_rate(errors, trials, expected):
    assert abs(errors - trials * expected) <= SIGMAS * np.sqrt(trials * expected * (1 - expected))


def assert_same_rate(errors, trials, other_errors, other_trials):
    pooled = (errors + other_errors) / (trials + other_trials)
    spread = np.sqrt(pooled * (1 - pooled) * (1 / trials + 1 / other_trials))
    assert abs(errors / trials - other_errors / other_trials) <= SIGMAS * spread


def assert_same_burst_rate(bursts, frames, other_bit_errors, other_frames):
    """Bit errors for each frame. The other run is taken to have the spread that ours has."""
    mean = bursts.sum() / frames
    variance = np.sum(bursts.astype(float) ** 2) / frames - mean**2
    spread = np.sqrt(variance * (1 / frames + 1 / other_frames))
    assert abs(mean - other_bit_errors / other_frames) <= SIGMAS * spread
