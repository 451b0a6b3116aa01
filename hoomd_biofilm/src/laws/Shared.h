// A law is compiled for the CPU and for a GPU. Neither compiler may contract a * b + c, so the
// same steps give the same bits on both.
#pragma once

#ifdef __CUDACC__
#define BIOFILM_LAW __host__ __device__ __forceinline__
// For code that calls HOOMD's, which is compiled for the host or the device but not for both.
#define BIOFILM_SHARED __device__
#else
#define BIOFILM_LAW inline __attribute__((always_inline))
#define BIOFILM_SHARED
#endif
