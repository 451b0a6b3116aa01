// All forces from the plain laws, as a GPU would sum them: a thread for each bead, and no rows.
#pragma once

#include "laws/Lattice.h"

#include <array>
#include <cstdint>
#include <vector>

namespace biofilm {

/// Beads of one type in a box without tilt. Successive beads are bonded, in chains of `length`.
struct PlainProblem {
    Lattice box;
    double A, gamma, kT, dt, k, r0, bending, shortest;
    uint32_t length, noise_factor, noise_offset;
};

using Triple = std::array<double, 3>;

/// By bead: the forces of DPD, of the springs and of bending.
std::vector<std::array<Triple, 3>> plainForces(const PlainProblem& problem,
                                               const std::vector<Triple>& position,
                                               const std::vector<Triple>& velocity);

} // namespace biofilm
