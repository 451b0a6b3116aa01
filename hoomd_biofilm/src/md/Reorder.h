#pragma once

#include "md/cpu/Parallel.h"

#include <hoomd/ParticleData.h>

namespace biofilm {

/// Move each particle i to the index `target[i]`, as hoomd.tune.ParticleSorter would, in threads.
void reorder(Team& team, hoomd::ParticleData& particles, const uint32_t* target);

} // namespace biofilm
