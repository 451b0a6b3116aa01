// The host's side of the forces: their parameters, each bead's bonds and angles, and their units.
#pragma once

#include "md/gpu/Stream.h"

#include <map>
#include <numeric>

namespace biofilm::gpu {

/// Items listed by bead: those of a tag run from `first[tag]` up to `first[tag + 1]`.
template <class Item>
struct ByBead {
    std::vector<uint32_t> first;
    std::vector<Item> items;

    /// `forEach(add)` must call `add(tag, item)` for every entry.
    template <class ForEach>
    ByBead(uint32_t n_beads, ForEach forEach) : first(n_beads + 1, 0) {
        forEach([&](uint32_t tag, Item) { ++first[tag]; });
        std::partial_sum(first.begin(), first.end(), first.begin());
        items.resize(first.back());
        forEach([&](uint32_t tag, Item item) { items[--first[tag]] = item; });
    }

    std::vector<uint32_t> counts() const {
        std::vector<uint32_t> counts(first.size() - 1);
        std::transform(first.begin() + 1, first.end(), first.begin(), counts.begin(), std::minus());
        return counts;
    }
};

class ForceStore {
  public:
    ForceStore(Stream& stream, View& view)
        : m_view(view), m_first_bond(stream), m_first_angle(stream), m_link_types(stream),
          m_last_end(stream), m_end_before(stream), m_bonds(stream), m_angles(stream),
          m_spring_sums(stream), m_angle_sums(stream), m_spring_laws(stream),
          m_spring_tables(stream), m_stiffnesses(stream), m_links(stream), m_pair_laws(stream),
          m_pair_bounds(stream), m_springs_in_use(stream) {}

    void load(const Scene& scene) {
        m_pairs = scene.pairs, m_springs = scene.springs, m_type_of_species = scene.link_types;
        m_view.n_types = m_pairs.by_type.size();
        loadBonds(scene);
        loadAngles(scene);
    }

    double rCut() const { return m_pairs.r_cut; }

    /// The threads that are enough for any list of links that fits.
    size_t mostLinks() const { return m_links.capacity(); }

    /// Send what a stretch needs, and return what the forces need of all its frames alike.
    Frame prepare(const Stretch& stretch) {
        m_pairs.kT = stretch.kT;
        sendPairLaws();
        m_view.links = m_links.send(stretch.links);
        m_view.end_before = m_end_before.reserve(2 * mostLinks());
        const std::vector<Spring> in_use = springsInUse(stretch.links);
        m_view.springs_in_use = m_springs_in_use.send(in_use);

        const double length = usualLongestBond(stretch.steps[0].box.lattice(), in_use);
        const double most_bonds = mostBonds(stretch);
        const SpringUnits units = springUnits(in_use.data(), in_use.size(), length, most_bonds);
        // The stress has no use for a bond's length below 0.45 of the thinnest box.
        const double notable = m_view.in_flow ? std::min(length, 1.3 * m_pairs.r_cut) : length;
        Frame frame{};
        frame.dt = m_pairs.dt, frame.kT = m_pairs.kT;
        frame.notable_speed2 = 0.9 * std::pow(usualTopSpeed(m_pairs.kT), 2);
        frame.n_links = stretch.links.size(), frame.n_springs_in_use = in_use.size();
        frame.usual_length = length, frame.most_bonds = most_bonds;
        frame.notable_length = notable, frame.usual_spring_units = units;
        frame.angle_unit = m_angle_unit, frame.angle_virial_unit = m_angle_virial_unit;
        frame.shortest = m_shortest;
        return frame;
    }

  private:
    void loadBonds(const Scene& scene) {
        const ByBead<Neighbour> bonds(m_view.n_beads, [&](auto add) {
            for (const Bond& bond : scene.bonds)
                add(bond.a, {bond.b, bond.type}), add(bond.b, {bond.a, bond.type});
        });
        m_degree = bonds.counts();
        m_most_permanent = *std::max_element(m_degree.begin(), m_degree.end());
        m_has_permanent.assign(m_springs.size(), false);
        for (const Bond& bond : scene.bonds)
            m_has_permanent[bond.type] = true;
        std::vector<SpringLaw> laws;
        std::vector<SpringTable> tables;
        for (const Spring& spring : m_springs) {
            laws.push_back({float(spring.k), float(spring.r0)});
            if (spring.table)
                tables.push_back(*spring.table);
        }

        m_view.n_bond_types = laws.size();
        m_view.spring_laws = m_spring_laws.upload(laws);
        m_view.spring_tables = tables.empty() ? nullptr : m_spring_tables.upload(tables);
        m_view.first_bond = m_first_bond.upload(bonds.first);
        m_view.bonds = m_bonds.upload(bonds.items);
        m_view.link_types = m_link_types.upload(scene.link_types);
        m_view.last_end = m_last_end.reserve(m_view.n_beads);
        m_view.spring_sums = m_spring_sums.reserve(m_view.n_beads);
    }

