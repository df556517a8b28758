"""From bits to the samples that a detector reads: interleaver, precoder, channel, equalizer."""

from channels.interleaver import RandomInterleaver
from channels.link import Link
from channels.partial_response import PartialResponse
from channels.recording import Longitudinal, Perpendicular
from channels.trellis import Trellis

__all__ = [
    "Link",
    "Longitudinal",
    "PartialResponse",
    "Perpendicular",
    "RandomInterleaver",
    "Trellis",
]
