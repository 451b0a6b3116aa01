#include "rheology/StressSampler.h"

#include "HostArrays.h"

#include <cstring>

namespace biofilm {

/// The sum of m c c, with c the velocity against the flow.
Tensor StressSampler::kinetic() {
    const double rate = m_pdata->getGlobalBox().getTiltDeformationRateXY(), per_unit = 1 / m_unit;
    const auto position = readOnHost(m_pdata->getPositions());
    const auto velocity = readOnHost(m_pdata->getVelocities());
    // Adding this rounds to a whole number, and leaves that in the low bits of the sum.
    const double rounder = 0x1.8p52;
    const auto bitsOf = [](double value) {
        uint64_t bits;
        std::memcpy(&bits, &value, sizeof bits);
        return bits;
    };

    std::vector<std::array<uint64_t, 6>> shares(m_team.size);
    m_team.run(Stage::kick, [&](int share) {
        const Range range = shareOf(m_pdata->getN(), share, m_team.size);
        std::array<uint64_t, 6> sums{};
        for (size_t i = range.begin; i < range.end; ++i) {
            const hoomd::Scalar4 v = velocity.data[i];
            const double x = v.x - rate * position.data[i].y, mass = v.w * per_unit;
            const double terms[6] = {mass * x * x,     mass * x * v.y,   mass * x * v.z,
                                     mass * v.y * v.y, mass * v.y * v.z, mass * v.z * v.z};
            for (int k = 0; k < 6; ++k)
                sums[k] += bitsOf(terms[k] + rounder);
        }
        shares[share] = sums;
    });

    std::array<int64_t, 6> counts;
    for (int k = 0; k < 6; ++k) {
        uint64_t sum = -bitsOf(rounder) * m_pdata->getN();
        for (const auto& share : shares)
            sum += share[k];
        counts[k] = int64_t(sum);
    }
    return inUnits(counts, m_unit);
}

void StressSampler::analyze(uint64_t timestep) {
    Analyzer::analyze(timestep);
    const double volume = m_pdata->getGlobalBox().getVolume();
    const auto keep = [&](Tensor virial) {
        for (double& component : virial)
            component /= -volume;
        samples.push_back(virial);
    };
    const Virials virials = m_virials();
    // At half the box a bond would jump to another image, and its stress would mean nothing.
    const hoomd::Scalar3 width = m_pdata->getGlobalBox().getNearestPlaneDistance();
    if (virials.longest_bond > 0.45 * std::min({width.x, width.y, width.z}))
        throw std::runtime_error(
            "Shear has stretched a bond to " + std::to_string(virials.longest_bond) +
            ", nearly half the box. A network of frozen links cannot flow: use live links, less "
            "strain or a larger box.");
    keep(kinetic());
    keep(virials.conservative);
    keep(virials.thermostat);
    for (const Tensor& virial : virials.bonds)
        keep(virial);
    if (hasAngles())
        keep(virials.bending);
}

} // namespace biofilm
