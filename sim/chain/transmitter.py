"""From a frame's index to its codeword and its samples.

Frames 32g to 32g + 31 are encoded together, a bit of each word for each frame. Word i of the
message stream of index g holds their message bit i.
"""

from typing import NamedTuple

import numpy as np

from accel.jit import kernel
from accel.memory import Array, aligned, frame_rows, load, round_up, store
from accel.philox import DRAW, MESSAGE, as_key, fill_words
from accel.vector import LANES
from channels import Link
from channels.readback import read_back, scratch_for
from codes.encoding.program import FRAMES_PER_WORD, run_program
from sim.chain.system import System


class Transmitter:
    """Fills slots with frames. `codewords` keeps what was encoded, for counting errors."""

    def __init__(self, system: System, slots: int) -> None:
        code, stages, self._link = system.code, system.stages, system.link
        encoder, sent = code.encoder, len(stages.order)
        self._sent_count, self._length = sent, sent + stages.trellis.tail
        self.codewords = frame_rows(slots, code.n, np.uint8)
        self._sent = self.codewords if stages.in_order else frame_rows(slots, sent, np.uint8)
        tables = (encoder.message_positions, encoder.targets, encoder.starts, encoder.sources)
        order = stages.order[:0] if stages.in_order else stages.order
        self._program = _Program(*(np.array(table, np.uint32) for table in (*tables, order)))
        self._group = _Group(
            identity=np.full(2, -1),
            message=aligned(round_up(code.k, DRAW), dtype=np.uint32),
            words=aligned(encoder.size + LANES, dtype=np.uint32),
            sent=aligned(len(order) + LANES, dtype=np.uint32),
            n=int(code.n),
        )
        if isinstance(self._link, Link):
            self._scratch = scratch_for(self._link.path, self._length)

    def send(self, key: int, frames: Array, slots: Array, samples: Array, gains: Array) -> None:
        """Put the samples of each frame in its slot's row, and its gains if they are wanted."""
        n, length, link, word = self._sent_count, self._length, self._link, as_key(key)
        _encode(self._program, self._group, word, frames, slots, self.codewords, self._sent)
        if isinstance(link, Link):
            bits, scratch = self._sent, self._scratch
            read_back(link.path, word, frames, slots, bits, n, length, scratch, samples, gains)
        else:
            for frame, slot in zip(frames.tolist(), slots, strict=True):
                samples[slot, :length] = link.read(key, frame, self._sent[slot, :n])


class _Program(NamedTuple):
    message_positions: Array
    targets: Array
    starts: Array
    sources: Array
    order: Array  # empty if the codeword is sent as it is


class _Group(NamedTuple):
    identity: Array  # the key and the index of the group that is held
    message: Array
    words: Array
    sent: Array
    n: int


@kernel
def _encode(
    program: _Program,
    group: _Group,
    key: int,
    frames: Array,
    slots: Array,
    codewords: Array,
    sent: Array,
) -> None:
    for i in range(len(frames)):
        index, bit = frames[i] // FRAMES_PER_WORD, frames[i] % FRAMES_PER_WORD
        if group.identity[0] != key or group.identity[1] != index:
            group.identity[0], group.identity[1] = key, index
            fill_words(key, MESSAGE, index, group.message)
            for j in range(len(program.message_positions)):
                group.words[program.message_positions[j]] = group.message[j]
            run_program(group.words, program.targets, program.starts, program.sources)
            for t in range(len(program.order)):
                group.sent[t] = group.words[program.order[t]]
        for t in range(0, group.n, LANES):
            store(codewords[slots[i]], t, load(group.words, t) >> bit & 1)
        for t in range(0, len(program.order), LANES):
            store(sent[slots[i]], t, load(group.sent, t) >> bit & 1)
