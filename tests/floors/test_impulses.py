"""What the error impulses aim at, and how their frames join the populations."""

from itertools import combinations

import numpy as np
import pytest
from scipy.special import ndtr

import codes
from channels import PartialResponse
from codes.graph.symmetry import symmetry
from sim.analysis.floor import candidates, impulses
from sim.analysis.floor.aim import measure_edge_pulls
from sim.analysis.floor.catalogue import Catalogue
from sim.analysis.floor.explain import Failure
from sim.analysis.floor.frames import Chain, Frames, Level
from sim.analysis.floor.impulses import Owned
from sim.analysis.floor.joining import is_erratic, join
from sim.analysis.floor.patterns import Patterns, from_places, on_channel
from sim.analysis.floor.population import Population
from sim.analysis.floor.suited_data import suited_codewords
from sim.analysis.floor.targets import Targets
from sim.chain import System
from sim.sweeps import compose
from tests.floors import closed_forms


def system_of(keys, snr_db):
    return compose([*keys.split(), "backend=cpu"]).point(snr_db).system


def test_the_search_finds_the_four_events_on_which_counted_frames_of_tanner_end():
    system = system_of("code=tanner", 8)
    starts = [307 * block + offset for block, offset in [(0, 135), (12, 232), (16, 213), (17, 116)]]
    counted = np.add.outer(starts, range(3)).reshape(1, 12)
    assert (system.code.matrix()[:, counted[0]].sum(axis=1) % 2).sum() == 2
    runs, rng = candidates._wrong_bits(system, (0, 1, 2)), np.random.default_rng(0)
    found = next(s for s in candidates._sets_of_events(system, runs, 1, rng) if s.shape[1] == 12)
    assert symmetry(system.code).keys(counted)[0] in symmetry(system.code).keys(found)


def test_weak_pairs_are_those_of_an_enumeration():
    rng = np.random.default_rng(0)
    matrix = np.hstack([rng.random((8, 20)) < 0.3, np.eye(8, dtype=bool)[:, :3]])
    matrix = matrix[:, matrix.any(axis=0)]
    system = System(code=codes.Code.from_matrix(matrix), channel=PartialResponse(), snr_db=5)
    expected = {
        pair
        for pair in combinations(range(matrix.shape[1]), 2)
        if matrix[:, pair].sum(axis=0).min() == 1 and matrix[:, pair].all(axis=1).any()
    }
    found = np.vstack([*candidates._weak_pairs(system)])
    assert len(expected) > 10 and set(map(tuple, np.sort(found).tolist())) == expected


def test_only_jitter_draws_transitions_to_the_ends_of_an_error():
    def pulls(keys, snr_db):
        chain = Chain(Level(system_of(f"code=uncoded code.n=200 {keys}", snr_db), 1, 1))
        return measure_edge_pulls(chain, np.random.default_rng(0))

    assert pulls("channel=pr2", 10) == pytest.approx(0, abs=1e-3)
    assert pulls("channel=perpendicular channel.jitter_share=0.9", 22)[0] > 0.5


@pytest.mark.parametrize(("precoder", "pull"), [("none", 0), ("1+D2", 0), ("none", 0.8)])
def test_suited_data_is_of_the_code_and_its_odds_undo_the_choice(precoder, pull):
    hamming = codes.Code.from_matrix(
        [[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]]
    )
    system = System(code=hamming, channel=PartialResponse("pr2", precoder=precoder), snr_db=0)
    count, rng, places = 40_000, np.random.default_rng(0), [3] if pull else range(6)
    members = from_places(np.arange(count).repeat(len(places)), np.tile(places, count), (count, 7))
    chain = Chain(Level(system, 1, 1))
    codewords, log_odds = suited_codewords(chain, members, np.full(1, pull), rng)
    assert not (hamming.matrix() @ codewords.T % 2).any()
    which, weights = np.unique(codewords, axis=0, return_inverse=True)[1], np.exp(-log_odds)
    assert np.bincount(which).max() > 2 * count / 16
    errors = np.sqrt(np.bincount(which, weights**2)) / count
    assert (abs(np.bincount(which, weights) / count - 1 / 16) < 4 * errors).all()


