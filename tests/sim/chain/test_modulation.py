"""A chain with a modulation code: what it writes, what its receiver knows, and what it counts."""

import itertools
import json
import pickle
import zlib
from dataclasses import dataclass, replace

import numpy as np
import pytest

import codes
import sim
from channels import Bpmr, PartialResponse, Perpendicular, RandomInterleaver, Tdmr
from channels.events import share_left
from channels.written import FREE, WrittenData
from codes import Loco, Mtr, Rll
from decoders import Bcjr, FixedMaxLogMap, FixedMinSum, MaxLogMap, Turbo
from decoders.parity import demap_rows
from sim.chain import CpuPipeline, System, numpy_loop
from sim.chain.modulation import joined
from sim.chain.replay import replay
from sim.sweeps import compose
from tests.channels.plain import signal
from tests.codes.test_modulation import obeys, runs
from tests.decoders import plain_fixed_detector
from tests.decoders.plain import all_words, marginals
from tests.sim.fakes import SMALL

CODE = codes.random_qc(p=31, block_columns=8)
PUNCTURED = codes.fitted(CODE, k=150, puncture=[9, 40, 247])
GF16 = codes.nonbinary(length=240, rate=0.7)
BRIEF = {"stop": {"max_frames": 200, "frame_errors": None}, "output": None, "backend": "cpu"}


@pytest.mark.parametrize(
    "parts",
    [
        {"modulation": Mtr(), "code": codes.uncoded(333)},
        {"modulation": Mtr(length=5), "interleaver": RandomInterleaver(), "code": PUNCTURED},
        {"modulation": Mtr(parity="coded"), "turbo": Turbo(3, 0.8, True, calibrate=True)},
        {"modulation": Mtr(parity="only"), "code": PUNCTURED, "decoder": FixedMinSum()},
        {"modulation": Loco(length=6, detector_memory=3), "snr_db": 2},
        {"modulation": Mtr(), "channel": PartialResponse(precoder="1+D"), "code": PUNCTURED},
        {"modulation": Mtr(parity="coded"), "channel": PartialResponse(precoder="1+D")},
        {"modulation": Mtr(), "code": GF16, "detector": Bcjr(), "interleaver": RandomInterleaver()},
        {
            "modulation": Mtr(),
            "code": GF16,
            "detector": Bcjr(),
            "channel": PartialResponse(precoder="1+D2"),
        },
        {"modulation": Mtr(parity="coded"), "code": GF16, "detector": Bcjr()},
    ],
    ids=lambda parts: " ".join(parts) + " " + parts["modulation"].parity,
)
def test_both_loops_count_the_users_bits(parts):
    system = System(**{"code": CODE, "snr_db": 3.5} | parts)
    compiled = CpuPipeline(pickle.loads(pickle.dumps(system))).outcomes(5, 20, 120)
    assert np.array_equal(compiled, numpy_loop.outcomes(system, 5, 20, 120))
    assert 0 < np.count_nonzero(compiled[:, 0]) < 100 or system.code.rank == 0
    clean = replace(system, snr_db=30)
    assert not CpuPipeline(clean).outcomes(5, 0, 100)[:, [0, 2]].any()


def test_errors_are_counted_behind_the_modulation_decoder():
    modulation = Mtr(length=20)
    system = System(code=codes.uncoded(200), modulation=modulation, snr_db=6)
    seen, found = replay(system, 1, range(300)), CpuPipeline(system).outcomes(1, 0, 300)
    wrong = modulation.decode(seen.decisions[-1]) != modulation.decode(seen.codewords)
    assert np.array_equal(found[:, 0], wrong.sum(axis=1)) and wrong.sum() > 2 * found[:, 2].sum()


