#include "md/FieldForce.h"

#include <pybind11/stl.h>

namespace biofilm {

/// Export what every field has. The caller adds a constructor.
template <class Law>
static auto exportField(pybind11::module& module, const char* name) {
    using Force = FieldForce<Law>;
    return pybind11::class_<Force, hoomd::ForceCompute, std::shared_ptr<Force>>(module, name)
        .def_readwrite("schedule", &Force::schedule)
        .def("take", &Force::take);
}

static void exportWalls(pybind11::module& module) {
    namespace py = pybind11;
    using Schedule = wall::Law::Schedule;
    using Table = std::array<double, wall::Law::intervals + 1>;
    using Kinds = std::vector<std::pair<double, uint32_t>>;

    py::class_<Schedule>(module, "WallSchedule")
        .def_readwrite("origin", &Schedule::origin)
        .def_readwrite("force", &Schedule::force)
        .def_readwrite("force_rise", &Schedule::force_rise)
        .def_readwrite("slide", &Schedule::slide)
        .def_readwrite("slide_rise", &Schedule::slide_rise)
        .def_readwrite("first_depth", &Schedule::first_depth)
        .def_readwrite("last_depth", &Schedule::last_depth)
        .def_readwrite("plate_speed", &Schedule::plate_speed)
        .def("depth_at", &Schedule::depthAt);

    exportField<wall::Law>(module, "Walls")
        .def(py::init([](std::shared_ptr<hoomd::SystemDefinition> sysdef, double gap, double kT,
                         const Table& force_per_A, const Table& friction, const Kinds& kinds) {
            const auto walls = std::make_shared<FieldForce<wall::Law>>(sysdef);
            walls->law.half_gap = gap / 2, walls->law.kT = kT;
            std::copy(force_per_A.begin(), force_per_A.end(), walls->law.force_per_A);
            std::copy(friction.begin(), friction.end(), walls->law.friction);
            for (const auto& [A, role] : kinds)
                walls->table.push_back({A, role});
            return walls;
        }));
}

static void exportSphere(pybind11::module& module) {
    namespace py = pybind11;
    using Schedule = sphere::Law::Schedule;
    using Kinds = std::vector<std::pair<double, double>>;

    py::class_<Schedule>(module, "SphereSchedule")
        .def_readwrite("origin", &Schedule::origin)
        .def_readwrite("first", &Schedule::first)
        .def_readwrite("lowest", &Schedule::lowest)
        .def_readwrite("speed", &Schedule::speed)
        .def_readwrite("hold", &Schedule::hold)
        .def("centre_at", &Schedule::centreAt);

    exportField<sphere::Law>(module, "Sphere")
        .def(py::init(
            [](std::shared_ptr<hoomd::SystemDefinition> sysdef, double radius, const Kinds& kinds) {
                const auto tip = std::make_shared<FieldForce<sphere::Law>>(sysdef);
                tip->law.radius = radius;
                for (const auto& [stiffness, adhesion] : kinds)
                    tip->table.push_back({stiffness, adhesion});
                return tip;
            }));
}

static void exportPull(pybind11::module& module) {
    exportField<pull::Law>(module, "Pull")
        .def(pybind11::init([](std::shared_ptr<hoomd::SystemDefinition> sysdef, uint32_t first_tag,
                               uint32_t end_tag, double on_pulled, double on_others) {
            const auto pull = std::make_shared<FieldForce<pull::Law>>(sysdef);
            pull->law = {first_tag, end_tag, on_pulled, on_others};
            const hoomd::ParticleData& particles = *sysdef->getParticleData();
            pull->table.resize(particles.getNTypes());
            for (uint32_t tag = first_tag; tag < end_tag; ++tag)
                pull->table[particles.getType(tag)].may_be_pulled = true;
            return pull;
        }));
}

void exportFields(pybind11::module& module) {
    exportWalls(module);
    exportSphere(module);
    exportPull(module);
}

} // namespace biofilm
