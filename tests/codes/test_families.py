"""The papers' constructions, against values that were computed apart from this code."""

import numpy as np
import pytest

import codes
from codes.families.high_rate import select_members
from tests.codes.plain import rank


def blocks(code):
    def spelled(shifts):
        return "{" + ",".join(map(str, shifts)) + "}" if len(shifts) > 1 else str(*shifts)

    return " / ".join(" ".join(map(spelled, row)) for row in code.circulants.table())


def three_rows(members, p):
    return codes.Code.from_shifts([[s * (x - 1) % p for x in members] for s in (-1, 1, 0)], p)


def test_a_shift_moves_each_rows_one_to_the_right():
    assert codes.Code.from_shifts([[1, None]], 3).columns.tolist() == [1, 2, 0]


def test_paper_a_examples():
    assert codes.count_cycles(three_rows([3, 5, 7], 11)) == {6: 22, 8: 66}
    assert codes.count_cycles(three_rows([2, 3, 5], 11))[8] == 55


@pytest.mark.parametrize(
    "algorithm, reach, members",
    [
        (1, 32, "2 3 5 6 11 12 14 15 29 30 32 33 38 39 41 42 83 84 86 87 92 93 95 96 110 111"),
        (
            2,
            26,
            "2 3 5 6 13 15 16 31 32 37 40 45 52 54 80 96 97 104 113 117 119 127 133 148 151 167",
        ),
    ],
)
def test_paper_a_members(algorithm, reach, members):
    found = select_members(307, 99, algorithm)
    assert len(found) == reach and found[:26] == list(map(int, members.split()))


@pytest.mark.parametrize("algorithm", [1, 2])
def test_paper_a_keeps_girth_eight_for_any_p(algorithm):
    for p in range(9, 70):
        members = select_members(p, 99, algorithm)
        if len(members) >= 3:
            assert codes.girth(three_rows(members, p)) == 8


@pytest.mark.parametrize(
    "build, keys, k, cycles, distance, orbits",
    [
        (codes.high_rate_regular, {"algorithm": 1}, 7063, 1_583_813, 6, 29),
        (codes.high_rate_irregular, {"algorithm": 1}, 7061, 1_224_930, 6, 19),
        (codes.high_rate_regular, {}, 7063, 1_028_143, 6, 3),
        (codes.high_rate_irregular, {}, 7061, 790_218, 8, 639),
        (codes.tanner, {}, 7063, 871_266, None, 0),
    ],
)
def test_paper_a_codes(build, keys, k, cycles, distance, orbits):
    code = build(**keys)
    assert (code.n, code.k, min(codes.count_cycles(code).items())) == (7982, k, (8, cycles))
    light = codes.low_weight_codewords(code, max_weight=distance or 8, effort=3)
    assert (light.weight, len(light.orbits)) == (distance, orbits)
    assert light.complete_to >= (distance or 8)


def test_random_codes_have_no_4_cycles_and_follow_their_seed():
    first, again, other = (codes.random_qc(p=61, block_columns=12, seed=s) for s in (0, 0, 1))
    assert first == again != other and min(codes.girth(first), codes.girth(other)) >= 6


def test_paper_b_example():
    code = codes.finite_field(p=13, a=4, b=8)
    assert code.rank == 45
    assert (
        blocks(code)
        == "1 9 7 10 3 2 8 5 / 11 1 9 7 10 3 2 8 / 4 11 1 9 7 10 3 2 / 0 4 11 1 9 7 10 3"
    )


@pytest.mark.parametrize("p", [8, 9, 16, 25, 27, 32])
def test_prime_power_fields_give_no_4_cycles(p):
    code = codes.finite_field(p=p, a=3, b=p - 1)
    assert codes.girth(code) >= 6 and code.rank == rank(code.matrix().toarray())


@pytest.mark.parametrize(
    "n, cycles, table",
    [
        (200, 1400, "{0,2} 12 45 {0,10} / 23 {0,28} {0,4} 32"),
        (260, 1300, "{0,2} 12 47 {0,28} / 23 {0,4} {0,10} 3"),
        (668, 1503, "{0,4} 9 51 {2,138} / 23 {0,15} {1,45} 107"),
        (1710, 10545, "{0,2} 12 45 {0,28} {0,82} 68 / 23 {0,4} {0,10} 89 177 {0,244}"),
        (
            2280,
            33345,
            "{0,3} 12 45 {0,55} {0,163} 135 194 {0,100} / "
            "23 {0,7} {0,19} 89 105 {0,202} {0,34} 207",
        ),
        (
            2850,
            87780,
            "{0,2} 12 45 {0,28} {0,82} 68 263 {0,193} {0,7} 207 / "
            "23 {0,4} {0,10} 89 218 {0,244} {0,160} 194 128 {0,19}",
        ),
    ],
)
def test_paper_c_codes(n, cycles, table):
    code = codes.combinatorial(n=n)
    assert blocks(code) == table and code.rank == code.m
    assert min(codes.count_cycles(code).items()) == (8, cycles)


@pytest.mark.parametrize("n, block_columns", [(400, 4), (1002, 6), (4000, 8), (8004, 12)])
def test_paper_c_at_other_sizes(n, block_columns):
    code = codes.combinatorial(n=n, block_columns=block_columns)
    assert code.n == n and codes.girth(code) >= 8 and set(np.bincount(code.columns)) == {3}


def test_where_paper_c_errs():
    example = codes.Code.from_shifts([[28, 222, None], [(1, 79), (2, 44), None]], 235)
    assert min(codes.count_cycles(example).items()) == (6, 235)
    witness = [0, 4, 10, 14, 37, 130, 131, 132, 141, 158, 160, 162, 164, 196]
    code = codes.combinatorial(n=200)
    assert not (code.matrix().toarray()[:, witness].sum(axis=1) % 2).any()
    light = codes.low_weight_codewords(code)
    assert (light.weight, light.proved) == (14, True)


@pytest.mark.parametrize(
    "build, keys, words",
    [
        (codes.high_rate_regular, {"block_columns": 27}, "finds only 26 at p = 307"),
        (codes.tanner, {"p": 7}, "distinct powers"),
        (codes.random_qc, {"p": 7}, "closes a 4-cycle"),
        (codes.random_qc, {"p": 10**6}, "1,000,000 are allowed"),
        (codes.finite_field, {"p": 12}, "prime or a power"),
        (codes.combinatorial, {"n": 40}, "too short"),
        (codes.combinatorial, {"n": 201}, "divide n = 201"),
    ],
)
def test_impossible_codes(build, keys, words):
    with pytest.raises(ValueError, match=words):
        build(**keys)
