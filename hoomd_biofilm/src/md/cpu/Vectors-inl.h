// Vector helpers shared by the kernels. Highway includes this once per instruction set.
#if defined(BIOFILM_VECTORS_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BIOFILM_VECTORS_INL_H
#undef BIOFILM_VECTORS_INL_H
#else
#define BIOFILM_VECTORS_INL_H
#endif

#include "laws/Shared.h"
#include "laws/SpringTable.h"
#include "md/cpu/Stress.h"

#include <hwy/highway.h>

#include <utility>

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

using FloatTag = hn::CappedTag<float, most_lanes>;
using IntTag = hn::RebindToSigned<FloatTag>;
using WordTag = hn::RebindToUnsigned<FloatTag>;
using Floats = hn::Vec<FloatTag>;
using Ints = hn::Vec<IntTag>;
using Words = hn::Vec<WordTag>;
constexpr FloatTag floats;
constexpr IntTag ints;
constexpr WordTag words;
constexpr uint32_t n_lanes = hn::MaxLanes(floats);

/// A quad is one bead's Place, Motion or Sum. A vector holds one, two or four.
constexpr hn::FixedTag<int32_t, 4> quad;

HWY_INLINE auto loadQuad(const void* from) {
    return hn::Load(quad, static_cast<const int32_t*>(from));
}

HWY_INLINE void storeQuad(hn::Vec<decltype(quad)> value, void* to) {
    hn::Store(value, quad, static_cast<int32_t*>(to));
}

/// The quads at `address(k)`, `address(k + 4)` and so on, as many as a vector holds.
template <class Tag = IntTag, class Address>
HWY_INLINE hn::Vec<Tag> loadQuads(Address address, int k) {
    constexpr int half = hn::MaxLanes(Tag()) / 2;
    if constexpr (half < 4)
        return loadQuad(address(k));
    else
        return hn::Combine(Tag(), loadQuads<hn::Half<Tag>>(address, k + half),
                           loadQuads<hn::Half<Tag>>(address, k));
}

#if HWY_MAX_BYTES >= 64
/// Half a vector from memory, in both halves. That takes no shuffle, as `Combine` would.
template <class Tag>
HWY_INLINE hn::Vec<Tag> loadTwice(Tag, const void* from) {
    return {_mm512_broadcast_i64x4(_mm256_loadu_si256(static_cast<const __m256i*>(from)))};
}
#endif

/// Four fields of `n_lanes` beads or pairs; or, transposed, their quads as `loadQuads` orders them.
struct Columns {
    Ints x, y, z, w;
};

HWY_INLINE Columns transpose(const Columns& in) {
    const hn::Repartition<int64_t, IntTag> halves;
    const auto xy_low = hn::BitCast(halves, hn::InterleaveLower(ints, in.x, in.y));
    const auto zw_low = hn::BitCast(halves, hn::InterleaveLower(ints, in.z, in.w));
    const auto xy_high = hn::BitCast(halves, hn::InterleaveUpper(ints, in.x, in.y));
    const auto zw_high = hn::BitCast(halves, hn::InterleaveUpper(ints, in.z, in.w));
    return {hn::BitCast(ints, hn::InterleaveLower(halves, xy_low, zw_low)),
            hn::BitCast(ints, hn::InterleaveUpper(halves, xy_low, zw_low)),
            hn::BitCast(ints, hn::InterleaveLower(halves, xy_high, zw_high)),
            hn::BitCast(ints, hn::InterleaveUpper(halves, xy_high, zw_high))};
}

/// The fields of the quads `load(0)` to `load(3)`.
template <class Load>
HWY_INLINE Columns gather(Load load) {
    return transpose({load(0), load(1), load(2), load(3)});
}

/// Write `n_lanes` quads. Lane k lands at `to[quadPosition(k)]`, which spares shuffles.
HWY_INLINE void storeQuads(const Columns& columns, Sum* to) {
    const Columns quads = transpose(columns);
    hn::Store(quads.x, ints, to->lane);
    hn::Store(quads.y, ints, to->lane + n_lanes);
    hn::Store(quads.z, ints, to->lane + 2 * n_lanes);
    hn::Store(quads.w, ints, to->lane + 3 * n_lanes);
}

constexpr uint32_t quadPosition(uint32_t k) {
    return k % 4 * (n_lanes / 4) + k / 4;
}

// The operations in which the laws are written. laws/Plain.h says what each does.

template <class V, class Value>
HWY_INLINE V constant(Value value) {
    return hn::Set(hn::DFromV<V>(), hn::TFromV<V>(value));
}

HWY_INLINE Floats mulAdd(Floats a, Floats b, Floats c) {
    return hn::MulAdd(a, b, c);
}

HWY_INLINE Floats negMulAdd(Floats a, Floats b, Floats c) {
    return hn::NegMulAdd(a, b, c);
}

HWY_INLINE Floats squareRoot(Floats x) {
    return hn::Sqrt(x);
}

HWY_INLINE Floats larger(Floats a, Floats b) {
    return hn::Max(a, b);
}

