#include "md/cpu/Springs.h"

#include <numeric>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "md/cpu/Springs.cc"
#include <hwy/foreach_target.h>

#include "md/cpu/Vectors-inl.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

/// Add the terms of a list of bonds to their own beads, and if `inner` to the others too.
/// Returns the largest length; infinity if one is outside the spring's table.
template <Moment moment, bool with_stress, bool inner>
float sumBonds(Springs::Lists& lists, const Spring& spring, const Beads& beads, Units units,
               double virial_unit, Sum* sums) {
    const std::vector<Springs::Ends>& list = inner ? lists.inner : lists.outer;
    VirialSum& virial = inner ? lists.inner_virial : lists.outer_virial;
    if constexpr (with_stress)
        virial = {};
    const Floats virial_scale = hn::Set(floats, units.vector / virial_unit);
    constexpr size_t batch_size = 128;
    const Metric metric(beads.lattice, 1 / box_parts);
    const bool is_upright = beads.lattice.isUpright();
    const Place* const places = beads.place.data();
    const Floats r0 = hn::Set(floats, spring.r0);
    // In counts: minus the tension, which pushes a bead, and its half of the energy.
    const Floats k_of_force = hn::Set(floats, -spring.k / units.vector);
    const Floats k_of_energy = hn::Set(floats, spring.k / 2 / units.energy);
    Floats longest = hn::Zero(floats);

    // A core overlaps the work of successive vectors only if each takes few steps, so a batch is
    // gone through several times.
    struct Bonds {
        Vectors r;
        Floats length, push;
    } measured[batch_size / n_lanes];
    Springs::Ends padded[batch_size];
    for (size_t start = 0; start < list.size(); start += batch_size) {
        const size_t count = std::min(batch_size, list.size() - start);
        const size_t n_vectors = (count + n_lanes - 1) / n_lanes;
        const Springs::Ends* bonds = &list[start];
        if (count < batch_size) {
            // A bond from a bead to itself adds nothing to the virial.
            std::fill(std::copy_n(bonds, count, padded), std::end(padded), Springs::Ends{0, 0});
            bonds = padded;
        }
        const Springs::Ends* later = &list[std::min(start + batch_size, list.size() - count)];
        for (size_t n = 0; n < n_vectors; ++n) {
            const Springs::Ends* const own = bonds + n * n_lanes;
            hwy::Prefetch(own + 4 * batch_size);
            for (uint32_t k = 0; count == batch_size && k < n_lanes; ++k, ++later) {
                hwy::Prefetch(places + later->other);
                hwy::Prefetch(sums + (inner ? later->other : later->own));
            }
            const Columns apart = gather([&](int k) {
                return loadQuads([&](int lane) { return places + own[lane].own; }, k) -
                       loadQuads([&](int lane) { return places + own[lane].other; }, k);
            });
            measured[n].r = is_upright ? metric.upright(apart.x, apart.y, apart.z)
                                       : metric(apart.x, apart.y, apart.z);
            measured[n].length = lengthOf(measured[n].r);
        }
        HWY_ALIGN Sum terms[batch_size];
        for (size_t n = 0; n < n_vectors; ++n) {
            const Floats length = measured[n].length;
            longest = hn::Max(longest, length);
            Floats push = springTension(k_of_force, r0, length);
            Floats energy = springEnergy(k_of_energy, r0, length);
            if (const SpringTable* const table = spring.table) {
                const Tabled<Floats> place(*table, length);
                push = place.tension() * hn::Set(floats, -1 / units.vector);
                energy = place.energy() * hn::Set(floats, 0.5 / units.energy);
                const auto is_outside = hn::Or(hn::Lt(length, hn::Set(floats, table->shortest)),
                                               hn::Gt(length, hn::Set(floats, table->longest)));
                if (!hn::AllFalse(floats,
                                  hn::And(is_outside, hn::FirstN(floats, count - n * n_lanes))))
                    return INFINITY;
            }
            push = push / length;
            storeQuads(termOf<moment>(measured[n].r, push, energy), terms + n * n_lanes);
            if constexpr (with_stress)
                measured[n].push = push;
        }
        if constexpr (with_stress)
            addVirials<1>(&virial, n_vectors, [&](size_t n, size_t) {
                return std::array{scaled(measured[n].push * virial_scale, measured[n].r),
                                  measured[n].r};
            });
        // Successive bonds share beads, and each sum would wait for the one before it.
        for (uint32_t k = 0; k < n_lanes; ++k)
            for (size_t first = 0; first + k < count; first += n_lanes) {
                const Springs::Ends bond = bonds[first + k];
                const auto term = loadQuad(terms + first + quadPosition(k));
                addTo(sums + bond.own, term);
                if constexpr (inner)
                    addTo(sums + bond.other, reaction<moment>(term));
            }
    }
    return hn::ReduceMax(floats, longest);
}

template <Moment moment, bool with_stress = false>
void sumLists(std::vector<Springs::Lists>& lists, const std::vector<Spring>& springs,
              const Beads& beads, Units units, double virial_unit, Sum* sums) {
    for (size_t type = 0; type < lists.size(); ++type) {
        const auto run = [&](auto sum) {
            return sum(lists[type], springs[type], beads, units, virial_unit, sums);
        };
        lists[type].longest = std::max({0.0f, run(sumBonds<moment, with_stress, true>),
                                        run(sumBonds<moment, with_stress, false>)});
    }
}