@pytest.mark.parametrize("precoder", ["none", "1+D", "1+D2"])
def test_a_pattern_on_the_channel_makes_its_bits_wrong(precoder):
    system = System(code=codes.uncoded(40), channel=PartialResponse(precoder=precoder), snr_db=5)
    wrong = np.zeros((1, 40), np.uint8)
    wrong[0, [4, 8, 21, 23]] = 1
    pattern = on_channel(system, np.flatnonzero(wrong)[None]).toarray()
    assert pattern.tolist() == system.link.trellis.written(wrong).tolist()


def test_a_raw_error_that_fails_now_and_then_gets_its_share_from_the_estimate():
    system = system_of("code=random_qc code.p=13 code.block_columns=8 channel=awgn", 12)
    catalogue = Catalogue(system, 0.01, np.random.default_rng(0))
    failure = Failure((1, 2, 3), 13, 5, False, (), 12.0, raw_errors=(5,), raw_impulse=1.0)
    one_of_13_bits_is_wrong = 13 * ndtr(-1 / system.link.trellis.sigma)
    catalogue.learn_erratic(Level(system, 1, 1), [failure] * 3, 0.05 * one_of_13_bits_is_wrong)
    (family,) = catalogue._erratic.values()
    assert family.failing == pytest.approx(0.05, rel=0.1)


@pytest.mark.parametrize(
    ("outlier", "kept", "is_doubted"), [(3, 3, False), (30, 4, False), (1000, 4, True)]
)
def test_no_single_repeat_of_the_impulses_rules_the_estimate(outlier, kept, is_doubted):
    frames = Frames(np.zeros((4, 2), np.uint8), np.zeros((4, 1, 2)), np.zeros(4, int))
    found = [Owned(frames, np.full(4, mass / 4), np.zeros(4, bool), 0) for mass in (1, 1, outlier)]
    joined = join([Population(frames, 0.1, np.ones(4, bool))] * 3, found, np.random.default_rng(0))
    assert [own.mass for own in joined.populations] == pytest.approx([1.1, 1.1, kept + 0.1])
    assert joined.is_cut_far == is_doubted


@pytest.mark.parametrize(
    ("size", "owned", "hits", "expected"),
    [(100, 90, 20, True), (100, 90, 60, False), (100, 30, 20, False), (1000, 900, 200, False)],
)
def test_failures_are_erratic_if_few_draws_meet_what_the_population_holds(
    size, owned, hits, expected
):
    found = [Owned(None, np.zeros(0), np.arange(size) < owned, hits)] * 8
    assert is_erratic(found) == expected


@pytest.mark.parametrize(("impulse", "least", "most"), [(1.1, 6, 6), (0.65, 7, 17), (0.3, 18, 18)])
def test_impulses_draw_on_while_few_frames_fail_and_keep_their_mean(impulse, least, most):
    level, size = Level(system_of("code=uncoded code.n=20 channel=awgn", 11), 9, 0), 200
    chain, rng, ones = Chain(level), np.random.default_rng(0), np.ones(20)
    patterns = Patterns(from_places(np.arange(20), np.arange(20), (20, 20)), chain.geometry)
    targets = Targets(patterns, ones, impulse * ones, ones / 20, np.zeros(1), 0.0, 1.0)
    draws = [impulses._first_draws(chain, targets, size, rng) for _ in range(100)]
    assert least <= np.median([drawn for _, drawn in draws]) / size <= most
    found = np.array([np.exp(aimed.log_ratios()).sum() / drawn for aimed, drawn in draws])
    truth = closed_forms.uncoded_fer(20, 11)
    assert found.mean() == pytest.approx(truth, abs=4 * found.std() / 10)
