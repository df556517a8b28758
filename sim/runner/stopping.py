"""What a stopping rule says about the counts so far."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from sim.config import Stop
    from sim.results import Counts


def reason_to_stop(stop: Stop, counts: Counts) -> str | None:
    """The key of the limit that has been reached, if any."""
    reached = {
        "frame_errors": counts.frame_errors,
        "max_frames": counts.frames,
        "max_seconds": counts.seconds,
    }
    return next((k for k, v in reached.items() if v >= (getattr(stop, k) or math.inf)), None)


def expected_frames(stop: Stop, counts: Counts) -> float:
    """The frame count at which the point will probably end."""
    ends = [stop.max_frames or math.inf]
    if stop.frame_errors and counts.frame_errors:
        ends.append(counts.frames * stop.frame_errors / counts.frame_errors)
    if stop.max_seconds and counts.seconds:
        ends.append(counts.frames * stop.max_seconds / counts.seconds)
    return min(ends)


def ends_list(stop: Stop, counts: Counts, k: int) -> bool:
    """Whether a finished point is so low that higher SNRs are not wanted."""
    fer, ber = counts.frame_errors / counts.frames, counts.bit_errors / (counts.frames * k)
    return fer <= (stop.min_fer or -1) or ber <= (stop.min_ber or -1)
