// The kernels of an update's parallel stage. They use the rows of a stretch's last step.
#pragma once

#include "md/gpu/Forces.h"

namespace biofilm::gpu {

/// A thread for each link: measure it, and draw its fate.
__global__ void __launch_bounds__(block_size)
    judgeLinks(const __grid_constant__ View view, uint32_t step) {
    const uint32_t i = threadFrom();
    if (i >= view.frame(step).n_links)
        return;
    const LinkEnds link = view.links[i];
    const double r2 = view.frame(step).step.box.squaredDistance(view.bodies[link.beads.a].position,
                                                                view.bodies[link.beads.b].position);
    view.fates[i] = drawFate(*view.window, view.species[link.species], link.beads, sqrt(r2));
}

/// Whether a bead has no free valence at any moment of the window.
__device__ inline bool staysFull(const View& view, uint32_t tag, uint32_t valence) {
    const Window& window = *view.window;
    uint32_t held = 0;
    forEachLink(view, view.last_end[tag], [&](uint32_t link, uint32_t) {
        // In a leap, the valence that a thermal rupture frees counts from the next update.
        const Fate fate = view.fates[link];
        held += !fate.forced && !(window.scheme == Scheme::exact && fate.death < window.tau_G);
    });
    return held >= valence;
}

/// The parts of a periodic axis that lie within reach of a fraction, each once.
struct Span {
    uint32_t first, count, parts;

    __device__ Span(uint32_t fraction, uint32_t reach, uint32_t n_parts)
        : first((partOf(fraction, n_parts) + n_parts - min(reach, n_parts)) % n_parts),
          count(min(2 * reach + 1, n_parts)), parts(n_parts) {}

    __device__ uint32_t operator[](uint32_t k) const { return (first + k) % parts; }
};

/// With r_max up to r_cut, each of a seeker's threads gets one row.
constexpr uint32_t threads_per_seeker = 9;

/// Some threads for each seeker: list its attempts. Those that find no room are still counted.
__global__ void __launch_bounds__(block_size)
    findAttempts(const __grid_constant__ View view, uint32_t step) {
    if (threadFrom() / threads_per_seeker >= view.n_seekers)
        return;
    const Seeker seeker = view.seekers[threadFrom() / threads_per_seeker];
    const Species& species = view.species[seeker.species];
    const Kind& kind = view.kinds[seeker.species];
    if (staysFull(view, seeker.tag, kind.valence_a))
        return;

    struct Site {
        Triple<double> position;
        uint32_t tag, molecule;
    };
    const auto siteOf = [&](uint32_t tag) {
        return Site{view.bodies[tag].position, tag, view.bodies[tag].molecule};
    };
    const auto emit = [&](const Attempt& attempt) {
        const unsigned long long turn = atomicAdd(view.n_attempts, 1ull);
        if (turn < view.most_attempts)
            view.attempts[turn] = attempt;
    };
    const Frame& frame = view.frame(step);
    const Place place = view.placesAt(step)[seeker.tag];
    const Site own = siteOf(seeker.tag);
    const auto visit = [&](uint32_t begin, uint32_t end) {
        for (uint32_t slot = begin; slot < end; ++slot)
            if (view.sorted_motions[slot].type == species.type_b &&
                !staysFull(view, view.tags[slot], kind.valence_b))
                meet(*view.window, species, seeker.species, frame.step.box, own,
                     siteOf(view.tags[slot]), emit);
    };

    const Grid& grid = view.grid;
    const Span x(place.x, kind.reach.x, grid.n_bins), y(place.y, kind.reach.y, grid.n_y),
        z(place.z, kind.reach.z, grid.n_z);
    const uint32_t before_face = min(x.count, grid.n_bins - x.first);
    for (uint32_t k = threadFrom() % threads_per_seeker; k < y.count * z.count;
         k += threads_per_seeker) {
        const uint32_t* const starts = view.binsOf(z[k / y.count] * grid.n_y + y[k % y.count]);
        visit(starts[x.first], starts[x.first + before_face]);
        visit(starts[0], starts[x.count - before_face]);
    }
}

} // namespace biofilm::gpu
