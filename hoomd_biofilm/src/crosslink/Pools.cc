#include "crosslink/Pools.h"

#include <algorithm>
#include <utility>

namespace biofilm {
namespace {

/// Draw min(n, most), with n ~ Poisson(tau_G * rate).
///
/// n is the number of arrivals of a Poisson process within the window. Counting stops at `most`, so
/// the work is bounded however large the rate is.
size_t drawTotal(uint8_t stream, const Window& window, const Species& species, double rate,
                 size_t most) {
    Random random(stream, window.step, window.seed, species.bond_type);
    const double mean = window.tau_G * rate;
    size_t total = 0;
    for (double arrival = random.unitWait(); arrival < mean && total < most;
         arrival += random.unitWait())
        ++total;
    return total;
}

struct RupturePool {
    double rate = 0;
    std::vector<std::pair<double, size_t>> clocks; ///< each with its link's place in the list
};

} // namespace

void poolRuptures(const Window& window, const std::vector<Species>& species,
                  const std::vector<LinkEnds>& links, std::vector<Fate>& fates) {
    std::vector<RupturePool> pools(species.size());
    for (size_t i = 0; i < links.size(); ++i) {
        Fate& fate = fates[i];
        if (!fate.forced && fate.rate > 0) {
            RupturePool& pool = pools[links[i].species];
            pool.rate += fate.rate;
            pool.clocks.emplace_back(fate.death, i);
        }
        fate.death = INFINITY;
    }
    for (size_t index = 0; index < species.size(); ++index) {
        auto& [rate, clocks] = pools[index];
        const size_t total =
            drawTotal(stream::pooled_ruptures, window, species[index], rate, clocks.size());
        std::nth_element(clocks.begin(), clocks.begin() + total, clocks.end());
        for (size_t k = 0; k < total; ++k)
            fates[clocks[k].second].death = 0;
    }
}

std::vector<size_t> poolBirths(const Window& window, const std::vector<Species>& species,
                               const std::vector<Attempt>& eligible) {
    std::vector<size_t> pairs(species.size(), 0), totals;
    for (const Attempt& attempt : eligible)
        ++pairs[attempt.species];
    for (size_t index = 0; index < species.size(); ++index) {
        const double rate = pairs[index] / meanWait(species[index].E_a, window.kT);
        totals.push_back(
            drawTotal(stream::pooled_births, window, species[index], rate, pairs[index]));
    }
    return totals;
}

} // namespace biofilm