def test_the_detector_equals_enumeration_of_the_allowed_frames():
    code = codes.Code.from_matrix([[1, 1, 0, 1, 0, 1, 1, 0, 1, 0, 0, 1]])
    system = System(code=code, modulation=Mtr(length=5), detector=Bcjr(), snr_db=1)
    trellis, words = system.link.trellis, all_words(12)
    branches = sum(np.pad(words, [(0, 0), (age, 0)])[:, :12] << age for age in range(4))
    costs = trellis.constraint.costs[trellis.constraint.kinds, branches].sum(axis=1)
    assert np.exp(-costs).sum() == pytest.approx(1)
    (free,) = np.flatnonzero(system.modulated.written.roles == FREE)
    for word, cost in zip(words, costs, strict=True):
        if obeys([np.delete(word, free)], ["0101", "1010"]):
            assert cost < np.inf
        elif not obeys([word[:free], word[free + 1 :]], ["0101", "1010"]):
            assert cost == np.inf
    samples, priors = (
        system.source.send(0, range(9)).samples,
        np.random.default_rng(0).normal(0, 2, (9, 12)),
    )
    for y, prior, found in zip(
        samples, priors, Bcjr().detect(samples, trellis, priors), strict=True
    ):
        distances = np.sum((y - signal(words, (1, 2, 1))) ** 2, axis=1) / (2 * trellis.sigma**2)
        expected = marginals(words, distances + costs + words @ prior) - prior
        np.testing.assert_allclose(found, expected, atol=3e-4, rtol=1e-4)

    # The same for symbols of 3 bits, on the last frame and without priors.
    symbols, (found,) = (
        words.reshape(-1, 4, 3) @ [1, 2, 4],
        Bcjr()._detect_symbols(y[None], trellis, 3, None),
    )
    chances = np.array([np.bincount(column, np.exp(-distances - costs)) for column in symbols.T])
    np.testing.assert_allclose(np.exp(-found), chances / chances.max(1, keepdims=True), atol=1e-3)


def test_branch_probabilities_are_near_those_of_the_ideal_source():
    """Under j = 1, a transition follows a bit without one with probability 1/φ²."""
    system = System(code=codes.uncoded(2000), modulation=Mtr(j=1, length=999), snr_db=8)
    constraint = system.link.trellis.constraint
    chances = np.exp(-constraint.costs[constraint.kinds[500]])
    np.testing.assert_allclose(chances[:4], [0.618, 0.382, 0, 1], atol=0.005)


def test_the_integer_detector_is_that_of_the_manual():
    system = System(code=CODE, modulation=Mtr(), detector=FixedMaxLogMap(), snr_db=4)
    trellis, samples = system.link.trellis, system.source.send(0, range(3)).samples
    detector, priors = (
        system.detector.with_steps(trellis),
        np.random.default_rng(0).normal(0, 3, (3, CODE.n)),
    )
    found = detector.detect(samples, trellis, priors) / detector.llr_step
    for row, y, prior in zip(found, samples, priors, strict=True):
        assert row.tolist() == plain_fixed_detector.detect(detector, trellis, y, prior)


def test_parity_words_are_undone_by_max_log_map():
    parity = System(code=CODE, modulation=Mtr(parity="coded"), snr_db=4).stages.parity
    rng, words = np.random.default_rng(0), parity.code
    detected, extrinsic = rng.normal(0, 3, (1, parity.end)), rng.normal(0, 3, (1, CODE.n))
    labels, meanings = all_words(5)[words.meanings[:, 0]], all_words(4)[words.meanings[:, 1]]
    priors = np.pad(0.5 * extrinsic[0, parity.positions], (0, 1), constant_values=1e4).reshape(
        -1, 4
    )
    expected = [
        marginals(meanings, labels @ llr + meanings @ prior, exact=False) - prior
        for llr, prior in zip(detected[0, -5 * len(priors) :].reshape(-1, 5), priors, strict=True)
    ]
    np.testing.assert_allclose(
        demap_rows(parity, 0.5, detected, extrinsic)[0], np.ravel(expected)[:91], atol=1e-4
    )


def test_a_detector_that_knows_the_constraint_makes_fewer_errors():
    errors = {}
    for memory in 0, None:
        system = System(code=codes.uncoded(4000), modulation=Mtr(detector_memory=memory), snr_db=6)
        seen = replay(system, 0, range(30))
        errors[memory] = np.count_nonzero(seen.raw_bits != seen.codewords)
        assert obeys(seen.raw_bits.astype(int), ["0101", "1010"]) == (memory is None)
    assert errors[None] < 0.75 * errors[0]


def test_a_calibration_copes_with_llrs_that_have_no_rival():
    modulation, turbo = Rll(parity="coded", detector_memory=3), Turbo(calibrate=True)
    system = System(code=CODE, modulation=modulation, turbo=turbo, snr_db=4)
    llr = system.detector.detect(system.source.send(0, range(50)).samples, system.link.trellis)
    assert np.mean(np.abs(llr) > 1e5) > 0.25
    small, huge = system.stages.calibration([[1.0, 1e6]])[0]
    assert 0.7 < small < 1.2 and huge < 15


