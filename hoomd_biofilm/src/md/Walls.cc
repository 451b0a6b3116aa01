#include "md/Walls.h"

#include "HostArrays.h"

namespace biofilm {

static wall::Vector& vectorAt(double* numbers) {
    return *reinterpret_cast<wall::Vector*>(numbers);
}

double Walls::depthAt(uint64_t timestep) const {
    const WallSchedule& s = schedule;
    const double way = s.plate_speed * m_deltaT * (std::max(timestep, s.origin) - s.origin);
    return std::clamp(s.last_depth, s.first_depth - way, s.first_depth + way);
}

wall::Drive Walls::driveAt(uint64_t timestep) const {
    const WallSchedule& s = schedule;
    const double time = m_deltaT * (std::max(timestep, s.origin) - s.origin + 0.5);
    const double depth = depthAt(timestep);
    return {s.force + s.force_rise * time, s.slide + s.slide_rise * time, field.half_gap - depth,
            (depth - depthAt(timestep + 1)) / m_deltaT};
}

void Walls::add(const Tallies& counts) {
    for (uint32_t k = 0; k < wall::n_tallies; ++k)
        tallies[k] += counts[k];
}

/// Call `visit(state, i, kind, add)` for every bead, and tally what it adds.
template <class Visit>
void Walls::forEachBead(Team& team, Visit visit) {
    const LockedState locked(*m_pdata);
    std::vector<Tallies> shares(team.size);
    team.run(Stage::walls, [&](int share) {
        const State state = locked;
        const Range range = shareOf(state.count, share, team.size);
        const wall::Kind* const by_type = kinds.data();
        Tallies own{};
        for (size_t i = range.begin; i < range.end; ++i)
            visit(state, i, by_type[hoomd::__scalar_as_int(state.position[4 * i + 3])],
                  [&](uint32_t place, int64_t counts) { own[place] += counts; });
        shares[share] = own;
    });
    for (const Tallies& share : shares)
        add(share);
}

void Walls::bounce(Team& team, uint64_t timestep) {
    const wall::Drive drive = driveAt(timestep);
    forEachBead(team, [&](const State& state, size_t i, const wall::Kind& kind, auto add) {
        wall::bounce(field, drive, kind, state.velocity[4 * i + 3],
                     vectorAt(state.position + 4 * i), vectorAt(state.velocity + 4 * i),
                     vectorAt(state.acceleration + 3 * i), add);
    });
}

void Walls::kick(Team& team, const Beads& beads, uint64_t timestep) {
    const wall::Drive drive = driveAt(timestep);
    const NoiseKey key = noiseKey(*m_sysdef, timestep + 1);
    forEachBead(team, [&](const State& state, size_t i, const wall::Kind& kind, auto add) {
        wall::kick(field, drive, kind, state.velocity[4 * i + 3], state.position[4 * i + 1],
                   beads.motion[i], state.tag[i], key, vectorAt(state.velocity + 4 * i),
                   vectorAt(state.acceleration + 3 * i), add);
    });
}

void Walls::computeForces(uint64_t timestep) {
    const wall::Drive drive = driveAt(std::max<uint64_t>(timestep, 1) - 1);
    const NoiseKey key = noiseKey(*m_sysdef, timestep);
    const auto forces = editOnHost(m_force);
    Team alone;
    forEachBead(alone, [&](const State& state, size_t i, const wall::Kind& kind, auto) {
        const double* v = state.velocity + 4 * i;
        wall::Vector force{};
        if (!wall::isSite(kind))
            force = wall::forceOn(field, drive, kind, state.position[4 * i + 1],
                                  {float(v[0]), float(v[1]), float(v[2]), 0}, state.tag[i], key,
                                  [](uint32_t, int64_t) {});
        forces.data[i] = hoomd::make_scalar4(force.x, force.y, force.z, 0);
    });
}

} // namespace biofilm
