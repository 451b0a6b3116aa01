#include "md/cpu/Pairs.h"

#include <utility>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "md/cpu/Pairs.cc"
#include <hwy/foreach_target.h>

#include "md/cpu/Search-inl.h"

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

/// A batch is searched until it has this many Hits. Its pairs then stay in the first-level cache.
constexpr uint32_t batch_size = 160;

/// The pairs of some successive beads of one row.
struct Batch {
    Range beads;
    uint32_t n_pairs;
};

/// Search around beads from `beads.begin` on, until the batch is full or the row ends.
/// Returns the beads that it has served, and leaves the end of each one's hits in `ends`.
template <bool crosses_box>
HWY_NOINLINE Range findHits(const Search& shared_search, Range beads, Pairs::Scratch& scratch) {
    const Search search = shared_search; // a copy that the stores below cannot alias
    Hits* const hits = scratch.hits.data();
    uint32_t* ends = scratch.ends.data();
    uint32_t i = beads.begin;
    for (Hits* end = hits; i < beads.end && end < hits + batch_size; ++i) {
        end = search.hitsOf<crosses_box>(i, end);
        *ends++ = end - hits;
    }
    return {beads.begin, i};
}

/// Turn hits into pairs, and leave the end of each bead's pairs in `ends`.
///
/// Where a pair goes depends on all hits before it. In the search itself, that wait would stall it.
HWY_NOINLINE Batch listPairs(Range beads, Pairs::Scratch& scratch) {
    uint32_t *const partners = scratch.partners.data(), *const own = scratch.own.data();
    const Hits *const hits = scratch.hits.data(), *next = hits;
    uint32_t* ends = scratch.ends.data();
    size_t n_pairs = 0;
    for (uint32_t i = beads.begin; i < beads.end; ++i) {
        uint32_t* out = partners + n_pairs;
        HWY_UNROLL(5)
        for (int k = 0; k < Stencil::size; ++k)
            out = unpack(*next++, out);
        while (HWY_UNLIKELY(next < hits + *ends))
            out = unpack(*next++, out);
        const size_t end = out - partners;
        const Ints scaled = hn::Set(ints, i * slot_scale);
        do {
            for (size_t k = 0; k < 16; k += n_lanes)
                hn::StoreU(scaled, ints, reinterpret_cast<int32_t*>(own + n_pairs + k));
            n_pairs += 16;
        } while (HWY_UNLIKELY(n_pairs < end));
        *ends++ = n_pairs = end;
    }
    // The last vector is filled up with a bead paired with itself, whose terms are never used.
    std::fill_n(own + n_pairs, n_lanes, beads.begin * slot_scale);
    std::fill_n(partners + n_pairs, n_lanes, beads.begin * slot_scale);
    return {beads, uint32_t(n_pairs)};
}

