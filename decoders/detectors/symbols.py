"""BCJR and max-log-MAP for symbols of m bits, as 16 windows of one frame side by side.

A symbol's prior can be added only once all its bits are known. So within a symbol, paths do not
merge if they differ in one of its bits: a *node* remembers more written bits than a state does, and
the trellis widens into a tree. At the symbol's end, each node takes its prior, and the nodes merge
into states again. This costs about 2q + m·states branches, not q·m·states.

All quantities are costs, −ln p. Windows hand their metrics to each other as in windows.py.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np

from accel.calls import Bound, Packed, Pointer
from accel.elementary import polynomial
from accel.jit import callback, inline, subroutine
from accel.memory import Array, aligned, load, round_up, store
from accel.transposes import lanes_to_rows, rows_to_lanes
from accel.vector import (
    LANES,
    Floats,
    count_from,
    from_signed,
    magnitude,
    maximum,
    minimum,
    where,
)
from channels.precoder import DELAYS
from channels.trellis import Branches, Trellis
from decoders.detectors.forward_backward import BCJR, HISTORY, NEVER
from decoders.detectors.windows import (
    DETECT,
    PRIOR_LIMIT,
    constraint_in_lanes,
    hand_back,
    hand_forward,
)

MOST_NODES = 2**28  # in a frame, at the ends of its symbols: a gigabyte
_REACH = 13.0  # two costs that differ by more are not worth adding up


def _fit_correction() -> tuple:
    """Return p, such that ln(1 + e⁻ˣ) is (t·p(t))⁸ to within 7e-5, where t = `_REACH` − x."""
    t = np.linspace(0, _REACH, 2000)
    root = np.log1p(np.exp(t - _REACH)) ** (1 / 8)
    terms = np.vander(t, 5) * (t * root**7)[:, None]
    return tuple(np.linalg.lstsq(terms, root**8, rcond=None)[0].astype(np.float32))


_CORRECTION = _fit_correction()


class _Shape(NamedTuple):
    """What a kernel is compiled for, so that its short loops are unrolled."""

    rule: int
    bits: int  # of a symbol
    states: int
    delay: int  # of the precoder
    ages: int  # the samples in a branch's cost


class _Windows(NamedTuple):
    """A frame cut into a window for each lane. Most arrays hold a vector for each entry."""

    branches: Branches
    values: Array  # the symbol of each node at the end
    by_value: Array  # each such node's place, if they are sorted into rows of all q values
    rows: Array  # the samples, and the gains, on their way into lanes
    samples: Array  # from step −HISTORY
    gains: Array
    priors: Array  # a row of costs for each symbol
    extrinsic: Array
    ends: Array  # for each symbol, the forward metrics of its last nodes
    steps: Array  # the costs of the branches at one bit
    nodes: Array  # two rows to work in
    checkpoints: Array  # the forward metrics at the windows' start and end
    costs: Array  # the backward metrics at their end and at their start; and a spare row
    n: int
    length: int
    symbols: int  # in a window
    warm_up: int
    width: int
    scale: np.float32  # applied to the prior coming in, and to the extrinsic going out
    constraint: Array  # see `Constraint.in_lanes`; empty without a modulation code
    constraint_rows: Array
    patterns: int


@inline
def _size(shape: _Shape, bits: int) -> int:
    """Return how many nodes there are after so many bits of a symbol."""
    return max(shape.states, 1 << bits + shape.delay)


@inline
def _either(rule: int, a: Floats, b: Floats) -> Floats:
    """Return the cost of one event or the other. For BCJR that is −ln(e⁻ᵃ + e⁻ᵇ), to 4 decimals.

    Merges take most of the time here, and this is half the work of `soft_minimum`.
    """
    if rule != BCJR:
        return minimum(a, b)
    t = maximum(_REACH - magnitude(a - b), 0.0)
    root = t * polynomial(t, _CORRECTION)
    root *= root
    root *= root
    return minimum(a, b) - root * root


@inline
def _branch_costs(shape: _Shape, w: _Windows, t: int) -> None:
    """Set `steps` for bit t of each window. Known zeros follow the frame, and then no samples."""
    branches, place = w.branches, from_signed(count_from(0)) * (w.symbols * shape.bits) + t
    gain, weight = load(w.gains, (HISTORY + t) * LANES), where(place < w.length, 1.0, 0.0)
    closed = where(place < w.n, 0.0, NEVER)
    for b in range(2 * shape.states):
        error = gain * branches.levels[b]
        for age in range(shape.ages):
            error -= branches.weights[b, age] * load(w.samples, (HISTORY + t - age) * LANES)
        cost = (error * error + branches.offsets[b]) * weight
        store(w.steps, b * LANES, cost + closed if b & 1 else cost)
    for b in range(2 * shape.states if w.patterns else 0):
        cost = load(w.constraint, w.constraint_rows[t] + (b & w.patterns - 1) * LANES)
        store(w.steps, b * LANES, load(w.steps, b * LANES) + cost)


@inline
def _merge(rule: int, costs: Array, size: int, out: Array, count: int, scale: Any) -> None:
    """Merge the `size` costs that are equal modulo `count`, and put them in `out`, the least 0."""
    while size > count:
        size //= 2
        for at in range(0, size * LANES, LANES):
            store(costs, at, _either(rule, load(costs, at), load(costs, at + size * LANES)))
    least = load(costs, 0)
    for at in range(LANES, count * LANES, LANES):
        least = minimum(least, load(costs, at))
    for at in range(0, count * LANES, LANES):
        store(out, at, (load(costs, at) - least) * scale)


@inline
def _with_prior(w: _Windows, informed: int, symbol: int, node: int, cost: Floats) -> Floats:
    if not informed:
        return cost
    prior = load(w.priors, (symbol * w.width + w.values[node]) * LANES)
    return cost + minimum(prior * w.scale, PRIOR_LIMIT)


@inline
def _forward(shape: _Shape, w: _Windows, informed: int, start: int, first: Array) -> None:
    """Advance from the state metrics `first`, at symbol `start`, to the windows' end."""
    rule, bits, states = shape[:3]
    nodes, last = _size(shape, bits), w.checkpoints[1]
    for symbol in range(start, w.symbols):
        before, ends = first if symbol == start else last, w.ends[symbol]
        for i in range(bits):
            _branch_costs(shape, w, symbol * bits + i)
            after = ends if i == bits - 1 else w.nodes[i & 1]
            for node in range(_size(shape, i + 1)):
                cost = load(before, (node >> 1) * LANES)
                cost += load(w.steps, (node & 2 * states - 1) * LANES)
                if _size(shape, i + 1) == states:  # the oldest bit is no longer needed
                    lower = node + states
                    other = load(before, (lower >> 1) * LANES) + load(w.steps, lower * LANES)
                    cost = _either(rule, cost, other)
                store(after, node * LANES, cost)
            before = after
        for node in range(nodes):
            cost = _with_prior(w, informed, symbol, node, load(ends, node * LANES))
            store(w.nodes[0], node * LANES, cost)
        _merge(rule, w.nodes[0], nodes, last, states, 1.0)


