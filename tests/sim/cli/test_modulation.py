"""The commands, with a modulation code in the chain."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import sim
from codes import Mtr
from sim.sweeps import compose
from tests.channels.plain import precoded
from tests.codes.test_modulation import runs
from tests.sim.chain.test_modulation import BRIEF
from tests.sim.fakes import COUNTS, SMALL


def test_a_run_resumes_and_states_what_holds(mrsim):
    job = [
        *SMALL,
        "modulation=mtr",
        "modulation.parity=coded",
        "snr_db=3",
        "stop.frame_errors=null",
    ]
    _, _, said = mrsim("run", *job, "stop.max_frames=70", "workers=2")
    assert "holds throughout, with at most 2 transitions in a row" in said
    assert "SOVA is sure of some wrong bits" in said
    resumed = sim.run(*job, "stop.max_frames=200", "workers=3")
    assert resumed[COUNTS].equals(sim.run(*job, "stop.max_frames=200", output=None)[COUNTS])


def test_compare_pairs_detectors_and_keeps_other_data_apart():
    job = [*SMALL, "shared_noise=true", "snr_db=4:1:7"]
    tables = [
        sim.run(*job, *more, **BRIEF)
        for more in (["modulation=mtr", "modulation.detector_memory=0,3"], [])
    ]
    gains = sim.compare(*tables, fer=0.3).gains
    assert gains.paired.tolist() == [False, True, False] and gains.gain_db[1] > 0
    assert "no modulation" in gains.label[2] and "mtr" in gains.label[0]


@pytest.mark.parametrize("precoder, parity", [("none", "spread"), ("1+D", "coded")])
def test_an_export_holds_the_users_bits_and_the_written_ones(precoder, parity):
    keys = [*SMALL, "modulation=mtr", f"modulation.parity={parity}", f"channel.precoder={precoder}"]
    batch, job = next(sim.batches(*keys, snr_db=30, frames=50)), compose(keys)
    written = batch["bits"].astype(int)
    assert batch["message"].shape == (50, job.modulated.k)
    assert runs(written)[0] <= (job.modulated.run_limits.j or 186)
    assert np.array_equal(precoded(batch["llr"] < 0, precoder), written)
    data = written[:, job.modulated.layout.data]
    assert np.array_equal(Mtr().decode(data[:, :94]), batch["message"][:, :82])


def test_the_channel_report_shows_the_spectrum_and_what_is_gone(mrsim):
    status, out, _ = mrsim(
        "analyze", "channel", "code=uncoded", "modulation=mtr", "snr_db=8", "frames=8"
    )
    rows = dict(line.split(None, 1) for line in out.split("with modulation\n")[1].splitlines()[:8])
    assert status == 0 and rows["+-+"] == rows["+-+-"] == "gone" and rows["+-"].endswith("as often")
    spectrum = [float(x) for x in out.split("random bits:")[1].split()[:6]]
    assert spectrum[0] > 0 > spectrum[-1] + 3


def test_an_older_folder_gains_the_column(tmp_path):
    shutil.copytree(Path(__file__).parents[1] / "results" / "schema_2", folder := tmp_path / "old")
    sim.run(*SMALL, "modulation=mtr", snr_db=3, **BRIEF | {"output": folder})
    assert sorted(sim.load(folder).modulation) == ["mtr", "none"]
    assert "mtr" in set(pd.read_parquet(folder).modulation)


@pytest.mark.parametrize(
    "command, message",
    [
        ("run backend=gpu", "modulation runs only on the CPU"),
        ("run channel=bpmr channel.tracks=3 detector=two_dimensional", "channel.tracks=1"),
        ("run code=uncoded modulation.parity=only", "sends none"),
        ("run code.k=1 modulation=loco", "no user bit"),
        ("run modulation.parity=coded modulation.parity_length=1", "no room for a parity bit"),
        ("run modulation.d=2", "modulation=rll"),
        ("analyze limit", "needs modulation=none"),
        ("analyze exit", "needs modulation=none"),
        ("design export=a.qc", "needs modulation=none"),
        ("find fer=1e-9 estimate=true", "a modulation code allows only some data"),
    ],
)
def test_what_cannot_be_done_is_refused_by_name(mrsim, command, message):
    status, _, said = mrsim(*command.split(), *["modulation=mtr"] * ("loco" not in command))
    assert status and message in said


def test_a_capture_is_refused(mrsim):
    sim.export("sectors.npz", "code=uncoded", "code.n=2000", snr_db=12, frames=40)
    status, _, said = mrsim(
        "run", *SMALL, "channel=capture", "channel.path=sectors.npz", "modulation=mtr"
    )
    assert status and "modulation cannot be used with channel=capture" in said


@pytest.mark.validate
def test_the_study_compares_each_scheme_with_the_rival(mrsim):
    schemes = [("Plain", "code.n=200"), ("MTR", "code.n=230 modulation=mtr")]
    study = {"_target_": "sim.studies.DensityGain", "title": "Uncoded"}
    study["keys"] = "code=uncoded channel=perpendicular snr_db=18 fer=0.1 between=[1,3] width=0.4"
    study["schemes"] = [{"label": label, "keys": keys} for label, keys in schemes]
    Path("mine/study").mkdir(parents=True)
    Path("mine/study/small.yaml").write_text(json.dumps(study))
    status, out, _ = mrsim("reproduce", "small", "--config-dir", "mine", "-o", ".", "backend=cpu")
    plain, mtr = pd.read_csv("small.csv").itertuples()
    assert status == 0 and f"{mtr.gain:+.1%}" in out and Path("small.png").exists()
    assert mtr.gain_low < mtr.gain == pytest.approx(mtr.density / plain.density - 1)
    assert mtr.gain_high - mtr.gain_low > (mtr.density_high - mtr.density_low) / plain.density


def test_counted_failures_are_explained_without_an_estimate(mrsim):
    keys = "modulation=mtr", "modulation.parity=coded", "train_snr_db=3", "failures=20"
    status, out, said = mrsim("analyze", "floor", *SMALL, *keys)
    assert status == 0 and "20 failures" in out and "No estimate" in said
