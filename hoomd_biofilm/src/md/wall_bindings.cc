#include "md/Walls.h"

#include <pybind11/stl.h>

namespace biofilm {

void exportWalls(pybind11::module& module) {
    namespace py = pybind11;
    using Table = std::array<double, wall::Field::intervals + 1>;
    using Kinds = std::vector<std::pair<double, uint32_t>>;

    py::class_<WallSchedule>(module, "WallSchedule")
        .def_readwrite("origin", &WallSchedule::origin)
        .def_readwrite("force", &WallSchedule::force)
        .def_readwrite("force_rise", &WallSchedule::force_rise)
        .def_readwrite("slide", &WallSchedule::slide)
        .def_readwrite("slide_rise", &WallSchedule::slide_rise)
        .def_readwrite("first_depth", &WallSchedule::first_depth)
        .def_readwrite("last_depth", &WallSchedule::last_depth)
        .def_readwrite("plate_speed", &WallSchedule::plate_speed);

    py::class_<Walls, hoomd::ForceCompute, std::shared_ptr<Walls>>(module, "Walls")
        .def(py::init([](std::shared_ptr<hoomd::SystemDefinition> sysdef, double gap, double kT,
                         const Table& force_per_A, const Table& friction, const Kinds& kinds) {
            const auto walls = std::make_shared<Walls>(sysdef);
            walls->field.half_gap = gap / 2, walls->field.kT = kT;
            std::copy(force_per_A.begin(), force_per_A.end(), walls->field.force_per_A);
            std::copy(friction.begin(), friction.end(), walls->field.friction);
            for (const auto& [A, role] : kinds)
                walls->kinds.push_back({A, role});
            return walls;
        }))
        .def_readwrite("schedule", &Walls::schedule)
        .def("depth_at", &Walls::depthAt)
        .def("take", [](Walls& walls) {
            std::vector<double> sums;
            for (const int64_t counts : std::exchange(walls.tallies, {}))
                sums.push_back(counts * wall::tally_unit);
            return sums;
        });
}

} // namespace biofilm
