"""Floor estimates where the truth is known and the method could miss it, at a small effort."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtr

import sim
from sim.analysis.floor import FloorJob, Keys, estimator
from sim.analysis.floor.frames import Chain, Level
from sim.answers.estimated import value_of
from sim.answers.grid import Grid
from sim.answers.target import Target
from sim.chain import CpuPipeline
from sim.chain.failures import BIT_ERRORS
from sim.progress import Progress
from sim.results.estimates import load_estimates
from sim.results.reading import as_frame
from sim.results.schema import ESTIMATE
from sim.sweeps import compose
from tests.floors import closed_forms
from tests.sim.cli.test_two_dimensional import write_study
from tests.sim.fakes import SMALL

QUICK = {"effort": 0.08, "repeats": 4, "steps": 8, "workers": 1}
QUICK_KEYS = [f"{key}={value}" for key, value in QUICK.items()]
UNCODED = ["code=uncoded", "code.n=20", "channel=awgn", "backend=cpu"]
TINY = ["code=random_qc", "code.p=13", "code.block_columns=8", "backend=cpu"]


def estimate(*keys, **settings):
    return sim.analyze("floor", *keys, **{"output": None} | QUICK | settings).set_index("snr_db")


def holds(row, truth, errors=np.inf):
    """Whether the truth lies within twice the 95% interval, widened by that of a count."""
    width = np.hypot(np.log(row.fer / row.fer_low), 2 * errors**-0.5)
    return abs(np.log(row.fer / truth)) < min(2 * width, np.log(2.5))


def test_uncoded_frames_follow_q_down_to_1e_12():
    table = estimate(*UNCODED, train_snr_db=8, snr_db=8)
    assert table.fer.iloc[-1] < 1e-12 < table.fer.iloc[-2] and not table.at_least.any()
    for snr_db, row in table.iterrows():
        assert holds(row, closed_forms.uncoded_fer(20, snr_db))
        assert row.ber == pytest.approx(row.fer / 20, rel=0.01)


@pytest.mark.validate
def test_a_weak_part_that_the_waterfall_hides_is_found():
    code = closed_forms.planted(p=127, weight=12)
    keys = {"channel": "awgn", "decoder": {"iterations": 20}, "train_snr_db": 2.6}
    table = estimate(code=code, snr_db=4.5, down_to=1, failures=100, **keys)
    assert closed_forms.planted_fer(code, 12, 3) < 0.01 * table.fer[3]
    assert holds(table.loc[4.5], closed_forms.planted_fer(code, 12, 4.5))
    assert json.loads(table.families[4.5])["codeword of weight 12"] > 0.9


def test_a_count_overrules_an_estimate_that_has_missed_something(monkeypatch):
    monkeypatch.setattr(estimator.Estimator, "_add_impulses", lambda *_: "")
    monkeypatch.setattr(
        estimator, "_rates", lambda *a, f=estimator._rates: {k: v / 50 for k, v in f(*a).items()}
    )
    row = estimate(*UNCODED, train_snr_db=6, snr_db=6.5, down_to=1).loc[6.5]
    assert (
        row.method == "counted" and row.fer_low < closed_forms.uncoded_fer(20, 6.5) < row.fer_high
    )


def test_a_count_that_is_low_by_chance_is_made_longer():
    keys = ["code=uncoded", "code.n=1", "channel=awgn", "backend=cpu", "snr_db=6"]
    assert sim.run(*keys, "stop.max_frames=4000", output=None).frame_errors[0] == 1  # of 10
    row = estimate(*keys, train_snr_db=5, step_db=1, down_to=1, effort=0.1).loc[6]
    assert holds(row, closed_forms.uncoded_fer(1, 6))


def test_an_estimate_from_one_failure_blames_that(mrsim):
    job = [*UNCODED, *QUICK_KEYS, "train_snr_db=10", "snr_db=10.5", "failures=1", "down_to=1"]
    assert "very few counted failures" in mrsim("analyze", "floor", *job)[1]


@pytest.mark.parametrize(("defect", "levels_off"), [(0, False), (30, True)])
def test_a_curve_ends_on_a_plateau_but_not_before_its_waterfall(defect, levels_off):
    keys = Keys(train_snr_db=-5, failures=50, down_to=0.01, step_db=4, effort=0.03, repeats=3)
    settings = compose([*TINY, f"channel.defect_length={defect}", "workers=1", "output=null"])
    job = FloorJob(settings, keys, Progress(None))
    assert ([*job.rows()][-1]["fer"] > 0.01) == job.levelled_off == levels_off


CHAINS = {
    "jitter": (
        "channel=longitudinal channel.density=1.5 channel.jitter=0.05 channel.prediction_taps=1",
        16,
        17,
    ),
    "tdmr": (
        "channel=tdmr channel.microtracks=1 channel.grain_nm=7 channel.equalizer_taps=9",
        21,
        22,
    ),
    "band": (
        "channel=bpmr channel.tracks=4 detector=two_dimensional channel.position_jitter=0.03",
        7.5,
        8.5,
    ),
    "defect": (
        "channel.defect_length=8 channel.defect_known=true channel.precoder=1+D interleaver=random",
        9,
        10,
    ),
}


@pytest.mark.parametrize(
    "name",
    ["defect", *(pytest.param(n, marks=pytest.mark.validate) for n in CHAINS if n != "defect")],
)
def test_every_kind_of_channel_gives_what_is_then_counted(name):
    keys, train_snr_db, snr_db = CHAINS[name]
    keys = [*TINY, *keys.split(), f"snr_db={snr_db}"]
    row = estimate(*keys, train_snr_db=train_snr_db, failures=300, down_to=1).loc[snr_db]
    counted = sim.run(*keys, "seed=1", "stop.frame_errors=30", output=None).iloc[0]
    assert row.method == "estimated"
    assert holds(row, counted.fer, counted.frame_errors)


class Slicer:
    def detect(self, samples, trellis, prior):
        return -2 * samples / trellis.sigma**2 + 4  # a bias, which costs more at a low SNR


@pytest.mark.validate
def test_a_custom_detector_is_estimated_through_its_own_code():
    row = estimate(*UNCODED, detector=Slicer(), train_snr_db=9, snr_db=12, down_to=1).loc[12]
    sigma = (2 * 10**1.2) ** -0.5
    wrong = ndtr(-1 / sigma + 2 * sigma) / 2 + ndtr(-1 / sigma - 2 * sigma) / 2
    assert holds(row, 20 * wrong) and 20 * wrong > 3 * closed_forms.uncoded_fer(20, 12)


def test_given_frames_fare_as_counted_ones_do():
    keys = [
        "channel=perpendicular",
        "channel.jitter=0.1",
        "interleaver=random",
        "turbo.calibrate=true",
    ]
    system = compose([*SMALL, *keys]).point(20).system
    chain, expected = Chain(Level(system, 7, 0.5)), CpuPipeline(system).outcomes(3, 0, 300)
    weights, errors = chain.weigh(chain.counted(3, np.arange(300)))
    assert errors.tolist() == expected[:, BIT_ERRORS].tolist()
    assert set(weights) == {0, 0.5, 1}


@pytest.mark.parametrize(
    ("snr_db", "estimates", "trained_at"),
    [(12, True, 8.5), (7, True, 7), (0, True, 8.5), (0, False, 0)],
)
def test_training_goes_beyond_snr_db_only_if_most_frames_fail_there(snr_db, estimates, trained_at):
    settings = compose([*UNCODED, f"snr_db={snr_db}", "workers=1", "output=null"])
    assert FloorJob(settings, Keys(estimate=estimates), Progress(None)).point.snr_db == trained_at


def test_an_interrupted_estimate_goes_on_and_a_finished_one_is_read(tmp_path, monkeypatch):
    settings = compose([*UNCODED, "snr_db=9", "workers=1", f"output={tmp_path}"])
    keys = Keys(train_snr_db=9, down_to=1e-6, effort=0.08, repeats=4)
    rows = FloorJob(settings, keys, Progress(None)).rows()
    first = [next(rows), next(rows)]
    rows.close()
    monkeypatch.delattr(estimator.Estimator, "start")
    whole = list(FloorJob(settings, keys, Progress(None)).rows())
    assert [row["fer"] for row in whole[:2]] == [row["fer"] for row in first] and whole[-1][
        "fer"
    ] < 1e-6
    assert 0.5 < whole[-1]["fer"] / closed_forms.uncoded_fer(20, whole[-1]["snr_db"]) < 2
    assert [file.suffix for file in (tmp_path / "_estimates").iterdir()] == [".parquet"]
    monkeypatch.delattr(estimator.Estimator, "climb")
    again = list(FloorJob(settings, keys, Progress(None)).rows())
    assert as_frame(again, ESTIMATE).equals(as_frame(whole, ESTIMATE))


def test_the_command_prints_stores_and_draws(mrsim):
    job = ["analyze", "floor", *UNCODED, *QUICK_KEYS, "snr_db=[9,11]", "down_to=1e-4"]
    status, out, _ = mrsim(*job)
    assert status == 0 and "codeword of weight 1 100%" in out and "At 11 dB, by the estimate" in out
    assert Path(out.split("picture: ")[1].splitlines()[0]).stat().st_size > 10_000
    found = json.loads(mrsim(*job, "format=json")[1])
    assert [row["fer"] for row in found["estimates"]] == load_estimates().fer.tolist()
    assert found["training"]["snr_db"] == 8.5 and found["estimates"][-1]["count"]["frames"] > 1000


def test_repeats_that_disagree_say_at_least(mrsim, monkeypatch):
    monkeypatch.setattr(estimator, "_WIDEST", 1.0)
    job = [*UNCODED, *QUICK_KEYS, "train_snr_db=9", "snr_db=10.5", "down_to=1"]
    out = mrsim("analyze", "floor", *job)[1]
    last = load_estimates().iloc[-1]
    assert last.at_least and last.fer_high == 1 and f"at least {last.fer_low:.1e}" in out
    (marks,) = [line for line in sim.plot(y="fer").axes[0].lines if line.get_marker() == "^"]
    assert marks.get_xydata()[-1].tolist() == [10.5, last.fer_low]


def test_erratic_failures_say_at_least_also_while_the_impulses_rest(monkeypatch):
    verdicts = []
    monkeypatch.setattr(estimator, "is_erratic", lambda _: not verdicts.append(1))
    table = estimate(*UNCODED, train_snr_db=9.6, snr_db=10.6, step_db=0.2, failures=50, down_to=1)
    assert table.at_least.all() and len(verdicts) < len(table)
    assert "seldom" in json.loads(table.details[10.6])["doubt"]


def test_one_lucky_repeat_neither_raises_the_lower_bound_nor_hurries_the_others(monkeypatch):
    walk, deep_snrs = estimator.population.walk, []

    def lucky_once(population, levels, *more):
        walked, snr_db = walk(population, levels, *more), levels[1].system.snr_db
        deep_snrs.extend([snr_db] * (snr_db > 13))  # where no count can correct it
        frames, masses = walked.still_failing
        return walked._replace(still_failing=(frames, masses * (1e4 if len(deep_snrs) == 1 else 1)))

    monkeypatch.setattr(estimator.population, "walk", lucky_once)
    row = estimate(*UNCODED, train_snr_db=8, snr_db=15, step_db=7, down_to=1).loc[15]
    truth = closed_forms.uncoded_fer(20, 15)
    assert row.at_least and truth / 30 < row.fer_low < truth < row.fer / 100
    assert np.diff(deep_snrs).max() < 0.7  # a mass that seems to rise asks for a whole decibel


@pytest.mark.parametrize("version", [1, 2])
def test_estimates_of_earlier_releases_are_lower_bounds(version):
    stored = load_estimates(Path(__file__).parents[1] / "sim" / "results" / f"schema_{version}")
    assert len(stored) and stored.at_least.all()


class OwnChannel:
    target = (1.0,)

    def transmit(self, bits, sigma, rng):
        return 2.0 * bits - 1 + sigma * rng.normal(size=bits.shape)


def test_a_channel_that_cannot_be_driven_is_refused_before_any_frame(mrsim, tmp_path):
    with pytest.raises(ValueError, match="own `transmit`"):
        estimate("code=uncoded", channel=OwnChannel(), snr_db=5, output=tmp_path)
    assert not any(tmp_path.iterdir())
    job = ["code=uncoded", "code.n=20", "channel=awgn", "~channel.target", "failures=20"]
    job += ["train_snr_db=5"]
    status, out, err = mrsim("analyze", "floor", *job, f"channel._target_={__name__}.OwnChannel")
    assert status == 0 and "20 failures" in out and err.startswith("No estimate")


@pytest.mark.validate
def test_find_and_compare_answer_from_estimates_and_say_so(mrsim, monkeypatch):
    monkeypatch.setattr(estimator, "_LARGEST", 96)
    job = ["code=uncoded", "channel=awgn", "backend=cpu", "workers=1", "fer=1e-7", "estimate=true"]
    (found,) = json.loads(mrsim("find", *job, "code.n=20", "between=[9,14]", "format=json")[1])
    rates = closed_forms.uncoded_fer(20, np.array([found["low"] - 0.02, found["high"] + 0.02]))
    assert found["estimated"] and rates[0] > 1e-7 > rates[1] and found["high"] - found["low"] < 0.2
    out = mrsim("compare", *job, "code.n=20,200", "snr_db=[9,10]", "stop.max_frames=1e4")[1]
    assert out.count("(estimated)") == 2
    gains = sim.compare("results/runs", fer=1e-7, estimate=True, baseline="n=20").gains
    assert gains.estimated.all() and gains.gain_db[1] == pytest.approx(-0.56, abs=0.1)
    assert sim.compare("results/runs", fer=1e-7).gains.gain_db.isna().all()
    assert "ends at 10 dB" in mrsim("find", *job, "code.n=20", "between=[9,10]")[2]


@pytest.mark.validate
def test_a_study_says_where_each_curve_reaches_the_rate(mrsim):
    keys = " ".join([*UNCODED[::2], *QUICK_KEYS, "code.n=20,200 snr_db=9 step_db=1 down_to=1e-5"])
    study = {"title": "Two lengths", "keys": keys, "receivers": [{"label": "Plain"}]}
    assert mrsim(*write_study(_target_="sim.studies.Floors", **study), "backend=cpu")[0] == 0
    rates = closed_forms.uncoded_fer(np.array([20, 200]), pd.read_csv("out/mine.csv").snr_db)
    assert (abs(np.log2(rates / 1e-5)) < 1).all()
    assert Path("out/mine.png").stat().st_size > 10_000


def test_find_bisects_another_key_with_estimates():
    def measure(width):
        fer = 10.0**-width
        return {"fer": fer, "fer_low": fer / 1.2, "fer_high": fer * 1.2, "at_least": False}

    target = Target("fer", 3e-10)
    found = value_of(measure, target, (2, 16), 0.5, None)
    assert found.low < -np.log10(3e-10) < found.high < found.low + 0.2
    assert value_of(measure, target, (2, 16), 1, Grid())[:3] == (10, 10, 10)
    assert value_of(lambda x: measure(18 - x), target, (2, 16), 1, Grid()).value == 8
