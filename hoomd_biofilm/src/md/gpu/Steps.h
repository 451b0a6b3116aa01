// The kernels of a stretch. After `beginStretch` and `listLinks`, a step is two of them:
// `sortAndPull`, and `pushAndMove`, which also drifts into the next step. In a flow,
// `sumBondedStress` comes between the two.
#pragma once

#include "md/gpu/Forces.h"

namespace biofilm::gpu {

__device__ inline void kick(Triple<double>& v, const Triple<double>& a, double dt) {
    v = {fma(a.x, dt / 2, v.x), fma(a.y, dt / 2, v.y), fma(a.z, dt / 2, v.z)};
}

/// Adds to a field's tally.
struct AddAtomically {
    __device__ void operator()(int64_t& total, int64_t counts) const {
        if (counts)
            atomicAdd(reinterpret_cast<unsigned long long*>(&total), (unsigned long long)counts);
    }
};

/// The position stays in memory, since the fields' laws need its registers.
__device__ inline field::Bead inFields(const View& view, uint32_t tag, Triple<double>& velocity,
                                       Triple<double>& acceleration) {
    Body& body = view.bodies[tag];
    return {tag, body.type, body.mass, body.position, velocity, acceleration};
}

/// The first half of a step: kick, drift and wrap. Stores the new position and velocity, and
/// returns the bead as the forces will see it. `before` is its body, unless a field has moved it.
template <bool in_fields>
__device__ Slot drift(const View& view, uint32_t step, uint32_t tag, const Body& before,
                      Triple<double> v, Triple<double> acceleration) {
    const Frame& frame = view.frame(step);
    if constexpr (in_fields)
        field::beforeDrift(view.fields, frame.step.drives, frame.dt,
                           inFields(view, tag, v, acceleration),
                           view.tallies[threadIdx.x % warp_size], AddAtomically{});
    Body& body = view.bodies[tag];
    Triple<double> r = in_fields ? body.position : before.position;
    Triple<int32_t>& image = view.trails[tag].image;
    if (frame.step.flips)
        frame.step.box.followFlip(frame.step.flips, r, image);
    v.x = fma(r.y, frame.step.jolt, v.x);
    kick(v, acceleration, frame.dt);
    r = {fma(v.x, frame.dt, r.x), fma(v.y, frame.dt, r.y), fma(v.z, frame.dt, r.z)};

    // Against the flow, all images of a bead have one velocity.
    const double slip = fma(-r.y, frame.step.shear_rate, v.x);
    const Lattice& to_box = frame.to_box;
    const double x = fma(to_box.xx, r.x, fma(to_box.xy, r.y, to_box.xz * r.z));
    const double y = fma(to_box.yy, r.y, to_box.yz * r.z), z = to_box.zz * r.z;
    const auto inParts = [](double fraction) {
        return uint32_t(__double_as_longlong(fraction + to_fixed_point));
    };
    const Slot bead{{inParts(x), inParts(y), inParts(z), tag},
                    {float(slip), float(v.y), float(v.z), in_fields ? body.type : before.type}};
    view.placesAt(step)[tag] = bead.place;

    const double speed2 = fma(slip, slip, fma(v.y, v.y, v.z * v.z));
    bool is_sound = speed2 < absurd_speed2 && fabs(x) < 2;
    if (is_sound && !(fmax(fabs(x), fmax(fabs(y), fabs(z))) < 0.5))
        is_sound = wrap(frame.lattice, to_box, frame.step.shear_rate, r, v.x, image);
    Record& record = view.record(step);
    if (!is_sound)
        atomicOr(&record.halt_sorting, needs_cpu);
    else if (speed2 > frame.notable_speed2)
        atomicMax(&record.top_speed2, __double_as_longlong(speed2));
    body.position = r, body.velocity = v;
    return bead;
}

/// A thread for each bead: keep the state, forget the old links, and drift into the first step.
template <bool in_fields>
__global__ void __launch_bounds__(block_size)
    beginStretch(const __grid_constant__ View view, uint32_t step) {
    const uint32_t tag = threadFrom();
    Slot bead{};
    if (tag < view.n_beads) {
        const Body body = view.bodies[tag];
        const Trail trail = view.trails[tag];
        view.kept_bodies[tag] = body, view.kept_trails[tag] = trail;
        view.last_end[tag] = nothing;
        bead = drift<in_fields>(view, step, tag, body, body.velocity, trail.acceleration);
    }
    fileInRow(view, tag < view.n_beads, bead);
}

/// A thread for each end of a link: put it on its bead's list.
__global__ void __launch_bounds__(block_size)
    listLinks(const __grid_constant__ View view, uint32_t step) {
    const uint32_t end = threadFrom();
    if (end / 2 >= view.frame(step).n_links)
        return;
    const TagPair beads = view.links[end / 2].beads;
    view.end_before[end] = atomicExch(view.last_end + (end % 2 ? beads.b : beads.a), end);
}

/// The first blocks sort the rows. In further ones, a thread for each bead sums its bonded forces,
/// which does no harm after a halt, and one more chooses the pairs' units.
__global__ void __launch_bounds__(block_size, 12)
    sortAndPull(const __grid_constant__ View view, uint32_t step) {
    Record& record = view.record(step);
    if (blockIdx.x < view.grid.blocks())
        return sortRows(view, step);

    const uint32_t tag = threadFrom(view.grid.blocks());
    if (tag == view.n_beads)
        choosePairUnits(view, step);
    if (tag >= view.n_beads)
        return;
    const Frame& frame = view.frame(step);
    float longest = 0;
    view.spring_sums[tag] = sumSprings(view, step, tag, frame.usual_spring_units.force, longest);
    if (longest == INFINITY)
        atomicOr(&view.record(step + 1).halt_sorting, needs_cpu);
    else if (longest >= frame.notable_length)
        atomicMax(&record.longest_bond, __float_as_uint(longest));
    if (view.first_angle)
        view.angle_sums[tag] = sumAngles(view, step, tag);
}

/// A thread for each bead: add up the virials of each bond type, and that of bending.
__global__ void __launch_bounds__(block_size)
    sumBondedStress(const __grid_constant__ View view, uint32_t step) {
    if (view.record(step).halt_forces)
        return;
    const uint32_t tag = threadFrom();
    const double unit = springUnitsAt(view, step).virial;
    if (tag == 0)
        view.record(step).spring_virial_unit = unit;
    for (uint32_t type = 0; type < view.n_bond_types; ++type) {
        Virial virial;
        if (tag < view.n_beads)
            forEachBond(view, tag, [&](Neighbour other) {
                if (other.type == type && tag < other.tag) {
                    const Pull pull(view, step, tag, other, 1 / float(unit));
                    virial.add(pull.force, pull.r);
                }
            });
        addUp(virial.counts, view.stress(step, first_bond_type + type).counts);
    }
    if (!view.first_angle)
        return;
    Virial virial;
    if (tag < view.n_beads)
        forEachAngle(
            view, step, tag, view.frame(step).angle_virial_unit,
            [&](Angle angle, const Floats& u, const Floats& v, const plain::Bend<float>& bend) {
                if (tag == angle.middle)
                    virial.add(scaled(-1.0f, bend.first), u), virial.add(bend.last, v);
            });
    addUp(virial.counts, view.stress(step, bending).counts);
}

/// The sums of all forces on a bead, each in its unit.
struct Sums {
    Counts pairs, springs, angles;
    double spring_unit;

