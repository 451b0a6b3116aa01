#include "md/cpu/Verlet.h"

#include <stdexcept>
#include <string>
#include <vector>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "md/cpu/Verlet.cc"
#include <hwy/foreach_target.h>

#include "md/cpu/Vectors-inl.h"

#include <hwy/cache_control.h>

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

[[noreturn]] HWY_NOINLINE void reportBlowUp(const State& state, uint32_t i) {
    throw std::runtime_error("Bead " + std::to_string(state.tag[i]) +
                             " has left the box or has no finite velocity: the simulation has "
                             "blown up. A shorter time step usually cures this.");
}

/// Move some beads back into the box.
void bringBack(const State& state, const std::vector<uint32_t>& strays) {
    const Lattice to_box = inverse(state.lattice);
    for (const size_t i : strays) {
        auto& r = *reinterpret_cast<Triple<double>*>(state.position + 4 * i);
        auto& image = *reinterpret_cast<Triple<int32_t>*>(state.image + 3 * i);
        if (!wrap(state.lattice, to_box, state.shear_rate, r, state.velocity[4 * i], image))
            reportBlowUp(state, i);
    }
}

/// Which beads of a vector are in a slab. A type is in the low word of its lane.
template <class Tag>
HWY_INLINE auto areIn(Tag d, const field::Slab& slab, hn::Vec<Tag> y, hn::Vec<Tag> types) {
    const hn::RebindToUnsigned<Tag> words;
    const auto type = hn::Min(hn::And(hn::BitCast(words, types), hn::Set(words, ~uint32_t(0))),
                              hn::Set(words, 63));
    const auto is_ordinary =
        hn::TestBit(hn::Shr(hn::Set(words, ~slab.special_types), type), hn::Set(words, 1));
    const auto is_between =
        hn::And(hn::Gt(y, hn::Set(d, slab.low)), hn::Lt(y, hn::Set(d, slab.high)));
    return hn::And(is_between, hn::RebindMask(d, is_ordinary));
}

/// Call `visit(i)` for each bead that is not chosen, of the vector that starts at `first`.
template <class Tag, class Visit>
HWY_INLINE void forEachNot(Tag d, hn::Mask<Tag> chosen, size_t first, Visit visit) {
    for (auto bits = hn::BitsFromMask(d, hn::Not(chosen)); bits; bits &= bits - 1)
        visit(first + hwy::Num0BitsBelowLS1Bit_Nonzero64(bits));
}

/// The beads of a share that have left the box, and those that need the fields' `push`.
struct Found {
    std::vector<uint32_t> strays, &pushed;
};

