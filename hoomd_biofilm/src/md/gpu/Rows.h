// Sorting beads into rows and bins, and finding a bead's partners there.
#pragma once

#include "md/gpu/Blocks.h"

namespace biofilm::gpu {

/// Which of some equal parts of the box a fraction of it lies in.
__device__ inline uint32_t partOf(uint32_t fraction, uint32_t parts) {
    return __umulhi(fraction, parts);
}

/// Append each thread's bead, if it has one, to its row. One that finds no room is still counted.
__device__ inline void fileInRow(const View& view, bool has_bead, const Slot& bead) {
    const Grid& grid = view.grid;
    uint32_t row = nothing;
    if (has_bead)
        row = partOf(bead.place.z, grid.n_z) * grid.n_y + partOf(bead.place.y, grid.n_y);
    const uint32_t turn = takeTurn(view.n_arrived, row);
    if (has_bead && turn < grid.capacity)
        view.arrivals[row * grid.capacity + turn] = bead;
}

/// Cartesian coordinates in 256ths of the search's bytes.
struct Spot {
    uint32_t x, y, z;

    __device__ Spot(const Frame& frame, const Place& place) {
        // Places are halved to make them fit signed integers.
        const auto r = frame.for_search(place.x >> 1, place.y >> 1, place.z >> 1);
        x = plain::toCounts(r.x), y = plain::toCounts(r.y), z = plain::toCounts(r.z);
    }

    __device__ Spot moved(int times, const Triple<int32_t>& edge) const {
        Spot spot = *this;
        spot.x += times * edge.x, spot.y += times * edge.y, spot.z += times * edge.z;
        return spot;
    }

