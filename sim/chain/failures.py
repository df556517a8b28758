"""What a pipeline returns."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from accel.memory import Array


class Failures(NamedTuple):
    """The wrong frames of a range, in index order."""

    frame: Array
    bit_errors: Array  # among the message bits
    undetected: Array  # the frame ended on a codeword

    @classmethod
    def join(cls, parts: Iterable["Failures"]) -> "Failures":
        """Gather failures that were found in any order."""
        none = cls(np.zeros(0, np.int64), np.zeros(0, np.int64), np.zeros(0, bool))
        frame, bit_errors, undetected = map(np.concatenate, zip(none, *parts, strict=True))
        order = np.argsort(frame)
        return cls(frame[order], bit_errors[order], undetected[order])
