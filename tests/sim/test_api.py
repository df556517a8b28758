import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import channels
import codes
import sim
from tests.sim.fakes import COUNTS, SMALL

EXAMPLE = Path(__file__).parents[2] / "examples" / "own_components"


def test_keywords_objects_and_overrides_are_one_and_the_same(tmp_path):
    by_text = sim.run(*SMALL, "snr_db=[4,5]", "decoder.iterations=3", output=tmp_path)
    by_object = sim.run(
        code=codes.random_qc(p=31, block_columns=6),
        channel=channels.PartialResponse((1, 2, 1)),
        detector="sova",
        decoder={"iterations": np.int64(3)},
        interleaver=None,
        snr_db=np.arange(4, 6),
        backend="cpu",
        output=None,
    )
    pd.testing.assert_frame_equal(by_text[["point", *COUNTS]], by_object[["point", *COUNTS]])
    stored = pd.read_parquet(tmp_path).sort_values("snr_db", ignore_index=True)
    pd.testing.assert_frame_equal(by_text, stored)


@pytest.mark.parametrize(
    "settings, words",
    [
        ({"snr": 7}, "unknown key snr"),
        ({"stop": {"frames": 7}}, "unknown key stop.frames"),
        ({"channel": ["pr2", "epr2"]}, "a sweep is an override"),
        ({"detector": dict}, "detector must be a name, a dictionary or an instance"),
        ({"code": np.eye(3)}, "Code.from_matrix"),
    ],
)
def test_mistakes(settings, words):
    with pytest.raises(ValueError, match=words):
        sim.run(**settings, output=None)


def test_a_script_needs_no_main_guard_and_may_have_a_conf_folder(tmp_path):
    (tmp_path / "conf").mkdir()
    (tmp_path / "conf" / "__init__.py").touch()
    (tmp_path / "script.py").write_text(
        "import sim\nprint('once')\n"
        f"for _ in range(2): print(sim.run(*{SMALL}, snr_db=4, workers=2).frame_errors[0])"
    )
    done = subprocess.run([sys.executable, "script.py"], cwd=tmp_path, capture_output=True)
    assert (done.stdout.split(), done.stderr) == ([b"once", b"100", b"100"], b"")


def test_the_example_plugs_in_a_code_and_a_detector(mrsim):
    own = ["--config-dir", EXAMPLE, "code=product", "code.side=8", "snr_db=4", "backend=cpu"]
    status, out, err = mrsim("run", "-m", *own, "detector=canceller,bcjr", "channel=awgn,dicode")
    assert status == 0 and "product (64,49)" in out, err
    table = pd.read_parquet("results/runs").set_index(["channel", "detector"])
    # Without interference the canceller is exact. With it, it is worse than BCJR, but it works.
    exact, own = table.loc["awgn", "bcjr"], table.loc["awgn", "canceller"]
    assert own.fer_low < exact.fer_high and exact.fer_low < own.fer_high
    assert table.ber["dicode", "bcjr"] < table.ber["dicode", "canceller"] < 0.15


def test_a_recording_channel_brings_its_own_snrs():
    job = {"code": codes.uncoded(50), "stop": {"max_frames": 1}, "output": None}
    assert sim.run(channel=channels.Longitudinal(), backend="cpu", **job).snr_db.min() == 15


def test_a_detector_that_cannot_be_told_of_a_defect_is_refused(mrsim):
    defect = ["channel.defect_length=4", "channel.defect_known=true"]
    status, _, err = mrsim("run", "--config-dir", EXAMPLE, "detector=canceller", *defect)
    assert status == 2 and "needs an argument `gains` in SoftCanceller.detect" in err
