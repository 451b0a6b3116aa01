// Chooses the kernels' instruction set at run time, since login and compute nodes differ.
//
// Highway's own dispatch would need its shared library wherever the package is installed.
#pragma once

#include <hwy/targets.h>

#include <vector>

namespace biofilm {

/// The Highway targets that are both compiled in and usable here, the best first.
inline std::vector<int64_t> usableTargets() {
    std::vector<int64_t> targets{HWY_STATIC_TARGET};
#if HWY_ARCH_X86
    __builtin_cpu_init();
    const auto offer = [&](int64_t target, bool supported) {
        // Better targets have lower numbers.
        if (supported && (HWY_TARGETS & target) && target < HWY_STATIC_TARGET)
            targets.insert(targets.begin(), target);
    };
    offer(HWY_AVX2, __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma") &&
                        __builtin_cpu_supports("bmi2"));
    offer(HWY_AVX3, __builtin_cpu_supports("avx512vl") && __builtin_cpu_supports("avx512bw") &&
                        __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512cd"));
#endif
    return targets;
}

inline int64_t chosen_target = usableTargets()[0];

} // namespace biofilm

#if (HWY_TARGETS & HWY_AVX2) && (HWY_TARGETS & HWY_AVX3)
#define BIOFILM_DISPATCH(name)                                                                     \
    (chosen_target == HWY_AVX3   ? N_AVX3::name                                                    \
     : chosen_target == HWY_AVX2 ? N_AVX2::name                                                    \
                                 : HWY_STATIC_DISPATCH(name))
#else
#define BIOFILM_DISPATCH(name) HWY_STATIC_DISPATCH(name)
#endif
