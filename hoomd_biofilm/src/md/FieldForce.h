// Fields as forces of HOOMD's, and the list of those that an integrator has.
#pragma once

#include "HostArrays.h"
#include "md/FastForce.h"
#include "md/FieldStep.h"

namespace biofilm {

/// What all fields are to an integrator.
class AnyField : public hoomd::ForceCompute {
  public:
    using ForceCompute::ForceCompute;

    /// Fill in this field's part of the step that starts at `timestep`.
    virtual void describe(FieldStep& step, uint64_t timestep) const = 0;
    virtual field::Clearing clearingIn(const FieldStep& step) const = 0;
    virtual void add(const field::Tallies& more) = 0;
};

template <class Law>
class FieldForce : public AnyField {
  public:
    using AnyField::AnyField;

    void describe(FieldStep& step, uint64_t timestep) const override {
        if (step.fields.of(&law).law)
            throw std::runtime_error("An integrator takes only one field of each kind.");
        step.fields.of(&law) = {&law, table.data(), table.size()};
        step.drives.of(&law) = {law.driveAt(schedule, timestep, step.dt)};
    }

    field::Clearing clearingIn(const FieldStep& step) const override {
        return law.clearing(step.drives.of(&law).drive, table, step.dt);
    }

    void add(const field::Tallies& more) override {
        for (uint32_t k = 0; k < Law::n_tallies; ++k)
            m_tallies[k] += more.of(&law).counts[k];
    }

    /// Return and forget the forces on the field, summed over the steps.
    std::array<double, Law::n_tallies> take() {
        std::array<double, Law::n_tallies> sums;
        for (uint32_t k = 0; k < Law::n_tallies; ++k)
            sums[k] = std::exchange(m_tallies[k], 0) * field::tally_unit;
        return sums;
    }

    Law law{};
    std::vector<typename Law::Entry> table;
    typename Law::Schedule schedule;

  protected:
    void computeForces(uint64_t timestep) override {
        const auto drive = law.driveAt(schedule, std::max<uint64_t>(timestep, 1) - 1, m_deltaT);
        const field::Setting<Law> setting{table.data(), drive, m_deltaT};
        const NoiseKey key = noiseKey(*m_sysdef, timestep);
        const auto forces = editOnHost(m_force);
        const LockedState locked(*m_pdata);
        const State& state = locked;
        for (size_t i = 0; i < state.count; ++i) {
            const field::Bead bead = beadAt(state, i);
            const Motion motion{float(bead.v.x), float(bead.v.y), float(bead.v.z), bead.type};
            field::Vector force{};
            if (law.mayPush(setting, bead))
                force = law.forceOn(setting, bead, motion, key, [](uint32_t, int64_t) {});
            forces.data[i] = hoomd::make_scalar4(force.x, force.y, force.z, 0);
        }
    }

  private:
    std::array<int64_t, Law::n_tallies> m_tallies{};
};

/// The fields among some forces.
class FieldList {
  public:
    FieldList(const std::vector<std::shared_ptr<hoomd::ForceCompute>>& forces, double dt)
        : m_dt(dt) {
        for (const auto& force : forces)
            if (auto* const found = dynamic_cast<AnyField*>(force.get())) {
                found->setDeltaT(dt);
                m_fields.push_back(found);
            }
    }

    bool empty() const { return m_fields.empty(); }

    /// The step that starts at `timestep`. `key` is that of its end.
    FieldStep stepAt(uint64_t timestep, NoiseKey key) const {
        FieldStep step{{}, {}, m_dt, key};
        for (const AnyField* each : m_fields)
            each->describe(step, timestep);
        return step;
    }

    field::Clearing clearingIn(const FieldStep& step) const {
        field::Clearing clearing;
        for (const AnyField* each : m_fields)
            clearing = common(clearing, each->clearingIn(step));
        return clearing;
    }

    /// Give each field its part of what some beads have tallied.
    void add(const field::Tallies& tallies) const {
        for (AnyField* each : m_fields)
            each->add(tallies);
    }

  private:
    std::vector<AnyField*> m_fields;
    double m_dt;
};

} // namespace biofilm
