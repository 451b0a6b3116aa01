#include "md/CardIntegrator.h"

#include "HoomdBox.h"
#include "md/CardState.h"

namespace biofilm {

/// A stretch cannot be interrupted, and is lost if it has to be repeated.
constexpr size_t longest_stretch = 200;

CardIntegrator::CardIntegrator(std::shared_ptr<hoomd::SystemDefinition> sysdef, double dt,
                               std::unique_ptr<gpu::Card> card, std::function<Outlook()> look)
    : Integrator(sysdef, dt), m_card(std::move(card)), m_look(std::move(look)) {}

void CardIntegrator::check() const {
    if (m_trouble)
        std::rethrow_exception(m_trouble);
}

/// Note a failure of the card, and throw it only if the CPU cannot go on.
template <class Call>
void CardIntegrator::tryOnCard(Call call) {
    try {
        call();
    } catch (const gpu::OutOfMemory&) {
        m_trouble = std::current_exception();
    } catch (const gpu::Trouble&) {
        m_trouble = std::current_exception();
        has_lost_beads = m_host_is_stale;
        if (has_lost_beads)
            throw;
    }
}

void CardIntegrator::setOutlook(std::optional<Outlook> outlook) {
    if (m_outlook && m_outlook->links && m_outlook->links->keeper == this)
        m_outlook->links->keeper = nullptr;
    m_outlook = std::move(outlook);
    if (m_outlook && m_outlook->links)
        m_outlook->links->keeper = this;
}

void CardIntegrator::prepRun(uint64_t timestep) {
    if (has_lost_beads)
        check();
    if (!undisturbed) {
        leaveCard();
        setOutlook(std::nullopt);
    }
    Integrator::prepRun(timestep);
}

bool CardIntegrator::isWatched(uint64_t timestep) const {
    return m_outlook->end == timestep ||
           std::any_of(m_outlook->triggers.begin(), m_outlook->triggers.end(),
                       [&](const auto& trigger) { return !trigger || (*trigger)(timestep); });
}

void CardIntegrator::update(uint64_t timestep) {
    if (!m_outlook)
        setOutlook(m_look());
    if (!isWatched(timestep + 1) && queue(timestep))
        return;
    leaveCard();
    setOutlook(std::nullopt); // The operations that act next may add or remove others.
    stepOnCPU(timestep);
}

/// Get ready for the steps from this one on, unless the card cannot take them.
bool CardIntegrator::startQueue(uint64_t timestep) {
    const auto forces = fusedForces();
    if (!(forces && forces->pairs && hasEveryTag(*m_pdata)))
        return false;
    FieldList list = fields();
    const bool has_reader = !stress_reader.expired();
    if (!list.empty() && (m_box_deformer || has_reader))
        return false;
    const double kT = (*forces->pairs->kT)(timestep + 1);
    if (!(kT >= 0 && std::isfinite(kT)))
        return false;
    if (!m_is_loaded && !m_trouble)
        tryOnCard([&] { load(*forces); });
    if (m_trouble)
        return false;
    auto* const shear = static_cast<Shear*>(m_box_deformer.get());
    if (shear)
        shear->setDeltaT(m_deltaT);
    m_queue = {timestep,
               m_pdata->getGlobalBox(),
               forces->pairs->kT,
               kT,
               std::move(list),
               shear,
               has_reader ? dynamic_cast<Creep*>(shear) : nullptr};
    return true;
}

/// Queue a step, unless the card cannot take it.
bool CardIntegrator::queue(uint64_t timestep) {
    if (!m_queued.empty() &&
        (m_queued.size() == longest_stretch || (*m_queue->variant)(timestep + 1) != m_queue->kT)) {
        const pybind11::gil_scoped_release for_other_jobs;
        finish();
    }
    if (m_queued.empty() && !startQueue(timestep))
        return false;

    gpu::Step step = m_queued.empty() ? gpu::Step{} : m_queued.back();
    if (m_queued.empty() || (m_queue->shear && !m_queue->steered)) {
        if (m_queue->shear) {
            const Shear::Move move = m_queue->shear->moveBoxAlone(timestep);
            step.jolt = move.jolt, step.flips = move.flips;
        }
        const hoomd::BoxDim box = m_pdata->getGlobalBox();
        step.box = boxOf(box), step.shear_rate = box.getTiltDeformationRateXY();
    }
    if (m_queue->steered)
        step.target = m_queue->steered->targetAt(timestep);
    step.key = noiseKey(*m_sysdef, timestep + 1);
    step.drives = m_queue->fields.stepAt(timestep, step.key).drives;
    m_queued.push_back(step);
    m_fused_until = timestep + 1;
    return true;
}

void CardIntegrator::load(const FusedForces& forces) {
    const Crosslinker* const links = m_outlook->links.get();
    const Crosslinker::Reading none;
    // Before its first update a Crosslinker has read nothing, and its links are bonds like others.
    const Crosslinker::Reading& reading = links && links->isCurrent() ? links->reading() : none;

    gpu::Scene scene;
    scene.pairs = forces.pairs->field;
    scene.pairs.dt = m_deltaT;
    scene.springs.resize(m_sysdef->getBondData()->getNTypes());
    if (forces.bonds)
        scene.springs = forces.bonds->springs();
    scene.bonds = bondsOf(*m_sysdef->getBondData(), reading.link_types);
    if (forces.angles) {
        scene.bending = forces.angles->field;
        scene.angles = anglesOf(*m_sysdef->getAngleData());
    }
    scene.fields = fields().stepAt(0, {}).fields;
    scene.link_types = reading.link_types;
    scene.chains = chains;
    scene.tracked = m_tracked;
    scene.members = m_members;
    if (const auto reader = stress_reader.lock())
        scene.kinetic_unit = reader->kineticUnit();

    m_card->load(scene, beadsOf(*m_pdata, reading.molecule));
    m_link_reading = reading.number;
    m_is_loaded = true;
}

void CardIntegrator::finish() {
    if (has_lost_beads)
        check();
    if (m_queued.empty())
        return;
    const std::vector<LinkEnds> no_links;
    const Crosslinker* const links = m_link_reading ? m_outlook->links.get() : nullptr;
    gpu::Stretch stretch{std::exchange(m_queued, {}), links ? links->links() : no_links,
                         links ? links->mostOnABead() : 0, m_queue->kT, std::nullopt};
    if (m_queue->steered)
        stretch.motor = m_queue->steered->motor();
    const size_t n_steps = stretch.steps.size();
    m_queued.reserve(n_steps);

    readings.reset();
    tryOnCard([&] { readings = m_card->run(stretch); });
    if (!readings) {
        leaveCard();
        m_pdata->setGlobalBox(m_queue->box_before);
        for (size_t k = 0; k < n_steps; ++k)
            stepOnCPU(m_queue->first + k);
        return;
    }
    m_host_is_stale = true;
    steps_on_card += n_steps, repeats += readings->repeats;
    m_queue->fields.add(readings->tallies);
    keepStresses(stretch.steps, std::exchange(readings->stresses, {}));
}

/// Hand a stretch's stresses to their reader. Its motor then retraces the way that the card took.
void CardIntegrator::keepStresses(std::vector<gpu::Step>& steps,
                                  const std::vector<gpu::Stress>& stresses) {
    const auto reader = stress_reader.lock();
    if (!reader)
        return;
    for (size_t k = 0; k < steps.size(); ++k) {
        if (m_queue->steered && k > 0) {
            m_queue->steered->moveBoxAlone(m_queue->first + k);
            steps[k].box = boxOf(m_pdata->getGlobalBox());
        }
        reader->keep(stresses[k].kinetic, stresses[k].virials, steps[k].box);
    }
    // Only now is the motor in step with HOOMD's clock.
    for (size_t k = 0; k < steps.size(); ++k)
        reader->check(stresses[k].virials, steps[k].box);
}

void CardIntegrator::fetch() {
    finish();
    if (!m_host_is_stale)
        return;
    try {
        setBeads(*m_pdata, m_card->fetch());
    } catch (const gpu::Trouble&) {
        m_trouble = std::current_exception(), has_lost_beads = true;
        throw;
    }
    forgetSums();
    m_host_is_stale = false;
}

/// Make HOOMD's arrays the only state, so that they may be edited.
void CardIntegrator::leaveCard() {
    fetch();
    m_is_loaded = false;
    readings.reset();
}

void CardIntegrator::stepOnCPU(uint64_t timestep) {
    Integrator::update(timestep);
    ++steps_on_cpu;
    if (const auto reader = stress_reader.lock())
        reader->measure();
}

std::optional<Proposals> CardIntegrator::propose(const Window& window, const Rules& rules) {
    finish();
    std::optional<Proposals> proposals;
    if (readings && m_link_reading == m_outlook->links->reading().number)
        tryOnCard(
            [&] { proposals = m_card->propose(window, rules, boxOf(m_pdata->getGlobalBox())); });
    if (!proposals)
        leaveCard();
    updates_on_card += proposals.has_value();
    return proposals;
}

size_t CardIntegrator::track(const std::vector<centres::Member>& members, uint32_t n_groups) {
    leaveCard();
    const uint32_t first = std::exchange(m_tracked.n_groups, m_tracked.n_groups + n_groups);
    for (const centres::Member member : members)
        m_tracked.members.push_back({member.tag, first + member.group});
    return 3 * first;
}

void CardIntegrator::setMembers(std::vector<survey::Member> members) {
    leaveCard();
    m_members = std::move(members);
}

std::optional<std::vector<survey::Count>>
CardIntegrator::takeSurvey(const survey::Channel& channel, const std::vector<LinkEnds>& links,
                           const std::vector<uint8_t>& is_attached) {
    finish();
    std::optional<std::vector<survey::Count>> sums;
    if (readings)
        tryOnCard([&] { sums = m_card->takeSurvey(channel, links, is_attached); });
    if (!sums)
        leaveCard();
    return sums;
}

} // namespace biofilm
