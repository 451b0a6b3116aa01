#pragma once

#include "md/BondedForce.h"
#include "md/cpu/Angles.h"

namespace biofilm {

class Bending : public BondedForce<hoomd::AngleData, Angles> {
  public:
    explicit Bending(std::shared_ptr<hoomd::SystemDefinition> sysdef)
        : BondedForce(sysdef, sysdef->getAngleData()) {
        field.k.resize(m_groups->getNTypes());
    }

    double& stiffness(const std::string& type) { return field.k[m_groups->getTypeByName(type)]; }

    BendingField field;

  protected:
    SumView sum(Workspace& workspace, Moment moment, uint64_t) override {
        return indexed(workspace.team).sum(workspace.team, moment, workspace.beads, field);
    }
};

} // namespace biofilm
