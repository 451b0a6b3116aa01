// The parallel stage of an update: bin the reactive beads, find pairs, draw clocks, measure links.
// It changes nothing, and its result does not depend on the order of the beads in memory.
#pragma once

#include "crosslink/Kinetics.h"

#include <hoomd/BoxDim.h>

#include <vector>

namespace biofilm {

/// The beads, frozen for the update.
struct BeadView {
    hoomd::BoxDim box;
    uint32_t count;
    const hoomd::Scalar4* position; ///< by index; w holds the type
    const uint32_t* tag;            ///< by index
    const uint32_t* index;          ///< by tag
    const uint32_t* molecule;       ///< by tag; null if a molecule may link to itself
};

struct LinkEnds {
    TagPair beads;
    uint32_t species;
};

struct Proposals {
    std::vector<Fate> fates;       ///< one for each link, in the links' order
    std::vector<Attempt> attempts; ///< in no particular order
};

Proposals propose(const Window& window, const std::vector<Species>& species, const BeadView& beads,
                  const std::vector<LinkEnds>& links);

} // namespace biofilm
