// Shear that follows any strain that is known in advance, such as a function in Python.
#pragma once

#include "md/Shear.h"

#include <functional>
#include <stdexcept>
#include <vector>

namespace biofilm {

class PrescribedShear : public Shear {
  public:
    /// Gives the strain after first, first + 1, ... last steps. It must always give the same.
    using Strains = std::function<std::vector<double>(uint64_t first, uint64_t last)>;

    PrescribedShear(std::shared_ptr<hoomd::SystemDefinition> sysdef, Strains strains,
                    uint64_t origin)
        : Shear(sysdef, {}), m_strains(std::move(strains)), m_origin(origin) {}

    double rateAt(uint64_t timestep) const override {
        if (timestep + 1 <= m_origin)
            return 0;
        const uint64_t step = timestep - m_origin;
        if (step < m_first || step + 1 >= m_first + m_known.size())
            learnFrom(step ? step - 1 : 0); // A jolt needs the rate of the step before too.
        return (m_known[step + 1 - m_first] - m_known[step - m_first]) / m_deltaT;
    }

  private:
    static constexpr uint64_t steps_per_call = 256;

    void learnFrom(uint64_t first) const {
        std::vector<double> strains = m_strains(first, first + steps_per_call);
        if (strains.size() != steps_per_call + 1)
            throw std::length_error("A prescribed shear needs one strain for each step.");
        m_known = std::move(strains);
        m_first = first;
    }

    Strains m_strains;
    uint64_t m_origin;
    mutable uint64_t m_first = 0;
    mutable std::vector<double> m_known; ///< the strains after m_first steps and more
};

} // namespace biofilm