/// Work out each pair's term for its second bead.
template <Moment moment, bool small_table, bool in_flow>
HWY_NOINLINE void evaluate(const Rows& rows, const Pairs::Table& table, uint32_t n_pairs,
                           Pairs::Scratch& scratch) {
    const Metric metric(rows.lattice, 1 / (rows.r_cut * box_parts));
    const Slot* const slots = rows.slots.data();
    const uint32_t *own = scratch.own.data(), *partners = scratch.partners.data();
    Sum* terms = scratch.terms.data();
    const float *repulsion = table.repulsion.data(), *friction = table.friction.data(),
                *noise = table.noise.data();
    const Floats energy_per_repulsion = hn::Set(floats, table.energy_per_repulsion);
    const Floats shear = hn::Set(floats, table.shear), scale = hn::Set(floats, table.virial_scale);
    // One operation gives both the relative velocity and the pair's row in the table.
    const Floats weights = hn::Dup128VecFromValues(floats, -1, -1, -1, table.stride);

    for (size_t first = 0; first < n_pairs; first += n_lanes) {
        const auto quadsOf = [&](const uint32_t* list, size_t field, int k) {
            return loadQuads(
                [&](int lane) {
                    return reinterpret_cast<const char*>(atScaled(slots, list[first + lane])) +
                           field;
                },
                k);
        };
        const Columns apart = gather([&](int k) {
            return hn::Sub(quadsOf(partners, offsetof(Slot, place), k),
                           quadsOf(own, offsetof(Slot, place), k));
        });
        const Columns relative = gather([&](int k) {
            return hn::BitCast(
                ints, hn::MulAdd(hn::BitCast(floats, quadsOf(own, offsetof(Slot, vx), k)), weights,
                                 hn::BitCast(floats, quadsOf(partners, offsetof(Slot, vx), k))));
        });
        const Vectors r = metric(apart.x, apart.y, apart.z);
        const Vectors v{hn::BitCast(floats, relative.x), hn::BitCast(floats, relative.y),
                        hn::BitCast(floats, relative.z)};
        const Ints entry = toCounts(hn::BitCast(floats, relative.w));
        const auto lookUp = [&](const float* column) {
            if constexpr (small_table)
                return hn::TableLookupLanes(hn::LoadU(floats, column),
                                            hn::IndicesFromVec(floats, entry));
            else
                return hn::GatherIndex(floats, column, entry);
        };
        const Coefficients<Floats> pair{lookUp(repulsion), lookUp(friction), lookUp(noise)};
        Floats r_dot_v = dot(r, v);
        if constexpr (in_flow)
            r_dot_v = hn::MulAdd(hn::Mul(r.x, r.y), shear, r_dot_v);
        const DPDPair<Floats> dpd(r, r_dot_v, pairNoise(apart.w), pair, energy_per_repulsion);
        if constexpr (moment == Moment::partners) {
            const Ints in_range = toCounts(hn::Ceil(dpd.w));
            storeQuads({in_range, in_range, in_range, in_range}, terms + first);
        } else {
            // As in HOOMD, the virials of single beads are conservative.
            const Floats push = moment == Moment::force ? dpd.push : dpd.conservative_push;
            storeQuads(termOf<moment>(r, push, dpd.energy), terms + first);
        }
        if constexpr (in_flow) {
            addVirial(scratch.total_virial, scaled(dpd.push * scale, r), r);
            addVirial(scratch.conservative_virial, scaled(dpd.conservative_push * scale, r), r);
        }
    }
}

/// Add each term to both beads of its pair.
template <Moment moment>
HWY_NOINLINE void scatter(const Batch& batch, Pairs::Scratch& scratch) {
    Sum *const sums = scratch.sums.data(), *const terms = scratch.terms.data();
    const uint32_t *const partners = scratch.partners.data(), *const ends = scratch.ends.data();
    // A first bead's terms are successive, so their sum is a difference of two running totals.
    Sum* const totals = terms + batch.n_pairs + n_lanes;
    auto total = hn::Zero(quad);
    storeQuad(total, totals);
    const auto add = [&](size_t first, uint32_t k) {
        const auto term = loadQuad(terms + first + quadPosition(k));
        addTo(atScaled(sums, partners[first + k]), term);
        total = hn::Add(total, term);
        storeQuad(total, totals + first + k + 1);
    };
    forEachLane(batch.n_pairs, add);

    auto before = hn::Zero(quad);
    for (uint32_t k = 0, n = batch.beads.size(), i = batch.beads.begin; k < n; ++k) {
        const auto after = loadQuad(totals + ends[k]);
        addTo(sums + i + k, reaction<moment>(hn::Sub(after, before)));
        before = after;
    }
}

