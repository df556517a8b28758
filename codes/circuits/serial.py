"""Paper B's serial encoder: one parity bit at each clock, from the form [P T]."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from accel.checks import as_bits
from codes.encoding.block_form import BlockForm
from codes.encoding.span import ones, unpack


@dataclass(frozen=True)
class SerialCircuit:
    """Shift-register adders for P, and parity registers with fixed taps for T.

    For each block row, one register for each message block is loaded with the first row of its
    circulant, and rotates at each clock; AND gates and an XOR tree multiply those by the message.
    That is the whole circuit when T is the identity. Otherwise each parity block with free bits
    has a register, which starts with them and takes in each new bit. Taps on its newest cells
    apply the diagonal block, and taps on the full, rotating registers apply the blocks to its left.

    >>> from codes import finite_field
    >>> from codes.encoding.polynomial import cheapest_form
    >>> circuit = SerialCircuit(cheapest_form(finite_field(p=13, a=4, b=8).circulants))
    >>> circuit.clocks, circuit.flip_flops, circuit.xor_gates
    (45, 36, 3)
    """

    form: BlockForm

    @property
    def registers(self) -> list[int]:
        """The parity blocks that have a register. T has no taps on the others."""
        form = self.form
        return [j for j, free in zip(form.parity_blocks, form.free_bits, strict=True) if free]

    def taps(self, r: int) -> list[tuple[int, int]]:
        """The (block, cell) taps that block row r has on the parity blocks before its own."""
        earlier = self.form.parity_blocks[:r]
        return [(j, cell) for j in earlier for cell in ones(self.form.rows[r][j])]

    @property
    def clocks(self) -> int:
        return self.form.rank

    @property
    def flip_flops(self) -> int:
        """Flip-flops that T adds to the circuit for P."""
        return self.form.size * len(self.registers)

    @property
    def xor_gates(self) -> int:
        """Gates that T adds, counted as in the paper: one for each tap below the diagonal."""
        return sum(len(self.taps(r)) for r in range(len(self.form.rows)))

    def encode(self, messages: ArrayLike) -> NDArray[np.uint8]:
        """Clock the circuit on messages (frames, k), which lie at `form.message_positions()`."""
        form, q = self.form, self.form.size
        positions = form.message_positions()
        bits = as_bits("messages", messages, len(positions))
        codewords = np.zeros((len(bits), form.block_columns * q), np.uint8)
        codewords[:, positions] = bits
        blocks = codewords.reshape(len(bits), form.block_columns, q)
        message_blocks = [j for j in range(form.block_columns) if j not in form.parity_blocks]
        message = blocks[:, message_blocks]
        full: dict[int, NDArray[np.uint8]] = {}
        for r, (block, free) in enumerate(zip(form.parity_blocks, form.free_bits, strict=True)):
            generators = unpack([form.rows[r][j] for j in message_blocks], q)
            feedback = [q - free + cell for cell in ones(form.rows[r][block])[:-1]]
            filling = np.roll(blocks[:, block], -free, axis=1)
            rotating, taps = dict(full), self.taps(r)
            for clock in range(q - free):
                bit = np.bitwise_xor.reduce(message & generators, axis=(1, 2))
                bit ^= np.bitwise_xor.reduce(filling[:, feedback], axis=1)
                for j, cell in taps:
                    bit ^= rotating[j][:, cell]
                blocks[:, block, free + clock] = bit
                filling = np.column_stack([filling[:, 1:], bit])
                generators = np.roll(generators, 1, axis=1)
                rotating = {j: np.roll(cells, -1, axis=1) for j, cells in rotating.items()}
            if block in self.registers:
                full[block] = filling
        return codewords
