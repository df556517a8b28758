import json

import numpy as np
import pandas as pd
import pytest

import sim
from sim.points.rows import description
from sim.results import estimates
from sim.results.labels import name_curves
from sim.sweeps import compose
from tests.sim.fakes import SMALL, use_fake


@pytest.fixture
def run(monkeypatch, tmp_path):
    use_fake(monkeypatch)
    return lambda *more: sim.run(*SMALL, "snr_db=1", *more, output=tmp_path)


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


@pytest.mark.parametrize(
    "sweep, labels",
    [
        (["channel=pr2,epr2"], ["pr2", "epr2"]),
        (["decoder.iterations=5,9"], ["decoder.iterations=5", "decoder.iterations=9"]),
        (["decoder=spa,min_sum", "seed=0,1"], ["spa", "min_sum"]),
        (["interleaver=none,random"], ["no interleaver", "random interleaver"]),
        (["snr_definition=ebn0,esn0"], ["SNR as Eb/N0", "SNR as Es/N0"]),
    ],
)
def test_curves_are_labelled_by_what_differs(run, sweep, labels):
    title, found = name_curves(run(*sweep))
    assert list(found.values()) == labels
    assert "sova" in title and not any(label in title.split(", ") for label in labels)


def test_a_changed_key_is_in_the_title(run):
    assert "pr2, channel.target=[1,0.5]" in name_curves(run("channel.target=[1,0.5]"))[0]


def test_points_bars_bounds_and_estimates_are_where_the_numbers_say(run, tmp_path):
    table = run("snr_db=[2,1,9]", "stop.max_frames=5000").set_index("snr_db")
    row = {"fer": 1e-6, "fer_low": 0, "fer_high": 3e-6, "ber": 1e-8, "ber_low": 1e-9}
    rows = [row | {"ber_high": 1e-7, "snr_db": snr_db} for snr_db in (5, 6)]
    for estimate in rows:
        named = description(compose(SMALL), estimate["snr_db"])
        estimates.save(str(tmp_path), named | estimate | {"at_least": False})
    figure = sim.plot(tmp_path)
    for axes, rate in zip(figure.axes, ["ber", "fer"], strict=True):
        assert (axes.get_yscale(), axes.get_xlabel()) == ("log", "Eb/N0 (dB)")
        line, _, (bars,) = axes.containers[0]
        assert line.get_xydata().tolist() == [[1, table[rate][1]], [2, table[rate][2]]]
        ends = table.loc[[1, 2], [f"{rate}_low", f"{rate}_high"]]
        np.testing.assert_allclose(np.array(bars.get_segments())[:, :, 1], ends)
        bounds = [line.get_xydata().tolist() for line in axes.lines if line.get_marker() == "v"]
        assert bounds == ([[[9, table["fer_high"][9]]]] if rate == "fer" else [])
        (dashed,) = [line for line in axes.lines if line.get_linestyle() == "--"]
        assert dashed.get_xydata().tolist() == [[5, row[rate]], [6, row[rate]]]
        assert dashed.get_color() == line.get_color() and axes.get_ylim()[0] < row[rate]
    assert legend(figure) == [
        "no errors: BER not measured",
        "no errors: 95% upper bound",
        "estimate, with its interval",
    ]


def test_no_line_joins_lower_bounds_across_a_full_estimate(run, tmp_path):
    run()
    rates = {f"{name}{end}": 1e-6 for name in ("ber", "fer") for end in ("", "_low", "_high")}
    for snr_db in 5, 6, 7, 8:
        row = description(compose(SMALL), snr_db) | rates | {"at_least": snr_db != 6}
        estimates.save(str(tmp_path), row)
    (axes,) = sim.plot(tmp_path, y="fer").axes
    bounds = [list(line.get_xdata()) for line in axes.lines if line.get_marker() == "^"]
    assert bounds == [[5], [7, 8]]


@pytest.mark.parametrize("snrs", ["[2,9]", "9"])
def test_a_point_without_errors_has_no_height_in_the_ber_panel(run, snrs):
    (axes,) = sim.plot(run(f"snr_db={snrs}", "stop.max_frames=5000"), rate="ber").axes
    (cross,) = [line for line in axes.lines if line.get_marker() == "x"]
    on_axis = axes.transData.transform([(9, axes.get_ylim()[0])])
    np.testing.assert_allclose(cross.get_transform().transform(cross.get_xydata()), on_axis)
    assert axes.get_xlim()[0] < 9 < axes.get_xlim()[1]


def test_the_limit_of_rate_one_half_on_awgn_is_drawn_at_0_19_db(run):
    table = sim.run("code=combinatorial", "channel=awgn", "code.n=200", snr_db=1, output=None)
    (axes,) = sim.plot(table, rate="ber", limit=True).axes
    (limit,) = [line for line in axes.lines if line.get_linestyle() == "-."]
    assert limit.get_xdata()[0] == pytest.approx(0.19, abs=0.05)


def test_drawing_a_limit_runs_nothing_that_a_file_names(run, tmp_path, caplog):
    table, witness = run(), tmp_path / "made"
    config = json.loads(table.config[0]) | {
        "channel": {"_target_": "os.mkdir", "path": str(witness)}
    }
    curves = pd.concat([table, table.assign(curve="b", point=table.point + "b")])
    sim.plot(curves.assign(config=json.dumps(config)), limit=True)
    assert not witness.exists() and caplog.text.count("not one of mrsim's own") == 1
