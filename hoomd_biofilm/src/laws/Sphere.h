// The tip of an indenter: a sphere that moves along y, in the middle of the box.
//
// It is porous, like the plate between walls. It repels solid beads, may attract them, and lets
// solvent through. It has no friction and no periodic images.
#pragma once

#include "laws/Field.h"

namespace biofilm::sphere {

using field::Bead;
using field::Vector;

struct Law {
    /// What the sphere knows of a bead type.
    struct Entry {
        double stiffness; ///< of the repulsion within it; 0 for a bead that passes through
        double adhesion;  ///< the depth of the well at its surface
    };

    /// From the step `origin` on, the centre sinks from `first` to `lowest`, stays there for the
    /// time `hold`, and rises without end.
    struct Schedule {
        uint64_t origin = 0;
        double first = 1e30, lowest = 1e30, speed = 1, hold = 0;

        double centreAt(uint64_t timestep, double dt) const {
            const double time = dt * (std::max(timestep, origin) - origin);
            const double rising = time - (first - lowest) / speed - hold;
            return rising > 0 ? lowest + speed * rising : std::max(first - speed * time, lowest);
        }
    };

    struct Drive {
        double centre; ///< its y as the step ends
    };

    using Setting = field::Setting<Law>;

    /// The force on the sphere: that of the repulsion, and that of the well.
    static constexpr uint32_t n_tallies = 6;
    /// The well's width, and the depth up to which the repulsion grows.
    static constexpr double range = 0.5;

    double radius;

    Drive driveAt(const Schedule& schedule, uint64_t timestep, double dt) const {
        return {schedule.centreAt(timestep + 1, dt)};
    }

    field::Clearing clearing(const Drive& drive, const std::vector<Entry>&, double) const {
        return {{}, {-INFINITY, drive.centre - (radius + range)}};
    }

    BIOFILM_LAW bool mayHold(const Setting&, const Bead&) const { return false; }
    template <class Add>
    BIOFILM_LAW void hold(const Setting&, const Bead&, Add) const {}

    BIOFILM_LAW bool mayPush(const Setting& now, const Bead& bead) const {
        return bead.r.y >= now.drive.centre - (radius + range) && now.table[bead.type].stiffness;
    }

    template <class Add>
    BIOFILM_LAW void push(const Setting& now, const Bead& bead, const Vector& force, Add) const {
        field::kick(bead, force, now.dt);
    }

    /// At a distance s = u range from the surface, the well is U = -adhesion (1 - 3 u^2 + 2 u^3).
    template <class Add>
    BIOFILM_LAW Vector forceOn(const Setting& now, const Bead& bead, const Motion&, NoiseKey,
                               Add add) const {
        const Vector r{bead.r.x, bead.r.y - now.drive.centre, bead.r.z};
        const double distance = sqrt(r.x * r.x + r.y * r.y + r.z * r.z);
        const double u = (distance - radius) / range;
        if (!(u < 1 && distance > 0))
            return {};
        const Entry& kind = now.table[bead.type];
        const double outward = u < 0 ? kind.stiffness * range * fmin(-u, 1.0)
                                     : -6 / range * kind.adhesion * u * (1 - u);
        const double push = outward / distance;
        field::tally(add, u < 0 ? 0 : 3, {-push * r.x, -push * r.y, -push * r.z});
        return {push * r.x, push * r.y, push * r.z};
    }
};

} // namespace biofilm::sphere
