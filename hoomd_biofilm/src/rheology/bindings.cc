#include "md/CardIntegrator.h"
#include "md/Creep.h"
#include "md/PrescribedShear.h"
#include "rheology/Correlator.h"
#include "rheology/Journals.h"
#include "rheology/StockVirials.h"

#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace biofilm {

void exportRheology(pybind11::module& module) {
    namespace py = pybind11;
    using System = std::shared_ptr<hoomd::SystemDefinition>;
    using Trigger = std::shared_ptr<hoomd::Trigger>;
    using Numbers = std::vector<std::pair<double, double>>;

    py::class_<Shear, hoomd::md::BoxDeformer, std::shared_ptr<Shear>>(module, "Shear")
        .def(py::init(
            [](System system, double rate, double amplitude, double period, uint64_t origin) {
                return std::make_shared<Shear>(system, Strain{rate, amplitude, period, origin});
            }))
        .def("rate_at", &Shear::rateAt);

    py::class_<PrescribedShear, Shear, std::shared_ptr<PrescribedShear>>(module, "PrescribedShear")
        .def(py::init<System, PrescribedShear::Strains, uint64_t>());

    py::class_<Creep, Shear, std::shared_ptr<Creep>>(module, "Creep")
        .def(py::init([](System system, double stress, double inertia, double top_rate, double dt,
                         uint64_t release, uint64_t timestep) {
            const Creep::Load load{stress, {inertia, top_rate, dt}, release};
            return std::make_shared<Creep>(system, load, timestep);
        }))
        .def_property(
            "state",
            [](const Creep& creep) {
                return std::array{creep.state.last_rate, creep.state.next_rate, creep.state.strain};
            },
            [](Creep& creep, std::array<double, 3> state) {
                creep.state = {state[0], state[1], state[2]};
            })
        .def("rows", strainRows);

    py::class_<StockVirials, hoomd::ForceCompute, std::shared_ptr<StockVirials>>(module,
                                                                                 "StockVirials")
        .def(py::init([](System system, std::shared_ptr<hoomd::md::NeighborList> neighbors,
                         const std::vector<Numbers>& pairs, double r_cut, double kT,
                         const std::vector<LinkSpring>& springs,
                         const std::vector<double>& bending) {
            PairField field{{}, r_cut, kT};
            for (const Numbers& row : pairs) {
                field.by_type.emplace_back();
                for (const auto& [A, gamma] : row)
                    field.by_type.back().push_back({A, gamma});
            }
            return std::make_shared<StockVirials>(system, neighbors, field, springs, bending);
        }));

    py::class_<StressSampler, hoomd::Analyzer, std::shared_ptr<StressSampler>>(module,
                                                                               "StressSampler")
        .def(py::init(
            [](System system, Trigger trigger, std::shared_ptr<Integrator> source, double kT) {
                const auto sampler = std::make_shared<StressSampler>(
                    system, trigger, [source] { return source->virials(); }, kT);
                source->kinetic_unit = sampler->kineticUnit();
                sampler->kinetic = [source] { return source->kinetic(); };
                if (auto* on_card = dynamic_cast<CardIntegrator*>(source.get())) {
                    on_card->stress_reader = sampler;
                    sampler->is_fed = true;
                }
                return sampler;
            }))
        .def(py::init(
            [](System system, Trigger trigger, std::shared_ptr<StockVirials> source, double kT) {
                return std::make_shared<StressSampler>(
                    system, trigger, [source] { return source->virials; }, kT);
            }))
        .def_readwrite("controller", &StressSampler::controller)
        .def("take", [](StressSampler& sampler) {
            const std::vector<Tensor> samples = std::exchange(sampler.samples, {});
            const size_t origins = sampler.origins();
            return py::array_t<double>({samples.size() / origins, origins, size_t(6)},
                                       reinterpret_cast<const double*>(samples.data()));
        });

    py::class_<StressRows>(module, "StressRows")
        .def(py::init<std::shared_ptr<StressSampler>, size_t>())
        .def_readwrite("waiting", &StressRows::waiting)
        .def("advance", [](StressRows& rows, uint64_t last, const py::function& length_at) {
            return rows.advance(last,
                                [&](uint64_t first) { return length_at(first).cast<uint64_t>(); });
        });

    py::class_<Correlator>(module, "Correlator")
        .def(py::init<uint64_t, decltype(Correlator::recent), decltype(Correlator::sums)>(),
             py::arg("seen") = 0, py::arg("recent") = py::tuple(), py::arg("sums") = py::tuple())
        .def_readwrite("seen", &Correlator::seen)
        .def_readwrite("recent", &Correlator::recent)
        .def_readwrite("sums", &Correlator::sums)
        .def("add",
             [](Correlator& correlator, const StressRows& rows) {
                 for (const Correlator::Sample& sample : rows.shear_stresses)
                     correlator.add(sample);
             })
        .def("add", &Correlator::add);
}

} // namespace biofilm
