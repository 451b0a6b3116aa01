// The parallel stage of an update: bin the reactive beads, find pairs, draw clocks, measure links.
// It changes nothing, and its result does not depend on the order of the beads in memory.
#pragma once

#include "crosslink/Proposals.h"

#include <hoomd/BoxDim.h>

#include <stdexcept>
#include <string>
#include <vector>

namespace biofilm {

/// The beads, frozen for the update.
struct BeadView {
    hoomd::BoxDim box;
    uint32_t count;
    const hoomd::Scalar4* position; ///< by index; w holds the type
    const uint32_t* tag;            ///< by index
    const uint32_t* index;          ///< by tag
};

class Proposer {
  public:
    virtual ~Proposer() = default;

    /// Whether a BeadView must point to the GPU's memory.
    virtual bool readsDeviceMemory() const { return false; }

    /// Give each tag's molecule. Beads of one molecule make no attempts.
    virtual void setMolecules(std::vector<uint32_t> by_tag) = 0;

    virtual Proposals propose(const Window& window, const std::vector<Species>& species,
                              const BeadView& beads, const std::vector<LinkEnds>& links) = 0;

  protected:
    /// For each bead type up to the last reactive one: its place among the reactive ones, or -1.
    static std::vector<int> reactiveTypes(const std::vector<Species>& species) {
        std::vector<int> place;
        int count = 0;
        for (const Species& kind : species)
            for (const uint32_t type : {kind.type_a, kind.type_b}) {
                if (type >= place.size())
                    place.resize(type + 1, -1);
                if (place[type] < 0)
                    place[type] = count++;
            }
        return place;
    }

    static std::runtime_error blownUp(uint32_t tag) {
        return std::runtime_error("The position of bead " + std::to_string(tag) +
                                  " is not finite: the simulation has blown up.");
    }
};

} // namespace biofilm
