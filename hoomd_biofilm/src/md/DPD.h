#pragma once

#include "md/FastForce.h"
#include "md/cpu/Pairs.h"

#include <hoomd/Variant.h>

namespace biofilm {

class DPD : public FastForce {
  public:
    explicit DPD(std::shared_ptr<hoomd::SystemDefinition> sysdef) : FastForce(sysdef) {
        const uint32_t n_types = m_pdata->getNTypes();
        field.by_type.assign(n_types, std::vector<PairParameters>(n_types));
    }

    PairParameters& parameters(const std::string& one, const std::string& other) {
        return field.by_type[m_pdata->getTypeByName(one)][m_pdata->getTypeByName(other)];
    }

    /// Each bead's place in the last sort, if that was one of `count` beads; else null.
    const uint32_t* order(uint32_t count) const { return m_pairs.order(count); }

    void report(Virials& virials) const override { m_pairs.report(virials); }

    PairField field;
    std::shared_ptr<hoomd::Variant> kT;

  protected:
    SumView sum(Workspace& workspace, Moment moment, uint64_t timestep) override {
        if (moment != Moment::force)
            return m_pairs.sumVirial(workspace.team, moment);
        field.kT = (*kT)(timestep);
        field.dt = m_deltaT;
        if (!(field.kT >= 0 && std::isfinite(field.kT)))
            throw std::invalid_argument("DPD's kT = " + std::to_string(field.kT) +
                                        " must be finite and not negative.");
        return m_pairs.sumForces(workspace.team, workspace.beads, field);
    }

  private:
    Pairs m_pairs;
};

} // namespace biofilm
