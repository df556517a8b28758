"""A code construction and a detector of one's own, in plain NumPy.

mrsim run --config-dir examples/own_components code=product detector=canceller channel=dicode
"""

from dataclasses import dataclass

import numpy as np

import codes


def product_code(side: int = 16) -> codes.Code:
    """A square of bits with a parity check on each row and each column."""
    if side < 2:
        raise ValueError(f"side must be at least 2, not {side}")
    identity, ones = np.eye(side, dtype=np.uint8), np.ones(side, np.uint8)
    checks = np.vstack([np.kron(identity, ones), np.kron(ones, identity)])
    return codes.Code.from_matrix(checks, name="product")


@dataclass(frozen=True)
class SoftCanceller:
    """Subtract the interference that the decoder expects, and take what remains for noise."""

    scale: float = 1.0

    def detect(self, samples, trellis, prior):
        """Samples (frames, n + v) and prior LLRs (frames, n) give extrinsic LLRs (frames, n)."""
        taps, n = np.asarray(trellis.target), prior.shape[1]
        memory = len(taps) - 1
        # x = 2·bit − 1 and LLR = ln P(0)/P(1). Known zeros lie on both sides of the frame.
        mean = np.pad(-np.tanh(prior / 2), [(0, 0), (memory, memory)], constant_values=-1)
        doubt = 1 - mean**2

        def shifted(values, start, length=n):
            return values[:, start : start + length]

        lags = range(memory + 1)
        residual = samples - sum(taps[i] * shifted(mean, memory - i, n + memory) for i in lags)
        correlation = np.correlate(taps, taps, "full")
        energy = correlation[memory]
        matched = sum(taps[i] * shifted(residual, i) for i in lags) + energy * shifted(mean, memory)
        others = [i for i in range(2 * memory + 1) if i != memory]
        interference = sum(correlation[i] ** 2 * shifted(doubt, i) for i in others)
        return -2 * self.scale * energy * matched / (energy * trellis.sigma**2 + interference)
