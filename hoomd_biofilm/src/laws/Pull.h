// A constant force along x on some successive beads, such as a tracer's, and another on all others.
#pragma once

#include "laws/Field.h"

namespace biofilm::pull {

using field::Bead;
using field::Vector;

struct Law {
    /// What the pull knows of a bead type.
    struct Entry {
        uint32_t may_be_pulled;
    };
    struct Schedule {};
    struct Drive {};
    using Setting = field::Setting<Law>;

    /// It feels nothing, but an array cannot be empty.
    static constexpr uint32_t n_tallies = 1;

    uint32_t first_tag, end_tag;
    double on_pulled, on_others; ///< for each bead

    Drive driveAt(const Schedule&, uint64_t, double) const { return {}; }

    field::Clearing clearing(const Drive&, const std::vector<Entry>& table, double) const {
        const uint64_t pulled = field::typesWhere(table, [](Entry of) { return of.may_be_pulled; });
        return {{}, {-INFINITY, INFINITY, pulled}, on_others};
    }

    BIOFILM_LAW bool mayHold(const Setting&, const Bead&) const { return false; }
    template <class Add>
    BIOFILM_LAW void hold(const Setting&, const Bead&, Add) const {}

    BIOFILM_LAW bool mayPush(const Setting&, const Bead&) const { return true; }

    template <class Add>
    BIOFILM_LAW void push(const Setting& now, const Bead& bead, const Vector& force, Add) const {
        field::kick(bead, force, now.dt);
    }

    template <class Add>
    BIOFILM_LAW Vector forceOn(const Setting&, const Bead& bead, const Motion&, NoiseKey,
                               Add) const {
        return {bead.tag >= first_tag && bead.tag < end_tag ? on_pulled : on_others, 0, 0};
    }
};

} // namespace biofilm::pull
