// The fused step on a GPU.
//
// Steps are queued, and the card takes them in one stretch when an update of the links or a reading
// needs them. The card gives the CPU's bits, so the CPU can take any step in its place. It takes
// the last one before another operation looks at the state, which then finds all that HOOMD
// provides. It also takes those that the card cannot, such as steps with a force of the user's.
//
// If the card fails, the CPU takes the queued steps and all later ones, so that the beads stay in
// step with HOOMD's clock. If the beads were lost with the card, every later call throws.
#pragma once

#include "crosslink/Crosslinker.h"
#include "md/Creep.h"
#include "md/Integrator.h"
#include "md/StressReader.h"
#include "md/gpu/Card.h"

#include <exception>

namespace biofilm {

/// What else the current run holds.
struct Outlook {
    std::shared_ptr<Crosslinker> links;
    /// Of the other operations. A null one stands for a trigger that cannot be asked ahead.
    std::vector<std::shared_ptr<hoomd::Trigger>> triggers;
    std::optional<uint64_t> end; ///< none if nothing looks at the state when the run ends
};

class CardIntegrator : public Integrator, private BeadKeeper {
  public:
    CardIntegrator(std::shared_ptr<hoomd::SystemDefinition> sysdef, double dt,
                   std::unique_ptr<gpu::Card> card, std::function<Outlook()> look);
    ~CardIntegrator() override { setOutlook(std::nullopt); }

    void prepRun(uint64_t timestep) override;
    void update(uint64_t timestep) override;

    /// Take the queued steps.
    void finish();
    /// Take them, and bring HOOMD's arrays up to date.
    void fetch();
    /// Throw what the card has failed with, if it has.
    void check() const;
    bool hasTrouble() const { return bool(m_trouble); }

    /// Say what each bead is to the film, before any `takeSurvey`.
    void setMembers(std::vector<survey::Member> members);
    /// Take the sums of laws/Survey.h. Or else bring HOOMD's arrays up to date, and return nothing.
    std::optional<std::vector<survey::Count>> takeSurvey(const survey::Channel& channel,
                                                         const std::vector<LinkEnds>& links,
                                                         const std::vector<uint8_t>& is_attached);

    /// Have the card sum the places of more groups. Returns where the readings will have the first.
    size_t track(const std::vector<centres::Member>& members, uint32_t n_groups);

    gpu::Chains chains; ///< whose sizes are read
    std::weak_ptr<StressReader> stress_reader;

    /// Of the last step, if the card took it. The stresses have gone to their reader.
    std::optional<gpu::Readings> readings;
    uint64_t steps_on_card = 0, steps_on_cpu = 0, repeats = 0, updates_on_card = 0;
    /// Whether the card has failed while it had the only copy of the beads.
    bool has_lost_beads = false;

  private:
    std::optional<Proposals> propose(const Window& window, const Rules& rules) override;

    template <class Call>
    void tryOnCard(Call call);
    void setOutlook(std::optional<Outlook> outlook);
    bool isWatched(uint64_t timestep) const;
    bool queue(uint64_t timestep);
    bool startQueue(uint64_t timestep);
    void keepStresses(std::vector<gpu::Step>& steps, const std::vector<gpu::Stress>& stresses);
    void load(const FusedForces& forces);
    void leaveCard();
    void stepOnCPU(uint64_t timestep);

    std::unique_ptr<gpu::Card> m_card;
    std::exception_ptr m_trouble;
    std::function<Outlook()> m_look;
    std::optional<Outlook> m_outlook;

    bool m_is_loaded = false, m_host_is_stale = false;
    uint64_t m_link_reading = 0; ///< the Crosslinker's that the card was loaded with; 0 if none

    std::vector<survey::Member> m_members;
    gpu::Tracked m_tracked;

    /// What holds for all queued steps. No other operation acts while there are any.
    struct Queue {
        uint64_t first;
        hoomd::BoxDim box_before;
        std::shared_ptr<hoomd::Variant> variant;
        double kT;
        FieldList fields;
        Shear* shear;
        /// If the card steers, HOOMD's box takes only the first step until the stresses are known.
        Creep* steered;
    };
    std::optional<Queue> m_queue;
    std::vector<gpu::Step> m_queued;
};

} // namespace biofilm
