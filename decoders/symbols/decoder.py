"""Message passing over GF(q), one frame at a time, with a symbol's values in the lanes.

Each symbol has a run of rows in memory: the channel's scores, and the message of each of its
checks. Its input to a check is the product of all those rows but the check's own. So nothing is
divided out of a belief, and both schedules are one loop: the layered one writes each message where
it will be read at once, and flooding writes it to a second copy.
"""

from functools import cache, lru_cache
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from accel.calls import FLOAT_ROW, INTEGER, Bound, Interface, Packed, Pointer
from accel.jit import callback, inline
from accel.memory import Array, Registers, align_stack, aligned, load, registers, round_up, store
from accel.vector import LANES, count_from, where
from codes.gf.matrix import FieldMatrix
from decoders.symbols import min_sum
from decoders.symbols.lanes import best_tagged, likeliest, load_row, store_row, width_for
from decoders.symbols.node import Check, State
from decoders.symbols.permutations import products

_ADMIT, _DECODE = Interface(FLOAT_ROW, INTEGER), Interface(result=INTEGER)
_EXTRINSIC = Interface(FLOAT_ROW)
admit = _ADMIT.call
"""(decoder.admit, costs, keep): take a frame's costs. Messages restart unless `keep`."""
decode = _DECODE.call
"""(decoder.decode): iterate until a zero syndrome or the limit, and return the iterations."""
read_extrinsic = _EXTRINSIC.call
"""(decoder.read_extrinsic, costs): set the costs that the checks have added, up to a constant."""
_UNSCALED = 4  # messages that a product takes in before it must be rescaled
MOST_PRODUCTS = 10**8


class SymbolDecoder(NamedTuple):
    """The kernels that work on a frame, and how its decoding ended."""

    admit: Bound
    decode: Bound
    read_extrinsic: Bound
    decisions: Array  # a value for each symbol
    converged: Array  # of length 1


class _Graph(NamedTuple):
    """Where things are. A place in a copy of the rows counts floats."""

    check_starts: Array  # among the edges, which the next five describe
    symbols: Array
    labels: Array
    inverses: Array
    messages: Array  # places
    upcoming: Array  # places: see `Check`
    symbol_starts: Array  # places: that of the channel's row, which the messages follow
    is_padded: int  # whether neutral rows bring every symbol to four, which an XOR then finds


class _Frame(NamedTuple):
    graph: _Graph
    state: State
    rows: Array  # (copies, places)
    read: Array  # which copy is read, in an array of length 1
    tags: Array  # a vector for each symbol whose likeliest value is wanted
    all_symbols: Array
    places: Array  # for each symbol, its row among the costs that come and go
    decisions: Array
    converged: Array
    q: int
    most_iterations: int


@inline
def _absorb(rule: Any, row: Registers, taken: int, rows: Array, message: int) -> None:
    if taken >= _UNSCALED:
        rule.rescale(row)
    for v in range(len(row)):
        row[v] = rule.absorb(row[v], load(rows, message + v * LANES))


