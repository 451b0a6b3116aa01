// Reads the centres of groups of beads, where the beads are.
#pragma once

#include "HoomdBox.h"
#include "HostArrays.h"
#include "md/CardIntegrator.h"

namespace biofilm {

class Tracker {
  public:
    /// `groups` has the tags of each.
    Tracker(std::shared_ptr<hoomd::SystemDefinition> sysdef,
            std::shared_ptr<hoomd::Integrator> engine,
            const std::vector<std::vector<uint32_t>>& groups)
        : m_particles(sysdef->getParticleData()),
          m_card(std::dynamic_pointer_cast<CardIntegrator>(engine)) {
        for (const std::vector<uint32_t>& tags : groups) {
            for (const uint32_t tag : tags) {
                if (tag >= m_particles->getN())
                    throw std::out_of_range("There is no bead " + std::to_string(tag) +
                                            " to track.");
                m_members.push_back({tag, uint32_t(m_sizes.size())});
            }
            m_sizes.push_back(tags.size());
        }
        if (m_card)
            m_first_place = m_card->track(m_members, m_sizes.size());
    }

    /// The unwrapped x, y and z of each group in turn.
    std::vector<double> read() const {
        std::vector<centres::Count> sums(3 * m_sizes.size());
        if (m_card && m_card->readings)
            std::copy_n(m_card->readings->centres.begin() + m_first_place, sums.size(),
                        sums.begin());
        else
            sumOnHost(sums);
        std::vector<double> places(sums.size());
        for (size_t k = 0; k < sums.size(); ++k)
            places[k] = int64_t(sums[k]) * centres::unit / m_sizes[k / 3];
        return places;
    }

  private:
    void sumOnHost(std::vector<centres::Count>& sums) const {
        const Lattice box = boxOf(m_particles->getGlobalBox()).lattice();
        const auto position = readOnHost(m_particles->getPositions());
        const auto image = readOnHost(m_particles->getImages());
        const auto index = readOnHost(m_particles->getRTags());
        for (const centres::Member member : m_members) {
            const uint32_t i = index.data[member.tag];
            centres::addBead(member, box, position.data[i], image.data[i],
                             [&](uint32_t place, centres::Count count) { sums[place] += count; });
        }
    }

    std::shared_ptr<hoomd::ParticleData> m_particles;
    std::shared_ptr<CardIntegrator> m_card;
    std::vector<centres::Member> m_members;
    std::vector<size_t> m_sizes; ///< by group
    size_t m_first_place = 0;    ///< among the card's sums, which other trackers may share
};

} // namespace biofilm