    __device__ Sums(const View& view, uint32_t step, uint32_t tag, Counts of_pairs)
        : pairs(of_pairs), spring_unit(springUnitsAt(view, step).force) {
        // Somewhere a bond may be too long for the usual unit.
        if (float longest = 0; spring_unit != view.frame(step).usual_spring_units.force)
            springs = sumSprings(view, step, tag, spring_unit, longest);
        else
            springs = view.spring_sums[tag];
        angles = view.first_angle ? view.angle_sums[tag] : Counts{};
    }

    __device__ Triple<double> acceleration(const View& view, uint32_t step, double mass) const {
        const double pair_unit = view.record(step).pair_unit;
        const double angle_unit = view.frame(step).angle_unit;
        const auto along = [&, per_mass = 1 / mass](int32_t pair, int32_t spring, int32_t angle) {
            return (pair * pair_unit + spring * spring_unit + angle * angle_unit) * per_mass;
        };
        return {along(pairs.x, springs.x, angles.x), along(pairs.y, springs.y, angles.y),
                along(pairs.z, springs.z, angles.z)};
    }
};

/// A bead's m c c in counts, with c its velocity against the flow.
__device__ inline Virial kineticOf(const Frame& frame, const Body& body, const Triple<double>& v) {
    const double mass = body.mass * (1 / frame.kinetic_unit);
    const double x = v.x - frame.step.shear_rate * body.position.y, y = v.y, z = v.z;
    return {{llrint(mass * x * x), llrint(mass * x * y), llrint(mass * x * z), llrint(mass * y * y),
             llrint(mass * y * z), llrint(mass * z * z)}};
}

/// A thread for each bead, in the order of the rows: sum its pairs, end the step with a kick, and
/// unless that was the last, drift into the next.
///
/// With 8 blocks on each multiprocessor, an H100 holds all of the paper's system at once. That
/// allows 64 registers, so values are loaded late, and `engine-check` refuses any spill. In a flow
/// the sums of the virials take 24 more, which leaves room for 5 blocks.
template <bool in_flow, bool in_fields = false>
__global__ void __launch_bounds__(block_size, in_flow ? 5 : 8)
    pushAndMove(const __grid_constant__ View view, uint32_t step) {
    const bool has_bead = threadFrom() < view.n_beads;
    const uint32_t slot = has_bead ? view.order[threadFrom()] : 0;
    if (hasHalted(view.record(step).halt_forces, view.record(step + 1).halt_sorting))
        return;
    const Frame& frame = view.frame(step);
    Virial of_pairs, of_repulsion, of_motion;
    Slot bead; // Zeros would hold registers throughout.
    if (has_bead) {
        const uint32_t tag = view.tags[slot];
        const Counts pairs = sumPairs<in_flow>(view, step, slot, of_pairs, of_repulsion);
        const Sums sums(view, step, tag, pairs);
        const Body body = view.bodies[tag];
        Triple<double> acceleration = sums.acceleration(view, step, body.mass);
        Triple<double> velocity = body.velocity;
        kick(velocity, acceleration, frame.dt);
        // Looking the frame up again frees the register that would spill here.
        if constexpr (in_fields)
            field::afterKick(view.fields, view.frame(step).step.drives, view.frame(step).dt,
                             inFields(view, tag, velocity, acceleration), view.sorted_motions[slot],
                             frame.step.key, view.tallies[threadIdx.x % warp_size],
                             AddAtomically{});
        if constexpr (in_flow)
            of_motion = kineticOf(frame, body, velocity);
        if (frame.is_last)
            view.bodies[tag].velocity = velocity, view.trails[tag].acceleration = acceleration;
        else
            bead = drift<in_fields>(view, step + 1, tag, body, velocity, acceleration);
    }
    if (!frame.is_last)
        fileInRow(view, has_bead, bead);
    if constexpr (in_flow) {
        addUp(of_motion.counts, view.stress(step, kinetic).counts);
        addUp(of_pairs.counts, view.stress(step, all_pairs).counts);
        addUp(of_repulsion.counts, view.stress(step, conservative).counts);
    }
}

} // namespace biofilm::gpu
