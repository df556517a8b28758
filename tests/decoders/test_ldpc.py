import numpy as np
import pytest

import codes
from decoders import MinSum, SumProduct
from tests.decoders.plain import all_words, marginals, message_passing, min_sum_rule, tanh_rule

SCHEDULES = pytest.mark.parametrize("schedule", ["flooding", "layered"])
RULES = {
    "spa": (SumProduct, {}, tanh_rule),
    "min_sum": (MinSum, {"scale": 0.8, "offset": 0.1}, min_sum_rule(0.8, 0.1)),
}


def awkward():
    """A check on one bit, an empty row, an empty column and a repeated row."""
    matrix = (np.random.default_rng(0).random((12, 25)) < 0.2).astype(int)
    matrix[0], matrix[1], matrix[2], matrix[:, 7] = np.eye(25)[3], 0, matrix[5], 0
    return codes.Code.from_matrix(matrix)


CODES = {
    "circulants": lambda: codes.high_rate_irregular(p=31, block_columns=6),
    "whole vectors": lambda: codes.random_qc(p=32, block_columns=5),
    "three vectors": lambda: codes.random_qc(p=37, block_columns=5),
    "weight two": lambda: codes.combinatorial(n=200),
    "small circulants": codes.finite_field,
    "awkward": awkward,
}


@SCHEDULES
def test_sum_product_gives_the_exact_marginals_on_a_tree(schedule):
    matrix = np.zeros((4, 10), int)
    for check, bits in enumerate([[0, 1, 2], [2, 3, 4, 5], [5, 6, 7], [3, 8, 9]]):
        matrix[check, bits] = 1
    words = all_words(10)
    words = words[~(words @ matrix.T % 2).any(axis=1)]
    llr = np.random.default_rng(1).normal(0, 1.5, (200, 10))
    decoded = SumProduct(10, schedule).decode(codes.Code.from_matrix(matrix), llr)
    unstopped = np.flatnonzero(~decoded.converged)  # the others may have stopped before the end
    assert len(unstopped) > 20
    for i in unstopped:
        np.testing.assert_allclose(decoded.llr[i], marginals(words, words @ llr[i]), atol=1e-5)


@SCHEDULES
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("name", CODES)
def test_equals_plain_message_passing(name, rule, schedule):
    code, (kind, keys, plain_rule), rng = CODES[name](), RULES[rule], np.random.default_rng(2)
    sent = code.encode(rng.integers(0, 2, (19, code.k)))
    llr = (1 - 2.0 * sent) * rng.normal(3, 2.5, sent.shape)
    decoded, matrix = kind(4, schedule, **keys).decode(code, llr), code.matrix().toarray()
    for i in range(len(llr)):
        expected, _ = message_passing(matrix, llr[i], plain_rule, schedule == "layered", 4)
        # Beyond 20, the limits on beliefs begin to show.
        np.testing.assert_allclose(*np.clip([decoded.llr[i], expected], -20, 20), atol=2e-3)
        assert np.array_equal(decoded.bits[i], expected < 0)
        assert decoded.converged[i] == (not (matrix @ decoded.bits[i] % 2).any())


@SCHEDULES
@pytest.mark.parametrize("kind", [SumProduct, MinSum])
def test_erasures_are_filled_in_among_certain_bits(kind, schedule):
    code, rng = CODES["circulants"](), np.random.default_rng(3)
    sent = code.encode(rng.integers(0, 2, (5, code.k)))
    llr = np.where(rng.random(sent.shape) < 0.15, 0, (1 - 2.0 * sent) * np.inf)
    decoded = kind(20, schedule).decode(code, llr)
    assert np.array_equal(decoded.bits, sent) and np.isfinite(decoded.llr).all()


@SCHEDULES
@pytest.mark.parametrize("kind", [SumProduct, MinSum])
@pytest.mark.parametrize("size", [1, 25, 1e6])
def test_a_thousand_iterations_on_nonsense_stay_finite(kind, schedule, size):
    code = codes.finite_field(p=31, a=8, b=24)
    llr = size * np.random.default_rng(4).normal(size=(3, code.n))
    assert np.isfinite(kind(1000, schedule).decode(code, llr).llr).all()
