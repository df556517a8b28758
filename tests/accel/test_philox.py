import numpy as np
import pytest
from scipy import stats

from accel.jit import kernel
from accel.memory import load, store
from accel.philox import JITTER, NOISE, as_key, box_muller, fill_normals, fill_words
from tests.accel import plain
from tests.sampling import SIGMAS, assert_rate


def normals(key=1, stream=NOISE, index=0, count=2**16):
    out = np.empty(count, np.float32)
    fill_normals(as_key(key), stream, index, out)
    return out


@pytest.mark.parametrize(
    "key, counter, expected",  # the known answers of the Random123 library
    [
        (0, [0] * 4, "6627e8d5 e169c58d bc57ac4c 9b00dbd8"),
        (2**64 - 1, [2**32 - 1] * 4, "408f276d 41c83b0e a20bc7c6 6d5451fd"),
        (
            0x299F31D0_A4093822,
            [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344],
            "d16cfe09 94fdcceb 5001e420 24126ea1",
        ),
    ],
)
def test_the_plain_version_is_philox(key, counter, expected):
    assert " ".join(f"{word:08x}" for word in plain.philox(key, counter)) == expected


@pytest.mark.parametrize("key, index", [(0, 0), (2**64 - 3, 2**40 + 5), (0x1234_5678_9ABC, 77)])
def test_the_kernels_equal_the_plain_version(key, index):
    words = np.empty(640, np.uint32)
    fill_words(as_key(key), JITTER, index, words)
    assert words.tolist() == plain.words(key, JITTER, index, 640).tolist()
    expected = plain.normals(key, NOISE, index, 640)
    np.testing.assert_allclose(normals(key, NOISE, index, 640), expected, atol=2e-5)


def test_the_far_tail_is_exact_to_beyond_seven_sigma():
    @kernel
    def transform(a, b, out):
        store(out, 0, box_muller(load(a, 0), load(b, 0))[0])

    a = np.array([0, 0, 0, 1, 1, 2, 3, 5, 9, 20, 99, 999, 2**12, 2**16, 2**20, 2**24], np.uint32)
    b, out = np.array([0, 1, 255, 0, 128] + [7] * 11, np.uint32), np.empty(16, np.float32)
    transform(a, b, out)
    np.testing.assert_allclose(out, plain.box_muller(a, b)[0], rtol=1e-6)
    assert out[0] > 7.4


def test_moments_and_distribution():
    x = normals(count=2**22).astype(float)
    for power, mean, variance in [(1, 0, 1), (2, 1, 2), (3, 0, 15), (4, 3, 96), (6, 15, 10170)]:
        assert abs(np.mean(x**power) - mean) < SIGMAS * np.sqrt(variance / len(x))
    assert stats.kstest(x[: 2**18], "norm").pvalue > 1e-4


def test_tails():
    draws = (normals(index=index, count=2**22) for index in range(64))
    tails = np.concatenate([x[np.abs(x) > 3.5] for x in draws])
    for level in (3.5, 4, 4.5, 5):
        for side in (tails, -tails):
            assert_rate(np.sum(side > level), 2**28, stats.norm.sf(level))


def test_frames_streams_keys_and_neighbours_are_independent():
    x = normals()
    others = [normals(index=1), normals(index=2**32), normals(stream=JITTER), normals(key=2)]
    others += [normals(key=1 + 2**32), *(np.roll(x, lag) for lag in (1, 2, 16, 32, 48, 64))]
    for y in others:
        for power in (1, 2):
            assert abs(np.corrcoef(x**power, y**power)[0, 1]) < SIGMAS / np.sqrt(len(x))
