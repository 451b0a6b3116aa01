// Ids of this package's random streams. HOOMD uses those below 200, and azplugins 200 to 203.
#pragma once

#include <cstdint>

namespace biofilm::stream {
constexpr uint8_t link_attempt = 220;
constexpr uint8_t link_rupture = 221;
constexpr uint8_t dpd_noise = 222;
constexpr uint8_t pooled_births = 223;
constexpr uint8_t pooled_ruptures = 224;
} // namespace biofilm::stream
