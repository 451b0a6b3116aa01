#include "md/Integrator.h"
#include "md/cpu/Dispatch.h"

#include <pybind11/stl.h>

namespace biofilm {
namespace {

namespace py = pybind11;

double finite(const py::dict& params, const char* key) {
    const double value = params[key].cast<double>();
    if (!std::isfinite(value))
        throw py::value_error(std::string(key) + " = " + std::to_string(value) + " is not finite.");
    return value;
}

std::vector<std::string> instructionSets() {
    std::vector<std::string> names;
    for (const int64_t target : usableTargets())
        names.push_back(hwy::TargetName(target));
    return names;
}

/// Use the named instruction set from now on, or the best again for an empty name.
void restrictInstructionSet(const std::string& name) {
    chosen_target = usableTargets()[0];
    for (const int64_t target : usableTargets())
        if (name == hwy::TargetName(target))
            chosen_target = target;
}

/// By stage: its wall time, and that of its slowest share.
std::map<std::string, std::pair<double, double>> stageSeconds(const Integrator& integrator) {
    const char* names[] = {"drift", "sort", "pairs", "merge", "bonds", "angles", "kick", "reorder"};
    static_assert(std::size(names) == size_t(Stage::count));
    std::map<std::string, std::pair<double, double>> seconds;
    for (size_t stage = 0; stage < std::size(names); ++stage)
        seconds[names[stage]] = {integrator.team().seconds[stage],
                                 integrator.team().slowest[stage]};
    return seconds;
}

} // namespace

void exportEngine(py::module& module) {
    using System = std::shared_ptr<hoomd::SystemDefinition>;
    using TypePair = std::pair<std::string, std::string>;

    module.def("instruction_sets", instructionSets);
    module.def("instruction_set", [] { return hwy::TargetName(chosen_target); });
    module.def("restrict_instruction_set", restrictInstructionSet);

    py::class_<DPD, hoomd::ForceCompute, std::shared_ptr<DPD>>(module, "DPD")
        .def(py::init<System>())
        .def_readwrite("kT", &DPD::kT)
        .def_property(
            "r_cut", [](const DPD& dpd) { return dpd.field.r_cut; },
            [](DPD& dpd, double r_cut) { dpd.field.r_cut = r_cut; })
        .def("getParams",
             [](DPD& dpd, const TypePair& types) {
                 const PairParameters& pair = dpd.parameters(types.first, types.second);
                 return py::dict(py::arg("A") = pair.A, py::arg("gamma") = pair.gamma);
             })
        .def("setParams", [](DPD& dpd, const TypePair& types, const py::dict& params) {
            dpd.parameters(types.first, types.second) = dpd.parameters(
                types.second, types.first) = {finite(params, "A"), finite(params, "gamma")};
        });

    py::class_<Harmonic, hoomd::ForceCompute, std::shared_ptr<Harmonic>>(module, "Harmonic")
        .def(py::init<System>())
        .def("getParams",
             [](Harmonic& harmonic, const std::string& type) {
                 const Spring& spring = harmonic.parameters(type);
                 return py::dict(py::arg("k") = spring.k, py::arg("r0") = spring.r0);
             })
        .def("setParams", [](Harmonic& harmonic, const std::string& type, const py::dict& params) {
            harmonic.parameters(type) = {finite(params, "k"), finite(params, "r0")};
        });

    struct Table : TabledSprings {
        Table(System system, int rows) : TabledSprings(system), width(rows) {}
        int width;
        py::dict given; ///< by bond type
    };
    py::class_<Table, hoomd::ForceCompute, std::shared_ptr<Table>>(module, "Table")
        .def(py::init<System, int>())
        .def_readonly("width", &Table::width)
        .def("getParams",
             [](Table& table, py::str type) { return table.given[type].attr("copy")(); })
        .def("setParams", [](Table& table, py::str type, const py::dict& params) {
            table.setTable(type, {finite(params, "r_min"), finite(params, "r_max"),
                                  params["F"].cast<std::vector<double>>()});
            table.given[type] = params;
        });

    py::class_<Bending, hoomd::ForceCompute, std::shared_ptr<Bending>>(module, "Bending")
        .def(py::init<System>())
        .def_property(
            "shortest", [](const Bending& bending) { return bending.field.shortest; },
            [](Bending& bending, double shortest) { bending.field.shortest = shortest; })
        .def("getParams",
             [](Bending& bending, const std::string& type) {
                 return py::dict(py::arg("k") = bending.stiffness(type));
             })
        .def("setParams", [](Bending& bending, const std::string& type, const py::dict& params) {
            bending.stiffness(type) = finite(params, "k");
        });

    py::class_<Integrator, hoomd::md::IntegratorTwoStep, std::shared_ptr<Integrator>>(module,
                                                                                      "Integrator")
        .def(py::init<System, double>())
        .def_property(
            "threads", [](const Integrator& integrator) { return integrator.team().size; },
            &Integrator::setThreads)
        .def_readwrite("verlet", &Integrator::verlet)
        .def_readwrite("undisturbed", &Integrator::undisturbed)
        .def("stage_seconds", stageSeconds);
}

} // namespace biofilm
