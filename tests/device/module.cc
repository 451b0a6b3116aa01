#include "crosslink/ProposerGPU.h"
#include "stock/bindings.h"

PYBIND11_MODULE(thrust_on_host, module) {
    using namespace biofilm;
    module.def("ProposerGPU", makeProposerGPU);
    exportStockGauges(module);
    module.def("exp", pybind11::vectorize([](double x) { return elementary::exp(x); }));
    module.def("log", pybind11::vectorize([](double x) { return elementary::log(x); }));
}
