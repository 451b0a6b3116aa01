// Short streams of random numbers, each named by its purpose, a step and up to three numbers.
#pragma once

#include "RandomStreams.h"
#include "laws/Elementary.h"

#include <openrand/philox.h>

namespace biofilm {

/// The numbers of hoomd::RandomGenerator, without HOOMD's headers, which not every nvcc compiles.
class Random {
  public:
    BIOFILM_LAW Random(uint8_t stream, uint64_t step, uint16_t seed, uint32_t a = 0, uint32_t b = 0,
                       uint32_t c = 0)
        : m_philox(uint64_t(stream) << 56 | uint64_t(seed) << 40 | step % (uint64_t(1) << 40), a, b,
                   c) {}

    BIOFILM_LAW uint64_t bits() { return m_philox.draw<uint64_t>(); }

    /// An exponential random number of mean 1.
    BIOFILM_LAW double unitWait() {
        return -elementary::log((double(bits() >> 12) + 0.5) * 0x1p-52);
    }

  private:
    openrand::Philox m_philox;
};

} // namespace biofilm
