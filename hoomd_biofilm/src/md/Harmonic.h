#pragma once

#include "md/BondedForce.h"
#include "md/cpu/Springs.h"

namespace biofilm {

class Harmonic : public BondedForce<hoomd::BondData, Springs> {
  public:
    explicit Harmonic(std::shared_ptr<hoomd::SystemDefinition> sysdef)
        : BondedForce(sysdef, sysdef->getBondData()), m_by_type(m_groups->getNTypes()) {}

    Spring& parameters(const std::string& type) { return m_by_type[m_groups->getTypeByName(type)]; }
    const std::vector<Spring>& springs() const { return m_by_type; }

  protected:
    SumView sum(Workspace& workspace, Moment moment, uint64_t) override {
        return indexed(workspace.team).sum(workspace.team, moment, workspace.beads, m_by_type);
    }

  private:
    std::vector<Spring> m_by_type;
};

} // namespace biofilm