/// Advance (if `move`) and encode whole vectors of beads. Returns the largest squared speed.
template <bool move, bool in_fields, class Tag>
HWY_INLINE double advanceVectors(Tag d, const State& state, Range range, Step step, NoiseKey key,
                                 Beads& beads, const FieldHooks* fields, int share, Found& found) {
    using Doubles = hn::Vec<Tag>;
    const hn::Rebind<uint32_t, Tag> low_words;
    const hn::Rebind<float, Tag> singles;
    const auto all = [&](double value) { return hn::Set(d, value); };
    const auto lowWords = [&](Doubles value) {
        return hn::TruncateTo(low_words, hn::BitCast(hn::RebindToUnsigned<Tag>(), value));
    };
    const Doubles to_words = all(to_fixed_point);
    const Lattice to_box = inverse(state.lattice);
    const double dt = step.dt, shear_rate = state.shear_rate;
    double *const positions = state.position, *const velocities = state.velocity;
    const double* const accelerations = state.acceleration;
    const uint32_t* const tags = state.tag;
    Place* const places = beads.place.data();
    Motion* const motions = beads.motion.data();
    const field::Clearing clearing = in_fields ? fields->clearing : field::Clearing();

    Doubles top_speed2 = hn::Zero(d);
    for (size_t i = range.begin; i < range.end; i += hn::Lanes(d)) {
        for (size_t later = i + 64; later < i + 64 + hn::MaxLanes(d); later += 2) {
            hwy::Prefetch(positions + 4 * later);
            hwy::Prefetch(velocities + 4 * later);
            hwy::Prefetch(accelerations + 3 * later);
        }
        hwy::Prefetch(places + i + 64);
        hwy::Prefetch(motions + i + 64);
        Doubles x, y, z, type, vx, vy, vz, mass;
        const auto loadAndMove = [&]() __attribute__((always_inline)) {
            hn::LoadInterleaved4(d, positions + 4 * i, x, y, z, type);
            hn::LoadInterleaved4(d, velocities + 4 * i, vx, vy, vz, mass);
            if constexpr (move) {
                Doubles ax, ay, az;
                hn::LoadInterleaved3(d, accelerations + 3 * i, ax, ay, az);
                vx = hn::MulAdd(y, all(step.jolt), vx);
                vx = hn::MulAdd(ax, all(dt / 2), vx), x = hn::MulAdd(vx, all(dt), x);
                vy = hn::MulAdd(ay, all(dt / 2), vy), y = hn::MulAdd(vy, all(dt), y);
                vz = hn::MulAdd(az, all(dt / 2), vz), z = hn::MulAdd(vz, all(dt), z);
            }
        };
        loadAndMove();
        if constexpr (in_fields) {
            const auto unheld = areIn(d, clearing.unheld, y, type);
            if (HWY_UNLIKELY(!hn::AllTrue(d, unheld))) {
                forEachNot(d, unheld, i, [&](size_t k) { fields->hold(share, k); });
                loadAndMove();
            }
        }
        if constexpr (move) {
            hn::StoreInterleaved4(x, y, z, type, d, positions + 4 * i);
            hn::StoreInterleaved4(vx, vy, vz, mass, d, velocities + 4 * i);
        }
        // Against the flow, all images of a bead have one velocity.
        vx = hn::NegMulAdd(y, all(shear_rate), vx);
        const Doubles fx = hn::MulAdd(all(to_box.xx), x,
                                      hn::MulAdd(all(to_box.xy), y, hn::Mul(all(to_box.xz), z)));
        const Doubles fy = hn::MulAdd(all(to_box.yy), y, hn::Mul(all(to_box.yz), z));
        const Doubles fz = hn::Mul(all(to_box.zz), z);
        const Doubles speed2 = hn::MulAdd(vx, vx, hn::MulAdd(vy, vy, hn::Mul(vz, vz)));
        top_speed2 = hn::Max(top_speed2, speed2);

        // These comparisons also fail for NaN, which fx inherits from any coordinate.
        const Doubles farthest = hn::Max(hn::Abs(fy), hn::Abs(fz));
        const auto sane = hn::And(hn::Lt(speed2, all(absurd_speed2)), hn::Lt(hn::Abs(fx), all(2)));
        const auto inside = hn::Lt(hn::Max(hn::Abs(fx), farthest), all(move ? 0.5 : 2));
        if (HWY_UNLIKELY(!hn::AllTrue(d, hn::And(sane, inside)))) {
            if (!hn::AllTrue(d, sane))
                reportBlowUp(state, i + hn::FindKnownFirstTrue(d, hn::Not(sane)));
            forEachNot(d, inside, i, [&](size_t k) {
                found.strays.push_back(k);
                hwy::Prefetch(state.image + 3 * k);
            });
        }
        if constexpr (in_fields) {
            // A stray may come back anywhere.
            const auto unpushed = hn::And(areIn(d, clearing.unpushed, y, type), inside);
            forEachNot(d, unpushed, i, [&](size_t k) { found.pushed.push_back(k); });
        }

        const auto hash = beadHash(hn::LoadU(low_words, tags + i), key.factor, key.offset);
        hn::StoreInterleaved4(lowWords(hn::Add(fx, to_words)), lowWords(hn::Add(fy, to_words)),
                              lowWords(hn::Add(fz, to_words)), hash, low_words, &places[i].x);
        hn::StoreInterleaved4(hn::DemoteTo(singles, vx), hn::DemoteTo(singles, vy),
                              hn::DemoteTo(singles, vz), hn::BitCast(singles, lowWords(type)),
                              singles, &motions[i].x);
    }
    return hn::ReduceMax(d, top_speed2);
}

template <bool move, bool in_fields>
double advanceRange(const State& state, Range range, Step step, NoiseKey key, Beads& beads,
                    const FieldHooks* fields, int share) {
    const hn::CappedTag<double, most_lanes / 2> wide;
    const uint32_t split = range.end - range.size() % hn::Lanes(wide);
    Found found{{}, beads.pushed[share].indices};
    found.pushed.clear();
    const double top_speed2 = std::max(
        {advanceVectors<move, in_fields>(wide, state, {range.begin, split}, step, key, beads,
                                         fields, share, found),
         advanceVectors<move, in_fields>(hn::CappedTag<double, 1>(), state, {split, range.end},
                                         step, key, beads, fields, share, found)});
    bringBack(state, found.strays);
    return top_speed2;
}

