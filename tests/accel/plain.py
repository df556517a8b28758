"""The random numbers in plain NumPy and float64."""

import numpy as np

LOW = np.uint64(2**32 - 1)


def philox(key, counter):
    a, b, c, d = np.broadcast_arrays(*(np.asarray(word, np.uint64) for word in counter))
    low, high = key & 0xFFFFFFFF, key >> 32
    for _ in range(10):
        first, second = a * 0xD2511F53, c * 0xCD9E8D57
        a, b, c, d = second >> 32 ^ b ^ low, second & LOW, first >> 32 ^ d ^ high, first & LOW
        low, high = (low + 0x9E3779B9) % 2**32, (high + 0xBB67AE85) % 2**32
    return np.array([a, b, c, d])


def _blocks(key, stream, index, count):
    counters = np.arange(-(-count // 64) * 16)
    return philox(key, (counters, stream, index % 2**32, index >> 32))


def _in_stream_order(outputs, count):
    return np.reshape(outputs, (4, -1, 16)).transpose(1, 0, 2).ravel()[:count]


def words(key, stream, index, count):
    return _in_stream_order(_blocks(key, stream, index, count), count)


def box_muller(a, b):
    radius = np.sqrt(-2 * np.log((a * 256.0 + (b & 255) + 0.5) / 2**40))
    angle = 2 * np.pi * ((b >> 8) + 0.5) / 2**24
    return radius * np.cos(angle), radius * np.sin(angle)


def normals(key, stream, index, count):
    a, b, c, d = _blocks(key, stream, index, count)
    return _in_stream_order([*box_muller(a, b), *box_muller(c, d)], count)
