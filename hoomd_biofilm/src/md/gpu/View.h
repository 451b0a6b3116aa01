// The card's memory, as the kernels see it.
//
// Every kernel takes the same View and a step's number in its stretch, counted from 1. What changes
// from stretch to stretch lies behind the View's pointers, so that a list of launches can be
// replayed as it is.
#pragma once

#include "laws/Plain.h"
#include "md/gpu/Card.h"

namespace biofilm::gpu {

constexpr uint32_t block_size = 128, warp_size = 32;
constexpr uint32_t nothing = UINT32_MAX;
constexpr uint32_t threads_per_row = 64, rows_per_block = block_size / threads_per_row;
/// Each row's counter has a sector of the cache to itself.
constexpr uint32_t counter_stride = 8;

/// A bead on its way to a row. `place.noise` holds its tag.
struct alignas(32) Slot {
    Place place;
    Motion motion;
};

/// A force as whole numbers of a unit.
struct alignas(16) Counts {
    int32_t x, y, z;
};

/// Rows along x that are at least r_cut wide, each cut into bins.
///
/// A sorted row is followed by copies of its first beads, so that a bead's partners in a row are
/// always one run of slots.
struct Grid {
    static constexpr uint32_t most_bins = 512;
    uint32_t n_bins, n_y, n_z;
    uint32_t capacity; ///< of a row, with those copies; a multiple of four

    BIOFILM_LAW uint32_t rows() const { return n_y * n_z; }
    /// Those that sort the rows.
    BIOFILM_LAW uint32_t blocks() const { return (rows() + rows_per_block - 1) / rows_per_block; }
};

/// The search keeps one byte of each coordinate, in which r_cut has this length.
constexpr int byte_cut = 80;

/// The units of the springs' sums.
struct SpringUnits {
    double force, virial;
};

/// What is known of a step before it is taken.
struct Frame {
    Step step;
    bool is_last; ///< or else steered: no drift into the next step follows at once
    Lattice lattice, to_box;
    double dt, kT, kinetic_unit;
    double notable_speed2; ///< No lower one can change a unit.

    plain::Metric for_pairs, for_bonds;
    float shear;              ///< the flow's difference over r_cut
    plain::Metric for_search; ///< from half places to 256ths of the search's bytes
    Triple<int32_t> edges[3]; ///< of the box, in those 256ths
    int32_t search_limit;     ///< Partners have a smaller squared distance, in bytes.
    uint32_t reach;           ///< Partners are at most this many bins away.

    uint32_t n_links, n_springs_in_use;
    double usual_length, most_bonds;
    float notable_length; ///< No shorter bond can change a unit, or be too long for the box.
    SpringUnits usual_spring_units;

    double angle_unit, angle_virial_unit;
    float shortest;
};

/// Why a stretch has halted.
enum Halt : uint32_t {
    row_overflow = 1,
    needs_cpu = 2, ///< The run has blown up, a bond has left its table, or a bead is overcrowded.
};

/// What the card finds out in a step. It starts as zeros.
struct Record {
    /// Each is set before its kernel starts, so that all threads of that kernel see the same.
    uint32_t halt_drift, halt_sorting, halt_forces;
    uint32_t longest_row; ///< if one overflows
    uint32_t n_ordered;
    unsigned long long top_speed2; ///< the bits of a double, if notable
    uint32_t longest_bond;         ///< the bits of a float, if notable
    float per_pair_unit, per_pair_virial_unit;
    double pair_unit, pair_virial_unit, spring_virial_unit;
};

/// The origins of the stress. Each bond type follows.
enum Origin : uint32_t { kinetic, all_pairs, conservative, bending, first_bond_type };

/// Six totals of counts. Atomics need them unsigned, and they wrap like signed ones.
struct Totals {
    unsigned long long counts[6];
};

struct alignas(16) PairLaw {
    plain::Coefficients<float> coefficients;
};

/// A pair's largest force is at_rest + gamma times its closing speed.
struct PairBound {
    double at_rest, gamma;
};

struct alignas(8) SpringLaw {
    float k, r0;
};

/// The other end of a bond.
struct alignas(8) Neighbour {
    uint32_t tag, type;
};

/// What the search for a species' attempts needs besides.
struct Kind {
    uint32_t valence_a, valence_b;
    Triple<uint32_t> reach; ///< in bins and rows
};

/// A bead of a species' type_a.
struct Seeker {
    uint32_t tag, species;
};

/// Some successive beads of a chain.
struct Chunk {
    static constexpr uint32_t most_beads = 8;
    uint32_t count, tags[most_beads];
};

/// The centre of some beads, and the sum of their squared distances from it.
struct Spread {
    Triple<double> centre;
    double squares;
};

/// The sums over all beads at the end of a stretch. It starts as zeros.
struct Gauges {
    static constexpr double speed2_unit = 0x1p-16;
    unsigned long long top_speed2; ///< the bits of a double
    unsigned long long speeds2[2]; ///< counts: of whole speeds, and of those across the flow
    unsigned long long slips[Speeds::n_slabs], beads[Speeds::n_slabs];
};

/// What `steer` needs.
struct Steering {
    Motor motor;
    double r_cut;
    Frame* frames;
};

/// What `surveyChannel` needs.
struct SurveyTask {
    survey::Channel channel;
    const survey::Member* members;
    const uint8_t* is_attached;
    const LinkEnds* links;
    size_t n_links;
    survey::Count* sums;
};

struct View {
    uint32_t n_beads, n_types, n_bond_types, n_pair_bounds, n_seekers, n_chunks;
    uint32_t most_attempts, in_flow;

