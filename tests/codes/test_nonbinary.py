"""Codes over GF(q): the field, encoding, files and the construction."""

import itertools
import pickle
from dataclasses import replace

import numpy as np
import pytest
from scipy import io, sparse

import codes
from codes import Code
from codes.formats.nonbinary import LAYOUTS
from codes.gf.field import Field
from codes.graph.symbol_sets import symbol_sets
from tests.decoders import plain_symbols as plain

# Over GF(8), where α⁰ to α⁶ are 1, 2, 4, 3, 6, 7, 5.
H = np.array([[1, 4, 0, 5], [0, 3, 6, 7]])
HEAD = "4 2 8\n{}1 2 1 2\n3 3\n"
ROWS = "1 0  2 2  4 6\n2 3  3 4  4 5\n"
FILES = {
    "kaiserslautern": HEAD.format("2 3\n") + "1 0\n1 2 2 3\n2 4\n1 6 2 5\n" + ROWS,
    "rows": HEAD.format("") + "\n" + ROWS,
    "mackay": HEAD.format("2 3\n")
    + "1 1 0 0\n1 4 2 3\n2 6 0 0\n1 5 2 7\n1 1 2 4 4 5\n2 3 3 6 4 7\n",
    "lab-sticc": HEAD.format("") + "0 1 3\n1 2 3\n\n1 3 7\n4 5 6\n",
    "beidou": HEAD.format("") + "0 1 3\n1 2 3\n\n1 4 5\n3 6 7\n",
}


def read(tmp_path, text, name="h.txt", **keys):
    (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return codes.read(tmp_path / name, **keys)


@pytest.mark.parametrize("q", plain.POLYNOMIALS)
def test_the_field_multiplies_as_polynomials_do(q):
    values = np.arange(q)
    assert np.array_equal(Field.of(q).times, plain.multiply(values[:, None], values, q))


@pytest.mark.parametrize("polynomial", [25, "0x19", "x^4 + x^3 + 1", "1+x3+x4"])
def test_another_polynomial(polynomial):
    code = Code.from_matrix([[2, 9, 13]], q=16, polynomial=polynomial)
    symbols = plain.symbols_of(code.encode(np.eye(8)), 16)
    assert not plain.syndromes(np.array([[2, 9, 13]]), symbols, 16, 25).any()
    assert code != Code.from_matrix([[2, 9, 13]], q=16)


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"q": 3}, "q must be one of 4, 8"),
        ({"q": 512}, "q must be one of"),
        ({"q": 4}, r"H\[0, 1\] is 4; GF\(4\) has 0 to 3"),
        ({"q": 16, "polynomial": 31}, "must be primitive"),  # irreducible, but α⁵ = 1
        ({"q": 16, "polynomial": 11}, "of degree 4"),
        ({"q": 16, "polynomial": "x^4+y"}, "must be written as"),
        ({"q": 8, "punctured": [1] + [0] * 11}, "by whole symbols"),
    ],
)
def test_bad_keys_are_refused(keys, message):
    with pytest.raises(ValueError, match=message):
        Code.from_matrix(H, **keys)


@pytest.mark.parametrize("seed", range(40))
def test_the_encoder_gives_every_codeword_at_any_rank(seed):
    rng = np.random.default_rng(seed)
    q, n = [(4, 6), (8, 4), (16, 3)][seed % 3]
    h = rng.integers(0, q, (n - 1, n)) * (rng.random((n - 1, n)) < 0.7)
    h = np.vstack([h, plain.multiply(h[0], 3, q) ^ h[-1]])[rng.integers(n - 1) :]
    words = np.array(list(itertools.product(range(q), repeat=n)))
    codewords = words[~plain.syndromes(h, words, q).any(axis=1)]
    code = Code.from_matrix(h, q=q)
    assert (code.q, code.n, 2**code.k) == (q, n * code.symbol_bits, len(codewords))
    messages = np.array(list(itertools.product([0, 1], repeat=code.k)))
    encoded = code.encode(messages)
    assert sorted(plain.symbols_of(encoded, q).tolist()) == codewords.tolist()
    assert np.array_equal(encoded[:, code.message_positions], messages)
    assert pickle.loads(pickle.dumps(code)).symbols.field == code.symbols.field


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_layout_is_read_and_written(tmp_path, layout):
    code, text = Code.from_matrix(H, q=8), FILES[layout]
    keys = {"labels": LAYOUTS[layout]} if layout in ("lab-sticc", "beidou") else {}
    saved = ("\ufeff# a comment\n" + text).replace("\n", " \r\n").replace("  ", "\t")
    assert read(tmp_path, text, **keys) == read(tmp_path, saved, "h.alist", **keys) == code
    codes.write(code, tmp_path / "out.alist", layout=layout)
    assert (tmp_path / "out.alist").read_text().partition("#")[0].split() == text.split()
    assert codes.read(tmp_path / "out.alist") == code


