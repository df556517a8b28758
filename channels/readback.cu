// The ReadPath of readback.py. Needs JITTER_REACH.
#include "accel/prelude.cuh"
#include "accel/philox.cuh"

// Interleave and precode, 32 frames to a word. A row is one chain: places row, row + step, ...
KERNEL write_bits(
    int groups, int stride, int n, int step, In<int> order, In<unsigned> words, Out<unsigned> written)
{
    const Thread me(stride);
    if (me.frame >= groups) return;
    unsigned word = 0;
    for (int t = me.row; t < n; t += step) written[me.at(t)] = word ^= words[me.at(order[t])];
}

// A row for each counter: the shift of each transition, as a share of the largest.
KERNEL draw_shifts(int frames, int stride, unsigned long long key, long long start, Out<float> shifts)
{
    const Thread me(stride);
    if (me.frame >= frames) return;
    const Four<float> normals = draw_normals(key, JITTER, start + me.frame, me.row);
#pragma unroll
    for (int j = 0; j < 4; ++j) shifts[me.at(place(me.row, j))] = normals.value[j] / JITTER_REACH;
}

// A row for each sample: its gain. `lag` moves the burst from the samples to the readback.
KERNEL place_defect(
    int frames, int stride, unsigned long long key, long long start,
    int n, int length, float gain, int lag, Out<float> gains)
{
    const Thread me(stride);
    if (me.frame >= frames) return;
    const unsigned long long drawn = draw_words(key, DEFECT, start + me.frame, 0).value[0];
    const int into = me.row - lag - int(drawn * (n - length + 1) >> 32);
    gains[me.at(me.row)] = 0 <= into && into < length ? gain : 1;
}

// A row for each counter, and so for four samples.
KERNEL read_back(
    int frames, int stride, unsigned long long key, long long start, int length,
    In<unsigned> written, int groups, int offset, int n, int preamble,
    int taps, In<float> response, int orders, In<float> jitter, In<float> shifts,
    int faded, In<float> gains, float sigma, Out<float> readback)
{
    const Thread me(stride);
    if (me.frame >= frames) return;
    const int group = (offset + me.frame) / 32, bit = (offset + me.frame) % 32;
    const auto symbol = [&](int t) {
        t -= preamble;
        return 0 <= t && t < n && (written[(long long)t * groups + group] >> bit & 1) ? 1.f : -1.f;
    };
    const Four<float> normals = draw_normals(key, NOISE, start + me.frame, me.row);
#pragma unroll
    for (int j = 0; j < 4; ++j) {
        const int t = place(me.row, j);
        if (t >= length) continue;
        float signal = 0, before = symbol(t - 1);
        for (int tap = 0; tap < taps; ++tap) {
            const float x = symbol(t + tap), transition = (x - before) / 2;
            signal += response[tap] * x;
            before = x;
            if (!orders) continue;
            const float shift = shifts[me.at(t + tap)];
            float previous = transition, current = transition * shift;
            for (int order = 0; order < orders; ++order) {  // Chebyshev's recurrence
                signal += jitter[order * taps + tap] * current;
                const float next = 2 * shift * current - previous;
                previous = current;
                current = next;
            }
        }
        if (faded) signal *= gains[me.at(t)];
        readback[me.at(t)] = signal + sigma * normals.value[j];
    }
}

// A row for each sample.
KERNEL equalize(
    int frames, int stride, int taps, In<float> equalizer, In<float> readback, Out<float> samples)
{
    const Thread me(stride);
    if (me.frame >= frames) return;
    float sum = 0;
    for (int tap = 0; tap < taps; ++tap) sum += equalizer[tap] * readback[me.at(me.row + tap)];
    samples[me.at(me.row)] = sum;
}
