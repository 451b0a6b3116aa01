// Chooses the kernels' instruction set at run time, since login and compute nodes differ.
//
// Highway's own dispatch would need its shared library wherever the package is installed.
#pragma once

#include <hwy/targets.h>

#include <vector>

namespace biofilm {

/// The Highway targets that are both compiled in and usable here, the best first.
inline std::vector<int64_t> usableTargets() {
#if HWY_TARGETS & HWY_AVX2 && HWY_STATIC_TARGET != HWY_AVX2
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
        __builtin_cpu_supports("bmi2"))
        return {HWY_AVX2, HWY_STATIC_TARGET};
#endif
    return {HWY_STATIC_TARGET};
}

inline int64_t chosen_target = usableTargets()[0];

} // namespace biofilm

#if HWY_TARGETS & HWY_AVX2
#define BIOFILM_DISPATCH(name)                                                                     \
    (chosen_target == HWY_AVX2 ? N_AVX2::name : HWY_STATIC_DISPATCH(name))
#else
#define BIOFILM_DISPATCH(name) HWY_STATIC_DISPATCH(name)
#endif
