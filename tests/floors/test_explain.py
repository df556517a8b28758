"""Sorting failed frames into families."""

import numpy as np
import pytest

import codes
from sim.analysis.floor.explain import bit_list, classify
from sim.chain import System
from sim.chain.replay import Replay
from tests.sim.fakes import SMALL


def test_failures_are_sorted_and_their_events_named():
    code = codes.high_rate_irregular()
    sent, wrong = np.zeros((2, 6, code.n), np.uint8)
    sent[:, 1000:1400:2] = 1
    wrong[0] = code.encode(np.eye(code.k, dtype=np.uint8)[[4000]])[0]
    wrong[1, [1000, 1001, 1002, 1307]] = wrong[2, [1007, 1008, 1009, 1314]] = wrong[3, ::9] = 1
    wrong[4, 1000] = wrong[5, [1000, 1001]] = 1
    system, decided = System(code=code, snr_db=8), sent ^ wrong
    right, other = map(system.link.trellis.noiseless, (sent, decided))
    found = classify(system, Replay(sent, 0.4 * right + 0.6 * other, decided[None], None, decided))
    assert [failure.kind for failure in found] == [
        "codeword of weight 8",
        "(4,10) set",
        "(4,10) set",
        "non-convergence",
        "single wrong bit",
        "isolated wrong bits",
    ]
    assert found[1].support == found[2].support and found[1].shifts == 307
    assert (found[1].events, found[1].distance) == (("+-+", "+"), 16 + 24)
    assert found[5].raw_errors == (1000, 1001) and found[5].raw_impulse == pytest.approx(1.2)


def test_a_long_list_of_bits_is_cut():
    assert bit_list(range(700), 1) == "0 1 2 3 4 5 6 7 and 692 more"


def test_one_frame_is_replayed_pass_by_pass(mrsim):
    job = [*SMALL, "snr_db=6"]
    status, out, _ = mrsim("analyze", "floor", *job, "failures=200", "estimate=false")
    assert status == 0 and "trapping set" in out and "events +-" in out
    first = out.split("first failed frames: ")[1].split()[0]
    passes = mrsim("analyze", "floor", *job, f"frame={first}")[1].splitlines()
    assert passes[0].startswith("pass 1: ") and ": 0 wrong" not in passes[-1]
