"""Random codewords on a GPU."""

import numpy as np

from accel.cuda import Columns, Module, upload
from accel.philox import counters
from accel.stages import in_stages
from codes.encoding.program import FRAMES_PER_WORD, Encoder


class GpuEncoder:
    """Bit b of `words[t, g]` is position t of frame 32·g + b − `offset` of the batch."""

    def __init__(self, encoder: Encoder, capacity: int):
        self.groups, self.offset = Columns(capacity // FRAMES_PER_WORD + 2), 0
        self.words = self.groups.array(encoder.size, np.uint32)
        self.message_positions = upload(encoder.message_positions)
        writes = (np.arange(len(encoder.targets) + 1), encoder.targets)
        order, self._stages = in_stages((encoder.starts, encoder.sources), writes)
        self._program = [
            upload(t) for t in (order, encoder.targets, encoder.starts, encoder.sources)
        ]
        self._launch = Module("codes/encoding/program.cu").launch

    def encode(self, key: np.uint64, start: int, count: int) -> None:
        """Draw and encode the messages of `count` frames, from index `start`."""
        group, self.offset = divmod(start, FRAMES_PER_WORD)
        groups, k = self.groups, len(self.message_positions)
        groups.count = -(-(self.offset + count) // FRAMES_PER_WORD)
        message = (key, np.int64(group), k, self.message_positions)
        self._launch("draw_messages", counters(k), groups, *message, self.words)
        for first, rows, each in self._stages:
            self._launch("run_steps", rows, groups, first, each, *self._program, self.words)
