// The virials of stock DPD and springs, by origin. Stock DPD's own leaves out friction and noise.
//
// This is a force of zero, so that it sees the half-step velocities that the thermostat sees. It
// calls stock DPD's evaluator, and so draws the very same noise.
#pragma once

#include "HostArrays.h"
#include "md/kernels/Pairs.h"
#include "md/kernels/Springs.h"

#include <hoomd/ForceCompute.h>
#include <hoomd/md/EvaluatorPairDPDThermoDPD.h>
#include <hoomd/md/NeighborList.h>

namespace biofilm {

class StockVirials : public hoomd::ForceCompute {
  public:
    StockVirials(std::shared_ptr<hoomd::SystemDefinition> sysdef,
                 std::shared_ptr<hoomd::md::NeighborList> neighbors, PairField field,
                 std::vector<Spring> springs)
        : ForceCompute(sysdef), m_neighbors(std::move(neighbors)), m_field(std::move(field)),
          m_springs(std::move(springs)) {}

    Virials virials;

  protected:
    void computeForces(uint64_t timestep) override {
        m_neighbors->compute(timestep);
        virials = {{}, {}, std::vector<Tensor>(m_springs.size())};
        sumPairs(timestep);
        sumBonds();
    }

  private:
    static hoomd::Scalar3 difference(const hoomd::Scalar4& a, const hoomd::Scalar4& b) {
        return hoomd::make_scalar3(a.x - b.x, a.y - b.y, a.z - b.z);
    }

    static void add(Tensor& virial, hoomd::Scalar3 r, double push) {
        const Tensor outer{r.x * r.x, r.x * r.y, r.x * r.z, r.y * r.y, r.y * r.z, r.z * r.z};
        for (int k = 0; k < 6; ++k)
            virial[k] += push * outer[k];
    }

    void sumPairs(uint64_t timestep) {
        using Evaluator = hoomd::md::EvaluatorPairDPDThermoDPD;
        const hoomd::BoxDim box = m_pdata->getBox();
        const auto position = readOnHost(m_pdata->getPositions());
        const auto velocity = readOnHost(m_pdata->getVelocities());
        const auto tag = readOnHost(m_pdata->getTags());
        const auto count = readOnHost(m_neighbors->getNNeighArray());
        const auto head = readOnHost(m_neighbors->getHeadList());
        const auto list = readOnHost(m_neighbors->getNListArray());
        const double weight =
            m_neighbors->getStorageMode() == hoomd::md::NeighborList::half ? 1 : 0.5;
        const auto typeOf = [&](uint32_t i) { return hoomd::__scalar_as_int(position.data[i].w); };

        for (uint32_t i = 0; i < m_pdata->getN(); ++i)
            for (uint32_t k = 0; k < count.data[i]; ++k) {
                const uint32_t j = list.data[head.data[i] + k];
                hoomd::Scalar3 r = difference(position.data[i], position.data[j]);
                hoomd::Scalar3 v = difference(velocity.data[i], velocity.data[j]);
                box.minImage(r, v);
                Evaluator::param_type pair;
                pair.A = m_field.by_type[typeOf(i)][typeOf(j)].A;
                pair.gamma = m_field.by_type[typeOf(i)][typeOf(j)].gamma;
                Evaluator evaluator(dot(r, r), m_field.r_cut * m_field.r_cut, pair);
                evaluator.set_seed_ij_timestep(m_sysdef->getSeed(), tag.data[i], tag.data[j],
                                               timestep);
                evaluator.setDeltaT(m_deltaT);
                evaluator.setRDotV(dot(r, v));
                evaluator.setT(m_field.kT);
                double push, conservative, energy;
                if (evaluator.evalForceEnergyThermo(push, conservative, energy, false)) {
                    add(virials.conservative, r, weight * conservative);
                    add(virials.thermostat, r, weight * (push - conservative));
                }
            }
    }

    void sumBonds() {
        const hoomd::BoxDim box = m_pdata->getBox();
        const auto bonds = m_sysdef->getBondData();
        const auto position = readOnHost(m_pdata->getPositions());
        const auto index = readOnHost(m_pdata->getRTags());
        const auto members = readOnHost(bonds->getMembersArray());
        const auto types = readOnHost(bonds->getTypeValArray());
        for (uint32_t bond = 0; bond < bonds->getN(); ++bond) {
            const auto& ends = members.data[bond].tag;
            const hoomd::Scalar3 r = box.minImage(
                difference(position.data[index.data[ends[0]]], position.data[index.data[ends[1]]]));
            const uint32_t type = types.data[bond].type;
            const double length = std::sqrt(dot(r, r));
            virials.longest_bond = std::max(virials.longest_bond, length);
            if (length > 0)
                add(virials.bonds[type], r, m_springs[type].k * (m_springs[type].r0 / length - 1));
        }
    }

    std::shared_ptr<hoomd::md::NeighborList> m_neighbors;
    PairField m_field;
    std::vector<Spring> m_springs;
};

} // namespace biofilm
