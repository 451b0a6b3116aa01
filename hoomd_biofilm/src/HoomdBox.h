#pragma once

#include "laws/Box.h"

#include <hoomd/BoxDim.h>

namespace biofilm {

BIOFILM_SHARED inline Box boxOf(const hoomd::BoxDim& box) {
    const hoomd::Scalar3 L = box.getL();
    return {L.x, L.y, L.z, box.getTiltFactorXY(), box.getTiltFactorXZ(), box.getTiltFactorYZ()};
}

} // namespace biofilm