MEDIA = [Perpendicular(jitter=0.1), Tdmr(readers=(-6, 6)), Bpmr(), Perpendicular(target="pr2")]


@pytest.mark.parametrize(
    "medium",
    MEDIA[:1] + MEDIA[3:] + [pytest.param(m, marks=pytest.mark.validate) for m in MEDIA[1:3]],
    ids=["gpr", "pr2", "tdmr", "bpmr"],
)
def test_moments_measured_on_random_bits_give_the_analytic_design(medium):
    bits = np.random.default_rng(0).integers(0, 2, (64, 8192), np.uint8)
    data = WrittenData(bits, np.zeros(8192, int), ())
    measured, exact = medium._writing(data).link(20), medium.link(20)
    np.testing.assert_allclose(measured.trellis.target, exact.trellis.target, atol=0.02)
    taps = (np.sort(link.equalizer) for link in (measured, exact))  # delays may tie
    np.testing.assert_allclose(*taps, atol=0.04)
    assert measured.trellis.sigma == pytest.approx(exact.trellis.sigma, rel=0.02)


@pytest.mark.parametrize("keys", [{}, {"adc_bits": 4}, {"prediction_taps": 1}], ids=str)
def test_the_receiver_is_trained_on_constrained_data(keys):
    channel = Perpendicular(density=1.5, jitter=0.15, **keys)
    system = System(code=codes.uncoded(4000), modulation=Rll(), channel=channel, snr_db=25)
    bits = system.source.codewords(0, np.arange(50))

    def noise_over_claim(link):
        noise = (link.transmit(bits) - link.trellis.noiseless(bits))[:, 20:-20]
        if predictor := link.trellis.predictor:
            left = noise[:, 1:] - predictor.coefficients[0, 0] * noise[:, :-1]
            return left.var() / predictor.variances[0]
        return noise.var() / link.trellis.sigma**2

    assert noise_over_claim(system.link) == pytest.approx(1, abs=0.03)
    assert noise_over_claim(channel.link(25, rate=system.modulated.rate)) < 0.85


def test_both_rates_are_paid_for():
    keys = [*SMALL, "modulation=mtr", "modulation.length=5", "modulation.parity=spread,coded"]
    spread, coded = sim.run(*keys, snr_db=4, **BRIEF).to_dict("records")
    assert (spread["modulation"], spread["n"], spread["k"]) == ("mtr", 186, 76)
    assert spread["rate"] == pytest.approx(95 / 186 * 4 / 5)
    assert coded["rate"] == 76 / (95 + 2 + 23 * 5) and coded["ber"] == coded["bit_errors"] / (
        200 * 76
    )
    assert json.loads(coded["details"])["modulation"]["on_medium"] == {"j": 2, "d": 0, "k": None}
    system = compose(keys[:-1]).system(4)
    assert 6 / (2 * spread["rate"] * system.link.trellis.sigma**2) == pytest.approx(10**0.4)
    medium = compose([*keys[:-1], "channel=perpendicular"]).system(20).link.path
    assert np.array_equal(
        medium.response, Perpendicular().link(20, rate=spread["rate"]).path.response
    )


def test_the_share_of_an_event_is_that_of_all_pairs_of_frames():
    words = np.array([w for w in itertools.product([0, 1], repeat=9) if obeys([w], ["010", "101"])])
    data, errors = (
        WrittenData(words.astype(np.uint8), np.full(9, 2), ("010", "101")),
        words[:, None] - words,
    )
    for event in [1], [1, 1], [1, -1], [1, 0, 0, -1]:
        moved = [np.roll(np.pad(event, (0, 9 - len(event))), i) for i in range(10 - len(event))]
        pairs = 2 * sum((errors == error).all(axis=2).sum() for error in moved)
        expected = pairs / len(words) / len(moved) * 2 ** (np.count_nonzero(event) - 1)
        constraint = data.told(PartialResponse().link(8).trellis).constraint
        name = "".join("0+-"[sign] for sign in event)
        assert share_left(words, constraint, name) == pytest.approx(expected)


