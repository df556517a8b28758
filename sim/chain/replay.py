"""Any frame again, from its key and index."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from accel.memory import Array, frame_rows
from decoders.receiver import Receiver
from sim.chain.system import System
from sim.chain.transmitter import Transmitter


class Replay(NamedTuple):
    """What happened to some frames."""

    codewords: Array  # (frames, n)
    samples: Array  # (frames, bits sent + v)
    decisions: Array  # (passes, frames, n); a frame that has stopped keeps its last decisions
    converged: Array


def replay(system: System, key: int, frames: ArrayLike) -> Replay:
    """Run the frames with these indices as a pipeline would, keeping each pass's decisions."""
    frames = np.array(frames, np.int64)
    count, n, known = len(frames), system.code.n, system.link.defect_known
    transmitter = Transmitter(system, count)
    receiver = Receiver(system.stages, count, with_gains=known)
    length = receiver.frames.length
    samples = frame_rows(count, length)
    transmitter.send(key, frames, np.arange(count), samples, receiver.frames.gains)
    passes = [decisions.copy() for decisions in receiver.run(samples[:, :length])]
    decisions = np.array(passes, np.uint8).reshape(len(passes), count, n)
    return Replay(
        transmitter.codewords[:, :n], samples[:, :length], decisions, receiver.batch.converged
    )
