"""The error patterns that might be harmful, as the code's graph and the channel suggest them."""

from collections.abc import Iterator

import numpy as np

from accel.memory import Array
from channels.events import likely_events
from channels.precoder import DELAYS
from codes.graph.symmetry import images, symmetry
from codes.graph.trapping import trapping_sets
from sim.analysis.floor.patterns import Sparse, checks_met, from_places, on_channel
from sim.chain import System

_MANY_SETS = 10
_MOST_MEMBERS = 50_000  # of a family that is made here
_EVENTS = 16  # the likeliest shapes of an error event
_LONG_EVENTS, _MOST_EVENTS = 5, 6  # so many shapes are joined into sets, of so many events
_BEAM = 1000  # sets that grow by one event
_KEPT_SETS = 40  # of each size and shape, apart from their images


def candidates(
    system: System, effort: float, rng: np.random.Generator
) -> Iterator[tuple[Sparse, float]]:
    """Yield families of patterns that should behave alike, and the share of each that is listed."""
    trellis = system.link.trellis
    events = likely_events(trellis.target, trellis.sigma)[0]
    shapes = list(dict.fromkeys([(0,), *(tuple(np.flatnonzero(e).tolist()) for e in events)]))
    for shape in shapes[1 : 1 + _LONG_EVENTS] if not system.code.symbols else []:
        for sets in _sets_of_events(system, _wrong_bits(system, shape), effort, rng):
            yield on_channel(system, symmetry(system.code).images(sets, _MOST_MEMBERS)), 1.0
    for family in trapping_sets(system.code, effort):
        # Without symmetry, a search that finds many sets of a shape misses many more.
        has_images = len(images(system.code, family.members[0], 2)) > 1
        is_short = not (family.all_counted or has_images or family.count < _MANY_SETS)
        listed = len(family.members) / family.count / (1 + 2 * is_short)
        yield on_channel(system, family.members), listed
    for pairs in _weak_pairs(system):
        kept = rng.permutation(pairs)[:_MOST_MEMBERS]
        yield on_channel(system, kept), len(kept) / len(pairs)
    for shape in shapes[:_EVENTS]:
        yield from ((members, 1.0) for members in _single_events(system, shape))


def _single_events(system: System, shape: tuple[int, ...]) -> Iterator[Sparse]:
    """Yield one error event at every place, in families by the checks that it meets."""
    from scipy.sparse import eye_array

    n, delay = len(system.stages.order), DELAYS[system.link.trellis.precoder]
    to_bits = eye_array(n) + eye_array(n, k=delay) if 0 < delay < n else eye_array(n)
    if (count := n - shape[-1]) > 0:
        members = _as_rows(np.arange(count)[:, None] + shape, n)
        _, kind = np.unique(checks_met(system, members @ to_bits), axis=1, return_inverse=True)
        yield from (members[np.flatnonzero(kind == i)] for i in range(kind.max() + 1))


def _weak_pairs(system: System) -> Iterator[Array]:
    """Yield pairs of bits in one check, of which one is in no other, by the weight of the second.

    Nothing can correct the first bit while the second is wrong. The search of the graph leaves such
    pairs out, because the second has only one satisfied check.
    """
    matrix = system.code.matrix().astype(np.float32)
    weights = matrix.sum(axis=0)
    (weak,) = np.nonzero(weights == 1)
    rows, partners = (matrix[:, weak].T @ matrix).nonzero()
    pairs = np.column_stack([weak[rows], partners])[weak[rows] != partners]
    yield from (pairs[weights[pairs[:, 1]] == w] for w in np.unique(weights[pairs[:, 1]]))


def _wrong_bits(system: System, shape: tuple[int, ...]) -> Array:
    """Return the bits of the code that an event makes wrong, with a row for each place."""
    order, delay = system.stages.order, DELAYS[system.link.trellis.precoder]
    offsets = np.setxor1d(shape, np.add(shape, delay)) if delay else np.array(shape)
    return order[np.arange(len(order) - offsets[-1])[:, None] + offsets].astype(np.int32)


def _sets_of_events(
    system: System, events: Array, effort: float, rng: np.random.Generator
) -> Iterator[Array]:
    """Yield sets of a few `events` that leave few checks unsatisfied, by their size and their b.

    Long events cost the channel little more than short ones. So these sets are harmful, though
    they have too many bits for the search of the graph. This is a beam search, an event at a time.
    """
    code, width = system.code, max(round(_BEAM * effort), _KEPT_SETS)
    checks = code.matrix().astype(np.float32).T.tocsr()

    def syndromes(sets: Array) -> Sparse:
        sums = (_as_rows(sets, code.n) @ checks).tocsr()
        sums.data %= 2
        sums.eliminate_zeros()
        return sums

    def best(sets: Array, b: Array) -> tuple[Array, Array]:
        rows = np.argsort(b + rng.random(len(b)))
        rows = rows[(np.diff(np.sort(sets[rows]), axis=1) > 0).all(axis=1)]  # no bit comes twice
        firsts = np.unique(symmetry(code).keys(sets[rows]), return_index=True)[1]
        rows = rows[np.sort(firsts)[:width]]
        return sets[rows], b[rows]

    own = syndromes(events)
    weights = np.diff(own.indptr)
    sets, b = best(events, weights)
    for _ in range(_MOST_EVENTS - 1):
        shared = (syndromes(sets) @ own.T).tocoo()
        b = b[shared.row] + weights[shared.col] - 2 * shared.data
        is_new = (sets[shared.row, :: events.shape[1]] != events[shared.col, :1]).all(axis=1)
        grown = np.argsort(np.where(is_new, b + rng.random(len(b)), np.inf))[: 20 * width]
        sets, b = best(np.hstack([sets[shared.row[grown]], events[shared.col[grown]]]), b[grown])
        yield from (sets[:_KEPT_SETS][b[:_KEPT_SETS] == x] for x in np.unique(b[:_KEPT_SETS])[:3])


def _as_rows(places: Array, n: int) -> Sparse:
    count, size = places.shape
    return from_places(np.arange(count).repeat(size), places.ravel(), (count, n))
