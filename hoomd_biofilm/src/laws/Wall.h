// Two flat walls normal to y, at -half_gap and half_gap, and the body force between them.
//
// A wall stands for the fluid that would lie behind it: it repels and rubs a bead as that fluid
// does on average. A bead that reaches it all the same is sent back the way it came.
#pragma once

#include "laws/Field.h"

namespace biofilm::wall {

using field::Bead;
using field::Vector;

enum Side : uint32_t { lower, upper, n_sides };

/// The ways in which beads pass momentum to a wall.
enum Origin : uint32_t { repulsion, thermostat, collisions, plate, links, n_origins };

/// Solvent passes through the plate and a solid does not. A site is fixed to its wall.
enum Role : uint32_t { solvent, solid, lower_site, upper_site };

struct Law {
    /// What the walls know of a bead type.
    struct Entry {
        double A;
        uint32_t role;

        BIOFILM_LAW bool isSite() const { return role >= lower_site; }
    };

    /// The drive against the time t since the step `origin`.
    struct Schedule {
        uint64_t origin = 0;
        double force = 0, force_rise = 0; ///< force + force_rise t
        double slide = 0, slide_rise = 0;
        /// The plate moves between two depths below the upper wall, and then stays.
        double first_depth = 0, last_depth = 0, plate_speed = 0;

        /// The plate's depth as a step starts.
        double depthAt(uint64_t timestep, double dt) const {
            const double way = plate_speed * dt * (std::max(timestep, origin) - origin);
            return std::clamp(last_depth, first_depth - way, first_depth + way);
        }
    };

    struct Drive {
        double force; ///< on each bead, along x
        double slide; ///< the velocity of the upper wall and the plate, along x
        double plate; ///< its y as the step begins
        double lift;  ///< its velocity along y
    };

    using Setting = field::Setting<Law>;

    /// The force on each wall, by origin.
    static constexpr uint32_t n_tallies = n_sides * n_origins * 3;
    /// The tables run from the wall to a distance of 1, in this many intervals.
    static constexpr int intervals = 40;

    double half_gap, kT;
    double force_per_A[intervals + 1], friction[intervals + 1];

    Drive driveAt(const Schedule& s, uint64_t timestep, double dt) const {
        const double time = dt * (std::max(timestep, s.origin) - s.origin + 0.5);
        const double depth = s.depthAt(timestep, dt);
        return {s.force + s.force_rise * time, s.slide + s.slide_rise * time, half_gap - depth,
                (depth - s.depthAt(timestep + 1, dt)) / dt};
    }

    field::Clearing clearing(const Drive& drive, const std::vector<Entry>& table, double dt) const {
        const uint64_t sites = field::typesWhere(table, [](Entry kind) { return kind.isSite(); });
        const double ceiling = std::min(drive.plate + drive.lift * dt, half_gap);
        const double rounding = 1e-6; // The drift's differs from that of `hold`.
        return {{rounding - half_gap, ceiling - rounding, sites},
                {1 - half_gap, half_gap - 1, sites},
                drive.force};
    }

    /// A bead that moves further than 1 in a step has blown up.
    BIOFILM_LAW bool mayHold(const Setting& now, const Bead& bead) const {
        return !(bead.r.y > 1 - half_gap && bead.r.y < now.drive.plate - 1) ||
               now.table[bead.type].isSite();
    }

