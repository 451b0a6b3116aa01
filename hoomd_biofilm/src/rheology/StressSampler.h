// Keeps the stress of every step, by origin, until Python fetches it.
#pragma once

#include "md/kernels/Parallel.h"
#include "md/kernels/Stress.h"

#include <hoomd/Analyzer.h>

#include <functional>

namespace biofilm {

class StressSampler : public hoomd::Analyzer {
  public:
    /// `virials` gives those of the forces that have just acted. `kT` sets the scale of the sums.
    StressSampler(std::shared_ptr<hoomd::SystemDefinition> sysdef,
                  std::shared_ptr<hoomd::Trigger> trigger, std::function<Virials()> virials,
                  int threads, double kT)
        : Analyzer(sysdef, trigger), m_virials(std::move(virials)), m_team{threads},
          m_unit(std::ldexp(kT, -32)) {}

    void analyze(uint64_t timestep) override;

    /// Kinetic, conservative, thermostat, and then each bond type.
    size_t origins() const { return 3 + m_sysdef->getBondData()->getNTypes(); }

    std::vector<Tensor> samples; ///< by step and origin; tension is positive

  private:
    Tensor kinetic();

    std::function<Virials()> m_virials;
    Team m_team;
    double m_unit;
};

} // namespace biofilm