HWY_INLINE Floats smaller(Floats a, Floats b) {
    return hn::Min(a, b);
}

HWY_INLINE Floats wholePart(Floats x) {
    return hn::ConvertTo(floats, hn::ConvertTo(ints, x));
}

HWY_INLINE Floats lookUp(const float* values, Floats row) {
    return hn::GatherIndex(floats, values, hn::ConvertTo(ints, row));
}

HWY_INLINE Floats zeroBelow(Floats x, Floats limit, Floats value) {
    return hn::IfThenZeroElse(hn::Lt(x, limit), value);
}

template <int bits, class V>
HWY_INLINE V shiftRight(V value) {
    const hn::DFromV<V> tag;
    const hn::RebindToUnsigned<decltype(tag)> without_sign;
    return hn::BitCast(tag, hn::ShiftRight<bits>(hn::BitCast(without_sign, value)));
}

HWY_INLINE Ints magnitude(Ints value) {
    return hn::Abs(value);
}

HWY_INLINE Floats signedValue(Ints value) {
    return hn::ConvertTo(floats, value);
}

HWY_INLINE Ints toCounts(Floats value) {
#if HWY_ARCH_X86
    return hn::NearestIntInRange(ints, value); // units are chosen to keep it in range
#else
    return hn::NearestInt(value);
#endif
}

#include "laws/Forces-inl.h"

using Vectors = Vector<Floats>;

/// The term that a pair or bond adds to its first bead.
///
/// `push` is the force over the distance, and `energy` one bead's half, both in counts.
template <Moment moment>
HWY_INLINE Columns termOf(const Vectors& r, Floats push, Floats energy) {
    if constexpr (moment == Moment::force)
        return {toCounts(hn::Mul(push, r.x)), toCounts(hn::Mul(push, r.y)),
                toCounts(hn::Mul(push, r.z)), toCounts(energy)};
    const Floats half = hn::Mul(push, hn::Set(floats, 0.5f));
    const auto product = [&](Floats a, Floats b) { return toCounts(hn::Mul(half, hn::Mul(a, b))); };
    if constexpr (moment == Moment::virial_x)
        return {product(r.x, r.x), product(r.x, r.y), product(r.x, r.z), hn::Zero(ints)};
    return {product(r.y, r.y), product(r.y, r.z), product(r.z, r.z), hn::Zero(ints)};
}

/// Add some vectors of forces, in counts, times distances to each of a few virials.
/// `termAt(n, virial)` gives both factors.
template <size_t n_virials, class TermAt>
HWY_INLINE void addVirials(VirialSum* sums, size_t count, TermAt termAt) {
    for (size_t first = 0; first < count; first += VirialSum::carry_period) {
        Ints lanes[n_virials][6];
        for (auto& each : lanes)
            std::fill_n(each, 6, hn::Zero(ints));
        for (size_t n = first; n < std::min(first + VirialSum::carry_period, count); ++n) {
            HWY_UNROLL(2)
            for (size_t virial = 0; virial < n_virials; ++virial) {
                const auto [force, r] = termAt(n, virial);
                Ints* const to = lanes[virial];
                to[0] += toCounts(force.x * r.x), to[1] += toCounts(force.x * r.y);
                to[2] += toCounts(force.x * r.z), to[3] += toCounts(force.y * r.y);
                to[4] += toCounts(force.y * r.z), to[5] += toCounts(force.z * r.z);
            }
        }
        const hn::Repartition<int64_t, IntTag> longs;
        HWY_UNROLL(12)
        for (size_t k = 0; k < 6 * n_virials; ++k) {
            const Ints sum = lanes[k / 6][k % 6];
            int64_t* const totals = sums[k / 6].totals[k % 6];
            const auto both = hn::PromoteLowerTo(longs, sum) + hn::PromoteUpperTo(longs, sum);
            hn::Store(hn::Load(longs, totals) + both, longs, totals);
        }
    }
}

/// The same term for the other bead: the opposite force, the same energy or virial.
template <Moment moment, class Quad>
HWY_INLINE Quad reaction(Quad term) {
    if constexpr (moment != Moment::force)
        return term;
    const auto flip = hn::Dup128VecFromValues(hn::DFromV<Quad>(), -1, -1, -1, 0);
    return hn::Sub(hn::Xor(term, flip), flip);
}

template <class Quad>
HWY_INLINE void addTo(Sum* sum, Quad term) {
    storeQuad(hn::Add(loadQuad(sum), term), sum);
}

/// Add the quads of a vector to the sums that `loadQuads` would read. They may be one sum.
template <class Address>
HWY_INLINE void addQuads(Ints quads, Address address, int k) {
    addTo(address(k), hn::ExtractBlock<0>(quads));
#if HWY_MAX_BYTES >= 32
    addTo(address(k + 4), hn::ExtractBlock<1>(quads));
#endif
#if HWY_MAX_BYTES >= 64
    addTo(address(k + 8), hn::ExtractBlock<2>(quads));
    addTo(address(k + 12), hn::ExtractBlock<3>(quads));
#endif
}

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
