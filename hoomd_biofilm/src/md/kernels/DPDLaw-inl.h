// The physics of a DPD pair. Highway includes this once per instruction set.
#if defined(BIOFILM_DPD_LAW_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BIOFILM_DPD_LAW_INL_H
#undef BIOFILM_DPD_LAW_INL_H
#else
#define BIOFILM_DPD_LAW_INL_H
#endif

#include "md/kernels/Vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

/// A, gamma, and the factor that turns a random 32-bit integer into sigma theta / sqrt(dt).
struct Coefficients {
    Floats repulsion, friction, noise;
};

/// The noise of a pair, uniform over the 32-bit integers, from the difference of its beads' hashes.
HWY_INLINE Floats pairNoise(Ints hash_difference) {
    const hn::RebindToUnsigned<IntTag> words;
    const auto symmetric = hn::BitCast(words, hn::Abs(hash_difference));
    return hn::ConvertTo(floats, hn::BitCast(ints, scramble(words, symmetric)));
}

/// F = w (A - gamma w v_r + sigma theta / sqrt(dt)) with w = 1 - r, and U = A r_cut w^2 / 2.
///
/// `r` is in units of r_cut. Swapping the beads gives exactly the opposite force.
struct DPDPair {
    Floats push, conservative_push; ///< the force, and its first term, over the distance
    Floats energy;

    HWY_INLINE DPDPair(const Vector& r, Floats r_dot_v, Floats noise, const Coefficients& pair,
                       Floats energy_per_repulsion) {
        const Floats one = hn::Set(floats, 1);
        // Beads in the same place have no direction, and so no force.
        const Floats distance = hn::Sqrt(hn::Max(dot(r, r), hn::Set(floats, 1e-30f)));
        const Floats per_distance = hn::Div(one, distance);
        const Floats w = hn::Max(hn::Sub(one, distance), hn::Zero(floats));
        const Floats strength =
            hn::NegMulAdd(hn::Mul(hn::Mul(pair.friction, r_dot_v), w), per_distance,
                          hn::MulAdd(pair.noise, noise, pair.repulsion));
        push = hn::Mul(hn::Mul(w, per_distance), strength);
        conservative_push = hn::Mul(hn::Mul(w, per_distance), pair.repulsion);
        energy = hn::Mul(hn::Mul(pair.repulsion, energy_per_repulsion), hn::Mul(w, w));
    }
};

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
