#include "md/Reorder.h"

#include "HostArrays.h"

namespace biofilm {

void reorder(Team& team, hoomd::ParticleData& particles, const uint32_t* target) {
    using Data = hoomd::ParticleData;
    const auto forEachParticle = [&](auto visit) {
        team.run(Stage::reorder, [&](int share) {
            const Range range = shareOf(particles.getN(), share, team.size);
            for (uint32_t i = range.begin; i < range.end; ++i)
                visit(i);
        });
    };
    const auto move = [&](const auto& array, const auto& spare, void (Data::*swap)()) {
        {
            const auto from = readOnHost(array);
            const auto to = editOnHost(spare);
            for (size_t row = 0; row < array.getHeight(); ++row)
                forEachParticle([&, source = from.data + row * array.getPitch(),
                                 sink = to.data + row * spare.getPitch()](uint32_t i) {
                    sink[target[i]] = source[i];
                });
        }
        (particles.*swap)();
    };

    Data& p = particles;
    move(p.getPositions(), p.getAltPositions(), &Data::swapPositions);
    move(p.getVelocities(), p.getAltVelocities(), &Data::swapVelocities);
    move(p.getAccelerations(), p.getAltAccelerations(), &Data::swapAccelerations);
    move(p.getCharges(), p.getAltCharges(), &Data::swapCharges);
    move(p.getDiameters(), p.getAltDiameters(), &Data::swapDiameters);
    move(p.getImages(), p.getAltImages(), &Data::swapImages);
    move(p.getBodies(), p.getAltBodies(), &Data::swapBodies);
    move(p.getOrientationArray(), p.getAltOrientationArray(), &Data::swapOrientations);
    move(p.getAngularMomentumArray(), p.getAltAngularMomentumArray(), &Data::swapAngularMomenta);
    move(p.getMomentsOfInertiaArray(), p.getAltMomentsOfInertiaArray(),
         &Data::swapMomentsOfInertia);
    move(p.getTags(), p.getAltTags(), &Data::swapTags);
    // Net forces, virials and torques stay behind: the step that follows has no use for old ones.
    {
        const auto tag = readOnHost(particles.getTags());
        const auto index = editOnHost(particles.getRTags());
        forEachParticle([&](uint32_t i) { index.data[tag.data[i]] = i; });
    }
    particles.notifyParticleSort();
}

} // namespace biofilm
