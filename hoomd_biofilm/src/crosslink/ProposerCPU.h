#pragma once

#include "crosslink/Proposer.h"

namespace biofilm {

class ProposerCPU : public Proposer {
  public:
    void setMolecules(std::vector<uint32_t> by_tag) override { m_molecule = std::move(by_tag); }

    Proposals propose(const Window& window, const std::vector<Species>& species,
                      const BeadView& beads, const std::vector<LinkEnds>& links) override;

  private:
    std::vector<uint32_t> m_molecule;
};

} // namespace biofilm
