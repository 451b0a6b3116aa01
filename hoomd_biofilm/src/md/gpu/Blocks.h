// What the threads of a block do together. All of them must make each of these calls.
#pragma once

#include "md/gpu/View.h"

#include <cuda_runtime.h>

namespace biofilm::gpu {

constexpr uint32_t whole_warp = 0xffffffff;

/// The thread's number, counted from the start of a block.
__device__ inline uint32_t threadFrom(uint32_t first_block = 0) {
    return (blockIdx.x - first_block) * block_size + threadIdx.x;
}

BIOFILM_LAW uint32_t blocksFor(size_t threads) {
    return uint32_t((threads + block_size - 1) / block_size);
}

/// Return whether a stretch has halted before this kernel, and if so tell the next one.
__device__ inline bool hasHalted(uint32_t own, uint32_t& next) {
    if (own && threadFrom() == 0)
        next = own;
    return own;
}

/// For the threads of a row: replace its counts in shared memory by the sum of those before each.
__device__ inline void accumulate(uint32_t* counts, uint32_t size) {
    __syncthreads();
    const uint32_t lane = threadIdx.x % threads_per_row;
    if (lane < warp_size)
        for (uint32_t first = 0, before = 0; first < size; first += warp_size) {
            const uint32_t own = first + lane < size ? counts[first + lane] : 0;
            uint32_t sum = own;
            for (uint32_t distance = 1; distance < warp_size; distance *= 2) {
                const uint32_t below = __shfl_up_sync(whole_warp, sum, distance);
                sum += lane >= distance ? below : 0;
            }
            if (first + lane < size)
                counts[first + lane] = before + sum - own;
            before += __shfl_sync(whole_warp, sum, warp_size - 1);
        }
    __syncthreads();
}

/// Add `n` values of every thread to some totals, with one atomic for each total.
template <uint32_t n>
__device__ void addUp(const int64_t (&values)[n], unsigned long long* totals) {
    constexpr uint32_t parts = 16;
    static_assert(n * parts <= block_size);
    __shared__ unsigned long long terms[n][block_size];
    for (uint32_t k = 0; k < n; ++k)
        terms[k][threadIdx.x] = values[k];
    __syncthreads();
    const uint32_t k = threadIdx.x / parts, part = threadIdx.x % parts;
    if (k < n)
        for (uint32_t i = part + parts; i < block_size; i += parts)
            terms[k][part] += terms[k][i];
    __syncthreads();
    if (k < n && part == 0) {
        unsigned long long sum = 0;
        for (uint32_t i = 0; i < parts; ++i)
            sum += terms[k][i];
        if (sum)
            atomicAdd(totals + k, sum);
    }
    __syncthreads();
}

/// Take the next number from one of some counters, unless `which` is `nothing`. The lanes of a warp
/// that want the same counter share one atomic.
__device__ inline uint32_t takeTurn(uint32_t* counters, uint32_t which) {
    const uint32_t lane = threadIdx.x % warp_size, peers = __match_any_sync(whole_warp, which);
    const uint32_t leader = __ffs(peers) - 1;
    uint32_t first = 0;
    if (lane == leader && which != nothing)
        first = atomicAdd(counters + which * counter_stride, __popc(peers));
    return __shfl_sync(whole_warp, first, leader) + __popc(peers & ((1u << lane) - 1));
}

} // namespace biofilm::gpu
