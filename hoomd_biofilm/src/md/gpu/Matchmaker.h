// The host's side of an update's parallel stage.
#pragma once

#include "md/gpu/Frames.h"
#include "md/gpu/Linking.h"
#include "md/gpu/Stream.h"

#include <utility>

namespace biofilm::gpu {

class Matchmaker {
  public:
    Matchmaker(Stream& stream, View& view)
        : m_stream(stream), m_view(view), m_seekers(stream), m_window(stream), m_species(stream),
          m_kinds(stream), m_fates(stream), m_attempts(stream), m_n_attempts(stream) {}

    void load(const Beads& beads) {
        m_types.clear();
        for (const Body& body : beads.bodies)
            m_types.push_back(body.type);
        m_seeking_types.reset(), m_edition.reset();
    }

    /// `step` is the stretch's last, and `box` that step's.
    Proposals propose(const Window& window, const Rules& rules, const Box& box, uint32_t step,
                      size_t n_links, size_t most_links) {
        // A species holds a spring's table, which is too large to compare at each update.
        if (std::exchange(m_edition, rules.edition) != rules.edition) {
            chooseSeekers(rules.species);
            m_view.species = m_species.send(rules.species);
        }
        m_view.window = m_window.send({window});
        m_view.kinds = m_kinds.send(kindsOf(rules, box.lattice()));
        m_view.fates = m_fates.reserve(most_links);
        const std::vector<Launch> launches{
            {judgeLinks, blocksFor(most_links), step},
            {findAttempts, blocksFor(size_t(m_view.n_seekers) * threads_per_seeker), step}};

        // If the list of attempts is too short, the same clocks are drawn again into a longer one.
        size_t n_attempts = 1, n_asked;
        do {
            m_view.attempts = m_attempts.reserve(n_attempts);
            m_view.most_attempts = m_attempts.capacity();
            m_view.n_attempts = m_n_attempts.zeros(1);
            m_stream.play(m_view, launches);
            m_n_attempts.request(1);
            m_fates.request(n_links);
            // A guess at their number usually saves a second wait.
            n_asked = std::min<size_t>(m_usual_attempts, m_view.most_attempts);
            m_attempts.request(n_asked);
            m_stream.wait();
            n_attempts = *m_n_attempts.twin();
            checkAttempts(n_attempts, m_view.n_beads);
        } while (n_attempts > m_view.most_attempts);

        if (n_attempts > n_asked) {
            m_attempts.request(n_attempts);
            m_stream.wait();
        }
        m_usual_attempts = n_attempts + size_t(6 * std::sqrt(n_attempts)) + 16;
        return {{m_fates.twin(), m_fates.twin() + n_links},
                {m_attempts.twin(), m_attempts.twin() + n_attempts}};
    }

  private:
    void chooseSeekers(const std::vector<Species>& species) {
        std::vector<uint32_t> types;
        for (const Species& kind : species)
            types.push_back(kind.type_a);
        if (types == m_seeking_types)
            return;
        std::vector<Seeker> seekers;
        for (uint32_t index = 0; index < types.size(); ++index)
            for (uint32_t tag = 0; tag < m_types.size(); ++tag)
                if (m_types[tag] == types[index])
                    seekers.push_back({tag, index});
        m_view.seekers = m_seekers.upload(seekers);
        m_view.n_seekers = seekers.size();
        m_seeking_types = types;
    }

    std::vector<Kind> kindsOf(const Rules& rules, const Lattice& box) const {
        const auto [width_x, width_y, width_z] = box.widths();
        const Grid& grid = m_view.grid;
        std::vector<Kind> kinds;
        for (const Species& kind : rules.species)
            kinds.push_back(
                {rules.valence[kind.type_a],
                 rules.valence[kind.type_b],
                 {reachOf(kind.r_max, width_x, grid.n_bins), reachOf(kind.r_max, width_y, grid.n_y),
                  reachOf(kind.r_max, width_z, grid.n_z)}});
        return kinds;
    }

    Stream& m_stream;
    View& m_view;
    std::vector<uint32_t> m_types;                        ///< by tag
    std::optional<std::vector<uint32_t>> m_seeking_types; ///< by species
    std::optional<uint64_t> m_edition;                    ///< of the rules that were sent
    size_t m_usual_attempts = 0;
    Array<Seeker> m_seekers;
    Mirror<Window> m_window;
    Mirror<Species> m_species;
    Mirror<Kind> m_kinds;
    Mirror<Fate> m_fates;
    Mirror<Attempt> m_attempts;
    Mirror<unsigned long long> m_n_attempts;
};

} // namespace biofilm::gpu
