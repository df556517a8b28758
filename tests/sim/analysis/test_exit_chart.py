import numpy as np
import pytest
from scipy.stats import entropy, norm

import codes
from channels import PartialResponse
from channels.information import information_rate
from decoders import Bcjr, SumProduct
from sim.analysis.exit_chart import (
    PRIORS,
    decoder_curve,
    detector_curve,
    gaussian_information,
    passes_needed,
)
from sim.chain import System


def test_the_detector_ends_at_the_matched_filter_bound_and_its_area_is_the_rate():
    system = System(code=codes.uncoded(5000), snr_db=2, detector=Bcjr())
    curve, sigma = detector_curve(system, 0), system.link.trellis.sigma
    assert curve[-1] == pytest.approx(
        gaussian_information(np.array([2 * 6**0.5 / sigma]))[0], abs=0.005
    )
    # The area rule is exact only for priors from an erasure channel.
    assert np.trapezoid(curve, PRIORS) == pytest.approx(information_rate(system.link)[0], abs=0.02)


def test_a_repetition_code_follows_its_closed_form():
    pairs = codes.Code.from_matrix(np.kron(np.eye(2), [1, 1]))
    system = System(code=pairs, snr_db=0, channel=PartialResponse("awgn"), decoder=SumProduct(1))
    priors, curve = decoder_curve(system, 0)
    # All its frames converge, and so count as hard decisions on the sum of two inputs.
    grid = np.linspace(0, 9, 500)
    wrong = norm.sf(np.interp(priors, gaussian_information(grid), grid) / 2**0.5)
    np.testing.assert_allclose(curve[1:], 1 - entropy([wrong, 1 - wrong], base=2)[1:], atol=0.01)


def test_the_tunnel_opens_near_the_threshold_of_a_regular_code():
    """Density evolution puts that of the (3,6) code at 1.1 dB."""
    parts = {"channel": PartialResponse("awgn"), "decoder": SumProduct(60)}
    code = codes.random_qc(p=2003, block_columns=6)
    below, above = (System(code=code, snr_db=snr_db, **parts) for snr_db in (1.0, 1.6))
    decoder = decoder_curve(below, 0)
    assert [passes_needed(detector_curve(s, 0), decoder) for s in (below, above)] == [None, 1]


def test_the_command_tells_a_closed_tunnel_from_an_open_one(mrsim, tmp_path):
    status, out, _ = mrsim("analyze", "exit", "snr_db=[4,7]", "export=chart.svg")
    closed, open_ = out.splitlines()[3:5]
    assert status == 0 and closed.endswith("closed") and open_.split()[-1] in "123"
    assert "decoder" in (tmp_path / "chart.svg").read_text()