double advanceShare(bool move, const State& state, Range range, Step step, NoiseKey key,
                    Beads& beads, const FieldHooks* fields, int share) {
    const auto pass = fields ? advanceRange<true, true>
                      : move ? advanceRange<true, false>
                             : advanceRange<false, false>;
    return pass(state, range, step, key, beads, fields, share);
}

/// If `is_pulled`, `pulls` has a further force along x for each bead of the range. Positions may be
/// fetched for the sake of the work that follows on it.
template <bool is_pulled>
void kickBlock(const State& state, Range range, double dt, const ForceSums& forces,
               double* HWY_RESTRICT net_force, const double* pulls, bool fetches_positions) {
    const auto [pairs, bonds, angles] = forces;
    const hn::CappedTag<double, 4> d;
    const hn::Rebind<int32_t, decltype(d)> counts;
    constexpr size_t width = hn::MaxLanes(d);
    const auto perLane = [](double vector, double last) {
        return std::array<double, 4>{vector, vector, vector, last};
    };
    const auto pair_unit = perLane(pairs.units.vector, pairs.units.energy);
    const auto bond_unit = perLane(bonds.units.vector, bonds.units.energy);
    const auto angle_unit = perLane(angles.units.vector, angles.units.energy);
    const auto half_step = perLane(dt / 2, 0); // the last lane of a velocity is the mass
    const Sum nothing{};
    const Sum *const pair_sums = pairs.sums, *const bond_sums = bonds.sums,
                     *const angle_sums = angles.sums;
    const uint32_t* const slot = pairs.slot;
    const double* const positions = state.position;
    const size_t last = state.count - 1;
    double* HWY_RESTRICT const velocity = state.velocity;
    double* HWY_RESTRICT const acceleration = state.acceleration;

    for (size_t i = range.begin; i < range.end; ++i) {
        if (pair_sums)
            hwy::Prefetch(&pairs.inSlot(slot[std::min<size_t>(i + 128, last)]));
        const Sum& pair = pair_sums ? pairs.inSlot(slot[i]) : nothing;
        if (fetches_positions)
            hwy::Prefetch(positions + 4 * (i + 64));
        const Sum& bond = bond_sums ? bond_sums[i] : nothing;
        const auto per_mass = hn::Set(d, 1 / velocity[4 * i + 3]);
        for (size_t k = 0; k < 4; k += width) {
            const auto valueOf = [&](const Sum& sum, const std::array<double, 4>& unit) {
                return hn::Mul(hn::PromoteTo(d, hn::LoadU(counts, sum.lane + k)),
                               hn::LoadU(d, &unit[k]));
            };
            auto force = hn::Add(valueOf(pair, pair_unit), valueOf(bond, bond_unit));
            if (angle_sums)
                force = hn::Add(force, valueOf(angle_sums[i], angle_unit));
            auto a = hn::Mul(force, per_mass);
            auto v = hn::MulAdd(a, hn::LoadU(d, &half_step[k]), hn::LoadU(d, velocity + 4 * i + k));
            if (is_pulled && k == 0) { // as in field::kick
                const double along_x = pulls[i - range.begin] / velocity[4 * i + 3];
                const auto change = hn::IfThenElseZero(hn::FirstN(d, 1), hn::Set(d, along_x));
                a = hn::Add(a, change), v = hn::Add(v, hn::Mul(change, hn::Set(d, dt / 2)));
            }
            hn::StoreU(force, d, net_force + 4 * i + k);
            hn::StoreU(v, d, velocity + 4 * i + k);
            // The fourth lane spills into the next bead's acceleration, which is written next.
            if (HWY_LIKELY(i + 1 < range.end))
                hn::StoreU(a, d, acceleration + 3 * i + k);
            else
                hn::StoreN(a, d, acceleration + 3 * i + k, 3 - k);
        }
    }
}

