// What a run reads of its beads at every update, when stock HOOMD keeps them on a GPU. A local
// snapshot would copy all beads to the host, and HOOMD would then copy them back.
#pragma once

#include <hoomd/HOOMDMath.h>

#include <array>
#include <cstdint>
#include <memory>
#include <vector>

namespace biofilm {

/// A bead's position in the box, and the box that it has wandered to.
struct Whereabouts {
    double x, y, z, image_x, image_y, image_z;
};

/// All pointers are to the memory of Thrust's device.
class Gauges {
  public:
    virtual ~Gauges() = default;

    /// The largest squared speed, which is infinite if any is not finite; and the sum of all.
    virtual std::array<double, 2> squaredSpeeds(const hoomd::Scalar4* velocity, uint32_t count) = 0;

    virtual std::vector<Whereabouts> find(const std::vector<uint32_t>& tags, const uint32_t* index,
                                          const hoomd::Scalar4* position, const int3* image) = 0;
};

std::unique_ptr<Gauges> makeGauges();

} // namespace biofilm
