// A force on HOOMD's bonds or angles, whose kernel keeps its own lists of them.
#pragma once

#include "HostArrays.h"
#include "md/FastForce.h"

namespace biofilm {

template <class Groups, class Kernel>
class BondedForce : public FastForce {
  public:
    BondedForce(std::shared_ptr<hoomd::SystemDefinition> sysdef, std::shared_ptr<Groups> groups)
        : FastForce(sysdef), m_groups(std::move(groups)) {
        for (auto* signal : signals())
            signal->template connect<BondedForce, &BondedForce::markStale>(this);
    }

    ~BondedForce() override {
        for (auto* signal : signals())
            signal->template disconnect<BondedForce, &BondedForce::markStale>(this);
    }

    void report(Virials& virials) const override { m_kernel.report(virials); }

    void forget() override {
        FastForce::forget();
        markStale();
    }

  protected:
    /// The kernel, with lists that are those of the state.
    Kernel& indexed(Team& team) {
        if (m_stale || m_kernel.shares() != team.size) {
            const auto members = readOnHost(m_groups->getMembersArray());
            const auto types = readOnHost(m_groups->getTypeValArray());
            const auto index = readOnHost(m_pdata->getRTags());
            m_kernel.index(team, {m_groups->getN(), m_groups->getNTypes(), m_pdata->getN(),
                                  reinterpret_cast<const uint32_t*>(members.data),
                                  reinterpret_cast<const uint32_t*>(types.data),
                                  sizeof(*types.data) / sizeof(uint32_t), index.data});
            m_stale = false;
        }
        return m_kernel;
    }

    std::shared_ptr<Groups> m_groups;

  private:
    auto signals() {
        return std::array{&m_groups->getGroupNumChangeSignal(), &m_pdata->getParticleSortSignal()};
    }
    void markStale() { m_stale = true; }

    Kernel m_kernel;
    bool m_stale = true;
};

} // namespace biofilm
