#include "crosslink/ProposerGPU.h"

#include <pybind11/pybind11.h>

PYBIND11_MODULE(thrust_on_host, module) {
    module.def("ProposerGPU", biofilm::makeProposerGPU);
}
