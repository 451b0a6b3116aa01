// Under a controlled stress, a step's box follows from the stress of the step before. `pushAndMove`
// then stops short of the next step, and these two kernels come between.
#pragma once

#include "md/gpu/Frames.h"
#include "md/gpu/Steps.h"

namespace biofilm::gpu {

/// The shear stress at the end of a step. Its terms come in the order of StressSampler::keep, since
/// the host follows the motor by the same stresses.
__device__ inline double shearStress(const View& view, uint32_t step, double r_cut) {
    const Box& box = view.frame(step).step.box;
    const double volume = box.Lx * box.Ly * box.Lz;
    double stress = 0;
    forEachOrigin(view.frame(step), view.record(step), &view.stress(step, 0), view.n_bond_types,
                  r_cut, 1, [&](uint32_t, double virial) { stress += virial / -volume; });
    return stress;
}

/// For one thread: choose the rate and the box of a step that is not the first.
__global__ void __launch_bounds__(block_size)
    steer(const __grid_constant__ View view, uint32_t step) {
    if (threadFrom() != 0)
        return;
    Record& record = view.record(step);
    if (!record.halt_sorting) {
        const Steering& steering = *view.steering;
        const Step& last = view.frame(step - 1).step;
        Frame& frame = steering.frames[step - 1];
        Step& next = frame.step;
        next.shear_rate = steering.motor.nextRate(last.shear_rate, next.target,
                                                  shearStress(view, step - 1, steering.r_cut));
        next.jolt = next.shear_rate - last.shear_rate;
        next.box = last.box;
        next.flips = next.box.shear(next.shear_rate * frame.dt);
        if (!describeBox(frame, steering.r_cut, view.grid.n_bins))
            record.halt_sorting = needs_cpu;
    }
    record.halt_drift = record.halt_sorting;
}

/// A thread for each bead, in the order of the last rows: drift into that step.
__global__ void __launch_bounds__(block_size)
    driftOn(const __grid_constant__ View view, uint32_t step) {
    if (view.record(step).halt_drift)
        return;
    const bool has_bead = threadFrom() < view.n_beads;
    Slot bead{};
    if (has_bead) {
        const uint32_t tag = view.tags[view.order[threadFrom()]];
        bead = drift<false>(view, step, tag, view.bodies[tag], view.bodies[tag].velocity,
                            view.trails[tag].acceleration);
    }
    fileInRow(view, has_bead, bead);
}

} // namespace biofilm::gpu
