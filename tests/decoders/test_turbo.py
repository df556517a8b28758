import numpy as np
import pytest

import codes
from channels import PartialResponse, RandomInterleaver
from decoders import MinSum, SumProduct, Turbo
from tests.decoders.plain import hagenauer, message_passing, min_sum_rule, tanh_rule

CIRCULANTS = codes.high_rate_irregular(p=17, block_columns=4).matrix().toarray()
CODES = {
    "circulants": lambda: codes.high_rate_irregular(p=29, block_columns=5),
    "punctured": lambda: codes.Code.from_matrix(CIRCULANTS, punctured=np.arange(68) % 17 == 3),
}


def plain_turbo(turbo, decoder, code, order, samples, trellis):
    matrix, scale = code.matrix().toarray(), turbo.extrinsic_scale
    rule = tanh_rule if isinstance(decoder, SumProduct) else min_sum_rule(0.75, 0)
    prior, messages, llr = np.zeros(code.n), None, np.zeros(code.n)
    for _ in range(turbo.iterations):
        llr[order] = scale * hagenauer(samples, trellis.target, trellis.sigma, prior[order])[1]
        belief, messages = message_passing(
            matrix, llr, rule, decoder.schedule == "layered", decoder.iterations, messages
        )
        if not (matrix @ (belief < 0) % 2).any():
            break
        prior, messages = scale * (belief - llr), messages if turbo.keep_messages else None
    return belief


@pytest.mark.parametrize("name", CODES)
@pytest.mark.parametrize(
    "turbo, decoder, interleaver",
    [
        (Turbo(), SumProduct(2), None),
        (Turbo(4, 0.7), SumProduct(1), RandomInterleaver()),
        (Turbo(keep_messages=True), SumProduct(1), None),
        (Turbo(keep_messages=True), MinSum(1, "layered"), RandomInterleaver()),
    ],
)
def test_equals_the_plain_loop(name, turbo, decoder, interleaver):
    code = CODES[name]()
    order = np.flatnonzero(~code.punctured)
    order = order[interleaver.order(len(order))] if interleaver else order
    link = PartialResponse().link(4.5, rate=code.rate)
    sent = code.encode(np.random.default_rng(0).integers(0, 2, (6, code.k)))
    samples = link.transmit(sent[:, order])
    decoded = turbo.decode(code, samples, link.trellis, decoder=decoder, interleaver=interleaver)
    for i in range(len(sent)):
        expected = plain_turbo(turbo, decoder, code, order, samples[i], link.trellis)
        np.testing.assert_allclose(decoded.llr[i], expected, atol=5e-3, rtol=2e-3)
