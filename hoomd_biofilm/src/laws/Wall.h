// Two flat walls normal to y, at -half_gap and half_gap, and the body force between them.
//
// A wall stands for the fluid that would lie behind it: it repels and rubs a bead as that fluid
// does on average. A bead that reaches it all the same is sent back the way it came. A bead has
// one term from each law here, so the laws work in double precision and need no unit of force.
#pragma once

#include "laws/Motion.h"
#include "laws/Plain.h"

namespace biofilm::wall {

using Vector = Triple<double>;

enum Side : uint32_t { lower, upper, n_sides };

/// The ways in which beads pass momentum to a wall.
enum Origin : uint32_t { repulsion, thermostat, collisions, plate, links, n_origins };

/// Solvent passes through the plate and a solid does not. A site is fixed to its wall.
enum Role : uint32_t { solvent, solid, lower_site, upper_site };

/// What the walls know of a bead type.
struct Kind {
    double A;
    uint32_t role;
};

struct Field {
    /// The tables run from the wall to a distance of 1, in this many intervals.
    static constexpr int intervals = 40;

    double half_gap, kT, dt;
    double force_per_A[intervals + 1], friction[intervals + 1];
};

/// The drive during one step.
struct Drive {
    double force; ///< on each bead, along x
    double slide; ///< the velocity of the upper wall and the plate, along x
    double plate; ///< its y as the step begins
    double lift;  ///< its velocity along y
};

/// The forces of all steps on the walls are summed as whole numbers of this unit.
constexpr double tally_unit = 0x1p-24;
constexpr uint32_t n_tallies = n_sides * n_origins * 3;

/// Call `add(place, counts)` for each component of a force on a wall.
template <class Add>
BIOFILM_LAW void tally(Add add, uint32_t side, uint32_t origin, const Vector& force) {
    const uint32_t first = (side * n_origins + origin) * 3;
    add(first, int64_t(force.x / tally_unit));
    add(first + 1, int64_t(force.y / tally_unit));
    add(first + 2, int64_t(force.z / tally_unit));
}

BIOFILM_LAW bool isSite(const Kind& kind) {
    return kind.role >= lower_site;
}

BIOFILM_LAW Vector velocityOfSite(const Kind& kind, const Drive& drive) {
    return kind.role == upper_site ? Vector{drive.slide, drive.lift, 0} : Vector{};
}

/// Before a step: make a bead that would cross a wall start from behind it, with its motion against
/// the wall reversed. The plain step then takes it to where it bounces back to.
template <class Add>
BIOFILM_LAW void bounce(const Field& field, const Drive& drive, const Kind& kind, double mass,
                        Vector& r, Vector& v, Vector& a, Add add) {
    if (isSite(kind)) {
        v = velocityOfSite(kind, drive), a = {};
        return;
    }
    // A bead that moves further than this in a step has blown up.
    if (r.y > 1 - field.half_gap && r.y < drive.plate - 1)
        return;
    const double dt = field.dt, end = r.y + (v.y + a.y * (dt / 2)) * dt;
    const bool meets_plate = kind.role == solid && (drive.plate < field.half_gap || drive.lift);
    const double ceiling = meets_plate ? drive.plate : field.half_gap;
    const double lift = meets_plate ? drive.lift : 0;
    const bool is_above = end > ceiling + lift * dt;
    if (!(is_above || end < -field.half_gap))
        return;

    const double height = is_above ? ceiling : -field.half_gap;
    const Vector wall = is_above ? Vector{drive.slide, lift, 0} : Vector{};
    const Vector closing{v.x + a.x * (dt / 2) - wall.x, v.y + a.y * (dt / 2) - wall.y,
                         v.z + a.z * (dt / 2)};
    const double until_hit = fmin(fmax((height - r.y) / closing.y, 0.0), dt);
    r = {r.x + 2 * closing.x * until_hit, 2 * height - r.y, r.z + 2 * closing.z * until_hit};
    v = {2 * wall.x - v.x, 2 * wall.y - v.y, -v.z};
    a = {-a.x, -a.y, -a.z};
    const double rate = 2 * mass / dt;
    tally(add, is_above ? upper : lower, is_above && meets_plate ? plate : collisions,
          {rate * closing.x, rate * closing.y, rate * closing.z});
}

/// The force on a bead that is no site. `v` is its velocity during the step.
template <class Add>
BIOFILM_LAW Vector forceOn(const Field& field, const Drive& drive, const Kind& kind, double y,
                           const Motion& v, uint32_t tag, NoiseKey key, Add add) {
    const double place = plain::larger(field.half_gap - fabs(y), 0.0) * Field::intervals;
    if (place >= Field::intervals)
        return {drive.force, 0, 0};
    const int row = int(place);
    const auto lookUp = [&](const double* table) {
        return table[row] + (place - row) * (table[row + 1] - table[row]);
    };
    const uint32_t side = y > 0 ? upper : lower;
    const double push = (side == upper ? -kind.A : kind.A) * lookUp(field.force_per_A);

    const double gamma = lookUp(field.friction);
    const double amplitude = sqrt(6 * gamma * field.kT / field.dt) * 0x1p-31;
    const uint32_t hash = plain::beadHash(tag, key.factor, key.offset);
    const auto rub = [&](double slip, uint32_t axis) {
        return amplitude * int32_t(plain::scramble(hash + axis * 0x9e3779b9u)) - gamma * slip;
    };
    const Vector rubbing{rub(v.x - (side == upper ? drive.slide : 0), 1), rub(v.y, 2), rub(v.z, 3)};

    tally(add, side, repulsion, {0, -push, 0});
    tally(add, side, thermostat, {-rubbing.x, -rubbing.y, -rubbing.z});
    return {drive.force + rubbing.x, push + rubbing.y, rubbing.z};
}

/// After a step's last kick: add the walls' own. A site passes its force on to its wall.
template <class Add>
BIOFILM_LAW void kick(const Field& field, const Drive& drive, const Kind& kind, double mass,
                      double y, const Motion& motion, uint32_t tag, NoiseKey key, Vector& v,
                      Vector& a, Add add) {
    if (isSite(kind)) {
        if (a.x || a.y || a.z)
            tally(add, kind.role == upper_site ? upper : lower, links,
                  {mass * a.x, mass * a.y, mass * a.z});
        v = velocityOfSite(kind, drive), a = {};
        return;
    }
    const Vector force = forceOn(field, drive, kind, y, motion, tag, key, add);
    const auto push = [&](double component, double& velocity, double& acceleration) {
        if (component) {
            const double change = component / mass;
            acceleration += change, velocity += change * (field.dt / 2);
        }
    };
    push(force.x, v.x, a.x), push(force.y, v.y, a.y), push(force.z, v.z, a.z);
}

} // namespace biofilm::wall