@inline
def _absorb_all(rule: Any, row: Registers, frame: _Frame, rows: Array, symbol: int) -> None:
    starts, width = frame.graph.symbol_starts, len(row) * LANES
    if width == LANES and frame.graph.is_padded:
        for taken in range(3):
            _absorb(rule, row, taken, rows, (4 * symbol + 1 + taken) * width)
        return
    first, end = starts[np.uint64(symbol)] + width, starts[np.uint64(symbol + 1)]
    for taken in range((end - first) // width):
        _absorb(rule, row, taken, rows, first + taken * width)


@inline
def _gather(rule: Any, frame: _Frame, rows: Array, edges: slice, row: Registers) -> None:
    """Give each edge its input: the product of all its symbol's rows but its own message."""
    graph, width, messages = frame.graph, len(row) * LANES, frame.graph.messages[edges]
    if width == LANES and graph.is_padded:
        for edge in range(len(messages)):
            own = messages[edge]
            load_row(row, rows, own ^ width)
            _absorb(rule, row, 0, rows, own ^ 2 * width)
            _absorb(rule, row, 1, rows, own ^ 3 * width)
            _keep_input(frame, edge, row)
        return
    for edge, symbol in enumerate(graph.symbols[edges]):
        first, end = graph.symbol_starts[symbol], graph.symbol_starts[np.uint64(symbol + 1)]
        load_row(row, rows, first)
        for taken in range(np.int64(end - first) // width - 2):
            at = first + (taken + 1) * width
            _absorb(rule, row, taken, rows, at + width * (at >= messages[edge]))
        _keep_input(frame, edge, row)


@inline
def _keep_input(frame: _Frame, edge: int, row: Registers) -> None:
    store_row(frame.state.inputs, edge * len(row) * LANES, row)
    store(frame.tags, edge * LANES, best_tagged(row))


@inline
def _iterate(rule: Any, frame: _Frame, row: Registers, spare: Registers) -> None:
    graph, state, width = frame.graph, frame.state, len(row) * LANES
    rows = frame.rows[frame.read[0]]
    frame.read[0] = len(frame.rows) - 1 - frame.read[0]
    written = frame.rows[frame.read[0]]
    for i in range(len(graph.check_starts) - 1):
        edges = slice(graph.check_starts[i], graph.check_starts[i + 1])
        labels = graph.labels[edges], graph.inverses[edges]
        check = Check(*labels, graph.messages[edges], written, graph.upcoming[edges])
        _gather(rule, frame, rows, edges, row)
        likeliest(frame.tags, len(check.labels), width, state.peaks)
        rule.update_check(state, check, row, spare)


@inline
def _decide(rule: Any, frame: _Frame, symbols: Array, out: Array, row: Registers) -> None:
    """Put the likeliest value of each of `symbols` in `out`."""
    rows = frame.rows[frame.read[0]]
    for first in range(0, len(symbols), LANES):
        for i, symbol in enumerate(symbols[first : first + LANES]):
            load_row(row, rows, frame.graph.symbol_starts[symbol])
            _absorb_all(rule, row, frame, rows, symbol)
            store(frame.tags, i * LANES, best_tagged(row))
        likeliest(frame.tags, LANES, len(row) * LANES, out[first:])


@inline
def _is_codeword(rule: Any, frame: _Frame, is_last: bool, row: Registers) -> bool:
    """Tell whether the decisions are a codeword. If not, they are set only if `is_last`."""
    graph, times, width = frame.graph, frame.state.times, len(row) * LANES
    starts, checks, peaks = graph.check_starts, len(graph.check_starts) - 1, frame.state.peaks
    for i in range(0 if is_last else checks // 8):  # these mostly show that decoding must go on
        _decide(rule, frame, graph.symbols[starts[i] : starts[i + 1]], peaks, row)
        syndrome = 0
        for edge, label in enumerate(graph.labels[starts[i] : starts[i + 1]]):
            syndrome ^= times[np.uint64(label * width + peaks[edge])]
        if syndrome:
            return False
    _decide(rule, frame, frame.all_symbols, frame.decisions, row)
    for i in range(checks):
        syndrome, symbols = 0, graph.symbols[starts[i] : starts[i + 1]]
        for edge, label in enumerate(graph.labels[starts[i] : starts[i + 1]]):
            syndrome ^= times[np.uint64(label * width + frame.decisions[symbols[edge]])]
        if syndrome:
            return False
    return True


@cache
def _kernels(rule: ModuleType, vectors: int) -> tuple[Any, ...]:
    """Return the kernels for rows of so many `vectors`, with the loops over those unrolled."""
    width = vectors * LANES

    @callback
    def admit(at: Pointer, costs: Array, keep: int) -> None:
        frame = at[0]
        starts, rows = frame.graph.symbol_starts, frame.rows[frame.read[0]]
        other = frame.rows[len(frame.rows) - 1 - frame.read[0]]
        for symbol, place in enumerate(frame.places):
            for x in range(0, width, LANES):
                scores = rule.from_costs(load(costs, place * width + x))
                scores = where(count_from(x) < frame.q, scores, rule.IMPOSSIBLE)
                store(rows, starts[symbol] + x, scores)
                store(other, starts[symbol] + x, scores)
            if not keep:
                for x in range(starts[symbol] + width, starts[symbol + 1], LANES):
                    store(rows, x, rule.NEUTRAL)

    @callback
    def decode(at: Pointer) -> int:
        frame = at[0]
        align_stack()
        row, spare, iterations = registers(vectors), registers(vectors), 0
        while True:
            _iterate(rule, frame, row, spare)
            iterations += 1
            is_last = iterations == frame.most_iterations
            frame.converged[0] = _is_codeword(rule, frame, is_last, row)
            if is_last or frame.converged[0]:
                return iterations

    @callback
    def read_extrinsic(at: Pointer, costs: Array) -> None:
        frame, row = at[0], registers(vectors)
        for symbol, place in enumerate(frame.places):
            for v in range(vectors):
                row[v] = rule.EMPTY
            _absorb_all(rule, row, frame, frame.rows[frame.read[0]], symbol)
            for v in range(vectors):
                store(costs, place * width + v * LANES, rule.to_costs(row[v]))

    return admit, decode, read_extrinsic


@lru_cache(maxsize=4)
def _graph(matrix: FieldMatrix) -> _Graph:
    graph, field, width = matrix.graph, matrix.field, width_for(matrix.field.q)
    weights = np.bincount(graph.columns, minlength=graph.n)
    is_padded = width == LANES and weights.max() <= 3  # longer rows gain nothing by it
    starts = np.r_[0, np.cumsum(np.maximum(weights, 3 * is_padded) + 1)]
    # Within a check, edges go by their symbol's weight, so that loops are easy to predict.
    order = np.lexsort((weights[graph.columns], graph.rows))
    symbols, labels = graph.columns[order], matrix.labels[order]
    ranks = np.argsort(np.argsort(symbols, kind="stable")) - (weights.cumsum() - weights)[symbols]
    own = starts[symbols] + 1 + ranks
    upcoming = np.roll(starts[symbols], -1 - len(symbols) // max(graph.m, 1))
    return _Graph(
        check_starts=graph.row_starts.astype(np.uint32),
        symbols=symbols.astype(np.uint32),
        labels=labels.astype(np.uint8),
        inverses=field.inverses[labels].astype(np.uint8),
        messages=(own * width).astype(np.uint32),
        upcoming=(upcoming * width).astype(np.uint32),
        symbol_starts=(starts * width).astype(np.uint32),
        is_padded=int(is_padded),
    )


def check_size(matrix: FieldMatrix) -> None:
    """Refuse a matrix so dense that the products of its messages would take minutes a frame."""
    count = int((np.bincount(matrix.graph.columns) ** 2).sum())
    if count > MOST_PRODUCTS:
        raise ValueError(
            f"H is too dense to decode over GF({matrix.field.q}): the squares of its column "
            f"weights add up to {count:,}, and at most {MOST_PRODUCTS:,} are allowed"
        )


def set_up(
    rule: ModuleType,
    matrix: FieldMatrix,
    places: Array,
    layered: bool,
    most_iterations: int,
    tuning: tuple[float, float],
) -> SymbolDecoder:
    """Return a decoder that finds each symbol's costs in the row that `places` names."""
    graph, q, n = _graph(matrix), matrix.field.q, matrix.graph.n
    width, degree = width_for(q), round_up(int(np.diff(graph.check_starts).max(initial=1)))
    state = State(
        inputs=aligned(degree * width),
        peaks=aligned(degree + width, dtype=np.uint32),
        scratch=aligned((2 * degree + LANES + 1) * width),
        factors=aligned(degree),
        times=products(matrix.field),
        scale=np.float32(tuning[0]),
        offset=np.float32(tuning[1]),
        list_size=min_sum.list_size(q),
    )
    frame = _Frame(
        graph,
        state,
        rows=aligned(1 if layered else 2, int(graph.symbol_starts[-1])),
        read=np.zeros(1, np.int64),
        tags=aligned(degree * LANES),
        all_symbols=np.arange(n, dtype=np.uint32),
        places=np.array(places, np.uint32),
        decisions=aligned(round_up(n), dtype=np.uint32)[:n],
        converged=np.zeros(1, bool),
        q=q,
        most_iterations=int(most_iterations),
    )
    frame.rows[:] = rule.NEUTRAL
    faces, packed = (_ADMIT, _DECODE, _EXTRINSIC), Packed(frame)
    pairs = zip(faces, _kernels(rule, width // LANES), strict=True)
    bound = [face.bind(kernel, packed) for face, kernel in pairs]
    return SymbolDecoder._make([*bound, frame.decisions, frame.converged])
