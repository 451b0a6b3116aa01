// The forces on one bead. Each pair and bond is computed from both its ends, so no sum needs
// atomics, and the laws give both ends exactly opposite terms.
#pragma once

#include "md/gpu/Rows.h"

namespace biofilm::gpu {

using Floats = plain::Vector<float>;

/// A thread's part of a virial, in counts.
struct Virial {
    int64_t counts[6] = {};

    __device__ void add(const Floats& force, const Floats& r) {
        counts[0] += plain::toCounts(force.x * r.x), counts[1] += plain::toCounts(force.x * r.y);
        counts[2] += plain::toCounts(force.x * r.z), counts[3] += plain::toCounts(force.y * r.y);
        counts[4] += plain::toCounts(force.y * r.z), counts[5] += plain::toCounts(force.z * r.z);
    }
};

/// Add a force, or with `sign` = -1 its opposite. A sum may wrap on its way.
__device__ inline void add(Counts& sum, const Floats& force, uint32_t sign = 1) {
    sum.x += sign * plain::toCounts(force.x);
    sum.y += sign * plain::toCounts(force.y);
    sum.z += sign * plain::toCounts(force.z);
}

__device__ inline Floats between(const plain::Metric& metric, const Place& from, const Place& to) {
    return metric(to.x - from.x, to.y - from.y, to.z - from.z);
}

/// For one thread: choose the units of the pairs, now that the step's top speed is known.
__device__ inline void choosePairUnits(const View& view, uint32_t step) {
    Record& record = view.record(step);
    const double top_speed = sqrt(__longlong_as_double(record.top_speed2));
    const double closing = topClosingSpeed(view.frame(step).kT, top_speed, view.frame(step).shear);
    double largest = 0;
    for (uint32_t k = 0; k < view.n_pair_bounds; ++k)
        largest = fmax(largest, view.pair_bounds[k].at_rest + view.pair_bounds[k].gamma * closing);
    record.pair_unit = unitFor(largest, usual_partners);
    record.pair_virial_unit = unitFor(largest, virial_terms);
    record.per_pair_unit = 1 / record.pair_unit;
    record.per_pair_virial_unit = 1 / record.pair_virial_unit;
}

/// Slots that may hold partners, as bits counted from the slot `first`.
struct alignas(8) Run {
    uint32_t first, mask;
};

/// Sum the DPD forces on the bead in a slot, and if `in_flow` its pairs' virials.
///
/// Units are powers of two, so it changes no bit that they are applied last here and first on the
/// CPU.
template <bool in_flow>
__device__ Counts sumPairs(const View& view, uint32_t step, uint32_t slot, Virial& all,
                           Virial& conservative) {
    // Threads list their partners before they compute any force, and so do both side by side.
    constexpr uint32_t most_listed = 9;
    __shared__ Run runs[most_listed + 1][block_size];
    Run* const list = &runs[0][threadIdx.x];
    const Frame& frame = view.frame(step);
    Counts sum{};

    // The rare bead with more runs than the list holds searches again for the next of them.
    // Computing forces in mid-search would need the registers of both at once.
    uint32_t n_runs, n_done = 0, n_partners = 0;
    do {
        uint32_t next = -n_done, left = 0; // Runs that are done wrap around to beyond the list.
        search(view, frame, view.sorted_places[slot], [&](uint32_t first, uint32_t mask) {
            if (next < most_listed)
                list[next * block_size] = {first, mask}, left += __popc(mask);
            ++next;
        });
        // Each partner is loaded one turn ahead. After the last comes the bead itself, unused.
        list[min(next, most_listed) * block_size] = {slot, 1};
        n_runs = n_done + next, n_done += most_listed, n_partners += left;

        const Slot own{view.sorted_places[slot], view.sorted_motions[slot]};
        const plain::Metric metric = frame.for_pairs;
        const uint32_t first_law = own.motion.type * view.n_types;
        const float per_unit = view.record(step).per_pair_unit;
        const float per_virial_unit = view.record(step).per_pair_virial_unit, shear = frame.shear;
        Run run{};
        const Run* coming = list;
        const auto nextPartner = [&] {
            if (!run.mask)
                run = *coming, coming += block_size;
            const uint32_t bit = 31 - __clz(run.mask);
            run.mask ^= 1u << bit;
            return Slot{view.sorted_places[run.first + bit], view.sorted_motions[run.first + bit]};
        };
        Slot other = nextPartner();
#pragma unroll 1
        for (; left; --left) {
            const PairLaw law = view.pair_laws[first_law + other.motion.type];
            const Floats r = between(metric, other.place, own.place);
            const Floats v{own.motion.x - other.motion.x, own.motion.y - other.motion.y,
                           own.motion.z - other.motion.z};
            const uint32_t hashes = own.place.noise - other.place.noise;
            other = nextPartner();
            float r_dot_v = plain::dot(r, v);
            if constexpr (in_flow)
                r_dot_v = plain::mulAdd(r.x * r.y, shear, r_dot_v);
            const float noise = plain::pairNoise(hashes);
            const plain::DPDPair<float> dpd(r, r_dot_v, noise, law.coefficients, 0);
            add(sum, scaled(dpd.push * per_unit, r));
            if constexpr (in_flow) {
                all.add(scaled(dpd.push * per_virial_unit, r), r);
                conservative.add(scaled(dpd.conservative_push * per_virial_unit, r), r);
            }
        }
    } while (n_done < n_runs && n_partners <= uint32_t(usual_partners));
    if (n_partners > uint32_t(usual_partners))
        atomicOr(&view.record(step + 1).halt_sorting, needs_cpu);
    return sum;
}

/// Call `visit` with the number of each link on a bead, from its `last_end` on, and the link's
/// other bead.
template <class Visit>
__device__ void forEachLink(const View& view, uint32_t last_end, Visit visit) {
    for (uint32_t end = last_end; end != nothing; end = view.end_before[end]) {
        const TagPair beads = view.links[end / 2].beads;
        visit(end / 2, end % 2 ? beads.a : beads.b);
    }
}

/// Call `visit` with the far end of each of a bead's bonds, permanent or not.
template <class Visit>
__device__ void forEachBond(const View& view, uint32_t tag, Visit visit) {
    const uint32_t end = view.first_bond[tag + 1], last_end = view.last_end[tag];
#pragma unroll 2
    for (uint32_t k = view.first_bond[tag]; k < end; ++k)
        visit(view.bonds[k]);
    forEachLink(view, last_end, [&](uint32_t link, uint32_t other) {
        visit(Neighbour{other, view.link_types[view.links[link].species]});
    });
}

/// A bond as one of its beads feels it.
struct Pull {
    Floats r, force;
    float length; ///< infinite if it is outside its table

