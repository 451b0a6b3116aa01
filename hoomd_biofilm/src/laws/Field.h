// What the laws of fields share. A field acts on single beads, as a wall or a pull does.
//
// A bead has one term from each field, so the laws work in double precision and need no unit of
// force. A law is a struct of constants, which is copied to the card as it is. It also has:
//
//   Entry      a row of its table, which it may index by type or by tag
//   Schedule   how it is driven; `driveAt(schedule, timestep, dt)` gives the `Drive` of one step
//   n_tallies  how many sums it keeps of the forces that it feels; `add(place, counts)` adds to one
//   clearing   which beads do not need it. The CPU finds them with vectors
//   mayHold    a quick test. Where it is false, `hold` is not called
//   hold       before the drift: change the bead's place or motion, for example to make it bounce
//   mayPush    likewise, for `forceOn` and `push`
//   forceOn    the force on a bead as the step ends
//   push       after the last kick: add that force, usually by `kick`
//
// Wall.h is an example, and FieldList.h lists all.
#pragma once

#include "laws/Motion.h"
#include "laws/Plain.h"

#include <algorithm>
#include <vector>

namespace biofilm::field {

using Vector = Triple<double>;

/// A bead as a field sees it, wherever an engine keeps it.
struct Bead {
    uint32_t tag, type;
    double mass;
    Vector &r, &v, &a;
};

/// The beads of ordinary types that end a step's drift between two values of y. By default, all.
struct Slab {
    double low = -INFINITY, high = INFINITY;
    uint64_t special_types = 0; ///< A bit for each. The last one stands for all further types too.
};

inline Slab common(const Slab& a, const Slab& b) {
    return {std::max(a.low, b.low), std::min(a.high, b.high), a.special_types | b.special_types};
}

/// The beads that `hold` leaves alone, and those to which `push` only adds `force_x`.
struct Clearing {
    Slab unheld, unpushed;
    double force_x = 0;
};

/// Two forces are added one after the other, which rounds otherwise than their sum.
inline Clearing common(const Clearing& a, const Clearing& b) {
    const Slab unpushed = a.force_x && b.force_x ? Slab{0, 0} : common(a.unpushed, b.unpushed);
    return {common(a.unheld, b.unheld), unpushed, a.force_x + b.force_x};
}

/// Return the `special_types` of a table that has a row for each type.
template <class Entry, class Test>
uint64_t typesWhere(const std::vector<Entry>& table, Test test) {
    uint64_t types = 0;
    for (size_t type = 0; type < table.size(); ++type)
        types |= uint64_t(bool(test(table[type]))) << std::min<size_t>(type, 63);
    return types;
}

/// What a field knows of the step. `Law::Drive` is its own.
template <class Law>
struct Setting {
    const typename Law::Entry* table;
    const typename Law::Drive& drive;
    double dt;
};

/// Forces on a field are summed as whole numbers of this unit, so their order does not matter.
constexpr double tally_unit = 0x1p-24;

/// Add a force to three successive tallies.
template <class Add>
BIOFILM_LAW void tally(Add add, uint32_t first, const Vector& force) {
    add(first, int64_t(force.x / tally_unit));
    add(first + 1, int64_t(force.y / tally_unit));
    add(first + 2, int64_t(force.z / tally_unit));
}

/// Add a force to the acceleration of a bead that has had its last kick, and make up that kick.
BIOFILM_LAW void kick(const Bead& bead, const Vector& force, double dt) {
    const auto along = [&](double component, double& velocity, double& acceleration) {
        if (component) {
            const double change = component / bead.mass;
            acceleration += change, velocity += change * (dt / 2);
        }
    };
    along(force.x, bead.v.x, bead.a.x);
    along(force.y, bead.v.y, bead.a.y);
    along(force.z, bead.v.z, bead.a.z);
}

} // namespace biofilm::field
