import itertools
from collections import Counter

import numpy as np
import pytest

import codes
from tests.codes.plain import random_circulants, rank


def cycles_by_search(matrix, longest):
    """Walk from each node through higher nodes only; every cycle is then met twice."""
    m, n = matrix.shape
    graph = np.block([[np.zeros((n, n)), matrix.T], [matrix, np.zeros((m, m))]])
    neighbours, found = [np.flatnonzero(row).tolist() for row in graph], Counter()

    def walk(path):
        for node in neighbours[path[-1]]:
            if node == path[0] and len(path) > 2:
                found[len(path)] += 1
            elif node > path[0] and node not in path and len(path) < longest:
                walk([*path, node])

    for node in range(n):
        walk([node])
    return {length: count // 2 for length, count in found.items()}


def small_codes(seed):
    rng = np.random.default_rng(seed)
    yield random_circulants(rng, largest=4)
    yield codes.Code.from_matrix(rng.random((9, 16)) < 0.17)


@pytest.mark.parametrize("seed", range(12))
def test_girth_and_cycles_equal_a_search(seed):
    for code in small_codes(seed):
        girth = codes.girth(code)
        expected = cycles_by_search(code.matrix().toarray(), (girth or 30) + 2)
        assert girth == min(expected, default=None)
        assert {n: count for n, count in codes.count_cycles(code).items() if count} == expected


@pytest.mark.parametrize("seed", range(12))
def test_light_codewords_equal_enumeration(seed):
    for code in (code for code in small_codes(seed) if code.k <= 14):
        words = code.encode(list(itertools.product([0, 1], repeat=code.k)))[1:]
        matrix, least = code.matrix().toarray(), int(words.sum(axis=1).min())
        supports = {tuple(np.flatnonzero(word)) for word in words if word.sum() <= least + 2}
        minimal = {s for s in supports if rank(matrix[:, s]) == len(s) - 1}
        found = codes.low_weight_codewords(code, max_weight=least + 2)
        listed = [tuple(sorted(s)) for orbit in found.orbits for s in orbit.supports()]
        assert (found.weight, found.proved) == (least, True)
        assert sorted(listed) == sorted(minimal)


def test_a_search_cut_short_finds_true_codewords_and_claims_no_proof():
    code = codes.combinatorial(n=200)
    found = codes.low_weight_codewords(code, effort=0.002)
    assert not found.proved and found.distance_bound <= 14 <= found.weight
    assert not (code.matrix().toarray()[:, found.orbits[0].support].sum(axis=1) % 2).any()