    __device__ uint32_t bytes() const {
        return __byte_perm(__byte_perm(x, y, 0x0051), z & 0xffff, 0x7510);
    }
};

/// For a whole block: sort the beads that have arrived in its rows, and empty these for the next
/// step.
__device__ inline void sortRows(const View& view, uint32_t step) {
    __shared__ uint32_t next_of_bins[rows_per_block][Grid::most_bins], firsts[rows_per_block];
    const uint32_t lane = threadIdx.x % threads_per_row, team = threadIdx.x / threads_per_row;
    const uint32_t row = blockIdx.x * rows_per_block + team;
    uint32_t* const next_of_bin = next_of_bins[team];
    const Frame& frame = view.frame(step);
    Record& record = view.record(step);
    const bool has_row = row < view.grid.rows();
    const uint32_t n_bins = view.grid.n_bins, capacity = view.grid.capacity;
    const uint32_t origin = row * capacity,
                   count = has_row ? view.n_arrived[row * counter_stride] : 0;
    const uint32_t copied_bins = 2 * frame.reach;
    const Slot* const arrivals = view.arrivals + origin;
    // All that most rows need is asked for at once, even before their counts have come.
    const auto xOf = [&](uint32_t k) { return has_row && k < capacity ? arrivals[k].place.x : 0; };
    constexpr uint32_t n_early = 3;
    uint32_t early[n_early];
#pragma unroll
    for (uint32_t k = 0; k < n_early; ++k)
        early[k] = xOf(lane + k * threads_per_row);
    if (hasHalted(record.halt_sorting, record.halt_forces))
        return;

    for (uint32_t bin = lane; bin < n_bins; bin += threads_per_row)
        next_of_bin[bin] = 0;
    __syncthreads();
    const bool is_clerk = has_row && lane == threads_per_row - 1;
    uint32_t first_in_order = 0;
    if (is_clerk) {
        first_in_order = atomicAdd(&record.n_ordered, count);
        view.n_arrived[row * counter_stride] = 0;
    }
#pragma unroll
    for (uint32_t k = 0; k < n_early; ++k)
        if (lane + k * threads_per_row < min(count, capacity))
            atomicAdd(next_of_bin + partOf(early[k], n_bins), 1u);
#pragma unroll 1
    for (uint32_t k = lane + n_early * threads_per_row; k < min(count, capacity);
         k += threads_per_row)
        atomicAdd(next_of_bin + partOf(arrivals[k].place.x, n_bins), 1u);
    accumulate(next_of_bin, n_bins);

    const uint32_t n_copies = next_of_bin[copied_bins];
    const bool fits = count + n_copies <= capacity;
    if (is_clerk && !fits) {
        atomicOr(&record.halt_forces, row_overflow);
        atomicMax(&record.longest_row, count + n_copies);
    }
    uint32_t* const starts = view.binsOf(row);
#pragma unroll 1
    for (uint32_t bin = lane; has_row && bin <= n_bins + copied_bins; bin += threads_per_row)
        starts[bin] =
            origin + (bin < n_bins ? next_of_bin[bin] : count + next_of_bin[bin - n_bins]);
    if (is_clerk)
        firsts[team] = first_in_order;
    __syncthreads();

#pragma unroll 1
    for (uint32_t k = lane; fits && k < count; k += threads_per_row) {
        Slot bead = arrivals[k];
        const uint32_t tag = bead.place.noise;
        bead.place.noise = plain::beadHash(tag, frame.step.key.factor, frame.step.key.offset);
        const uint32_t rank = atomicAdd(next_of_bin + partOf(bead.place.x, n_bins), 1u);
        const Spot spot(frame, bead.place);
        const uint32_t moved = spot.moved(1, frame.edges[0]).bytes();
        view.sorted_places[origin + rank] = bead.place;
        view.sorted_motions[origin + rank] = bead.motion;
        view.tags[origin + rank] = tag;
        view.bytes[origin + rank] = spot.bytes();
        view.order[firsts[team] + k] = origin + k;
        if (const uint32_t copy = origin + count + rank; rank < n_copies) {
            view.sorted_places[copy] = bead.place, view.sorted_motions[copy] = bead.motion;
            view.bytes[copy] = moved;
        }
    }
}

/// The search reads this many slots at a time, from a multiple of four.
constexpr uint32_t search_width = 16;

/// A bit for each of `search_width` slots whose bytes are near the probe's.
__device__ inline uint32_t nearby(uint32_t probe, const uint32_t* bytes, int32_t limit) {
    uint32_t mask = 0;
    const auto test = [&](uint32_t other) {
        // One subtraction gives all three differences. The limit allows for their borrows.
        const int32_t apart = probe - other;
        mask = __funnelshift_l(__dp4a(apart, apart, -limit), mask, 1); // shifts the sign in
    };
#pragma unroll
    for (int k = search_width / 4 - 1; k >= 0; --k) {
        const uint4 four = reinterpret_cast<const uint4*>(bytes)[k];
        test(four.w), test(four.z), test(four.y), test(four.x);
    }
    return mask;
}

/// Call `found(first, mask)` with all slots that may be in range of a place, as bits counted from
/// the slot `first`. No mask is empty. The search errs on the side of keeping a pair, whose force
/// is then zero.
template <class Found>
__device__ void search(const View& view, const Frame& frame, const Place& place, Found found) {
    const int n_y = view.grid.n_y, n_z = view.grid.n_z, reach = frame.reach;
    const int own_y = partOf(place.y, n_y), own_z = partOf(place.z, n_z);
    const int32_t limit = frame.search_limit;
    Spot spot(frame, place);
    int low = int(partOf(place.x, view.grid.n_bins)) - reach;
    if (low < 0) {
        low += view.grid.n_bins;
        spot = spot.moved(1, frame.edges[0]);
    }
#pragma unroll 1
    for (int z = own_z - 1; z <= own_z + 1; ++z) {
        const int image_z = (z == n_z) - (z < 0);
        const Spot in_layer = spot.moved(-image_z, frame.edges[2]);
        // All three rows' bounds are asked for before any is needed.
        uint32_t begin[3], end[3], probe[3];
#pragma unroll
        for (int k = 0; k < 3; ++k) {
            const int y = own_y + k - 1, image_y = (y == n_y) - (y < 0);
            const uint32_t row = (z - image_z * n_z) * n_y + y - image_y * n_y;
            const uint32_t bin = row * (2 * view.grid.n_bins) + low;
            begin[k] = view.bin_starts[bin], end[k] = view.bin_starts[bin + 2 * reach + 1];
            probe[k] = in_layer.moved(-image_y, frame.edges[1]).bytes();
        }
#pragma unroll
        for (int k = 0; k < 3; ++k)
#pragma unroll 1
            for (uint32_t first = begin[k] & ~3u; first < end[k]; first += 2 * search_width) {
                uint32_t mask = nearby(probe[k], view.bytes + first, limit);
                if (first + search_width < end[k])
                    mask |= nearby(probe[k], view.bytes + first + search_width, limit)
                            << search_width;
                mask &= ~0u << (max(begin[k], first) - first);
                mask &= ~0u >> (32 - min(end[k] - first, 32u));
                if (mask)
                    found(first, mask);
            }
    }
}

} // namespace biofilm::gpu
