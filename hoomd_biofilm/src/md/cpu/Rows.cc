#include "md/cpu/Rows.h"

#include <numeric>
#include <sstream>
#include <stdexcept>
#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "md/cpu/Rows.cc"
#include <hwy/foreach_target.h>

#include "md/cpu/Vectors-inl.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

/// Fill in the coarse Cartesian coordinates of some slots.
HWY_INLINE void coarsen(Rows& rows, Range range) {
    const hn::Rebind<uint16_t, IntTag> shorts;
    // Places are halved to make them fit signed integers.
    const Metric metric(rows.lattice, 2 * Rows::coarse_cut / rows.r_cut / box_parts);
    const Slot* slots = rows.slots.data();
    const auto unsignedOf = [](Ints value) {
        return hn::BitCast(hn::RebindToUnsigned<IntTag>(), value);
    };
    for (uint32_t first = range.begin; first < range.end; first += n_lanes) {
        const uint32_t valid = range.end - first;
        const auto address = [&](uint32_t k) { return slots + first + std::min(k, valid - 1); };
        const Columns place = gather([&](int k) { return loadQuads(address, k); });
        const Vectors r =
            metric(shiftRight<1>(place.x), shiftRight<1>(place.y), shiftRight<1>(place.z));
        const auto store = [&](Floats value, int axis) {
            hn::StoreN(hn::TruncateTo(shorts, unsignedOf(toCounts(value))), shorts,
                       reinterpret_cast<uint16_t*>(&rows.coarse[axis][first]), valid);
        };
        store(r.x, 0), store(r.y, 1), store(r.z, 2);
    }
}

/// Sort the beads of some rows into bins. Returns their crowding.
uint32_t binRows(Rows& rows, Dealer& dealer, int share, const Beads& beads, const float* kind_of) {
    const Place* HWY_RESTRICT places = beads.place.data();
    const Motion* HWY_RESTRICT motions = beads.motion.data();
    const uint32_t* HWY_RESTRICT members = rows.members.data();
    uint32_t* HWY_RESTRICT slot_of = rows.slot_of.data();
    Slot* HWY_RESTRICT slots = rows.slots.data();
    const uint32_t n_bins = rows.n_bins, window = 2 * rows.reach + 1;

    const uint32_t last = beads.count - 1;

    uint32_t crowding = 0;
    dealer.open(share, rows.rowsOf(share));
    while (const auto dealt = dealer.next(share)) {
        const uint32_t row = *dealt;
        const Range range = rows.slotsOf(row);
        uint32_t* HWY_RESTRICT bins = rows.binsOf(row);
        std::fill_n(bins, n_bins + 1, 0);
        for (uint32_t k = range.begin; k < range.end; ++k)
            ++bins[Rows::partOf(places[members[k]].x, n_bins)];
        // Each entry becomes its bin's end, and counts down to its start as the bin fills.
        for (uint32_t bin = 0, end = range.begin; bin <= n_bins; ++bin)
            bins[bin] = end += bins[bin];
        for (uint32_t k = range.begin; k < range.end; ++k) {
            const uint32_t i = members[k], later = members[std::min(k + 256, last)];
            hwy::Prefetch(places + later);
            hwy::Prefetch(motions + later);
            hwy::Prefetch(slot_of + later);
            hwy::Prefetch(slots + std::min(k + 256, last));
            const uint32_t slot = --bins[Rows::partOf(places[i].x, n_bins)];
            slot_of[i] = slot;
            storeQuad(loadQuad(places + i), &slots[slot].place);
            storeQuad(loadQuad(motions + i), &slots[slot].vx);
            slots[slot].kind = kind_of[motions[i].type];
        }
        coarsen(rows, range);

        for (uint32_t bin = 0; bin + window <= n_bins; ++bin)
            crowding = std::max(crowding, bins[bin + window] - bins[bin]);
        for (uint32_t past = 1; past < window; ++past)
            crowding = std::max(crowding, range.end - bins[n_bins + past - window] + bins[past] -
                                              range.begin);
    }
    return crowding;
}

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "md/cpu/Dispatch.h"

