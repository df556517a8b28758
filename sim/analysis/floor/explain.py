"""Sort failed frames into wrong codewords, trapping sets and plain non-convergence."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from channels import events
from codes.graph.codewords import least_shift
from codes.graph.cycles import circulant_size
from sim.chain import System
from sim.chain.replay import Replay
from sim.results.text import records

LARGEST_SET = 32  # a + b, for a wrong bits and b unsatisfied checks; more is non-convergence
_ISOLATED = "isolated wrong bits"
_SHOWN = 10


@dataclass(frozen=True)
class Failure:
    """How one frame ended."""

    support: tuple[int, ...]  # the bits wrong at the end, as their least cyclic shift
    shifts: int  # how many cyclic shifts of those differ
    unsatisfied: int
    is_isolated: bool  # whether no two of those bits share a check
    events: tuple[str, ...]  # those bits as the channel saw them
    distance: float  # squared, between the samples of the sent and of the decided word
    raw_errors: tuple[int, ...]  # the bits that the first pass of the detector got wrong
    raw_impulse: float  # how far the noise went toward those; at 1 it is halfway
    symbol_bits: int = 1

    @property
    def size(self) -> int:
        """How many bits are wrong, or how many symbols of a code over GF(q)."""
        return len({bit // self.symbol_bits for bit in self.support})

    @property
    def family(self) -> str:
        if not self.unsatisfied:
            return "wrong codeword"
        small = self.size + self.unsatisfied <= LARGEST_SET
        return "non-convergence" if not small else _ISOLATED if self.is_isolated else "trapping set"

    @property
    def kind(self) -> str:
        a, b = self.size, self.unsatisfied
        names = {"wrong codeword": f"codeword of weight {a}", "trapping set": f"({a},{b}) set"}
        names[_ISOLATED] = "single wrong bit" if a == 1 else _ISOLATED
        name = names.get(self.family, self.family)
        return name.replace("bit", "symbol") if self.symbol_bits > 1 else name


def classify(system: System, seen: Replay) -> list[Failure]:
    """Describe each replayed frame that fails."""
    matrix, order = system.code.matrix().astype(int), system.stages.order
    graph, bits = system.code.graph.as_scipy().astype(int), system.code.symbol_bits
    trellis, failures = system.link.trellis, []
    raw_bits = system.source.given(seen.codewords) if seen.raw_bits is None else seen.raw_bits
    frames = zip(seen.codewords, seen.samples, seen.decisions[-1], raw_bits, strict=True)
    for codeword, samples, decisions, raw in frames:
        wrong = decisions != codeword
        unsatisfied = int((matrix @ wrong % 2).reshape(-1, bits).any(axis=1).sum())
        is_isolated = (graph @ wrong.reshape(-1, bits).any(axis=1)).max(initial=0) < 2
        support, shifts = tuple(np.flatnonzero(wrong).tolist()), 1
        if not support:  # only slow, or counted on another processor and lost to rounding here
            continue
        both = system.source.given(np.array([codeword, decisions]))
        sent, decided = 2 * trellis.written(both) - 1
        names = []
        if len(support) <= LARGEST_SET * bits or not unsatisfied:
            support, shifts = least_shift(support, circulant_size(system.code))
            found = events.split(np.flatnonzero(sent != decided), trellis.tail)
            names = [events.spelled(places, sent[places]) for places in found]
        noiseless, *others = trellis.noiseless(np.array([*both, raw]))
        to_decided, to_raw = others - noiseless
        impulse = 2 * (samples - noiseless) @ to_raw / max(to_raw @ to_raw, 1e-9)
        raw_errors = tuple(order[raw[: len(order)] != codeword[order]].tolist())
        seen_as = tuple(names), float(to_decided @ to_decided), raw_errors, float(impulse), bits
        failures.append(Failure(support, shifts, unsatisfied, is_isolated, *seen_as))
    return failures


def family_shares(failures: list[Failure]) -> dict[str, float]:
    """Return the share of each kind of failure, the largest first."""
    return _shares([failure.kind for failure in failures])


def event_shares(failures: list[Failure]) -> dict[str, float]:
    """Return the share of the commonest error events among those of the failures."""
    return _shares([_shortened(event) for failure in failures for event in failure.events], _SHOWN)


def _shares(names: list[str], most: int | None = None) -> dict[str, float]:
    return {name: round(count / len(names), 4) for name, count in Counter(names).most_common(most)}


def report(failures: list[Failure], q: int) -> str:
    """Tables of the commonest kinds, patterns and channel events. `q` is the circulant size."""
    total = len(failures)
    small = [failure for failure in failures if failure.family != "non-convergence"]

    def shares(heading: str, names: list[str]) -> str:
        common = Counter(names).most_common(_SHOWN)
        return records(
            [{heading: n, "count": c, "share": f"{c / len(names):.1%}"} for n, c in common]
        )

    patterns = []
    for support, count in Counter(f.support for f in small).most_common(_SHOWN):
        alike = [failure for failure in small if failure.support == support]
        closest = min(alike, key=lambda failure: failure.distance)
        names = " ".join(
            sorted(map(_shortened, closest.events), key=len, reverse=True)[:LARGEST_SET]
        )
        patterns.append(
            f"{count / total:6.1%}  {closest.kind} × {closest.shifts}  {bit_list(support, q)}\n"
            f"{'':8}closest seen: d² = {closest.distance:.4g}, events {names}"
        )
    how = "times their cyclic shifts, as block:offsets" if q > 1 else "as bit positions"
    parts = [
        shares("failure", [failure.family for failure in failures]),
        shares("commonest kind", [failure.kind for failure in small]),
        "\n".join([f"commonest patterns, {how}", *patterns]) if patterns else "",
        shares("channel error event", [_shortened(e) for f in small for e in f.events]),
    ]
    return "\n\n".join(filter(None, parts))


def _shortened(event: str) -> str:
    return event if len(event) <= 20 else f"{event[:12]}... ({len(event)} long)"


def bit_list(support: Sequence[int], q: int) -> str:
    """Return some bits as block:offsets, or as plain positions if `q` is 1. A long list is cut."""
    if len(support) > LARGEST_SET:
        return f"{bit_list(support[:8], q)} and {len(support) - 8} more"
    if q == 1:
        return " ".join(map(str, support))
    blocks: dict[int, list[str]] = {}
    for bit in support:
        blocks.setdefault(bit // q, []).append(str(bit % q))
    return " ".join(f"{block}:{','.join(offsets)}" for block, offsets in blocks.items())
