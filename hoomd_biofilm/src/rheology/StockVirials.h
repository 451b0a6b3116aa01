// The virials of stock DPD, springs and angles, by origin. Stock DPD's own leaves out friction and
// noise.
//
// This is a force of zero, so that it sees the half-step velocities that the thermostat sees. It
// calls stock DPD's evaluator, and so draws the very same noise.
#pragma once

#include "HostArrays.h"
#include "laws/Rupture.h"
#include "md/cpu/Pairs.h"
#include "md/cpu/Springs.h"

#include <hoomd/ForceCompute.h>
#include <hoomd/md/EvaluatorPairDPDThermoDPD.h>
#include <hoomd/md/NeighborList.h>

namespace biofilm {

class StockVirials : public hoomd::ForceCompute {
  public:
    StockVirials(std::shared_ptr<hoomd::SystemDefinition> sysdef,
                 std::shared_ptr<hoomd::md::NeighborList> neighbors, PairField field,
                 std::vector<LinkSpring> springs, std::vector<double> bending)
        : ForceCompute(sysdef), m_neighbors(std::move(neighbors)), m_field(std::move(field)),
          m_springs(std::move(springs)), m_bending(std::move(bending)) {}

    Virials virials;

  protected:
    void computeForces(uint64_t timestep) override {
        m_neighbors->compute(timestep);
        virials = {{}, {}, {}, std::vector<Tensor>(m_springs.size())};
        sumPairs(timestep);
        sumBonds();
        sumAngles();
    }

  private:
    static hoomd::Scalar3 difference(const hoomd::Scalar4& a, const hoomd::Scalar4& b) {
        return hoomd::make_scalar3(a.x - b.x, a.y - b.y, a.z - b.z);
    }

    /// Add `weight` times a distance times a force.
    template <class Vector>
    static void add(Tensor& virial, double weight, const Vector& r, const Vector& f) {
        const Tensor outer{r.x * f.x, r.x * f.y, r.x * f.z, r.y * f.y, r.y * f.z, r.z * f.z};
        for (int k = 0; k < 6; ++k)
            virial[k] += weight * outer[k];
    }

    /// Call `visit` with each group's type, and a function that gives the vector from one of its
    /// members to another.
    template <class Groups, class Visit>
    void forEachGroup(const Groups& groups, Visit visit) {
        const hoomd::BoxDim box = m_pdata->getBox();
        const auto position = readOnHost(m_pdata->getPositions());
        const auto index = readOnHost(m_pdata->getRTags());
        const auto members = readOnHost(groups.getMembersArray());
        const auto types = readOnHost(groups.getTypeValArray());
        for (uint32_t group = 0; group < groups.getN(); ++group)
            visit(types.data[group].type, [&](int from, int to) {
                const auto& tags = members.data[group].tag;
                const hoomd::Scalar3 r = box.minImage(difference(
                    position.data[index.data[tags[to]]], position.data[index.data[tags[from]]]));
                return plain::Vector<double>{r.x, r.y, r.z};
            });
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
                    add(virials.conservative, weight * conservative, r, r);
                    add(virials.thermostat, weight * (push - conservative), r, r);
                }
            }
    }

    void sumBonds() {
        forEachGroup(*m_sysdef->getBondData(), [&](uint32_t type, auto between) {
            const auto r = between(0, 1);
            const double length = plain::lengthOf(r);
            virials.longest_bond = std::max(virials.longest_bond, length);
            add(virials.bonds[type], -m_springs[type].tension(length) / length, r, r);
        });
    }

    void sumAngles() {
        forEachGroup(*m_sysdef->getAngleData(), [&](uint32_t type, auto between) {
            const auto u = between(0, 1), v = between(1, 2);
            // Stock HOOMD's table of angles knows no shortest bond.
            const plain::Bend<double> bend(u, v, m_bending.at(type), 0);
            add(virials.bending, -1, u, bend.first);
            add(virials.bending, 1, v, bend.last);
        });
    }

    std::shared_ptr<hoomd::md::NeighborList> m_neighbors;
    PairField m_field;
    std::vector<LinkSpring> m_springs;
    std::vector<double> m_bending; ///< by angle type
};

} // namespace biofilm
