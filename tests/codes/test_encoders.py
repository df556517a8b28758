import numpy as np
import pytest

import codes
from codes import Code
from codes.circuits.serial import SerialCircuit
from codes.circuits.shift_register import one_stage_circuit, two_stage_circuit
from codes.encoding.gauss_jordan import gauss_jordan_form
from codes.encoding.polynomial import cheapest_form, polynomial_form
from tests.codes.plain import assert_encodes, random_circulants, random_matrix


def assert_form_encodes(code, form, rng):
    matrix, positions = code.matrix().toarray(), form.message_positions()
    assert_encodes(matrix, SerialCircuit(form).encode, positions, rng)
    assert_encodes(matrix, lambda bits: form.encoder().encode(bits, code.n), positions, rng)


@pytest.mark.parametrize("seed", range(5))
def test_any_matrix_of_any_rank(seed):
    rng = np.random.default_rng(seed)
    for _ in range(60):
        code = Code.from_matrix(matrix := random_matrix(rng))
        assert_encodes(matrix, code.encode, code.message_positions, rng)


@pytest.mark.parametrize("seed", range(5))
def test_any_circulants_keep_their_structure(seed):
    rng, eliminated = np.random.default_rng(seed), 0
    for _ in range(25):
        code = random_circulants(rng)
        assert_encodes(code.matrix().toarray(), code.encode, code.message_positions, rng)
        assert_form_encodes(code, polynomial_form(code.circulants), rng)
        assert_form_encodes(code, cheapest_form(code.circulants, tries=3), rng)
        try:
            form = gauss_jordan_form(code.circulants)
        except ValueError:  # the paper's method can fail
            continue
        assert_form_encodes(code, form, rng)
        eliminated += 1
    assert eliminated > 10


@pytest.mark.parametrize("circuit", [one_stage_circuit, two_stage_circuit])
@pytest.mark.parametrize(
    "code",
    [codes.high_rate_irregular(), codes.high_rate_irregular(p=20, block_columns=4, algorithm=1)],
    ids=repr,
)
def test_the_shift_registers_emit_the_fast_encoders_codewords(circuit, code):
    messages = np.random.default_rng(0).integers(0, 2, (5, code.k))
    words = circuit(code).encode(messages)
    assert np.array_equal(words, code.encode(messages))
    assert not (code.matrix() @ words.T.astype(int) % 2).any()


def test_every_message_of_weight_one_gives_the_irregular_code_a_word_of_weight_eight():
    code = codes.high_rate_irregular()
    assert set(code.encode(np.eye(code.k, dtype=np.uint8)[::53]).sum(axis=1)) == {8}


def test_the_serial_program_is_used_where_it_is_shorter():
    rng, used = np.random.default_rng(9), 0
    for code in (random_circulants(rng) for _ in range(40)):
        form = polynomial_form(code.circulants)
        if np.array_equal(form.message_positions(), code.message_positions):
            assert len(code.encoder.sources) <= form.program_length
            used += np.array_equal(code.encoder.sources, form.encoder().sources)
    assert used


@pytest.mark.parametrize(
    "build, words",
    [
        (lambda: Code.from_matrix(np.eye(3)), "no message bit"),
        (lambda: Code.from_matrix([[1, 2, 0]]), r"H\[0, 1\] is 2"),
        (lambda: Code.from_shifts([[0, 7]], 7), r"shifts\[0\]\[1\]"),
        (lambda: codes.uncoded(3).encode([[1, 0]]), r"shape \(frames, 3\)"),
        (lambda: codes.uncoded(2).encode([[1, 2]]), "only 0 and 1"),
        (lambda: one_stage_circuit(codes.tanner()), "laid out as high_rate_irregular"),
    ],
)
def test_mistakes(build, words):
    with pytest.raises(ValueError, match=words):
        build()
