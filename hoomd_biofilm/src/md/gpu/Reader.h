// The host's side of the readings: from the card's sums to stresses, speeds and sizes.
#pragma once

#include "md/gpu/Gauging.h"
#include "md/gpu/Stream.h"

namespace biofilm::gpu {

class Reader {
  public:
    Reader(Stream& stream, View& view)
        : m_view(view), m_chunks(stream), m_tracked(stream), m_centres(stream), m_spreads(stream),
          m_gauges(stream), m_stresses(stream) {}

    void load(const Scene& scene) {
        m_with_stress = scene.kinetic_unit.has_value();
        m_r_cut = scene.pairs.r_cut;
        m_pieces.clear(), m_counts.clear();
        std::vector<Chunk> chunks;
        for (const auto& kind : scene.chains) {
            auto& pieces = m_pieces.emplace_back();
            for (const std::vector<uint32_t>& tags : kind) {
                const size_t first = chunks.size();
                for (size_t k = 0; k < tags.size(); ++k) {
                    if (k % Chunk::most_beads == 0)
                        chunks.push_back({});
                    chunks.back().tags[chunks.back().count++] = tags[k];
                }
                pieces.push_back({first, chunks.size()});
            }
        }
        for (const Chunk& chunk : chunks)
            m_counts.push_back(chunk.count);
        m_view.n_chunks = chunks.size();
        m_view.chunks = m_chunks.upload(chunks);
        m_view.spreads = m_spreads.reserve(chunks.size());
        m_view.n_tracked = scene.tracked.members.size();
        m_view.tracked = m_tracked.upload(scene.tracked.members);
        m_n_centres = 3 * scene.tracked.n_groups;
    }

    /// Clear the sums of a stretch, and return the launch that ends it.
    Launch prepare(uint32_t n_steps) {
        m_view.gauges = m_gauges.zeros(1);
        m_view.stresses = m_stresses.zeros(m_view.in_flow ? n_steps * origins() : 0);
        m_view.centres = m_centres.zeros(m_n_centres);
        const uint32_t further = blocksFor(m_view.n_chunks + m_view.n_tracked);
        return {gauge, blocksFor(m_view.n_beads) + further, n_steps};
    }

    void request(uint32_t n_steps) {
        m_gauges.request(1);
        m_spreads.request(m_view.n_chunks);
        m_centres.request(m_n_centres);
        m_stresses.request(m_with_stress ? n_steps * origins() : 0);
    }

    /// Once what was requested has come.
    Readings read(const std::vector<Frame>& frames, const Record* records) const {
        Readings readings{};
        readings.stresses.reserve(m_with_stress ? frames.size() : 0);
        for (size_t k = 0; m_with_stress && k < frames.size(); ++k)
            readings.stresses.push_back(
                stressOf(frames[k], records[k], m_stresses.twin() + k * origins()));

        const Gauges& gauges = *m_gauges.twin();
        std::memcpy(&readings.top_speed2, &gauges.top_speed2, sizeof(double));
        readings.mean_speed2 = gauges.speeds2[0] * Gauges::speed2_unit / m_view.n_beads;
        readings.mean_across2 = gauges.speeds2[1] * Gauges::speed2_unit / m_view.n_beads;
        for (uint32_t slab = 0; slab < Speeds::n_slabs; ++slab)
            readings.slips[slab] = Speeds::meanSlip(gauges.slips[slab], gauges.beads[slab]);

        for (const std::vector<Piece>& pieces : m_pieces) {
            double sum = 0;
            for (const Piece& piece : pieces)
                sum += radiusOf(piece);
            readings.radii.push_back(sum / pieces.size());
        }
        if (!m_pieces.empty())
            readings.radii.push_back(radiusOf({0, m_counts.size()}));
        readings.centres.assign(m_centres.twin(), m_centres.twin() + m_n_centres);
        return readings;
    }

  private:
    /// The chunks from `begin` up to `end`.
    struct Piece {
        size_t begin, end;
    };

    size_t origins() const { return first_bond_type + m_view.n_bond_types; }

    Stress stressOf(const Frame& frame, const Record& record, const Totals* totals) const {
        Stress stress;
        Virials& virials = stress.virials;
        virials.bonds.resize(m_view.n_bond_types);
        Tensor* const named[] = {&stress.kinetic, &virials.thermostat, &virials.conservative,
                                 &virials.bending};
        for (int k = 0; k < 6; ++k)
            forEachOrigin(frame, record, totals, m_view.n_bond_types, m_r_cut, k,
                          [&](uint32_t origin, double virial) {
                              (origin < first_bond_type
                                   ? *named[origin]
                                   : virials.bonds[origin - first_bond_type])[k] = virial;
                          });
        float longest;
        std::memcpy(&longest, &record.longest_bond, sizeof longest);
        virials.longest_bond = longest;
        return stress;
    }

    /// The radius of gyration; NaN of no beads.
    double radiusOf(Piece piece) const {
        const Spread* const spreads = m_spreads.twin();
        Triple<double> sum{};
        double count = 0, squares = 0;
        for (size_t k = piece.begin; k < piece.end; ++k) {
            const Triple<double>& r = spreads[k].centre;
            sum.x += m_counts[k] * r.x, sum.y += m_counts[k] * r.y, sum.z += m_counts[k] * r.z;
            count += m_counts[k];
        }
        const Triple<double> centre{sum.x / count, sum.y / count, sum.z / count};
        for (size_t k = piece.begin; k < piece.end; ++k) {
            const Triple<double>& r = spreads[k].centre;
            const double x = r.x - centre.x, y = r.y - centre.y, z = r.z - centre.z;
            squares += spreads[k].squares + m_counts[k] * (x * x + y * y + z * z);
        }
        return std::sqrt(squares / count);
    }

    View& m_view;
    bool m_with_stress = false;
    double m_r_cut = 1;
    std::vector<std::vector<Piece>> m_pieces; ///< by kind of chain
    std::vector<uint32_t> m_counts;           ///< by chunk: its beads
    size_t m_n_centres = 0;
    Array<Chunk> m_chunks;
    Array<centres::Member> m_tracked;
    Mirror<centres::Count> m_centres;
    Mirror<Spread> m_spreads;
    Mirror<Gauges> m_gauges;
    Mirror<Totals> m_stresses;
};

} // namespace biofilm::gpu