namespace biofilm {

void Rows::chooseGrid(const Beads& beads) {
    const auto [width_x, width_y, width_z] = lattice.widths();
    const auto extremes = extremesOf(lattice);
    const double thinnest = extremes[0] / r_cut, longest = extremes[1] / r_cut;
    if (!(thinnest >= thinnest_box && longest <= longest_box)) {
        std::ostringstream message;
        message << "The fast engine needs a box between 3 and 65536 times r_cut across, and this "
                << "one measures " << thinnest << " to " << longest
                << ". Change the box, or use hoomd.md.pair.DPD.";
        throw std::invalid_argument(message.str());
    }
    n_bins = uint32_t(4 * width_x / r_cut);
    n_y = uint32_t(width_y / r_cut);
    n_z = uint32_t(width_z / r_cut);
    // A dilute system gets a coarser grid, so that time and memory follow the number of beads.
    while (double(n_bins) * n_y * n_z > 8.0 * beads.count + 1024) {
        uint32_t& finest = n_bins / 4 >= std::max(n_y, n_z) ? n_bins : n_y >= n_z ? n_y : n_z;
        finest = std::max(finest / 2, 3u);
    }
    reach = uint32_t(std::ceil(r_cut * n_bins / width_x));
}

void Rows::groupByRow(Team& team, const Beads& beads) {
    const Place* places = beads.place.data();
    uint32_t* row_of = m_row_of.reserve(beads.count);
    m_cursors.resize(team.size);
    team.run(Stage::sort, [&](int share) {
        m_cursors[share].assign(count(), 0);
        uint32_t* tally = m_cursors[share].data();
        const uint32_t rows_y = n_y, rows_z = n_z;
        const Range range = shareOf(beads.count, share, team.size);
        for (uint32_t i = range.begin; i < range.end; ++i)
            ++tally[row_of[i] = partOf(places[i].z, rows_z) * rows_y + partOf(places[i].y, rows_y)];
    });

    row_start.resize(count() + 1);
    team.run(Stage::sort, [&](int share) {
        const Range range = shareOf(count(), share, team.size);
        std::fill(&row_start[range.begin], &row_start[range.end], 0);
        for (auto& cursors : m_cursors)
            for (uint32_t row = range.begin; row < range.end; ++row)
                row_start[row] += std::exchange(cursors[row], row_start[row]);
    });
    std::exclusive_scan(row_start.begin(), row_start.end(), row_start.begin(), 0u);

    team.run(Stage::sort, [&](int share) {
        uint32_t *cursor = m_cursors[share].data(), *to = members.data();
        for (uint32_t row = 0, n_rows = count(); row < n_rows; ++row)
            cursor[row] += row_start[row];
        const Range range = shareOf(beads.count, share, team.size);
        for (uint32_t i = range.begin; i < range.end; ++i)
            to[cursor[row_of[i]]++] = i;
    });
}

void Rows::sort(Team& team, const Beads& beads, double cut, const std::vector<float>& kind_of) {
    lattice = beads.lattice;
    r_cut = cut;
    chooseGrid(beads);
    bin_start.reserve(size_t(count()) * (n_bins + 1));
    slots.reserve(beads.count);
    slot_of.reserve(beads.count);
    members.reserve(beads.count);
    for (auto& axis : coarse)
        axis.reserve(beads.count);
    groupByRow(team, beads);

    // Threads take whole rows, with about the same number of beads each.
    share_start.assign(team.size + 1, count());
    for (int share = 0; share < team.size; ++share)
        share_start[share] = std::lower_bound(row_start.begin(), row_start.end(),
                                              shareOf(beads.count, share, team.size).begin) -
                             row_start.begin();

    std::vector<uint32_t> crowdings(team.size);
    Dealer dealer(team.size);
    team.run(Stage::sort, [&](int share) {
        crowdings[share] = BIOFILM_DISPATCH(binRows)(*this, dealer, share, beads, kind_of.data());
    });
    crowding = *std::max_element(crowdings.begin(), crowdings.end());
}

} // namespace biofilm
#endif
