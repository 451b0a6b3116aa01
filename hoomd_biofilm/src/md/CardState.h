// Copying HOOMD's state to the form that the card takes, and back.
#pragma once

#include "HostArrays.h"
#include "md/FastForce.h"
#include "md/gpu/Card.h"

#include <hoomd/BondedGroupData.h>

namespace biofilm {

/// Whether there are beads, and their tags run from 0 without a gap.
inline bool hasEveryTag(const hoomd::ParticleData& particles) {
    return particles.getN() > 0 && particles.getMaximumTag() + 1 == particles.getN();
}

/// `molecule` is by tag, or empty.
inline gpu::Beads beadsOf(hoomd::ParticleData& particles, const std::vector<uint32_t>& molecule) {
    const LockedState locked(particles);
    const State& state = locked;
    gpu::Beads beads{std::vector<gpu::Body>(state.count), std::vector<gpu::Trail>(state.count)};
    for (size_t i = 0; i < state.count; ++i) {
        const uint32_t tag = state.tag[i];
        const double *r = state.position + 4 * i, *v = state.velocity + 4 * i;
        const double* a = state.acceleration + 3 * i;
        const int32_t* image = state.image + 3 * i;
        beads.bodies[tag] = {{r[0], r[1], r[2]},
                             {v[0], v[1], v[2]},
                             v[3],
                             uint32_t(hoomd::__scalar_as_int(r[3])),
                             molecule.empty() ? 0 : molecule[tag]};
        beads.trails[tag] = {{a[0], a[1], a[2]}, {image[0], image[1], image[2]}};
    }
    return beads;
}

inline void setBeads(hoomd::ParticleData& particles, const gpu::Beads& beads) {
    const LockedState locked(particles);
    const State& state = locked;
    const auto store = [](const auto& value, auto* to) {
        to[0] = value.x, to[1] = value.y, to[2] = value.z;
    };
    for (size_t i = 0; i < state.count; ++i) {
        const gpu::Body& body = beads.bodies[state.tag[i]];
        const gpu::Trail& trail = beads.trails[state.tag[i]];
        store(body.position, state.position + 4 * i);
        store(body.velocity, state.velocity + 4 * i);
        store(trail.acceleration, state.acceleration + 3 * i);
        store(trail.image, state.image + 3 * i);
    }
}

/// The bonds that are not of some types.
inline std::vector<gpu::Bond> bondsOf(const hoomd::BondData& data,
                                      const std::vector<uint32_t>& other_types) {
    const auto members = readOnHost(data.getMembersArray());
    const auto types = readOnHost(data.getTypeValArray());
    std::vector<gpu::Bond> bonds;
    for (uint32_t i = 0; i < data.getN(); ++i)
        if (!std::count(other_types.begin(), other_types.end(), types.data[i].type))
            bonds.push_back({members.data[i].tag[0], members.data[i].tag[1], types.data[i].type});
    return bonds;
}

inline std::vector<gpu::Angle> anglesOf(const hoomd::AngleData& data) {
    const auto members = readOnHost(data.getMembersArray());
    const auto types = readOnHost(data.getTypeValArray());
    std::vector<gpu::Angle> angles;
    for (uint32_t i = 0; i < data.getN(); ++i) {
        const auto& tags = members.data[i].tag;
        angles.push_back({tags[0], tags[1], tags[2], types.data[i].type});
    }
    return angles;
}

} // namespace biofilm