    __device__ Pull(const View& view, uint32_t step, uint32_t tag, Neighbour other,
                    float per_unit) {
        const Place* const places = view.placesAt(step);
        r = between(view.frame(step).for_bonds, places[other.tag], places[tag]);
        length = plain::lengthOf(r);
        float push;
        if (view.spring_tables) {
            const SpringTable& table = view.spring_tables[other.type];
            push = plain::Tabled<float>(table, length).tension() * -per_unit;
            length = length < table.shortest || length > table.longest ? INFINITY : length;
        } else {
            const SpringLaw law = view.spring_laws[other.type];
            push = plain::springTension(-law.k * per_unit, law.r0, length);
        }
        force = scaled(push / length, r);
    }
};

/// Sum the springs on a bead, and find the longest.
__device__ inline Counts sumSprings(const View& view, uint32_t step, uint32_t tag, double unit,
                                    float& longest) {
    const float per_unit = 1 / float(unit);
    Counts sum{};
    forEachBond(view, tag, [&](Neighbour other) {
        const Pull pull(view, step, tag, other, per_unit);
        add(sum, pull.force);
        longest = fmaxf(longest, pull.length);
    });
    return sum;
}

/// The units of a step's springs, once all have been measured.
__device__ inline SpringUnits springUnitsAt(const View& view, uint32_t step) {
    const Frame& frame = view.frame(step);
    const double longest = __uint_as_float(view.record(step).longest_bond);
    if (longest <= frame.usual_length)
        return frame.usual_spring_units;
    return springUnits(view.springs_in_use, frame.n_springs_in_use, longest, frame.most_bonds);
}

/// Call `visit` with each angle that a bead is part of, its two bonds, and its forces in a unit.
template <class Visit>
__device__ void forEachAngle(const View& view, uint32_t step, uint32_t tag, double unit,
                             Visit visit) {
    const Frame& frame = view.frame(step);
    const Place* const places = view.placesAt(step);
    const float per_unit = 1 / float(unit);
    for (uint32_t k = view.first_angle[tag]; k < view.first_angle[tag + 1]; ++k) {
        const Angle angle = view.angles[k];
        const Floats u = between(frame.for_bonds, places[angle.first], places[angle.middle]);
        const Floats v = between(frame.for_bonds, places[angle.middle], places[angle.last]);
        const float stiffness = view.stiffnesses[angle.type] * per_unit;
        visit(angle, u, v, plain::Bend<float>(u, v, stiffness, frame.shortest));
    }
}

__device__ inline Counts sumAngles(const View& view, uint32_t step, uint32_t tag) {
    Counts sum{};
    forEachAngle(view, step, tag, view.frame(step).angle_unit,
                 [&](Angle angle, const Floats&, const Floats&, const plain::Bend<float>& bend) {
                     const uint32_t sign = tag == angle.middle ? -1 : 1;
                     if (tag != angle.last)
                         add(sum, bend.first, sign);
                     if (tag != angle.first)
                         add(sum, bend.last, sign);
                 });
    return sum;
}

} // namespace biofilm::gpu
