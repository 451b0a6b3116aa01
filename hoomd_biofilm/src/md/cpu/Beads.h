// The arrays in which the CPU's kernels see beads and forces.
//
// Forces are summed as integers, so no sum depends on the order of its terms, and hence none on
// threads or memory layout.
#pragma once

#include "laws/Motion.h"
#include "md/Fields.h"
#include "md/cpu/Buffer.h"

#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace biofilm {

/// The floats in the widest vector that the kernels use.
constexpr uint32_t most_lanes = 16;

/// Four integer sums of one bead: a force and an energy, or three components of a virial.
struct Sum {
    int32_t lane[4];
};

/// What a pass over pairs or bonds adds up.
enum class Moment {
    force,       ///< x, y, z, energy
    virial_x,    ///< xx, xy, xz
    virial_rest, ///< yy, yz, zz
    partners     ///< the number of pairs in range
};

/// The value of one count in a Sum.
struct Units {
    double vector, energy;
};

/// A force's sums as the integrator reads them.
struct SumView {
    static constexpr uint32_t page_size = 256;

    const Sum* sums = nullptr;      ///< null if there are none
    const uint32_t* slot = nullptr; ///< where each bead's sum is; null if in HOOMD's order
    Units units{};
    const Sum* const* pages = nullptr; ///< with `slot`: the array that has each page of slots

    const Sum& inSlot(size_t number) const { return pages[number / page_size][number]; }
    const Sum& of(size_t i) const { return slot ? inSlot(slot[i]) : sums[i]; }
};

/// HOOMD's bonds or angles, as plain numbers.
struct GroupView {
    uint32_t count, n_types, n_beads;
    const uint32_t* tags; ///< two per bond, or three per angle
    const uint32_t* type; ///< every `type_stride`-th entry is a group's type
    uint32_t type_stride;
    const uint32_t* index; ///< of each tag
};

/// The rising indices of some beads of one thread's share.
struct alignas(64) ShareOfBeads {
    std::vector<uint32_t> indices;
};

/// All beads at one step, in HOOMD's order.
struct Beads {
    Lattice lattice;
    uint32_t count = 0;
    Buffer<Place> place;
    Buffer<Motion> motion;
    std::vector<ShareOfBeads> pushed; ///< those outside the fields' clearing
    double top_speed = 0;
    double shear_rate = 0;    ///< of the flow along x, with its gradient along y
    bool with_stress = false; ///< whether the forces also sum their whole virials
};

} // namespace biofilm
