// Simple shear of the whole box: flow along x, gradient along y, Lees-Edwards boundaries.
//
// Velocities are those of the laboratory. Each change of the rate is added to all of them as an
// affine flow, which is SLLOD: without it the box would be driven from its faces alone.
#pragma once

#include <hoomd/md/BoxDeformer.h>

namespace biofilm {

/// rate t + amplitude sin(2 pi t / period), with t counted from the step `origin`.
struct Strain {
    double rate, amplitude, period;
    uint64_t origin;
};

class Shear : public hoomd::md::BoxDeformer {
  public:
    Shear(std::shared_ptr<hoomd::SystemDefinition> sysdef, Strain strain)
        : BoxDeformer(sysdef), m_strain(strain) {}

    /// Give the box the tilt at the end of this step and the rate during it. Returns the change
    /// of the rate, which the caller must add, times y, to the velocities.
    double moveBox(uint64_t timestep);

    struct Move {
        int flips;   ///< whole edges that were taken off the tilt
        double jolt; ///< the change of the rate
    };
    /// The same for beads that are kept elsewhere, and must be made to follow any flip.
    Move moveBoxAlone(uint64_t timestep);

    /// The mean rate during the step that starts at `timestep`; zero before the origin.
    virtual double rateAt(uint64_t timestep) const;

  protected:
    /// Does the whole work, since the base class ignores a box whose rate alone has changed.
    hoomd::BoxDim computeNewBox(uint64_t timestep, const hoomd::BoxDim& old_box) override;
    void processAfterDeformation(const hoomd::BoxDim&, const hoomd::BoxDim&) override {}

  private:
    Strain m_strain;
};

} // namespace biofilm
