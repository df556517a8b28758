"""The MMSE FIR equalizer, to a fixed target or jointly with a monic GPR target."""

from typing import NamedTuple

import numpy as np

from accel.memory import Array
from channels.transitions import Response, autocorrelation


class Equalizer(NamedTuple):
    """Σ taps[j]·readback[t + lead − j] ≈ Σ target[i]·x[t − i], with mean square error `error`."""

    taps: Array
    lead: int
    target: Array
    error: float


def to_fixed_target(response: Response, sigma: float, taps: int, target: Array) -> Equalizer:
    """Equalize to `target`, at the delay that leaves the least error."""
    designs = (
        _fit(*_statistics(response, sigma, taps, lead, len(target)), lead, target)
        for lead in range(taps)
    )
    return min(designs, key=lambda design: round(np.log(design.error), 9))


def to_monic_target(response: Response, sigma: float, taps: int, length: int) -> Equalizer:
    """Choose the target of `length` taps, the first being 1, that leaves the least error."""
    lead = taps // 2
    covariance, cross = _statistics(response, sigma, taps, lead, length)
    # The error is hᵀ·residual·h, least under h[0] = 1 for h ∝ residual⁻¹·e₀.
    residual = np.eye(length) - cross.T @ np.linalg.solve(covariance, cross)
    target = np.linalg.solve(residual, np.eye(length)[0])
    return _fit(covariance, cross, lead, target / target[0])


def _statistics(
    response: Response, sigma: float, taps: int, lead: int, length: int
) -> tuple[Array, Array]:
    """Return E[r·rᵀ] and E[r·xᵀ] for the samples r in the equalizer and the target's symbols x."""
    j = np.arange(taps)[:, None]
    correlation = autocorrelation(response.mean_dibit) + response.jitter_correlation
    covariance = _tap(correlation, np.abs(j - j.T)) + sigma**2 * np.eye(taps)
    return covariance, _tap(response.mean_dibit, lead - j + np.arange(length) - response.first)


def _fit(covariance: Array, cross: Array, lead: int, target: Array) -> Equalizer:
    taps = np.linalg.solve(covariance, cross @ target)
    error = float(target @ target - taps @ cross @ target)
    return Equalizer(taps, lead, target, max(error, 1e-12 * float(target @ target)))


def _tap(taps: Array, index: Array) -> Array:
    return np.where((index >= 0) & (index < len(taps)), taps.take(index, mode="clip"), 0)
