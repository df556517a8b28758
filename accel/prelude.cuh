// What every CUDA kernel shares.
//
// An array has a row for each position and a column for each frame, so the threads of a warp,
// which hold neighbouring frames, read neighbouring addresses. A launch gives each thread one row
// of work for one frame. No thread waits for another.

#define KERNEL extern "C" __global__ void

#ifndef CHECKED_ARRAYS  // the host tests put types here that check every index
template <class T> using In = const T* __restrict__;
template <class T> using Out = T*;
#endif

struct Thread {
    int row, frame;
    long long stride;

    __device__ Thread(int columns)
        : row(blockIdx.x), frame(blockIdx.y * blockDim.x + threadIdx.x), stride(columns) {}

    // Where this thread's frame has its entry in some row.
    __device__ long long at(int some_row) const { return some_row * stride + frame; }
};

__device__ inline float clip(float x, float low, float high) { return fminf(fmaxf(x, low), high); }
