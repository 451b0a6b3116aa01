// As much of CUDA as the GPU engine uses, on the host. With this header in place of NVIDIA's, a C++
// compiler builds the engine's source unchanged.
//
// Each thread of a block has a stack of its own. Threads and blocks take their turns in a seeded
// random order, and threads interleave at barriers, exchanges and atomics. Work on a stream waits
// until the stream is waited for, so a missing wait gives wrong numbers. Fresh memory holds
// garbage, and ends at a page that cannot be touched. Races.h stops a kernel that lacks an atomic
// or a barrier, that reads shared memory before writing it, or that touches the host's memory.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <utility>

// The language

#define __global__
#define __device__
#define __grid_constant__
#define __launch_bounds__(...)
#define __shared__ static // One block runs at a time.

struct dim3 {
    unsigned x;
    constexpr dim3(unsigned count = 1) : x(count) {}
};
struct alignas(16) uint4 {
    unsigned x, y, z, w;
};
extern dim3 threadIdx, blockIdx;

/// The line of a call.
struct Caller {
    const char* file;
    int line;
    Caller(const char* file = __builtin_FILE(), int line = __builtin_LINE())
        : file(file), line(line) {}
};

void __syncthreads(Caller caller = {});
unsigned __shfl_sync(unsigned mask, unsigned value, int lane);
unsigned __shfl_up_sync(unsigned mask, unsigned value, unsigned distance);
unsigned __match_any_sync(unsigned mask, unsigned value);

/// Whether a test has taken this barrier or atomic out, to see that missed.
bool isTakenOut(Caller caller);
/// Now and then, give other threads of the block their turn.
void letOthersIn();
void watchAtomic(const void* address, size_t bytes);

template <class T, class Change>
__attribute__((no_sanitize("thread"))) T changeUnwatched(T* address, Change change) {
    const T old = *address;
    *address = change(old);
    return old;
}

template <class T, class Change>
T changeAtomically(T* address, Change change, Caller caller) {
    if (isTakenOut(caller))
        return std::exchange(*address, change(*address));
    letOthersIn();
#ifdef __SANITIZE_THREAD__
    watchAtomic(address, sizeof(T));
#endif
    return changeUnwatched(address, change);
}

template <class T, class Value>
T atomicAdd(T* address, Value value, Caller caller = {}) {
    return changeAtomically(address, [=](T old) { return old + T(value); }, caller);
}
template <class T, class Value>
T atomicOr(T* address, Value value, Caller caller = {}) {
    return changeAtomically(address, [=](T old) { return old | T(value); }, caller);
}
template <class T, class Value>
T atomicMax(T* address, Value value, Caller caller = {}) {
    return changeAtomically(address, [=](T old) { return std::max(old, T(value)); }, caller);
}
template <class T>
T atomicExch(T* address, T value, Caller caller = {}) {
    return changeAtomically(address, [=](T) { return value; }, caller);
}

using std::max, std::min;

inline int __popc(unsigned bits) {
    return __builtin_popcount(bits);
}
inline int __ffs(int bits) {
    return __builtin_ffs(bits);
}
inline int __clz(int bits) {
    return bits ? __builtin_clz(bits) : 32;
}
inline unsigned __byte_perm(unsigned low, unsigned high, unsigned choices) {
    unsigned word = 0;
    for (int k = 0; k < 4; ++k)
        word |= ((uint64_t(high) << 32 | low) >> 8 * (choices >> 4 * k & 7) & 0xff) << 8 * k;
    return word;
}
inline unsigned __umulhi(unsigned a, unsigned b) {
    return uint64_t(a) * b >> 32;
}
inline unsigned __funnelshift_l(unsigned low, unsigned high, unsigned shift) {
    return (uint64_t(high) << 32 | low) << shift % 32 >> 32;
}
inline int __dp4a(int a, int b, int sum) {
    for (int shift = 0; shift < 32; shift += 8)
        sum += int8_t(a >> shift) * int8_t(b >> shift);
    return sum;
}
inline long long __double_as_longlong(double value) {
    return __builtin_bit_cast(long long, value);
}
inline double __longlong_as_double(long long bits) {
    return __builtin_bit_cast(double, bits);
}
inline unsigned __float_as_uint(float value) {
    return __builtin_bit_cast(unsigned, value);
}
inline float __uint_as_float(unsigned bits) {
    return __builtin_bit_cast(float, bits);
}

// The runtime

#define CUDART_VERSION 12090

enum cudaError_t {
    cudaSuccess,
    cudaErrorMemoryAllocation,
    cudaErrorInsufficientDriver,
    cudaErrorNoDevice,
    cudaErrorDevicesUnavailable,
    cudaErrorLaunchFailure
};
enum { cudaDeviceScheduleYield, cudaStreamNonBlocking, cudaMemcpyDefault };

struct cudaDeviceProp {
    char name[256];
    int major, minor;
};
struct cudaKernelNodeParams {
    void* func;
    dim3 gridDim, blockDim;
    void** kernelParams;
};
using cudaStream_t = struct EmulatedStream*;
using cudaGraph_t = struct EmulatedGraph*;
using cudaGraphExec_t = cudaGraph_t;
using cudaGraphNode_t = struct EmulatedNode*;

const char* cudaGetErrorString(cudaError_t error);
cudaError_t cudaDriverGetVersion(int* version);
cudaError_t cudaGetDeviceCount(int* count);
cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device);
cudaError_t cudaSetDeviceFlags(unsigned flags);

cudaError_t cudaMalloc(void** memory, size_t bytes);
cudaError_t cudaMallocHost(void** memory, size_t bytes);
cudaError_t cudaFree(void* memory);
cudaError_t cudaFreeHost(void* memory);
cudaError_t cudaMemGetInfo(size_t* free, size_t* total);

cudaError_t cudaStreamCreateWithFlags(cudaStream_t* stream, unsigned flags);
cudaError_t cudaStreamDestroy(cudaStream_t stream);
cudaError_t cudaStreamSynchronize(cudaStream_t stream);
cudaError_t cudaMemcpyAsync(void* to, const void* from, size_t bytes, int kind,
                            cudaStream_t stream);
cudaError_t cudaMemsetAsync(void* memory, int value, size_t bytes, cudaStream_t stream);

cudaError_t cudaGraphCreate(cudaGraph_t* graph, unsigned flags);
cudaError_t cudaGraphAddKernelNode(cudaGraphNode_t* node, cudaGraph_t graph,
                                   const cudaGraphNode_t* before, size_t n_before,
                                   const cudaKernelNodeParams* parameters);
cudaError_t cudaGraphInstantiateWithFlags(cudaGraphExec_t* ready, cudaGraph_t graph,
                                          unsigned flags);
cudaError_t cudaGraphLaunch(cudaGraphExec_t ready, cudaStream_t stream);
cudaError_t cudaGraphDestroy(cudaGraph_t graph);
cudaError_t cudaGraphExecDestroy(cudaGraphExec_t ready);
