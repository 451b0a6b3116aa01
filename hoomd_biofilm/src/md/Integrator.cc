#include "md/Integrator.h"

#include "md/Reorder.h"
#include "md/Shear.h"

namespace biofilm {

/// Steps after which beads have strayed far enough from the order of the rows to miss the cache.
constexpr uint64_t reorder_period = 80;

/// What one thread adds up during a step.
struct alignas(64) Tallied {
    field::Tallies on_fields{};
    std::array<int64_t, 6> kinetic{};
};

std::optional<Integrator::FusedForces> Integrator::fusedForces() const {
    if (m_methods.size() != 1 || m_methods[0] != verlet || !m_constraint_forces.empty() ||
        m_rigid_bodies || m_half_step_hook || m_integrate_rotational_dof ||
        (m_box_deformer && !dynamic_cast<Shear*>(m_box_deformer.get())))
        return std::nullopt;

    FusedForces fused;
    for (const auto& force : m_forces) {
        if (auto* pairs = dynamic_cast<DPD*>(force.get()); pairs && !fused.pairs)
            fused.pairs = pairs;
        else if (auto* bonds = dynamic_cast<Harmonic*>(force.get()); bonds && !fused.bonds)
            fused.bonds = bonds;
        else if (auto* angles = dynamic_cast<Bending*>(force.get()); angles && !fused.angles)
            fused.angles = angles;
        else if (!dynamic_cast<AnyField*>(force.get()))
            return std::nullopt;
    }
    return fused;
}

Virials Integrator::virials() const {
    const auto fused = fusedForces();
    if (!(fused && fused->pairs && fused->bonds && m_workspace->beads.with_stress))
        throw std::logic_error("The stress is known only for the fast DPD and springs, in shear.");
    Virials virials;
    fused->pairs->report(virials);
    fused->bonds->report(virials);
    if (fused->angles)
        fused->angles->report(virials);
    return virials;
}

void Integrator::forgetSums() {
    for (const auto& force : m_forces)
        if (auto* fast = dynamic_cast<FastForce*>(force.get()))
            fast->forget();
}

void Integrator::setThreads(int threads) {
    forgetSums();
    m_workspace->team.size = threads;
}

void Integrator::prepRun(uint64_t timestep) {
    if (undisturbed && m_fused_until == timestep)
        return;
    forgetSums();
    IntegratorTwoStep::prepRun(timestep);
}

void Integrator::update(uint64_t timestep) {
    const auto fused = fusedForces();
    Team& team = m_workspace->team;
    const uint64_t next = timestep + 1;
    const FieldList list = fields();
    const FieldStep in_fields = list.stepAt(timestep, noiseKey(*m_sysdef, next));
    // Fields act within the passes of a fused step, unless the box moves between them and the
    // drift.
    const bool hold_in_drift = fused && !m_box_deformer;
    if (!list.empty() && !hold_in_drift) {
        const LockedState state(*m_pdata);
        field::Tallies tallies{};
        for (uint32_t i = 0; i < m_pdata->getN(); ++i)
            in_fields.beforeDrift(state, i, tallies);
        list.add(tallies);
    }
    if (!fused)
        return IntegratorTwoStep::update(timestep);
    hoomd::Integrator::update(timestep);

    // Any order is correct, so it does not matter if the state has been edited since that sort.
    if (fused->pairs && timestep % reorder_period == 0)
        if (const uint32_t* order = fused->pairs->order(m_pdata->getN()))
            reorder(team, *m_pdata, order);

    Step step{m_deltaT, 0};
    if (m_box_deformer) {
        m_box_deformer->setDeltaT(m_deltaT);
        step.jolt = static_cast<Shear&>(*m_box_deformer).moveBox(timestep);
    }
    Beads& beads = m_workspace->beads;
    beads.with_stress = bool(m_box_deformer);
    std::vector<Tallied> shares(team.size);
    FieldHooks hooks{list.clearingIn(in_fields), {}, {}};
    {
        const LockedState state(*m_pdata);
        hooks.hold = [&](int share, uint32_t i) {
            if (hold_in_drift)
                in_fields.beforeDrift(state, i, shares[share].on_fields);
        };
        kickAndDrift(team, state, step, in_fields.key, beads, list.empty() ? nullptr : &hooks);
    }
    const auto sumsOf = [&](FastForce* force) {
        return force ? force->evaluate(m_workspace, next) : SumView{};
    };
    const ForceSums sums{sumsOf(fused->pairs), sumsOf(fused->bonds), sumsOf(fused->angles)};
    {
        const LockedState state(*m_pdata);
        const auto net_force = editOnHost(m_pdata->getNetForce());
        hooks.push = [&](int share, BeadList pushed) {
            in_fields.afterKick(state, beads.motion.data(), pushed, shares[share].on_fields);
        };
        const auto addUp = [&](int share, Range block) {
            addKinetic(state, block, kinetic_unit, shares[share].kinetic);
        };
        kick(team, state, m_deltaT, sums, reinterpret_cast<double*>(net_force.data), beads,
             list.empty() ? nullptr : &hooks, kinetic_unit ? addUp : BlockHook());
    }
    m_kinetic = {};
    for (const Tallied& share : shares) {
        list.add(share.on_fields);
        for (int k = 0; k < 6; ++k)
            m_kinetic[k] += share.kinetic[k];
    }
    if (m_pdata->getFlags()[hoomd::pdata_flag::pressure_tensor])
        computeNetForce(next);
    m_fused_until = next;
}

} // namespace biofilm
