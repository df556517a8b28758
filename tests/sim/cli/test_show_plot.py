import csv
import io
from xml.etree import ElementTree

import numpy as np
import pytest

from tests.sim.fakes import SMALL, use_fake

HAMMING = np.array([[1, 1, 0, 1, 1, 0, 0], [1, 0, 1, 1, 0, 1, 0], [0, 1, 1, 1, 0, 0, 1]])


@pytest.fixture(autouse=True)
def fake(monkeypatch):
    use_fake(monkeypatch)


def run_matrix(mrsim, name, rows):
    np.savetxt(f"{name}.txt", rows, fmt="%d")
    status, _, err = mrsim("run", "code=file", f"code.path={name}.txt", "snr_db=1", "backend=cpu")
    assert status == 0, err


@pytest.mark.parametrize(
    "name, start", [("a.png", b"\x89PNG"), ("b/a.PDF", b"%PDF"), ("a.svg", b"<?xml")]
)
def test_plot_writes_each_format(mrsim, tmp_path, name, start):
    import sim

    sim.run(*SMALL, snr_db=[1, 2])
    assert mrsim("plot", "-o", name, "--rate", "fer")[:2] == (0, name + "\n")
    assert (tmp_path / name).read_bytes().startswith(start)


@pytest.mark.filterwarnings("error")
def test_awkward_names_stay_text(mrsim, tmp_path):
    names = ["=SUM(1+1)", "_50% of $x^{ and $y 日本語"]
    for name, rows in zip(names, [HAMMING, HAMMING[:2]], strict=True):
        run_matrix(mrsim, name, rows)
    assert all(name in mrsim("show")[1] for name in names)
    cells = [row["code"] for row in csv.DictReader(io.StringIO(mrsim("show", "--csv")[1]))]
    assert cells == ["'" + names[0], names[1]]
    mrsim("plot", "-o", "a.svg")
    words = "".join(ElementTree.parse(tmp_path / "a.svg").getroot().itertext())
    assert all(name in words for name in names)


def test_a_matrix_changed_under_its_name_is_a_curve_apart(mrsim):
    run_matrix(mrsim, "h", HAMMING)
    run_matrix(mrsim, "h", HAMMING[:, ::-1])
    rows = list(csv.DictReader(io.StringIO(mrsim("show", "--csv")[1])))
    assert [row["frame_errors"] for row in rows] == ["100", "100"]
    assert all(f"#{row['curve'][:6]}" in mrsim("show")[1] for row in rows)


@pytest.mark.parametrize(
    "command, words",
    [
        ("show", "no results at results/runs"),
        ("show .", "no results in ."),
        ("plot .", "no results to draw in ."),
        ("plot . -o a.jpeg", "a.jpeg: the name must end in .png, .pdf or .svg"),
        ("sho", "unknown verb 'sho'"),
    ],
)
def test_mistakes(mrsim, tmp_path, command, words):
    status, _, err = mrsim(*command.split())
    assert status == 2 and words in err
    assert list(tmp_path.iterdir()) == []
