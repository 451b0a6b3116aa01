// The fields of laws/FieldList.h during one step, applied to beads on the CPU.
#pragma once

#include "laws/FieldList.h"
#include "md/cpu/Verlet.h"

#include <cstring>

namespace biofilm {

inline field::Bead beadAt(const State& state, size_t i) {
    const auto vectorAt = [](double* numbers) -> field::Vector& {
        return *reinterpret_cast<field::Vector*>(numbers);
    };
    uint32_t type;
    std::memcpy(&type, state.position + 4 * i + 3, sizeof type);
    return {state.tag[i],
            type,
            state.velocity[4 * i + 3],
            vectorAt(state.position + 4 * i),
            vectorAt(state.velocity + 4 * i),
            vectorAt(state.acceleration + 3 * i)};
}

/// Threads may share one, if each has its own beads and its own tallies.
struct FieldStep {
    field::Constants fields;
    field::Drives drives;
    double dt;
    NoiseKey key; ///< of the step's end

    void beforeDrift(const State& state, size_t i, field::Tallies& tallies) const {
        field::beforeDrift(fields, drives, dt, beadAt(state, i), tallies);
    }

    /// `motions` are those that this step's drift gave, and have the beads' indices.
    [[gnu::flatten]] void afterKick(const State& state, const Motion* motions, BeadList beads,
                                    field::Tallies& tallies) const {
        const State arrays = state;
        const auto push = [&](auto& law, auto setting, auto add) {
            // A force takes long to find. In two loops, the processor works on more beads at once.
            uint32_t pushed[beads_per_block];
            field::Vector forces[beads_per_block];
            size_t count = 0;
            for (const uint32_t i : beads)
                if (const field::Bead bead = beadAt(arrays, i); law.mayPush(setting, bead)) {
                    forces[count] = law.forceOn(setting, bead, motions[i], key, add);
                    pushed[count++] = i;
                }
            for (size_t k = 0; k < count; ++k)
                law.push(setting, beadAt(arrays, pushed[k]), forces[k], add);
        };
        field::forEachField(fields, drives, dt, tallies, field::AddAlone(), push);
    }
};

} // namespace biofilm