@inline
def _backward(shape: _Shape, w: _Windows, informed: int, stop: int, last: Array) -> None:
    """Go back from the state metrics `last`, at symbol `stop`, and write the extrinsic costs."""
    rule, bits, states = shape[:3]
    nodes, first = _size(shape, bits), w.costs[1]
    for symbol in range(stop - 1, -1, -1):
        ahead, after, before = last if symbol == stop - 1 else first, w.nodes[0], w.nodes[1]
        for node in range(nodes):
            future = load(ahead, (node & states - 1) * LANES)
            store(before, w.by_value[node] * LANES, load(w.ends[symbol], node * LANES) + future)
            store(after, node * LANES, _with_prior(w, informed, symbol, node, future))
        _merge(rule, before, nodes, w.extrinsic[symbol * w.width * LANES :], 1 << bits, w.scale)
        for i in range(bits - 1, -1, -1):
            _branch_costs(shape, w, symbol * bits + i)
            for node in range(_size(shape, i)):
                branch, child = (2 * node & 2 * states - 1), (2 * node & _size(shape, i + 1) - 1)
                zero = load(w.steps, branch * LANES) + load(after, child * LANES)
                one = load(w.steps, (branch + 1) * LANES) + load(after, (child + 1) * LANES)
                store(before, node * LANES, _either(rule, zero, one))
            after, before = before, after
        _merge(rule, after, states, first, states, 1.0)


@subroutine
def _cut(w: _Windows, steps: int, given: Array, row: Array, out: Array) -> None:
    """Lay samples or gains out by steps. Each window reads on into the next one's row."""
    behind = row[HISTORY:]
    for t in range(w.length):
        behind[t] = given[t]
    windows = row[: LANES * steps].reshape(LANES, steps)
    for t in range(0, HISTORY + steps, LANES):
        rows_to_lanes(windows, out, t)


