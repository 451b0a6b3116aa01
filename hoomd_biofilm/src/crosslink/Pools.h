// The pooled scheme: a Poisson total of events for each species, shared out by propensity. Taking
// events in the order of their exponential clocks is drawing them by propensity, without repeats.
#pragma once

#include "crosslink/Proposals.h"

#include <vector>

namespace biofilm {

/// Choose the links that break thermally. Their time of death becomes 0, and the others' infinite.
///
/// `links` must be in the order of their tags, since that is the order in which rates are summed.
void poolRuptures(const Window& window, const std::vector<Species>& species,
                  const std::vector<LinkEnds>& links, std::vector<Fate>& fates);

/// Draw the most links that each species may make from the eligible pairs.
std::vector<size_t> poolBirths(const Window& window, const std::vector<Species>& species,
                               const std::vector<Attempt>& eligible);

} // namespace biofilm
