"""The commands, on codes over GF(q)."""

import json

import numpy as np
import pandas as pd
import pytest

import codes
import sim
from sim.chain import CpuPipeline
from sim.sweeps import compose
from tests.sampling import assert_same_rate

SMALL = "code=nonbinary", "code.length=400", "code.rate=0.8", "workers=1"
CHAIN = *SMALL, "detector=bcjr", "decoder.schedule=layered"


def test_code_describes_draws_and_exports(mrsim, tmp_path):
    status, out, _ = mrsim("code", *SMALL[:3], "effort=0.1", "export=h.alist", "layout=mackay")
    assert status == 0 and "GF(16) by x^4+x+1" in out and "400 bits in 100 symbols" in out
    assert codes.read(tmp_path / "h.alist") == codes.nonbinary(length=400, rate=0.8)
    assert len(list(tmp_path.rglob("*.png"))) == 2
    out = mrsim("code", "code=file", "code.path=h.alist", "format=json", "output=null")[1]
    assert json.loads(out)["q"] == 16 and json.loads(out)["column_degrees"] == {"2": 10, "3": 90}


def test_a_run_resumes_whatever_its_workers(tmp_path):
    keys = {"snr_db": 5, "output": str(tmp_path)}
    sim.run(*CHAIN, "stop.max_frames=40", **keys)
    resumed = sim.run(*CHAIN[:3], *CHAIN[4:], "workers=2", "stop.max_frames=100", **keys)
    whole = sim.run(*CHAIN, "stop.max_frames=100", snr_db=5, output=None)
    assert resumed.bit_errors.item() == whole.bit_errors.item() > 0


def test_one_line_says_what_bit_llrs_cost(mrsim):
    status, _, said = mrsim("run", *SMALL, "snr_db=[5,6]", "stop.max_frames=5", "output=null")
    assert status == 0 and said.count("detector Sova works on bit LLRs") == 1


def test_exported_frames_are_codewords():
    frames = next(sim.batches(*CHAIN[:3], snr_db=6, frames=4))
    assert not (codes.nonbinary(length=400, rate=0.8).matrix() @ frames["codewords"].T % 2).any()


@pytest.mark.parametrize(
    "words, message",
    [
        (["run", "backend=gpu"], "a code over GF(16) runs only on the CPU"),
        (["run", "decoder=fixed_min_sum"], "FixedMinSum decodes only binary codes"),
        (["analyze", "exit"], "passes the symbols of GF(16)"),
        (["run", "code.q=12"], "code.q must be one of 4, 8"),
    ],
)
def test_refusals(mrsim, words, message):
    status, _, said = mrsim(*words, *SMALL, "detector=bcjr", "snr_db=6")
    assert status != 0 and message in said


def wrong(frames, *overrides):
    settings = compose(list(overrides))
    point = settings.point(settings.snr_db[0])
    return len(CpuPipeline(point.system).run(point.key, 0, frames).frame)


@pytest.mark.validate
@pytest.mark.parametrize("snr_db, frames, errors", [(5.65, 1945, 200), (5.9, 12000, 26)])
def test_a_random_code_has_the_counts_of_a_float64_model(tmp_path, snr_db, frames, errors):
    """The counts are of another code of this size: columns of weight 3, and random labels."""
    graph = codes.nonbinary(rate=0.8847, column_weight=3).graph.as_scipy().toarray()
    np.save(tmp_path / "h.npy", graph * np.random.default_rng(0).integers(1, 16, graph.shape))
    file = "code=file", f"code.path={tmp_path}/h.npy", "code.q=16", "code.labels=polynomial"
    assert_same_rate(wrong(frames, *file, *CHAIN[4:], f"snr_db={snr_db}"), frames, errors, frames)


@pytest.mark.validate
@pytest.mark.parametrize("q, snr_db", [(4, 3.0), (16, 2.8), (64, 2.5), (256, 2.4)])
def test_min_sum_is_within_a_fifth_of_a_decibel(q, snr_db):
    code = "code=nonbinary", f"code.q={q}", "code.length=480", "code.rate=0.7"
    keys = *code, f"code.column_weight={2 if q > 16 else 2.8}", "channel=awgn", CHAIN[5]
    exact = wrong(600, *keys, "decoder.iterations=10", f"snr_db={snr_db}")
    close = wrong(600, *keys, "decoder.iterations=10", f"snr_db={snr_db + 0.2}", "decoder=min_sum")
    assert 0 < close <= exact


@pytest.mark.validate
def test_the_floor_estimate_agrees_with_a_count():
    keys = {"train_snr_db": 6, "snr_db": 7, "down_to": 1e-2, "repeats": 4, "effort": 0.2}
    table = sim.analyze("floor", *CHAIN, "failures=100", "step_db=1", output=None, **keys)
    rate = wrong(100_000, *CHAIN, "snr_db=7") / 100_000
    assert rate / 2.5 < table.fer.iloc[0] < rate * 2.5


@pytest.mark.validate
def test_the_study_runs_in_its_quick_form(mrsim, tmp_path):
    assert mrsim("reproduce", "nonbinary", "--quick", "-o", tmp_path, "workers=1")[0] == 0
    table = pd.read_csv(tmp_path / "nonbinary.csv")
    assert len(table) == 12 and table.snr_db.notna().any()
