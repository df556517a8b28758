// Random messages and the XOR program of program.py. A column here is a group of 32 frames.
#include "accel/prelude.cuh"
#include "accel/philox.cuh"

// A row for each counter.
KERNEL draw_messages(
    int groups, int stride, unsigned long long key, long long first_group,
    int k, In<int> message_positions, Out<unsigned> words)
{
    const Thread me(stride);
    if (me.frame >= groups) return;
    const Four<unsigned> drawn = draw_words(key, MESSAGE, first_group + me.frame, me.row);
#pragma unroll
    for (int j = 0; j < 4; ++j)
        if (place(me.row, j) < k) words[me.at(message_positions[place(me.row, j)])] = drawn.value[j];
}

// One stage of the program.
KERNEL run_steps(
    int groups, int stride, int first, int each, In<int> order,
    In<int> targets, In<int> starts, In<int> sources, Out<unsigned> words)
{
    const Thread me(stride);
    if (me.frame >= groups) return;
    for (int i = 0; i < each; ++i) {
        const int step = order[first + me.row * each + i];
        unsigned word = 0;
        for (int j = starts[step]; j < starts[step + 1]; ++j) word ^= words[me.at(sources[j])];
        words[me.at(targets[step])] = word;
    }
}
