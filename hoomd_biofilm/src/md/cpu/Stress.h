// The whole system's virial, summed in integers so that it does not depend on order or threads.
#pragma once

#include "md/cpu/Beads.h"

namespace biofilm {

/// Terms are added a vector at a time, and carried into wide totals before a lane can overflow.
struct alignas(64) VirialSum {
    static constexpr uint32_t carry_period = virial_terms;

    int32_t lanes[6][8] = {};
    int64_t totals[6][8] = {};
    uint32_t n_added = 0;

    static double unitOf(double largest_term) { return unitFor(largest_term, carry_period); }

    /// Add the counts, times `weight`, to some exact totals.
    void addTo(std::array<int64_t, 6>& counts, int weight = 1) const {
        for (int k = 0; k < 6; ++k)
            for (int lane = 0; lane < 8; ++lane)
                counts[k] += weight * (totals[k][lane] + lanes[k][lane]);
    }
};

} // namespace biofilm