@subroutine
def _read_inputs(w: _Windows, bits: int, samples: Array, gains: Array, prior: Array) -> None:
    _cut(w, w.symbols * bits, samples, w.rows[0], w.samples)
    if len(gains):
        _cut(w, w.symbols * bits, gains, w.rows[1], w.gains)
    if len(prior):
        size = w.symbols * w.width
        windows = prior[: LANES * size].reshape(LANES, size)
        for t in range(0, size, LANES):
            rows_to_lanes(windows, w.priors, t)


@cache
def _kernel(shape: _Shape) -> Any:
    @callback
    def detect(at: Pointer, samples: Array, gains: Array, prior: Array, out: Array) -> None:
        w = at[0]
        _read_inputs(w, shape.bits, samples, gains, prior)
        # The first round of each pass only warms up, from metrics that are all equal.
        start, metrics = w.symbols - w.warm_up, w.costs[2]
        for turn in range(LANES + 2):
            _forward(shape, w, len(prior), start, metrics)
            if not hand_forward(w) and turn:
                break
            start, metrics = 0, w.checkpoints[0]
        stop, metrics = w.warm_up, w.costs[2]
        for turn in range(LANES + 2):
            _backward(shape, w, len(prior), stop, metrics)
            if not hand_back(w) and turn:
                break
            stop, metrics = w.symbols, w.costs[0]
        windows = out[: len(w.extrinsic)].reshape(LANES, w.symbols * w.width)
        for t in range(0, w.symbols * w.width, LANES):
            lanes_to_rows(windows, w.extrinsic, t)

    return detect


def rows_needed(trellis: Trellis, n: int, bits: int) -> int:
    """Return how many rows of costs the detector reads and writes. Priors past the frame are 0."""
    return round_up(-(-(n + trellis.memory) // bits))


def check_size(trellis: Trellis, n: int, bits: int) -> None:
    """Refuse a frame whose forward metrics would take more than a gigabyte."""
    nodes = 1 << max(trellis.memory, bits + DELAYS[trellis.precoder])
    if n // bits * nodes > MOST_NODES:
        raise ValueError(
            f"a detector for {n // bits:,} symbols with {nodes:,} nodes each needs more than the "
            f"{MOST_NODES:,} metrics allowed: use a shorter code, target or predictor"
        )


def set_up(rule: int, trellis: Trellis, n: int, bits: int, width: int, scale: float) -> Bound:
    """Return a detector for frames of `n` bits, whose priors and outputs are rows of `width`."""
    memory, delay = trellis.memory, DELAYS[trellis.precoder]
    nodes, symbols = (
        np.arange(1 << max(memory, bits + delay)),
        rows_needed(trellis, n, bits) // LANES,
    )
    given = nodes ^ nodes >> delay if delay else nodes  # the newest bit is the highest power
    values = sum((given >> bits - 1 - i & 1) << i for i in range(bits))
    by_value = np.argsort(np.argsort(values, kind="stable")) % (len(nodes) >> bits) << bits | values
    size = round_up(HISTORY + symbols * bits) * LANES
    rows, gains, extrinsic = aligned(2, size), aligned(size), aligned(symbols * width * LANES)
    rows[0, :HISTORY], gains[:], extrinsic[:] = trellis.branches.idle, 1, NEVER
    constraint, constraint_rows, patterns = constraint_in_lanes(
        trellis, n, LANES, symbols * bits, 0
    )
    windows = _Windows(
        trellis.branches,
        values=np.asarray(values),
        by_value=by_value,
        rows=rows,
        samples=aligned(size),
        gains=gains,
        priors=aligned(len(extrinsic)),
        extrinsic=extrinsic,
        ends=aligned(symbols, len(nodes) * LANES),
        steps=aligned(2 * LANES << memory),
        nodes=aligned(2, len(nodes) * LANES),
        checkpoints=aligned(2, LANES << memory),
        costs=aligned(3, LANES << memory),
        n=int(n),
        length=int(trellis.length(n)),
        symbols=int(symbols),
        warm_up=int(min(-(-16 * max(memory, 2) // bits), symbols)),
        width=int(width),
        scale=np.float32(scale),
        constraint=constraint,
        constraint_rows=constraint_rows,
        patterns=patterns,
    )
    shape = _Shape(rule, int(bits), 1 << int(memory), delay, trellis.branches.weights.shape[1])
    return DETECT.bind(_kernel(shape), Packed(windows))