void sumBondShare(Moment moment, std::vector<Springs::Lists>& lists,
                  const std::vector<Spring>& springs, const Beads& beads, Units units,
                  double virial_unit, Sum* sums) {
    const auto sum = moment == Moment::virial_x      ? sumLists<Moment::virial_x>
                     : moment == Moment::virial_rest ? sumLists<Moment::virial_rest>
                     : beads.with_stress             ? sumLists<Moment::force, true>
                                                     : sumLists<Moment::force>;
    sum(lists, springs, beads, units, virial_unit, sums);
}

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "md/cpu/Dispatch.h"

namespace biofilm {

/// Order bonds by blocks of their first beads, so that a pass over them streams through memory.
static void sortByBlock(std::vector<Springs::Ends>& list, Range beads) {
    const auto blockOf = [&](Springs::Ends bond) { return (bond.own - beads.begin) / 64; };
    std::vector<uint32_t> next(beads.size() / 64 + 1, 0);
    for (const Springs::Ends bond : list)
        ++next[blockOf(bond)];
    std::exclusive_scan(next.begin(), next.end(), next.begin(), 0u);
    for (const Springs::Ends bond : std::vector(list))
        list[next[blockOf(bond)]++] = bond;
}

void Springs::index(Team& team, const GroupView& bonds) {
    m_shares.resize(team.size);
    std::vector<uint32_t> most_bonds(team.size);
    // Every thread reads every bond, so this takes as long on many threads as on one. It is not
    // timed as a parallel stage for that reason.
    Team{team.size}.run(Stage::bonds, [&](int share) {
        const Range range = shareOf(bonds.n_beads, share, team.size);
        std::vector<Lists>& lists = m_shares[share];
        lists.resize(bonds.n_types);
        for (Lists& list : lists)
            list.inner.clear(), list.outer.clear();
        std::vector<uint32_t> degree(range.size() + 1, 0);
        for (size_t bond = 0; bond < bonds.count; ++bond) {
            Ends ends{bonds.index[bonds.tags[2 * bond]], bonds.index[bonds.tags[2 * bond + 1]]};
            if (!range.contains(ends.own))
                std::swap(ends.own, ends.other);
            if (!range.contains(ends.own))
                continue;
            if (range.contains(ends.other) && ends.other < ends.own)
                std::swap(ends.own, ends.other);
            Lists& list = lists[bonds.type[bond * bonds.type_stride]];
            ++degree[ends.own - range.begin];
            if (range.contains(ends.other)) {
                ++degree[ends.other - range.begin];
                list.inner.push_back(ends);
            } else {
                list.outer.push_back(ends);
            }
        }
        most_bonds[share] = *std::max_element(degree.begin(), degree.end());
    });
    team.run(Stage::bonds, [&](int share) {
        const Range range = shareOf(bonds.n_beads, share, team.size);
        for (Lists& list : m_shares[share])
            sortByBlock(list.inner, range), sortByBlock(list.outer, range);
    });
    m_most_bonds = *std::max_element(most_bonds.begin(), most_bonds.end());
}

void Springs::report(Virials& virials) const {
    virials.longest_bond = m_longest;
    virials.bonds.clear();
    for (size_t type = 0; type < m_shares[0].size(); ++type) {
        // Each of a bond's two listings counts for half of it.
        std::array<int64_t, 6> halves{};
        for (const std::vector<Lists>& share : m_shares) {
            share[type].inner_virial.addTo(halves, 2);
            share[type].outer_virial.addTo(halves);
        }
        virials.bonds.push_back(inUnits(halves, m_virial_unit / 2));
    }
}

SumView Springs::sum(Team& team, Moment moment, const Beads& beads,
                     const std::vector<Spring>& springs) {
    // The units rest on a bound for the bonds' lengths. If one is longer, the pass is repeated.
    std::vector<Spring> in_use; // A stiff type without bonds must not coarsen the others' units.
    for (size_t type = 0; type < springs.size(); ++type)
        if (std::any_of(m_shares.begin(), m_shares.end(), [&](const auto& lists) {
                return !lists[type].inner.empty() || !lists[type].outer.empty();
            }))
            in_use.push_back(springs[type]);
    double bound = usualLongestBond(beads.lattice, in_use);
    Sum* sums = m_sums.reserve(beads.count);
    for (;;) {
        double force = 0, energy = 0;
        for (const Spring& spring : in_use) {
            const double stretch = bound + std::abs(spring.r0);
            force = std::max(force, spring.largestForce(bound));
            energy = std::max({energy, std::abs(spring.k) * stretch * stretch / 4,
                               spring.top_force * spring.longest / 2});
        }
        const double terms = std::max<double>(usual_bonds, m_most_bonds);
        const Units units{moment == Moment::force ? unitFor(force, terms)
                                                  : unitFor(force * bound / 2, m_most_bonds),
                          unitFor(energy, m_most_bonds)};
        m_virial_unit = VirialSum::unitOf(force * bound);
        team.run(Stage::bonds, [&](int share) {
            const Range range = shareOf(beads.count, share, shares());
            std::fill(sums + range.begin, sums + range.end, Sum{});
            BIOFILM_DISPATCH(sumBondShare)(moment, m_shares[share], springs, beads, units,
                                           m_virial_unit, sums);
        });
        m_longest = 0;
        for (uint32_t type = 0; type < m_shares[0].size(); ++type) {
            for (const std::vector<Lists>& share : m_shares)
                m_longest = std::max<double>(m_longest, share[type].longest);
            if (m_longest == INFINITY)
                throw Snapped{type};
        }
        if (m_longest <= bound)
            return {sums, nullptr, units};
        bound = m_longest;
    }
}

} // namespace biofilm
#endif
