// The walls of laws/Wall.h on the CPU, and how they are driven.
#pragma once

#include "laws/Wall.h"
#include "md/FastForce.h"

namespace biofilm {

/// The drive against the time t since the step `origin`.
struct WallSchedule {
    uint64_t origin = 0;
    double force = 0, force_rise = 0; ///< force + force_rise t
    double slide = 0, slide_rise = 0;
    /// The plate moves between two depths below the upper wall, and then stays.
    double first_depth = 0, last_depth = 0, plate_speed = 0;
};

class Walls : public hoomd::ForceCompute {
  public:
    using Tallies = std::array<int64_t, wall::n_tallies>;

    using ForceCompute::ForceCompute;

    /// The drive during the step that starts at `timestep`.
    wall::Drive driveAt(uint64_t timestep) const;
    /// The plate's depth as that step starts.
    double depthAt(uint64_t timestep) const;

    /// The two parts of the step that starts at `timestep`: before its drift, and after its kick.
    void bounce(Team& team, uint64_t timestep);
    void kick(Team& team, const Beads& beads, uint64_t timestep);

    void add(const Tallies& counts);

    void setDeltaT(double dt) override { m_deltaT = field.dt = dt; }

    wall::Field field{};
    std::vector<wall::Kind> kinds; ///< by bead type
    WallSchedule schedule;
    Tallies tallies{}; ///< since they were last cleared

  protected:
    void computeForces(uint64_t timestep) override;

  private:
    template <class Visit>
    void forEachBead(Team& team, Visit visit);
};

} // namespace biofilm
