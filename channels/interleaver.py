"""The random interleaver between encoder and channel."""

from dataclasses import dataclass

import numpy as np

from accel.checks import check_count
from accel.memory import Array


@dataclass(frozen=True, kw_only=True)
class RandomInterleaver:
    """One fixed random permutation, the same for every frame.

    >>> order = RandomInterleaver().order(5)
    >>> sent = np.array([[1, 1, 0, 0, 0]])[:, order]
    >>> sent[:, np.argsort(order)].tolist()
    [[1, 1, 0, 0, 0]]
    """

    seed: int = 0

    def __post_init__(self) -> None:
        check_count("seed", self.seed, 0, 2**63 - 1)

    def order(self, n: int) -> Array:
        """Return, for each of `n` places on the channel, the position that is sent there."""
        # NumPy keeps a bit generator's raw stream fixed for good, but not its shuffles.
        return np.argsort(np.random.PCG64(self.seed).random_raw(n), kind="stable")
