// The parameters of the forces, the units that follow from them, and the virials that they give.
// The engines on the CPU and on a GPU share them.
#pragma once

#include "laws/Lattice.h"
#include "laws/SpringTable.h"
#include "laws/Units.h"

#include <algorithm>
#include <array>
#include <cstdint>
#include <vector>

namespace biofilm {

/// The parameters of a pair of bead types.
struct PairParameters {
    double A = 0, gamma = 0;

    bool operator==(const PairParameters& other) const {
        return A == other.A && gamma == other.gamma;
    }
};

/// The DPD force field at one step.
struct PairField {
    std::vector<std::vector<PairParameters>> by_type;
    double r_cut = 1, kT = 0, dt = 0;

    double noiseOf(const PairParameters& pair) const { return noiseAmplitude(pair.gamma, kT, dt); }

    /// The largest force of a pair whose beads move alike.
    double largestAtRest(const PairParameters& pair) const {
        return std::abs(pair.A) + noiseOf(pair);
    }
};

/// The widths of box, in units of r_cut, that the engines can sort into rows.
constexpr double thinnest_box = 3, longest_box = 65536;

/// A box's least width and its greatest extent along an axis.
BIOFILM_LAW std::array<double, 2> extremesOf(const Lattice& box) {
    const std::array<double, 3> widths = box.widths();
    return {fmin(widths[0], fmin(widths[1], widths[2])),
            fmax(box.xx + fabs(box.xy) + fabs(box.xz), fmax(box.yy + fabs(box.yz), box.zz))};
}

/// U = k/2 (r - r0)^2, or else a table.
struct Spring {
    double k = 0, r0 = 0;
    const SpringTable* table = nullptr; ///< in the host's memory
    double top_force = 0, longest = 0;  ///< of the table

    static Spring of(const SpringTable& table) {
        const auto [low, high] = std::minmax_element(table.tensions, std::end(table.tensions));
        return {0, 0, &table, std::max(-*low, *high), table.longest};
    }

    /// No bond up to this length has a larger force.
    BIOFILM_LAW double largestForce(double length) const {
        return fabs(k) * (length + fabs(r0)) + top_force;
    }
};

/// The length that the units of some springs allow for, unless a bond is found to be longer.
inline double usualLongestBond(const Lattice& box, const std::vector<Spring>& springs) {
    double length = 0x1p-20 * box.xx;
    for (const Spring& spring : springs)
        length = std::max({length, 8 * std::abs(spring.r0), spring.longest});
    return length;
}

/// The parameters of laws/Bending-inl.h.
struct BendingField {
    std::vector<double> k; ///< by angle type
    double shortest = 0;

    double stiffest() const {
        double largest = 0;
        for (const double each : k)
            largest = std::max(largest, std::abs(each));
        return largest;
    }

    /// Each end feels k / shortest at most.
    double largestForce() const { return 2 * stiffest() / shortest; }
};

/// A symmetric tensor: xx, xy, xz, yy, yz, zz.
using Tensor = std::array<double, 6>;

inline Tensor inUnits(const std::array<int64_t, 6>& counts, double unit) {
    Tensor tensor;
    for (int k = 0; k < 6; ++k)
        tensor[k] = counts[k] * unit;
    return tensor;
}

/// The sums of force times distance over all pairs, bonds and angles.
struct Virials {
    Tensor conservative{}, thermostat{}, bending{};
    std::vector<Tensor> bonds; ///< by bond type
    double longest_bond = 0;
};

} // namespace biofilm
