// The Python class of the gauges. The tests bind it too, with Thrust's device on the host.
#pragma once

#include "stock/Gauges.h"

#include <hoomd/SystemDefinition.h>

#include <pybind11/numpy.h>
#include <pybind11/stl.h>

namespace biofilm {

class StockGauges {
  public:
    explicit StockGauges(std::shared_ptr<hoomd::SystemDefinition> sysdef)
        : m_pdata(sysdef->getParticleData()) {}

    std::array<double, 2> squaredSpeeds() {
        const auto velocity = read(m_pdata->getVelocities());
        const auto [largest, sum] = m_gauges->squaredSpeeds(velocity.data, m_pdata->getN());
        return {largest, sum / m_pdata->getN()};
    }

    pybind11::array_t<double> find(const std::vector<uint32_t>& tags) {
        const auto index = read(m_pdata->getRTags());
        const auto position = read(m_pdata->getPositions());
        const auto image = read(m_pdata->getImages());
        const auto found = m_gauges->find(tags, index.data, position.data, image.data);
        return pybind11::array_t<double>({found.size(), size_t(2), size_t(3)},
                                         reinterpret_cast<const double*>(found.data()));
    }

  private:
    template <class T>
    hoomd::ArrayHandle<T> read(const hoomd::GPUArray<T>& array) {
#ifdef ENABLE_HIP
        m_pdata->getExecConf()->setDevice();
        return {array, hoomd::access_location::device, hoomd::access_mode::read};
#else
        return {array, hoomd::access_location::host, hoomd::access_mode::read};
#endif
    }

    std::shared_ptr<hoomd::ParticleData> m_pdata;
    std::unique_ptr<Gauges> m_gauges = makeGauges();
};

inline void exportStockGauges(pybind11::module& module) {
    pybind11::class_<StockGauges>(module, "StockGauges")
        .def(pybind11::init<std::shared_ptr<hoomd::SystemDefinition>>())
        .def("squared_speeds", &StockGauges::squaredSpeeds)
        .def("find", &StockGauges::find);
}

} // namespace biofilm
