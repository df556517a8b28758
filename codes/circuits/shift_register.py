"""Paper A's encoders for the irregular code: shift registers with XOR trees on fixed taps."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from accel.checks import as_bits
from codes.code import Code

Tap = tuple[int, int]
"""A register, and a cell of it."""

PARITY_BLOCKS = 3


@dataclass(frozen=True)
class ShiftRegisterCircuit:
    """Registers of p cells, of which the first hold the message, and stages of p clocks each.

    At each clock, every XOR tree of the stage sums its taps, and then every register rotates one
    cell to the left. The trees of the last stage emit the parity blocks. Those of an earlier stage
    shift their sums into new registers, one each, numbered after the ones before.
    """

    p: int
    message_registers: int
    stages: list[list[list[Tap]]]

    @property
    def clocks(self) -> int:
        return self.p * len(self.stages)

    @property
    def flip_flops(self) -> int:
        return self.p * (self.message_registers + sum(map(len, self.stages[:-1])))

    @property
    def xor_gates(self) -> int:
        """Gates with two inputs."""
        return sum(len(taps) - 1 for stage in self.stages for taps in stage)

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Clock the circuit on messages (frames, k); the codewords (frames, n) are parity first."""
        bits = as_bits("messages", messages, self.message_registers * self.p)
        registers = bits.reshape(len(bits), self.message_registers, self.p)
        for stage in self.stages:
            trees = [np.array(taps).T for taps in stage]
            filling = np.zeros((len(bits), len(stage), self.p), np.uint8)
            for _clock in range(self.p):
                sums = [np.bitwise_xor.reduce(registers[:, r, cell], axis=1) for r, cell in trees]
                registers = np.roll(registers, -1, axis=2)
                filling = np.dstack([filling[:, :, 1:], np.transpose(sums)])
            registers = np.hstack([registers, filling])
        return np.hstack([filling.reshape(len(bits), PARITY_BLOCKS * self.p), bits])


def two_stage_circuit(code: Code) -> ShiftRegisterCircuit:
    """First the message's part Q of each block row's checks, then the parity from Q.

    >>> from codes import high_rate_irregular
    >>> circuit = two_stage_circuit(high_rate_irregular())
    >>> circuit.clocks, circuit.flip_flops, circuit.xor_gates
    (614, 7982, 70)
    """
    p, sums, parity = _equations(code)
    blocks = len(sums[0])
    second = [[(blocks + row, cell % p) for row, cell in taps] for taps in parity]
    return ShiftRegisterCircuit(p, blocks, [sums, second])


def one_stage_circuit(code: Code) -> ShiftRegisterCircuit:
    """The parity straight from the message: each tap on Q gives way to the taps that make Q.

    >>> from codes import high_rate_irregular
    >>> circuit = one_stage_circuit(high_rate_irregular())
    >>> circuit.clocks, circuit.flip_flops, circuit.xor_gates
    (307, 7061, 158)
    """
    p, sums, parity = _equations(code)
    trees = [
        [(block, (cell + offset) % p) for row, offset in taps for block, cell in sums[row]]
        for taps in parity
    ]
    return ShiftRegisterCircuit(p, len(sums[0]), [trees])


def _equations(code: Code) -> tuple[int, list[list[Tap]], list[list[Tap]]]:
    """p, the taps on the message that give Q1 to Q3, and the taps on those that give Z1 to Z3."""
    table = code.circulants.table() if code.circulants else []
    weights = [[len(block) for block in row] for row in table]
    width = len(table[0]) if table else 0
    triangle = [[0] * r + [1] * (width - r) for r in range(PARITY_BLOCKS)]
    if code.circulants is None or weights != triangle:
        raise ValueError(f"code must be laid out as high_rate_irregular is, and {code.name} is not")
    sums = [[(j, shift) for j, (shift,) in enumerate(row[PARITY_BLOCKS:])] for row in table]

    # Block row r says Z_r[t + diagonal] = Q_r[t] + the sum over j > r of Z_j[t + shift].
    parity: dict[int, list[Tap]] = {}
    for r in reversed(range(PARITY_BLOCKS)):
        later = [(q, cell + table[r][j][0]) for j, taps in parity.items() for q, cell in taps]
        parity[r] = [(q, cell - table[r][r][0]) for q, cell in [(r, 0), *later]]
    return code.circulants.size, sums, [parity[r] for r in range(PARITY_BLOCKS)]