    Body *bodies, *kept_bodies; ///< as they are, and as they were when the stretch began
    Trail *trails, *kept_trails;
    Place* places; ///< by a step's parity and tag

    Grid grid;
    uint32_t* n_arrived; ///< by row, `counter_stride` apart
    Slot* arrivals;
    Place* sorted_places; ///< by slot, as are the next three
    Motion* sorted_motions;
    uint32_t *tags, *bytes;
    uint32_t* bin_starts; ///< by row, twice n_bins each: slots
    uint32_t* order;      ///< the slots that are no copies

    const uint32_t *first_bond, *first_angle; ///< by tag, and the end; null without angles
    const Neighbour* bonds;
    const Angle* angles; ///< each once for each of its beads
    const LinkEnds* links;
    const uint32_t* link_types;
    /// Link i has the ends 2 i and 2 i + 1. Each bead's ends form a list, from its last.
    uint32_t *last_end, *end_before;
    Counts *spring_sums, *angle_sums; ///< by tag

    const PairLaw* pair_laws;
    const PairBound* pair_bounds;
    const SpringLaw* spring_laws;
    const SpringTable* spring_tables; ///< in their place, unless null
    const Spring* springs_in_use;
    const float* stiffnesses;

    field::Constants fields;
    /// Null without fields. A set for each lane of a warp, so that few atomics meet.
    field::Tallies* tallies;

    const Frame* frames; ///< by step, less 1
    Record* records;     ///< likewise, and one more
    Totals* stresses;    ///< likewise, and by origin

    const Window* window;
    const Species* species;
    const Kind* kinds; ///< by species
    const Seeker* seekers;
    Fate* fates;
    Attempt* attempts;
    unsigned long long* n_attempts;

    const Chunk* chunks;
    Spread* spreads;
    size_t n_tracked;
    const centres::Member* tracked;
    centres::Count* centres;
    Gauges* gauges;
    const Steering* steering;
    const SurveyTask* survey;

    BIOFILM_LAW const Frame& frame(uint32_t step) const { return frames[step - 1]; }
    BIOFILM_LAW Record& record(uint32_t step) const { return records[step - 1]; }
    BIOFILM_LAW Place* placesAt(uint32_t step) const { return places + step % 2 * size_t(n_beads); }
    BIOFILM_LAW uint32_t* binsOf(uint32_t row) const {
        return bin_starts + size_t(row) * (2 * grid.n_bins);
    }
    BIOFILM_LAW Totals& stress(uint32_t step, uint32_t origin) const {
        return stresses[(step - 1) * (first_bond_type + n_bond_types) + origin];
    }
};

/// Call `visit(origin, virial)` with one component of a step's virials, in the order of the origins
/// of its stress. Here `all_pairs` stands for the thermostat alone.
template <class Visit>
BIOFILM_LAW void forEachOrigin(const Frame& frame, const Record& record, const Totals* totals,
                               uint32_t n_bond_types, double r_cut, int component, Visit visit) {
    const auto counts = [&](uint32_t origin) { return int64_t(totals[origin].counts[component]); };
    // Each pair was counted from both its beads, with the same term.
    const int64_t of_repulsion = counts(conservative) / 2;
    const double pair_unit = record.pair_virial_unit * r_cut;
    visit(kinetic, counts(kinetic) * frame.kinetic_unit);
    visit(conservative, of_repulsion * pair_unit);
    visit(all_pairs, (counts(all_pairs) / 2 - of_repulsion) * pair_unit);
    for (uint32_t origin = first_bond_type; origin < first_bond_type + n_bond_types; ++origin)
        visit(origin, counts(origin) * record.spring_virial_unit);
    visit(bending, counts(bending) * frame.angle_virial_unit);
}

/// The units that allow for bonds up to some length.
BIOFILM_LAW SpringUnits springUnits(const Spring* in_use, uint32_t count, double length,
                                    double most_bonds) {
    double force = 0;
#pragma unroll 1 // Unrolled, this rare loop makes `pushAndMove` spill.
    for (uint32_t k = 0; k < count; ++k)
        force = fmax(force, in_use[k].largestForce(length));
    return {unitFor(force, most_bonds), unitFor(force * length, virial_terms)};
}

} // namespace biofilm::gpu