template <Moment moment, bool in_flow = false>
void sumRows(const Rows& rows, Dealer& dealer, int share, const Pairs::Table& table,
             Pairs::Scratch& scratch) {
    // The last bead of a batch looks at three images of each row at most.
    const size_t candidates = size_t(Stencil::size) * rows.crowding;
    scratch.hits.reserve(batch_size + 3 * Stencil::size + candidates / search_width);
    const size_t capacity = batch_size * search_width + candidates + 16;
    scratch.own.reserve(capacity);
    scratch.partners.reserve(capacity);
    scratch.terms.reserve(2 * capacity);
    scratch.ends.reserve(batch_size);
    scratch.sums.reserve(rows.row_start.back());
    scratch.touched.assign(rows.count(), false);
    if constexpr (in_flow)
        scratch.total_virial = scratch.conservative_virial = {};

    dealer.open(share, rows.rowsOf(share));
    while (const auto dealt = dealer.next(share)) {
        const uint32_t row = *dealt;
        const Stencil stencil(rows, row);
        for (const uint32_t other : stencil.row)
            if (!std::exchange(scratch.touched[other], true))
                std::fill_n(&scratch.sums[rows.row_start[other]], rows.slotsOf(other).size(),
                            Sum{});
        const Search search(rows, stencil);
        for (Range left = rows.slotsOf(row); left.size() > 0;) {
            const Range beads = stencil.crosses_box ? findHits<true>(search, left, scratch)
                                                    : findHits<false>(search, left, scratch);
            const Batch batch = listPairs(beads, scratch);
            if (table.n_rows <= n_lanes)
                evaluate<moment, true, in_flow>(rows, table, batch.n_pairs, scratch);
            else
                evaluate<moment, false, in_flow>(rows, table, batch.n_pairs, scratch);
            scatter<moment>(batch, scratch);
            left.begin = batch.beads.end;
        }
    }
}

void sumPairShare(Moment moment, const Rows& rows, Dealer& dealer, int share,
                  const Pairs::Table& table, Pairs::Scratch& scratch) {
    const auto sum = moment == Moment::virial_x      ? sumRows<Moment::virial_x>
                     : moment == Moment::virial_rest ? sumRows<Moment::virial_rest>
                     : moment == Moment::partners    ? sumRows<Moment::partners>
                     : table.in_flow                 ? sumRows<Moment::force, true>
                                                     : sumRows<Moment::force>;
    sum(rows, dealer, share, table, scratch);
}

/// Gather all threads' sums for some rows in the first thread's.
void mergeShare(const Rows& rows, Range share, std::vector<Pairs::Scratch>& scratch) {
    Sum* const merged = scratch[0].sums.data();
    for (uint32_t row = share.begin; row < share.end; ++row) {
        const Range range = rows.slotsOf(row);
        bool started = scratch[0].touched[row];
        for (size_t thread = 1; thread < scratch.size(); ++thread) {
            if (!scratch[thread].touched[row])
                continue;
            const Sum* const sums = scratch[thread].sums.data();
            if (!std::exchange(started, true))
                std::copy(sums + range.begin, sums + range.end, merged + range.begin);
            else
                for (uint32_t slot = range.begin; slot < range.end; ++slot)
                    addTo(merged + slot, loadQuad(sums + slot));
        }
    }
}

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "md/cpu/Dispatch.h"

