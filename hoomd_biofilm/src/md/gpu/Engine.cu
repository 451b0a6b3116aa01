// The library's one unit of compilation. It holds a job's beads, and plays stretches of steps.

#include "md/gpu/FieldStore.h"
#include "md/gpu/ForceStore.h"
#include "md/gpu/Matchmaker.h"
#include "md/gpu/Reader.h"
#include "md/gpu/RowStore.h"
#include "md/gpu/Steering.h"
#include "md/gpu/Surveying.h"

namespace biofilm::gpu {

class Engine : public Card {
  public:
    void load(const Scene& scene, const Beads& beads) override {
        const uint32_t n_beads = m_view.n_beads = beads.bodies.size();
        m_view.bodies = m_bodies.upload(beads.bodies);
        m_view.trails = m_trails.upload(beads.trails);
        m_view.kept_bodies = m_kept_bodies.reserve(n_beads);
        m_view.kept_trails = m_kept_trails.reserve(n_beads);
        m_view.places = m_places.reserve(2 * size_t(n_beads));
        m_kinetic_unit = scene.kinetic_unit;
        m_forces.load(scene);
        m_fields.load(scene.fields);
        m_reader.load(scene);
        m_matchmaker.load(beads);
        m_survey.load(scene);
        m_has_rows = false;
    }

    std::optional<Readings> run(const Stretch& stretch) override {
        if (!prepare(stretch))
            return std::nullopt;
        for (uint32_t repeats = 0;; ++repeats) {
            const Record outcome = play();
            if (!outcome.halt_sorting) {
                Readings readings = m_reader.read(m_frames, m_records.twin());
                readings.repeats = repeats;
                readings.tallies = m_fields.read();
                return readings;
            }
            m_stream.copy(m_view.bodies, m_view.kept_bodies, m_view.n_beads * sizeof(Body));
            m_stream.copy(m_view.trails, m_view.kept_trails, m_view.n_beads * sizeof(Trail));
            if (outcome.halt_sorting & needs_cpu)
                return std::nullopt;
            m_rows.grow(outcome.longest_row);
        }
    }

    Proposals propose(const Window& window, const Rules& rules, const Box& box) override {
        return m_matchmaker.propose(window, rules, box, m_frames.size(), m_frames.back().n_links,
                                    m_forces.mostLinks());
    }

    std::vector<survey::Count> takeSurvey(const survey::Channel& channel,
                                          const std::vector<LinkEnds>& links,
                                          const std::vector<uint8_t>& is_attached) override {
        return m_survey.take(channel, links, is_attached);
    }

    Beads fetch() override {
        return {m_bodies.download(m_view.n_beads), m_trails.download(m_view.n_beads)};
    }

  private:
    /// Send a stretch's frames and links. Returns false if a box of it cannot be sorted.
    bool prepare(const Stretch& stretch) {
        const double r_cut = m_forces.rCut();
        m_view.in_flow = m_kinetic_unit.has_value();
        if (const Lattice box = stretch.steps[0].box.lattice(); !m_has_rows) {
            if (!canSort(box, r_cut))
                return false;
            m_rows.choose(box, r_cut);
            m_has_rows = true;
        }
        for (const Step& step : stretch.steps)
            m_view.in_flow |= step.shear_rate != 0;

        Frame frame = m_forces.prepare(stretch);
        frame.kinetic_unit = m_kinetic_unit.value_or(1);
        frame.is_last = m_is_steered = stretch.motor.has_value();
        m_frames.clear();
        for (const Step& step : stretch.steps) {
            const bool has_moved = m_frames.empty() || step.shear_rate != frame.step.shear_rate ||
                                   std::memcmp(&step.box, &frame.step.box, sizeof(Box)) != 0;
            frame.step = step;
            if (has_moved && !describeBox(frame, r_cut, m_view.grid.n_bins))
                return false;
            m_frames.push_back(frame);
        }
        m_frames.back().is_last = true;
        m_view.frames = m_sent_frames.send(m_frames);
        if (m_is_steered) {
            m_view.steering = m_steering.send({{*stretch.motor, r_cut, m_sent_frames.data()}});
            m_sent_frames.forgetSent();
        }
        return true;
    }

    /// Try the stretch once. Returns why it halted, if it did, and the longest row that overflowed.
    Record play() {
        const uint32_t n_steps = m_frames.size(), for_beads = blocksFor(m_view.n_beads);
        const auto begin = !m_fields.empty() ? beginStretch<true> : beginStretch<false>;
        const auto push = !m_fields.empty() ? pushAndMove<false, true>
                          : m_view.in_flow  ? pushAndMove<true>
                                            : pushAndMove<false>;
        std::vector<Launch> launches{{begin, for_beads, 1},
                                     {listLinks, blocksFor(2 * m_forces.mostLinks()), 1}};
        for (uint32_t step = 1; step <= n_steps; ++step) {
            if (m_is_steered && step > 1)
                launches.insert(launches.end(), {{steer, 1, step}, {driftOn, for_beads, step}});
            launches.push_back(
                {sortAndPull, m_view.grid.blocks() + blocksFor(m_view.n_beads + 1), step});
            if (m_kinetic_unit)
                launches.push_back({sumBondedStress, for_beads, step});
            launches.push_back({push, for_beads, step});
        }
        launches.push_back(m_reader.prepare(n_steps));
        m_rows.empty();
        m_fields.clear();
        m_view.records = m_records.zeros(n_steps + 1);

        m_stream.play(m_view, launches);
        m_records.request(n_steps + 1);
        m_reader.request(n_steps);
        m_fields.request();
        m_stream.wait();

        Record outcome = m_records.twin()[n_steps];
        for (uint32_t k = 0; k < n_steps; ++k)
            outcome.longest_row = std::max(outcome.longest_row, m_records.twin()[k].longest_row);
        return outcome;
    }

    Stream m_stream;
    View m_view{};
    Array<Body> m_bodies{m_stream}, m_kept_bodies{m_stream};
    Array<Trail> m_trails{m_stream}, m_kept_trails{m_stream};
    Array<Place> m_places{m_stream};
    Mirror<Frame> m_sent_frames{m_stream};
    Mirror<Steering> m_steering{m_stream};
    Mirror<Record> m_records{m_stream};
    RowStore m_rows{m_stream, m_view};
    ForceStore m_forces{m_stream, m_view};
    FieldStore m_fields{m_stream, m_view};
    Reader m_reader{m_stream, m_view};
    Matchmaker m_matchmaker{m_stream, m_view};
    SurveyStore m_survey{m_stream, m_view};

    std::vector<Frame> m_frames; ///< of the last stretch
    std::optional<double> m_kinetic_unit;
    bool m_has_rows = false, m_is_steered = false;
};

} // namespace biofilm::gpu

extern "C" __attribute__((visibility("default"))) const biofilm::gpu::Library* biofilm_gpu() {
    using namespace biofilm::gpu;
    static const Library library{BIOFILM_SOURCES, describeCard,
                                 []() -> Card* { return new Engine; }};
    return &library;
}
