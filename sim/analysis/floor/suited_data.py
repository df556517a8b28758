"""Codewords whose data suits an error pattern.

On a channel with memory, a long error event is likely only under one pattern of data, such as an
alternating one. Random codewords hardly ever have it at the right place. So a pattern's symbols are
chosen one after another, each mostly as it brings the wrong word closer, and a random codeword is
changed to have them. The symbols next to the pattern follow, since a transition there brings
jitter. The odds of these choices are known, and weigh the frame afterwards.
"""

import numpy as np

from accel.jit import allocating
from accel.memory import Array
from sim.analysis.floor.frames import Chain, random_codewords
from sim.analysis.floor.patterns import Geometry, Sparse

_SUREST = 0.98  # the highest chance of a choice, so that no data is ruled out


def suited_codewords(
    chain: Chain, members: Sparse, edge_pulls: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Return a codeword for each pattern, and the log odds of such data here against by chance.

    `edge_pulls` has, for a run of 1, 2, … wrong symbols, half the log odds of a transition at
    either end. Its last entry serves for longer runs too.
    """
    codewords, spares = (random_codewords(chain.system, n, rng) for n in (members.shape[0], 64))
    members.sort_indices()
    pattern, pulls = (members.indptr, members.indices), (chain.geometry.overlaps, edge_pulls)
    written = chain.symbols(codewords), _packed(chain.symbols(spares) > 0)
    added, log_odds = _choose_symbols(*pattern, *pulls, *written, rng.random((members.nnz, 3)))
    return codewords ^ np.bitwise_count(_packed(spares) & added[:, None]) & 1, log_odds


def best_case(members: Sparse, geometry: Geometry, edge_pulls: Array) -> tuple[Array, Array]:
    """Return each pattern's d/2σ under its best data, and the log of that data's chance."""
    members.sort_indices()
    pattern = members.indptr, members.indices
    squares, choices = _best_symbols(*pattern, geometry.overlaps, np.tanh(edge_pulls) ** 2)
    return np.sqrt(np.maximum(squares, 1e-6)), -np.log(2) * choices


def _packed(rows: Array) -> Array:
    """Return a word for each column of 64 rows of bits."""
    return np.packbits(rows.T.copy(), axis=1, bitorder="little").view(np.uint64)[:, 0]


@allocating
def _pull(places: Array, symbols: Array, j: int, overlaps: Array) -> float:
    """Symbol j adds overlaps[0] + 2·symbols[j]·pull to the squared d/2σ of those before it."""
    pull = 0.0
    for i in range(j):
        pull += overlaps[places[j] - places[i]] * symbols[i]
    return pull


@allocating
def _ends_run(places: Array, j: int) -> bool:
    return j + 1 == len(places) or places[j + 1] > places[j] + 1


@allocating
def _best_symbols(
    starts: Array, all_places: Array, overlaps: Array, edge_choices: Array
) -> tuple[Array, Array]:
    (squares, choices), symbols = np.zeros((2, len(starts) - 1)), np.zeros(len(overlaps))
    for row in range(len(squares)):
        places, first = all_places[starts[row] : starts[row + 1]], 0
        for j in range(len(places)):
            pull = _pull(places, symbols, j, overlaps)
            symbols[j] = -1 if pull > 0 else 1
            squares[row] += overlaps[0] - 2 * abs(pull)
            choices[row] += min(abs(pull), 1)
            if _ends_run(places, j):
                choices[row] += 2 * edge_choices[min(j - first, len(edge_choices) - 1)]
                first = j + 1
    return squares, choices


@allocating
def _parity(word: np.uint64) -> bool:
    for shift in (32, 16, 8, 4, 2, 1):
        word ^= word >> np.uint64(shift)
    return bool(word & np.uint64(1))


@allocating
def _choose(
    free: Array, added: Array, symbol: float, spares: np.uint64, pull: float, uniform: float
) -> tuple[float, float]:
    """Keep or flip one symbol, mostly against the sign of `pull`. Return it, and the log odds.

    `free` holds sums of spares that leave the symbols so far alone, by Gaussian elimination. A
    symbol that none of them flips is fixed by the code's checks, and stays as it is.
    """
    flip = np.uint64(0)
    for i in range(64):
        if _parity(free[i] & spares):
            flip = flip or free[i]
            free[i] ^= flip
    symbol *= 1 - 2 * _parity(added[0] & spares)
    chance = 0.5 - (_SUREST - 0.5) * np.tanh(symbol * pull)  # that it stays
    if flip and uniform >= chance:
        added[0] ^= flip
        symbol, chance = -symbol, 1 - chance
    return symbol, np.log(2 * chance) if flip else 0.0


@allocating
def _choose_symbols(
    starts: Array,
    all_places: Array,
    overlaps: Array,
    edge_pulls: Array,
    written: Array,
    spares: Array,
    all_uniforms: Array,
) -> tuple[Array, Array]:
    """Return which of 64 spare codewords to add to each frame, and the frame's log odds."""
    added, symbols = np.zeros(len(written), np.uint64), np.zeros(len(overlaps))
    log_odds = np.zeros(len(written))
    for row in range(len(written)):
        places, uniforms = all_places[starts[row] : starts[row + 1]], all_uniforms[starts[row] :]
        free, own, first = np.uint64(1) << np.arange(64, dtype=np.uint64), added[row:], 0
        for j, t in enumerate(places):
            pull = _pull(places, symbols, j, overlaps)
            symbols[j], odds = _choose(free, own, written[row, t], spares[t], pull, uniforms[j, 0])
            log_odds[row] += odds
        for last in [j for j in range(len(places)) if _ends_run(places, j)]:
            for side, j, t in (1, first, places[first] - 1), (2, last, places[last] + 1):
                if 0 <= t < len(spares):
                    pull = edge_pulls[min(last - first, len(edge_pulls) - 1)] * symbols[j]
                    chosen = _choose(free, own, written[row, t], spares[t], pull, uniforms[j, side])
                    log_odds[row] += chosen[1]
            first = last + 1
    return added, log_odds
