"""Dense linear algebra over GF(2), and random matrices to try it on."""

import numpy as np

from codes import Code


def rank(matrix):
    rows, found = np.array(matrix, np.uint8), 0
    for column in range(rows.shape[1]):
        if len(ones := np.flatnonzero(rows[:, column])):
            rows[ones] ^= rows[ones[0]].copy()
            found += 1
    return found


def random_matrix(rng):
    m = rng.integers(1, 30)
    matrix = (rng.random((m, m + rng.integers(1, 30))) < rng.uniform(0.03, 0.6)).astype(np.uint8)
    matrix[rng.integers(m)] = matrix[rng.integers(m)] ^ matrix[rng.integers(m)]
    return matrix


def random_circulants(rng, largest=24):
    q, a = int(rng.integers(2, largest + 1)), rng.integers(1, 4)
    weights = rng.choice([0, 1, 1, 1, 2, 2, 3], (a, a + rng.integers(1, 4)))
    weights[0, 0] = 1
    return Code.from_shifts([[rng.permutation(q)[:w].tolist() for w in row] for row in weights], q)


def assert_encodes(matrix, encode, positions, rng):
    """Every word passes the checks and carries its message, and there are enough of them."""
    assert len(positions) == matrix.shape[1] - rank(matrix)
    messages = rng.integers(0, 2, (37, len(positions)), np.uint8)
    words = encode(messages)
    assert not (words.astype(int) @ matrix.T % 2).any()
    assert np.array_equal(words[:, positions], messages)
