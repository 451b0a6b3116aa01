#pragma once

#include "HostArrays.h"
#include "md/FastForce.h"
#include "md/kernels/Springs.h"

namespace biofilm {

class Harmonic : public FastForce {
  public:
    explicit Harmonic(std::shared_ptr<hoomd::SystemDefinition> sysdef)
        : FastForce(sysdef), m_bonds(sysdef->getBondData()), m_by_type(m_bonds->getNTypes()) {
        m_bonds->getGroupNumChangeSignal().connect<Harmonic, &Harmonic::markStale>(this);
        m_pdata->getParticleSortSignal().connect<Harmonic, &Harmonic::markStale>(this);
    }

    ~Harmonic() override {
        m_bonds->getGroupNumChangeSignal().disconnect<Harmonic, &Harmonic::markStale>(this);
        m_pdata->getParticleSortSignal().disconnect<Harmonic, &Harmonic::markStale>(this);
    }

    Spring& parameters(const std::string& type) { return m_by_type[m_bonds->getTypeByName(type)]; }

    void report(Virials& virials) const override { m_springs.report(virials); }

    void forget() override {
        FastForce::forget();
        markStale();
    }

  protected:
    SumView sum(Workspace& workspace, Moment moment, uint64_t) override {
        if (m_stale || m_springs.shares() != workspace.team.size) {
            const auto members = readOnHost(m_bonds->getMembersArray());
            const auto types = readOnHost(m_bonds->getTypeValArray());
            const auto index = readOnHost(m_pdata->getRTags());
            m_springs.index(workspace.team, {m_bonds->getN(), m_bonds->getNTypes(), m_pdata->getN(),
                                             reinterpret_cast<const uint32_t*>(members.data),
                                             reinterpret_cast<const uint32_t*>(types.data),
                                             sizeof(*types.data) / sizeof(uint32_t), index.data});
            m_stale = false;
        }
        return m_springs.sum(workspace.team, moment, workspace.beads, m_by_type);
    }

  private:
    void markStale() { m_stale = true; }

    std::shared_ptr<hoomd::BondData> m_bonds;
    std::vector<Spring> m_by_type;
    Springs m_springs;
    bool m_stale = true;
};

} // namespace biofilm