    /// Make a bead that would cross a wall start from behind it, with its motion against the wall
    /// reversed. The plain step then takes it to where it bounces back to.
    template <class Add>
    BIOFILM_LAW void hold(const Setting& now, const Bead& bead, Add add) const {
        const Entry& kind = now.table[bead.type];
        if (kind.isSite())
            return carry(now, bead);
        const Drive& drive = now.drive;
        Vector &r = bead.r, &v = bead.v, &a = bead.a;
        const double dt = now.dt, end = r.y + (v.y + a.y * (dt / 2)) * dt;
        const bool meets_plate = kind.role == solid && (drive.plate < half_gap || drive.lift);
        const double ceiling = meets_plate ? drive.plate : half_gap;
        const double lift = meets_plate ? drive.lift : 0;
        const bool is_above = end > ceiling + lift * dt;
        if (!(is_above || end < -half_gap))
            return;

        const double height = is_above ? ceiling : -half_gap;
        const Vector wall = is_above ? Vector{drive.slide, lift, 0} : Vector{};
        const Vector closing{v.x + a.x * (dt / 2) - wall.x, v.y + a.y * (dt / 2) - wall.y,
                             v.z + a.z * (dt / 2)};
        const double until_hit = fmin(fmax((height - r.y) / closing.y, 0.0), dt);
        r = {r.x + 2 * closing.x * until_hit, 2 * height - r.y, r.z + 2 * closing.z * until_hit};
        v = {2 * wall.x - v.x, 2 * wall.y - v.y, -v.z};
        a = {-a.x, -a.y, -a.z};
        const double rate = 2 * bead.mass / dt;
        tally(add, is_above ? upper : lower, is_above && meets_plate ? plate : collisions,
              {rate * closing.x, rate * closing.y, rate * closing.z});
    }

    BIOFILM_LAW bool mayPush(const Setting& now, const Bead& bead) const {
        return now.drive.force || !(half_gap - fabs(bead.r.y) >= 1) ||
               now.table[bead.type].isSite();
    }

    /// A site passes the force on it to its wall.
    template <class Add>
    BIOFILM_LAW void push(const Setting& now, const Bead& bead, const Vector& force,
                          Add add) const {
        const Entry& kind = now.table[bead.type];
        if (!kind.isSite())
            return field::kick(bead, force, now.dt);
        if (const Vector& a = bead.a; a.x || a.y || a.z)
            tally(add, kind.role == upper_site ? upper : lower, links,
                  {bead.mass * a.x, bead.mass * a.y, bead.mass * a.z});
        carry(now, bead);
    }

    /// `v` is the bead's velocity during the step.
    template <class Add>
    BIOFILM_LAW Vector forceOn(const Setting& now, const Bead& bead, const Motion& v, NoiseKey key,
                               Add add) const {
        const Entry& kind = now.table[bead.type];
        if (kind.isSite())
            return {};
        const double place = plain::larger(half_gap - fabs(bead.r.y), 0.0) * intervals;
        if (place >= intervals)
            return {now.drive.force, 0, 0};
        const int row = int(place);
        const auto lookUp = [&](const double* table) {
            return table[row] + (place - row) * (table[row + 1] - table[row]);
        };
        const uint32_t side = bead.r.y > 0 ? upper : lower;
        const double repel = (side == upper ? -kind.A : kind.A) * lookUp(force_per_A);

        const double gamma = lookUp(friction);
        const double amplitude = sqrt(6 * gamma * kT / now.dt) * 0x1p-31;
        const uint32_t hash = plain::beadHash(bead.tag, key.factor, key.offset);
        const auto rub = [&](double slip, uint32_t axis) {
            return amplitude * int32_t(plain::scramble(hash + axis * 0x9e3779b9u)) - gamma * slip;
        };
        const Vector rubbing{rub(v.x - (side == upper ? now.drive.slide : 0), 1), rub(v.y, 2),
                             rub(v.z, 3)};

        tally(add, side, repulsion, {0, -repel, 0});
        tally(add, side, thermostat, {-rubbing.x, -rubbing.y, -rubbing.z});
        return {now.drive.force + rubbing.x, repel + rubbing.y, rubbing.z};
    }

  private:
    template <class Add>
    BIOFILM_LAW static void tally(Add add, uint32_t side, uint32_t origin, const Vector& force) {
        field::tally(add, (side * n_origins + origin) * 3, force);
    }

    /// Make a site move with its wall.
    BIOFILM_LAW static void carry(const Setting& now, const Bead& site) {
        const bool is_upper = now.table[site.type].role == upper_site;
        site.v = is_upper ? Vector{now.drive.slide, now.drive.lift, 0} : Vector{};
        site.a = {};
    }
};

} // namespace biofilm::wall
