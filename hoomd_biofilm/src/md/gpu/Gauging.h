// The kernel that reads, at the end of a stretch, what a run writes down at every update.
#pragma once

#include "md/gpu/Blocks.h"

namespace biofilm::gpu {

__device__ inline Spread spreadOf(const View& view, const Lattice& box, const Chunk& chunk) {
    const auto unwrapped = [&](uint32_t tag) {
        return centres::unwrapped(box, view.bodies[tag].position, view.trails[tag].image);
    };
    // Distances are taken from the first bead, since a chain may have wandered far.
    const Triple<double> first = unwrapped(chunk.tags[0]);
    Triple<double> sum{};
    double squares = 0;
    for (uint32_t k = 1; k < chunk.count; ++k) {
        const Triple<double> r = unwrapped(chunk.tags[k]);
        const double x = r.x - first.x, y = r.y - first.y, z = r.z - first.z;
        sum.x += x, sum.y += y, sum.z += z;
        squares += x * x + y * y + z * z;
    }
    const double n = chunk.count;
    return {{first.x + sum.x / n, first.y + sum.y / n, first.z + sum.z / n},
            squares - (sum.x * sum.x + sum.y * sum.y + sum.z * sum.z) / n};
}

__device__ inline void addToCentre(const View& view, const Lattice& box, centres::Member member) {
    centres::addBead(
        member, box, view.bodies[member.tag].position, view.trails[member.tag].image,
        [&](uint32_t place, centres::Count count) { atomicAdd(view.centres + place, count); });
}

/// For a whole block: add each thread's slip to its slab, unless that is `nothing`.
__device__ inline void addToSlabs(Gauges& gauges, uint32_t own_slab, double own_slip) {
    __shared__ uint32_t slabs[block_size];
    __shared__ unsigned long long slips[block_size];
    slabs[threadIdx.x] = own_slab;
    slips[threadIdx.x] = llrint(own_slip / Speeds::slip_unit);
    __syncthreads();
    if (threadIdx.x >= Speeds::n_slabs)
        return;
    unsigned long long sum = 0, count = 0;
    for (uint32_t k = 0; k < block_size; ++k)
        if (slabs[k] == threadIdx.x)
            sum += slips[k], ++count;
    atomicAdd(gauges.slips + threadIdx.x, sum);
    atomicAdd(gauges.beads + threadIdx.x, count);
}

/// A thread for each bead reads its velocity. In further blocks, one for each chunk reads its
/// spread, and one for each tracked bead its place.
__global__ void __launch_bounds__(block_size)
    gauge(const __grid_constant__ View view, uint32_t step) {
    if (view.record(step + 1).halt_sorting)
        return;
    const Frame& frame = view.frame(step);
    if (const uint32_t first_block = blocksFor(view.n_beads); blockIdx.x >= first_block) {
        if (const uint32_t k = threadFrom(first_block); k < view.n_chunks)
            view.spreads[k] = spreadOf(view, frame.lattice, view.chunks[k]);
        else if (k - view.n_chunks < view.n_tracked)
            addToCentre(view, frame.lattice, view.tracked[k - view.n_chunks]);
        return;
    }
    double slip = 0, speed2 = 0, across2 = 0;
    uint32_t slab = nothing;
    if (threadFrom() < view.n_beads) {
        const Body body = view.bodies[threadFrom()];
        slip = body.velocity.x - frame.step.shear_rate * body.position.y;
        across2 = body.velocity.y * body.velocity.y + body.velocity.z * body.velocity.z;
        speed2 = slip * slip + across2;
        slab = Speeds::slabOf(body.position.y, frame.step.box.Ly);
        if (speed2 > frame.notable_speed2)
            atomicMax(&view.gauges->top_speed2, __double_as_longlong(speed2));
    }
    // A speed that this limit cuts off shows in the top speed.
    const int64_t counts[] = {llrint(fmin(speed2, 1e7) / Gauges::speed2_unit),
                              llrint(fmin(across2, 1e7) / Gauges::speed2_unit)};
    addUp(counts, view.gauges->speeds2);
    if (view.in_flow)
        addToSlabs(*view.gauges, slab, slip);
}

} // namespace biofilm::gpu
