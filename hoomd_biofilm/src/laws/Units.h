// Forces are summed as whole numbers of a unit, so that no sum depends on the order of its terms.
//
// The unit decides how each term is rounded. It therefore follows from the parameters, and never
// from how an engine sorts its beads. Only a state past the usual bounds gets a coarser one.
#pragma once

#include "laws/Shared.h"

#include <cmath>
#include <cstdint>

namespace biofilm {

/// The unit leaves room for this many DPD partners, and this many bonds or angles, on one bead.
constexpr double usual_partners = 1024, usual_bonds = 8;

/// The finest power of two in which `terms` values up to `largest` fit a 32-bit sum.
BIOFILM_LAW double unitFor(double largest, double terms) {
    int exponent;
    frexp(fmax(1.01 * largest * terms, 0x1p-60), &exponent);
    return ldexp(1.0, exponent - 31);
}

/// A 32-bit sum of the whole system's virial holds this many terms.
constexpr uint32_t virial_terms = 16;

/// A bead of mass 1 is faster than this once in 1e13 tries.
BIOFILM_LAW double usualTopSpeed(double kT) {
    return 8 * sqrt(kT);
}

/// How fast two beads in range can close in. `shear` is the flow's difference over r_cut.
BIOFILM_LAW double topClosingSpeed(double kT, double top_speed, float shear) {
    return 2 * fmax(usualTopSpeed(kT), top_speed) + fabs(shear);
}

/// The largest random force of a DPD pair. Uniform noise of unit variance reaches sqrt(3), and
/// sigma^2 = 2 gamma kT.
BIOFILM_LAW double noiseAmplitude(double gamma, double kT, double dt) {
    return dt > 0 ? sqrt(6 * gamma * kT / dt) : 0;
}

} // namespace biofilm
