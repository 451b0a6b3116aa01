// What the fast engine's forces share: they sum into integers, which the fused integrator reads
// directly, and fill HOOMD's force arrays only when something asks for them.
#pragma once

#include "md/cpu/Stress.h"
#include "md/cpu/Verlet.h"

#include <hoomd/ForceCompute.h>

#include <optional>

namespace biofilm {

/// HOOMD's particle arrays, locked for as long as this lives.
class LockedState {
  public:
    explicit LockedState(hoomd::ParticleData& particles);
    operator const State&() const { return m_state; }

  private:
    hoomd::ArrayHandle<hoomd::Scalar4> m_position, m_velocity;
    hoomd::ArrayHandle<hoomd::Scalar3> m_acceleration;
    hoomd::ArrayHandle<int3> m_image;
    hoomd::ArrayHandle<unsigned int> m_tag;
    State m_state;
};

NoiseKey noiseKey(const hoomd::SystemDefinition& sysdef, uint64_t timestep);

/// The threads and the encoded beads that an integrator shares with its forces.
struct Workspace {
    Team team;
    Beads beads;
};

class FastForce : public hoomd::ForceCompute {
  public:
    explicit FastForce(std::shared_ptr<hoomd::SystemDefinition> sysdef);

    /// Sum the forces on the workspace's beads, and keep the sums for `computeForces`.
    const SumView& evaluate(const std::shared_ptr<Workspace>& workspace, uint64_t timestep);

    /// Fill in this force's part of the last sums' virials, if the workspace asked for them.
    virtual void report(Virials& virials) const = 0;

    /// Drop what was derived from the state, which the user may have edited since.
    virtual void forget() { m_summed_step.reset(); }

  protected:
    void computeForces(uint64_t timestep) override;

    /// Virials are asked for only right after the forces, on the same workspace.
    virtual SumView sum(Workspace& workspace, Moment moment, uint64_t timestep) = 0;

  private:
    std::shared_ptr<Workspace> m_workspace;
    SumView m_sums;
    std::optional<uint64_t> m_summed_step;
};

} // namespace biofilm
