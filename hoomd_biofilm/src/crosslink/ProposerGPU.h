#pragma once

#include "crosslink/Proposer.h"

#include <memory>

namespace biofilm {

/// The parallel stage on Thrust's device. Only fates and attempts come back to the host.
std::shared_ptr<Proposer> makeProposerGPU();

} // namespace biofilm