@dataclass(frozen=True)
class Repeated:
    """Every third bit repeats the one before it."""

    patterns: tuple = ("0101", "1010")
    parity: str = "spread"
    kept: int = 1
    block = (2, 3)

    def encode(self, bits):
        return bits.reshape(len(bits), -1, 2)[..., [0, 1, 1]].reshape(len(bits), -1)

    def decode(self, bits):
        return bits.reshape(len(bits), -1, 3)[..., [0, self.kept]].reshape(len(bits), -1)


def test_a_users_own_code_takes_its_place():
    rows = [
        sim.run(*SMALL, modulation=Repeated(**keys), snr_db=3, **BRIEF).iloc[0]
        for keys in ({}, {"kept": 2}, {"parity": "coded"}, {"patterns": ()})
    ]
    assert {row.k for row in rows} == {62} and len({row.curve for row in rows}) == 4
    assert all(0 < row.fer < 1 and row.modulation == "Repeated" for row in rows)
    for keys, message in [
        ({"kept": 0}, "does not undo"),
        ({"patterns": ("011",)}, "writes 011"),
        ({"patterns": (), "parity": "coded"}, "needs the `patterns`"),
    ]:
        with pytest.raises(ValueError, match=message):
            System(code=CODE, modulation=Repeated(**keys), snr_db=3)


class Wrapped(Loco):
    def encode(self, bits):
        return super().encode(bits)


def test_whole_blocks_of_a_users_code_are_filled_up_within_its_constraint():
    system = System(code=codes.uncoded(200), modulation=Wrapped(length=18), snr_db=30)
    assert system.numpy_stages == ["modulation"] and system.modulated.k == 130
    assert runs(system.source.codewords(0, np.arange(100)).astype(int))[1] == 1
    filled = Rll(d=1, k=2)._graph.filled(np.array([[0, 0, 1], [0, 1, 1]]), 9)
    assert filled.tolist() == [[0, 0, 1, 1, 1, 0, 0, 0, 1], [0, 1, 1, 1, 0, 0, 0, 1, 1]]


class OwnLoop(Turbo):
    def decode(self, code, samples, trellis, **stages):
        return super().decode(code, samples, trellis, **stages)


def test_a_users_own_loop_is_told_where_the_parity_lies():
    ours = System(code=PUNCTURED, modulation=Mtr(), snr_db=3.5)
    theirs = replace(ours, turbo=OwnLoop())
    found = [CpuPipeline(system).outcomes(0, 0, 50)[:, 0] for system in (ours, theirs)]
    assert np.array_equal(*found) and found[0].any()
    with pytest.raises(ValueError, match="cannot undo coded parity"):
        replace(theirs, modulation=Mtr(parity="coded"))


def test_what_is_written_never_changes():
    """A change in what is written must raise a `_revision`, or it would add to stored counts."""
    system = compose(["code=tanner", "modulation=mtr", "channel.precoder=1+D"]).system(8)
    sums = [zlib.crc32(system.source.given(system.source.codewords(0, np.arange(2))))]
    for modulation in Rll(parity="coded"), Loco(x=2, parity="coded"):
        layout = joined(modulation, CODE, PartialResponse(), None)
        sums.append(zlib.crc32(layout.written.frames))
    assert sums == [1202512146, 2643921821, 767821761]


@pytest.mark.validate
@pytest.mark.parametrize(
    "keys, snr_db, frames, expected",
    [
        ({"target": "e2pr4"}, 10.5, 20_000, (1.3e-4, 2.3e-5, 5e-6)),
        ({"jitter_pw50": 0.08}, 28, 100, (3.6e-2, 2.1e-2, 1.9e-2)),
        ({}, 21, 1000, (3.4e-4, 5.5e-4, 6.6e-4)),
    ],
)
def test_raw_errors_are_near_those_of_an_ideal_source(keys, snr_db, frames, expected):
    """The figures are from a short trial with a separate model, so they hold to about a quarter."""
    channel = (
        PartialResponse(**keys)
        if "target" in keys
        else Perpendicular(density=2.5, gpr_length=4, **keys)
    )
    for modulation, ber in zip((None, Mtr(j=3), Mtr(j=2)), expected, strict=True):
        parts = {"channel": channel, "modulation": modulation, "detector": MaxLogMap()}
        system = System(code=codes.uncoded(), snr_db=snr_db, **parts)
        raw_errors = CpuPipeline(system).outcomes(1, 0, frames)[:, 2]
        assert raw_errors.mean() / 7982 == pytest.approx(ber, rel=0.3)
