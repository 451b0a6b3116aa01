// The two passes of velocity Verlet over HOOMD's own, double-precision arrays.
#pragma once

#include "laws/Field.h"
#include "md/cpu/Beads.h"
#include "md/cpu/Parallel.h"

namespace biofilm {

/// HOOMD's arrays, as plain numbers.
struct State {
    Lattice lattice;
    uint32_t count;
    double* position;     ///< x, y, z, type
    double* velocity;     ///< x, y, z, mass
    double* acceleration; ///< x, y, z
    int32_t* image;       ///< x, y, z
    const uint32_t* tag;
    double shear_rate;
};

/// Encode the state as it stands. Throws if it is not finite.
void encode(Team& team, const State& state, NoiseKey key, Beads& beads);

/// The time step, and the change of the shear rate at its start.
struct Step {
    double dt, jolt;
};

/// Further work on a block of a share's beads, which a pass does while they are in the cache.
using BlockHook = std::function<void(int share, Range block)>;

/// The indices of some beads of one block.
struct BeadList {
    const uint32_t *first, *last;

    const uint32_t* begin() const { return first; }
    const uint32_t* end() const { return last; }
};

/// The passes add the force of the fields' clearing, and hand the other beads to their laws.
struct FieldHooks {
    field::Clearing clearing;
    std::function<void(int share, uint32_t bead)> hold;
    std::function<void(int share, BeadList beads)> push;
};

/// Kick for half a step, drift for a whole one, wrap into the box and encode.
void kickAndDrift(Team& team, const State& state, Step step, NoiseKey key, Beads& beads,
                  const FieldHooks* fields);

/// Add m c c of some beads, with c the velocity against the flow, to xx, xy, xz, yy, yz and zz.
/// They are whole numbers of a unit, so that they do not depend on order or threads.
void addKinetic(const State& state, Range range, double unit, std::array<int64_t, 6>& counts);

/// The sums of each force. One that is absent has none.
struct ForceSums {
    SumView pairs, bonds, angles;
};

/// Write the net forces (x, y, z, energy) and accelerations, and kick for half a step.
void kick(Team& team, const State& state, double dt, const ForceSums& forces, double* net_force,
          const Beads& beads, const FieldHooks* fields, const BlockHook& after);

} // namespace biofilm