@pytest.mark.parametrize("layout", [*LAYOUTS, None])
@pytest.mark.parametrize("q, polynomial", [(4, None), (16, 25), (256, None)])
def test_a_written_code_is_read_back_with_no_keys(tmp_path, layout, q, polynomial):
    code = codes.nonbinary(q=q, length=96, rate=0.5, column_weight=2, polynomial=polynomial)
    codes.write(code, path := tmp_path / ("h.alist" if layout else "h.npz"), layout=layout)
    assert codes.read(path) == code


@pytest.mark.parametrize(
    "text",
    [
        FILES["beidou"],
        FILES["rows"].replace("1 0 ", "1 1 "),
        "3 1 8\n1 3\n1 1 1\n3\n1 2\n1 3\n1 4\n1 2 2 3 3 4\n",  # regular, so MacKay's has no padding
    ],
)
def test_a_file_that_does_not_settle_its_labels_is_refused(tmp_path, text):
    with pytest.raises(ValueError, match=r"code.labels=exponent, exponent\+1 or polynomial"):
        read(tmp_path, text)
    assert read(tmp_path, text, labels="exponent+1") != read(tmp_path, text, labels="polynomial")


@pytest.mark.parametrize(
    "layout, old, new, keys, message",
    [
        ("rows", "4 2 8", "4 2 7", {}, "line 1: q must be one of"),
        ("rows", "", "", {"q": 16}, "the file's q is 8, but code.q is 16"),
        ("rows", "3 3\n", "3 2\n", {}, "row weights add up to 5"),
        ("rows", "  4 5\n", "\n", {}, "cut short"),
        ("rows", "4 5\n", "5 5\n", {}, "line 6: an index of row 2 is 5"),
        ("rows", "4 5\n", "3 5\n", {}, "line 6: row 2 lists an index twice"),
        ("rows", "4 5\n", "1 5\n", {}, "index 1 2 times, but its weight is 1"),
        ("rows", "4 5\n", "4 7\n", {}, "line 6: found the value 7.*0 to 6"),
        ("rows", "", "", {"labels": "polynomial"}, "line 5: found the value 0"),
        ("kaiserslautern", "2 4\n", "2 1\n", {}, "row 2 has 4 in column 3, but that column"),
        ("beidou", "6 7\n", "6 9\n", {}, "line 8: found the value 9"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, layout, old, new, keys, message):
    with pytest.raises(ValueError, match=message):
        read(tmp_path, FILES[layout].replace(old, new, 1), "h.alist", **keys)


def test_tables_and_arrays(tmp_path, caplog):
    code = Code.from_matrix(H, q=8)
    np.save(tmp_path / "h.npy", H)
    io.savemat(tmp_path / "h.mat", {"H": sparse.csc_array(H * 1.0)})
    io.mmwrite(tmp_path / "h.mtx", sparse.coo_array(H))
    for name in "h.npy", "h.mat", "h.mtx":
        assert codes.read(tmp_path / name, q=8, labels="polynomial") == code
    assert read(tmp_path, "H = [1 3 0 7; 0 4 5 6];", "h.m", q=8, labels="exponent+1") == code
    assert read(tmp_path, "0 2 -1 6\n- 3 4 5\n", q=8) == code
    assert read(tmp_path, "0 -1\n2 3\n-1 4\n6 5\n", q=8, transpose=True) == code
    assert not caplog.messages
    assert read(tmp_path, "1,4,0,5\n0,3,6,7\n", "h.csv", q=8) == code
    assert "read as polynomials" in caplog.text
    with pytest.raises(ValueError, match="set code.q"):
        codes.read(tmp_path / "h.csv")
    with pytest.raises(ValueError, match="code.labels is for a matrix over GF"):
        read(tmp_path, "1 1 0\n0 1 1\n", labels="exponent")


def test_a_file_is_punctured_by_symbols(tmp_path):
    code = read(tmp_path, FILES["rows"], puncture=[1])
    assert np.flatnonzero(code.punctured).tolist() == [3, 4, 5] and code.rate == 6 / 9
    codes.write(code, tmp_path / "h.npz")
    assert codes.read(tmp_path / "h.npz") == code
    with pytest.raises(ValueError, match="saved as .alist or .npz"):
        codes.write(code, tmp_path / "h.qc")


def test_one_lost_value_does_not_turn_a_table_into_exponents(tmp_path):
    with pytest.raises(ValueError, match=r"H\[0, 1\] is negative, a dash or NaN"):
        read(tmp_path, "1,nan,0,5\n0,3,6,2\n", "h.csv", q=8)


def test_a_table_of_shifts_with_a_size_of_16_stays_one(tmp_path):
    assert read(tmp_path, "4 2 16\n1 2 1 2\n3 3 0 5\n").q == 2


@pytest.mark.parametrize("q, weight, girth", [(4, 3, 6), (16, 2.5, 6), (64, 2, 8), (256, 2, 8)])
def test_the_construction_keeps_to_its_keys(q, weight, girth):
    code = codes.nonbinary(q=q, length=1000, rate=0.7, column_weight=weight, seed=3)
    assert 1000 <= code.n < 1000 + code.symbol_bits and 0.7 <= code.rate < 0.71
    assert len(code.graph.columns) == int(weight * code.graph.n)
    assert codes.girth(code) >= girth and np.ptp(np.diff(code.graph.row_starts)) <= 3
    words = code.encode(np.random.default_rng(0).integers(0, 2, (3, code.k)))
    assert not plain.syndromes(plain.table_of(code), plain.symbols_of(words, q), q).any()
    assert code != codes.nonbinary(q=q, length=1000, rate=0.7, column_weight=weight)


def test_a_construction_with_too_few_checks_is_refused():
    with pytest.raises(ValueError, match="leaves 1 checks.*raise length or lower rate"):
        codes.nonbinary(length=40)


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.validate
def test_the_search_finds_the_sets_of_enumeration(seed):
    rng = np.random.default_rng(seed)
    h = rng.integers(1, 4, (5, 7)) * (rng.random((5, 7)) < 0.45)
    words = np.array(list(itertools.product(range(4), repeat=7)))[1:]
    held, failed = (words > 0) @ (h > 0).T.astype(int), plain.syndromes(h, words, 4) > 0
    expected = set()
    for word, own, wrong in zip(words, held, failed, strict=True):
        if np.array_equal(wrong, own == 1) and wrong.sum() <= 1:
            others = ~words[:, word == 0].any(axis=1) & ~failed[:, own > 1].any(axis=1)
            if others.sum() == 3:  # only its multiples, so it is minimal
                expected.add((tuple(np.flatnonzero(word).tolist()), int(wrong.sum())))
    sets, complete_to = symbol_sets(Code.from_matrix(h, q=4).symbols, 1, effort=1)
    found = [(tuple(s.symbols.tolist()), s.unsatisfied) for s in sets]
    assert complete_to == 7 and len(set(found)) == len(found)
    assert set(found) == expected


def test_the_labels_avoid_light_codewords():
    """With random labels, one cycle in q − 1 is a codeword."""
    chosen = codes.nonbinary(q=16, length=480, rate=0.75, column_weight=2).symbols
    labels = np.random.default_rng(0).integers(1, 16, len(chosen.labels), np.uint8)
    light = [
        sum(len(found.symbols) <= 4 for found in symbol_sets(matrix, 0, 1)[0])
        for matrix in (chosen, replace(chosen, labels=labels))
    ]
    assert light[0] == 0 and light[1] > 10


def test_the_default_code_stays_the_same():
    """Stored results are found by the digest."""
    code = codes.nonbinary()
    assert (code.q, code.n, code.k, code.digest[:12]) == (16, 7984, 7060, "74271b47721d")