namespace biofilm {

SumView Pairs::sumForces(Team& team, const Beads& beads, const PairField& field) {
    m_field = field;
    m_top_speed = beads.top_speed;
    m_shear_rate = beads.shear_rate;
    m_table.in_flow = beads.with_stress || beads.shear_rate != 0;
    m_type_of_kind.clear();
    std::vector<float> kind_of;
    for (uint32_t type = 0; type < field.by_type.size(); ++type) {
        const auto same =
            std::find_if(m_type_of_kind.begin(), m_type_of_kind.end(),
                         [&](auto other) { return field.by_type[other] == field.by_type[type]; });
        kind_of.push_back(same - m_type_of_kind.begin());
        if (same == m_type_of_kind.end())
            m_type_of_kind.push_back(type);
    }
    for (float& kind : kind_of)
        kind = codeOf(kind);
    m_n_sorted = 0; // and stays so if sorting fails
    m_rows.sort(team, beads, field.r_cut, kind_of);
    m_n_sorted = beads.count;
    m_most_partners = usual_partners;
    if (partnerBound() > usual_partners) {
        const Sum* const counts = sum(team, Moment::partners).sums;
        for (uint32_t slot = 0; slot < beads.count; ++slot)
            m_most_partners = std::max<double>(m_most_partners, counts[slot].lane[0]);
    }
    return sum(team, Moment::force);
}

void Pairs::report(Virials& virials) const {
    std::array<int64_t, 6> conservative{}, thermostat{};
    for (const Scratch& scratch : m_scratch) {
        scratch.conservative_virial.addTo(conservative);
        scratch.conservative_virial.addTo(thermostat, -1);
        scratch.total_virial.addTo(thermostat);
    }
    virials.conservative = inUnits(conservative, m_virial_unit * m_field.r_cut);
    virials.thermostat = inUnits(thermostat, m_virial_unit * m_field.r_cut);
}

SumView Pairs::sumVirial(Team& team, Moment moment) {
    SumView view = sum(team, moment);
    view.units.vector *= m_field.r_cut; // the kernel's lengths are in units of r_cut
    return view;
}

void Pairs::tabulate(Moment moment) {
    m_table.shear = m_shear_rate * m_field.r_cut;
    const double top_closing_speed = topClosingSpeed(m_field.kT, m_top_speed, m_table.shear);
    double largest_force = 0, largest_A = 0;
    for (const auto& row : m_field.by_type)
        for (const PairParameters& pair : row) {
            largest_A = std::max(largest_A, std::abs(pair.A));
            largest_force = std::max(largest_force,
                                     m_field.largestAtRest(pair) + pair.gamma * top_closing_speed);
        }
    // Energies and the virials of single beads move nothing, so the rows may decide their units.
    m_units = {moment == Moment::force ? unitFor(largest_force, m_most_partners)
                                       : unitFor(largest_A, partnerBound()),
               unitFor(largest_A * m_field.r_cut / 4, partnerBound())};

    m_virial_unit = VirialSum::unitOf(largest_force);
    m_table.virial_scale = m_units.vector / m_virial_unit;

    const uint32_t n_kinds = m_type_of_kind.size();
    m_table.stride = n_kinds <= few_kinds ? 1 : n_kinds;
    m_table.n_rows = codeOf(n_kinds - 1) * (m_table.stride + 1) + 1;
    m_table.energy_per_repulsion = m_field.r_cut / 4 * m_units.vector / m_units.energy;
    for (auto* column : {&m_table.repulsion, &m_table.friction, &m_table.noise})
        column->assign(std::max(m_table.n_rows, 8u), 0);
    for (uint32_t one = 0; one < n_kinds; ++one)
        for (uint32_t other = 0; other < n_kinds; ++other) {
            const uint32_t entry = codeOf(one) * m_table.stride + codeOf(other);
            const PairParameters& pair =
                m_field.by_type[m_type_of_kind[one]][m_type_of_kind[other]];
            m_table.repulsion[entry] = pair.A / m_units.vector;
            m_table.friction[entry] = pair.gamma / m_units.vector;
            m_table.noise[entry] = m_field.noiseOf(pair) * 0x1p-31 / m_units.vector;
        }
}

SumView Pairs::sum(Team& team, Moment moment) {
    tabulate(moment);
    m_scratch.resize(team.size);
    Dealer dealer(team.size);
    team.run(Stage::pairs, [&](int share) {
        BIOFILM_DISPATCH(sumPairShare)
        (moment, m_rows, dealer, share, m_table, m_scratch[share]);
    });
    if (team.size > 1)
        team.run(Stage::merge, [&](int share) {
            BIOFILM_DISPATCH(mergeShare)(m_rows, m_rows.rowsOf(share), m_scratch);
        });
    return {m_scratch[0].sums.data(), m_rows.slot_of.data(), m_units};
}

} // namespace biofilm
#endif