    void loadAngles(const Scene& scene) {
        m_view.first_angle = nullptr;
        m_angle_unit = m_angle_virial_unit = 0;
        if (scene.angles.empty())
            return;
        const ByBead<Angle> angles(m_view.n_beads, [&](auto add) {
            for (const Angle& angle : scene.angles)
                add(angle.first, angle), add(angle.middle, angle), add(angle.last, angle);
        });
        const std::vector<uint32_t> counts = angles.counts();
        const double most = *std::max_element(counts.begin(), counts.end());
        m_angle_unit = unitFor(scene.bending.largestForce(), std::max(usual_bonds, most));
        m_angle_virial_unit = unitFor(scene.bending.stiffest(), virial_terms);
        m_shortest = scene.bending.shortest;

        m_view.stiffnesses = m_stiffnesses.upload({scene.bending.k.begin(), scene.bending.k.end()});
        m_view.first_angle = m_first_angle.upload(angles.first);
        m_view.angles = m_angles.upload(angles.items);
        m_view.angle_sums = m_angle_sums.reserve(m_view.n_beads);
    }

    void sendPairLaws() {
        std::vector<PairLaw> laws(m_view.n_types * m_view.n_types);
        std::map<double, double> largest_by_gamma;
        auto law = laws.begin();
        for (const auto& row : m_pairs.by_type)
            for (const PairParameters& pair : row) {
                const double noise = m_pairs.noiseOf(pair) * 0x1p-31;
                law++->coefficients = {float(pair.A), float(pair.gamma), float(noise)};
                double& largest = largest_by_gamma[pair.gamma];
                largest = std::max(largest, m_pairs.largestAtRest(pair));
            }
        std::vector<PairBound> bounds;
        for (const auto& [gamma, at_rest] : largest_by_gamma)
            bounds.push_back({at_rest, gamma});
        m_view.pair_laws = m_pair_laws.send(laws);
        m_view.pair_bounds = m_pair_bounds.send(bounds);
        m_view.n_pair_bounds = bounds.size();
    }

    /// A stiff type without bonds must not coarsen the others' units.
    std::vector<Spring> springsInUse(const std::vector<LinkEnds>& links) const {
        std::vector<char> has_bonds = m_has_permanent;
        for (uint32_t species = 0; species < m_type_of_species.size(); ++species)
            has_bonds[m_type_of_species[species]] = std::any_of(
                links.begin(), links.end(), [&](LinkEnds link) { return link.species == species; });
        std::vector<Spring> in_use;
        for (size_t type = 0; type < m_springs.size(); ++type)
            if (has_bonds[type])
                in_use.push_back(m_springs[type]);
        return in_use;
    }

    /// The most bonds and links on one bead, or the usual number if that is more.
    double mostBonds(const Stretch& stretch) {
        if (m_most_permanent + stretch.most_on_a_bead <= usual_bonds)
            return usual_bonds;
        uint32_t most = std::max<uint32_t>(m_most_permanent, usual_bonds);
        for (const LinkEnds& link : stretch.links)
            most = std::max({most, ++m_degree[link.beads.a], ++m_degree[link.beads.b]});
        for (const LinkEnds& link : stretch.links)
            --m_degree[link.beads.a], --m_degree[link.beads.b];
        return most;
    }

    View& m_view;
    PairField m_pairs;
    std::vector<Spring> m_springs;
    std::vector<uint32_t> m_type_of_species;
    std::vector<char> m_has_permanent; ///< by bond type
    std::vector<uint32_t> m_degree;    ///< by tag: the permanent bonds
    uint32_t m_most_permanent = 0;
    double m_angle_unit = 0, m_angle_virial_unit = 0, m_shortest = 0;

    Array<uint32_t> m_first_bond, m_first_angle, m_link_types, m_last_end, m_end_before;
    Array<Neighbour> m_bonds;
    Array<Angle> m_angles;
    Array<Counts> m_spring_sums, m_angle_sums;
    Array<SpringLaw> m_spring_laws;
    Array<SpringTable> m_spring_tables;
    Array<float> m_stiffnesses;
    Mirror<LinkEnds> m_links;
    Mirror<PairLaw> m_pair_laws;
    Mirror<PairBound> m_pair_bounds;
    Mirror<Spring> m_springs_in_use;
};

} // namespace biofilm::gpu
