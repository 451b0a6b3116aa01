#include "md/CardIntegrator.h"
#include "md/HostSpeeds.h"
#include "md/Tracker.h"

#include <pybind11/functional.h>
#include <pybind11/stl.h>

#include <dlfcn.h>

namespace biofilm {

extern const char* const sources_digest;

/// The library stays loaded for as long as the process lives.
static const gpu::Library* openLibrary(const std::string& path) {
    void* const handle = dlopen(path.c_str(), RTLD_NOW);
    void* const entry = handle ? dlsym(handle, "biofilm_gpu") : nullptr;
    if (!entry)
        throw std::runtime_error(std::string("The GPU engine does not load: ") + dlerror() + ".");
    const gpu::Library* const library = reinterpret_cast<const gpu::Library* (*)()>(entry)();
    if (std::string(library->sources) != sources_digest)
        throw std::runtime_error("The GPU engine was built from other sources than hoomd_biofilm. "
                                 "Install both again, from one checkout.");
    return library;
}

void exportCard(pybind11::module& module) {
    namespace py = pybind11;
    using WithoutPython = py::call_guard<py::gil_scoped_release>;

    const auto& trouble =
        py::register_exception<gpu::Trouble>(module, "CardTrouble", PyExc_RuntimeError);
    py::register_exception<gpu::OutOfMemory>(module, "CardOutOfMemory", trouble);

    module.def("describe_card",
               [](const std::string& library) { return openLibrary(library)->describe(); });

    py::class_<Outlook>(module, "Outlook")
        .def(py::init<std::shared_ptr<Crosslinker>, std::vector<std::shared_ptr<hoomd::Trigger>>,
                      std::optional<uint64_t>>());

    py::class_<Speeds>(module, "Speeds")
        .def(py::init([](const hoomd::SystemDefinition& sysdef, double shear_rate) {
            return speedsOf(*sysdef.getParticleData(), shear_rate);
        }))
        .def_readonly("top_speed2", &Speeds::top_speed2)
        .def_readonly("mean_speed2", &Speeds::mean_speed2)
        .def_readonly("mean_across2", &Speeds::mean_across2)
        .def_readonly("slips", &Speeds::slips);
    py::class_<gpu::Readings, Speeds>(module, "Readings")
        .def_readonly("radii", &gpu::Readings::radii);

    py::class_<Tracker>(module, "Tracker")
        .def(py::init<std::shared_ptr<hoomd::SystemDefinition>, std::shared_ptr<hoomd::Integrator>,
                      const std::vector<std::vector<uint32_t>>&>())
        .def("read", &Tracker::read);

    py::class_<CardIntegrator, Integrator, std::shared_ptr<CardIntegrator>>(module,
                                                                            "CardIntegrator")
        .def(py::init([](std::shared_ptr<hoomd::SystemDefinition> sysdef, double dt,
                         const std::string& library, std::function<Outlook()> look) {
            std::unique_ptr<gpu::Card> card(openLibrary(library)->open());
            return std::make_shared<CardIntegrator>(sysdef, dt, std::move(card), std::move(look));
        }))
        // Returns whether the card has failed, or the CPU has taken most steps.
        .def(
            "end_run",
            [](CardIntegrator& engine) {
                engine.undisturbed ? engine.finish() : engine.fetch();
                return engine.hasTrouble() || engine.steps_on_cpu > engine.steps_on_card;
            },
            WithoutPython())
        .def("fetch", &CardIntegrator::fetch, WithoutPython())
        .def("check", &CardIntegrator::check)
        .def_readonly("has_lost_beads", &CardIntegrator::has_lost_beads)
        .def_readwrite("chains", &CardIntegrator::chains)
        .def_readonly("readings", &CardIntegrator::readings)
        .def_readonly("steps_on_card", &CardIntegrator::steps_on_card)
        .def_readonly("steps_on_cpu", &CardIntegrator::steps_on_cpu)
        .def_readonly("updates_on_card", &CardIntegrator::updates_on_card)
        .def_readonly("repeats", &CardIntegrator::repeats);
}

} // namespace biofilm
