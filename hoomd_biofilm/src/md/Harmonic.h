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
        try {
            return indexed(workspace.team).sum(workspace.team, moment, workspace.beads, m_by_type);
        } catch (const Springs::Snapped& bond) {
            throw std::runtime_error(
                "A bond of the type '" + m_groups->getNameByType(bond.type) +
                "' has passed the limit of its spring, or left its table. Use a shorter dt, a "
                "gentler drive or a spring that reaches further. A first frame must relax with "
                "these springs, for a t_relax of 5 or more.");
        }
    }

  private:
    std::vector<Spring> m_by_type;
};

/// The same, with a table for each type.
class TabledSprings : public Harmonic {
  public:
    explicit TabledSprings(std::shared_ptr<hoomd::SystemDefinition> sysdef)
        : Harmonic(sysdef), m_tables(springs().size()) {}

    void setTable(const std::string& type, const SpringTable& table) {
        parameters(type) = Spring::of(m_tables[m_groups->getTypeByName(type)] = table);
    }

  private:
    std::vector<SpringTable> m_tables;
};

} // namespace biofilm