void kickShare(const State& state, Range range, double dt, const ForceSums& forces,
               double* net_force, const Beads& beads, const FieldHooks* fields,
               const BlockHook& after, int share) {
    const std::vector<uint32_t>& all_pushed = beads.pushed[share].indices;
    BeadList pushed{all_pushed.data(), all_pushed.data()};
    const uint32_t* const end = all_pushed.data() + all_pushed.size();
    const double force_x = fields ? fields->clearing.force_x : 0;
    forEachBlock(range, [&](Range block) {
        double pulls[beads_per_block];
        if (force_x)
            std::fill_n(pulls, beads_per_block, force_x);
        for (pushed.first = pushed.last; pushed.last < end && *pushed.last < block.end;
             ++pushed.last) {
            const size_t i = *pushed.last;
            pulls[i - block.begin] = 0;
            hwy::Prefetch(state.position + 4 * i);
            hwy::Prefetch(state.tag + i);
            hwy::Prefetch(&beads.motion[i]);
        }
        (force_x ? kickBlock<true> : kickBlock<false>)(state, block, dt, forces, net_force, pulls,
                                                       bool(after));
        if (pushed.first < pushed.last)
            fields->push(share, pushed);
        if (after)
            after(share, block);
    });
}

template <class Tag>
HWY_INLINE void addKineticVectors(Tag d, const State& state, Range range, double unit,
                                  std::array<int64_t, 6>& counts) {
    using Doubles = hn::Vec<Tag>;
    const hn::RebindToSigned<Tag> longs;
    // Adding this rounds to a whole number, and leaves that in the low bits of the sum.
    const Doubles rounder = hn::Set(d, 0x1.8p52);
    const Doubles per_unit = hn::Set(d, 1 / unit), rate = hn::Set(d, state.shear_rate);
    hn::Vec<decltype(longs)> sums[6];
    std::fill_n(sums, 6, hn::Zero(longs));
    for (size_t i = range.begin; i < range.end; i += hn::Lanes(d)) {
        Doubles x, y, z, type, vx, vy, vz, mass;
        hn::LoadInterleaved4(d, state.position + 4 * i, x, y, z, type);
        hn::LoadInterleaved4(d, state.velocity + 4 * i, vx, vy, vz, mass);
        vx -= rate * y, mass *= per_unit;
        const Doubles terms[6] = {mass * vx * vx, mass * vx * vy, mass * vx * vz,
                                  mass * vy * vy, mass * vy * vz, mass * vz * vz};
        for (int k = 0; k < 6; ++k)
            sums[k] += hn::BitCast(longs, terms[k] + rounder) - hn::BitCast(longs, rounder);
    }
    for (int k = 0; k < 6; ++k)
        counts[k] += hn::ReduceSum(longs, sums[k]);
}

void addKineticRange(const State& state, Range range, double unit, std::array<int64_t, 6>& counts) {
    const hn::CappedTag<double, most_lanes / 2> wide;
    const uint32_t split = range.end - range.size() % hn::Lanes(wide);
    addKineticVectors(wide, state, {range.begin, split}, unit, counts);
    addKineticVectors(hn::CappedTag<double, 1>(), state, {split, range.end}, unit, counts);
}

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
#include "md/cpu/Dispatch.h"

namespace biofilm {

static void advance(bool move, Team& team, const State& state, Step step, NoiseKey key,
                    Beads& beads, const FieldHooks* fields) {
    beads.lattice = state.lattice;
    beads.count = state.count;
    beads.shear_rate = state.shear_rate;
    beads.place.reserve(state.count);
    beads.motion.reserve(state.count);
    beads.pushed.resize(team.size);
    std::vector<double> top_speed2(team.size);
    team.run(Stage::drift, [&](int share) {
        top_speed2[share] = BIOFILM_DISPATCH(advanceShare)(
            move, state, shareOf(state.count, share, team.size), step, key, beads, fields, share);
    });
    beads.top_speed = std::sqrt(*std::max_element(top_speed2.begin(), top_speed2.end()));
}

void encode(Team& team, const State& state, NoiseKey key, Beads& beads) {
    advance(false, team, state, {}, key, beads, nullptr);
}

void kickAndDrift(Team& team, const State& state, Step step, NoiseKey key, Beads& beads,
                  const FieldHooks* fields) {
    advance(true, team, state, step, key, beads, fields);
}

void addKinetic(const State& state, Range range, double unit, std::array<int64_t, 6>& counts) {
    BIOFILM_DISPATCH(addKineticRange)(state, range, unit, counts);
}

void kick(Team& team, const State& state, double dt, const ForceSums& forces, double* net_force,
          const Beads& beads, const FieldHooks* fields, const BlockHook& after) {
    team.run(Stage::kick, [&](int share) {
        BIOFILM_DISPATCH(kickShare)(state, shareOf(state.count, share, team.size), dt, forces,
                                    net_force, beads, fields, after, share);
    });
}

} // namespace biofilm
#endif
