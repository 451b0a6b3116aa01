#include "PlainForces.h"
#include "crosslink/ProposerGPU.h"

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

PYBIND11_MODULE(thrust_on_host, module) {
    using namespace biofilm;
    module.def("ProposerGPU", makeProposerGPU);
    module.def("exp", pybind11::vectorize([](double x) { return elementary::exp(x); }));
    module.def("log", pybind11::vectorize([](double x) { return elementary::log(x); }));
    module.def("plain_forces", [](Triple edges, std::array<double, 8> p, uint32_t length,
                                  uint16_t seed, const std::vector<Triple>& position,
                                  const std::vector<Triple>& velocity) {
        hoomd::RandomGenerator random(hoomd::Seed(stream::dpd_noise, 0, seed), hoomd::Counter());
        const uint64_t key = random.generate_u64();
        const Lattice box{edges[0], 0, 0, edges[1], 0, edges[2]};
        return plainForces({box, p[0], p[1], p[2], p[3], p[4], p[5], p[6], p[7], length,
                            uint32_t(key >> 32), uint32_t(key)},
                           position, velocity);
    });
}
