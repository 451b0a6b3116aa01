// Finds the pairs of one row of beads. Highway includes this once per instruction set.
//
// The test uses 16-bit coordinates, for twice the lanes. It errs on the side of keeping a pair: the
// force of one that is out of range is exactly zero.
#if defined(BIOFILM_SEARCH_INL_H) == defined(HWY_TARGET_TOGGLE)
#ifdef BIOFILM_SEARCH_INL_H
#undef BIOFILM_SEARCH_INL_H
#else
#define BIOFILM_SEARCH_INL_H
#endif

#include "md/cpu/Rows.h"
#include "md/cpu/Vectors-inl.h"

HWY_BEFORE_NAMESPACE();
namespace biofilm::HWY_NAMESPACE {

/// Pair lists hold slots times this, so that x86 can address a Slot or a Sum without a shift.
constexpr uint32_t slot_scale = 4;
/// The slots that are tested at once.
constexpr uint32_t search_width = 2 * n_lanes;

template <class T>
HWY_INLINE T* atScaled(T* array, size_t scaled_slot) {
    using Byte = std::conditional_t<std::is_const_v<T>, const char, char>;
    return reinterpret_cast<T*>(reinterpret_cast<Byte*>(array) +
                                scaled_slot * (sizeof(T) / slot_scale));
}

/// For each mask of `n_lanes` bits, the scaled numbers of its set bits, packed to the left.
struct PackTable {
    HWY_ALIGN int32_t lanes[1 << n_lanes][n_lanes] = {};

    constexpr PackTable() {
        for (uint32_t mask = 0; mask < 1 << n_lanes; ++mask)
            for (uint32_t lane = 0, packed = 0; lane < n_lanes; ++lane)
                if (mask >> lane & 1)
                    lanes[mask][packed++] = lane * slot_scale;
    }
};
constexpr PackTable pack_table;

/// Append the scaled slots of some hits to `out`, and return the new end.
HWY_INLINE uint32_t* unpack(const Hits& found, uint32_t* out) {
    const uint32_t hits = found.mask;
#if HWY_ARCH_X86 && HWY_TARGET <= HWY_AVX3
    const hn::FixedTag<uint32_t, search_width> wide;
    const auto slots =
        hn::Add(hn::Set(wide, found.first), hn::Mul(hn::Iota(wide, 0), hn::Set(wide, slot_scale)));
    const auto mask = hn::LoadMaskBits(wide, reinterpret_cast<const uint8_t*>(&hits));
    hn::StoreU(hn::Compress(slots, mask), wide, out);
#else
    const uint32_t low = hits & ((1 << n_lanes) - 1), high = hits >> n_lanes;
    const Ints base = hn::Set(ints, found.first);
    const Ints high_base = hn::Add(base, hn::Set(ints, n_lanes * slot_scale));
    int32_t* to = reinterpret_cast<int32_t*>(out);
    hn::StoreU(hn::Add(base, hn::Load(ints, pack_table.lanes[low])), ints, to);
    hn::StoreU(hn::Add(high_base, hn::Load(ints, pack_table.lanes[high])), ints,
               to + hwy::PopCount(low));
#endif
    return out + hwy::PopCount(hits);
}

/// The half of a row's neighbours that it pairs with; the others pair with it.
struct Stencil {
    static constexpr int size = 5;
    uint32_t row[size];                 ///< the row itself comes first
    std::array<int16_t, 3> shift[size]; ///< from a row to its image beside this one, coarsely
    int16_t period_x;
    bool crosses_box = false;

    Stencil(const Rows& rows, uint32_t own) {
        const Lattice& box = rows.lattice;
        const auto coarsely = [&](double length) {
            return int16_t(std::llround(length * Rows::coarse_cut / rows.r_cut));
        };
        const int n_y = rows.n_y, n_z = rows.n_z;
        const int offsets[size][2] = {{0, 0}, {1, 0}, {-1, 1}, {0, 1}, {1, 1}};
        for (int k = 0; k < size; ++k) {
            const int y = int(own % n_y) + offsets[k][0], z = int(own / n_y) + offsets[k][1];
            const int image_y = (y == n_y) - (y < 0), image_z = z == n_z;
            row[k] = (z - image_z * n_z) * n_y + y - image_y * n_y;
            shift[k] = {};
            if (image_y || image_z) {
                shift[k] = {coarsely(image_y * box.xy + image_z * box.xz),
                            coarsely(image_y * box.yy + image_z * box.yz),
                            coarsely(image_z * box.zz)};
                crosses_box = true;
            }
        }
        period_x = coarsely(box.xx);
    }
};

class Search {
  public:
    Search(const Rows& rows, const Stencil& stencil)
        : m_stencil(stencil), m_x(rows.coarse[0].data()), m_y(rows.coarse[1].data()),
          m_z(rows.coarse[2].data()), m_slots(rows.slots.data()), m_n_bins(rows.n_bins),
          m_reach(rows.reach) {
        for (int k = 0; k < Stencil::size; ++k)
            m_bins[k] = rows.binsOf(stencil.row[k]);
        // Coarse coordinates carry rounding errors, which grow with the box.
        const Lattice& box = rows.lattice;
        const double extent =
            box.xx + box.yy + box.zz + std::abs(box.xy) + std::abs(box.xz) + std::abs(box.yz);
        const double range = Rows::coarse_cut * (1 + 0x1p-20 * extent / rows.r_cut) + 4;
        m_limit = int16_t(range * range / 65536 + 1);
    }

    /// Append the hits of bead i to `out`, and return the new end. Each row gives at least one.
    template <bool crosses_box>
    HWY_INLINE Hits* hitsOf(uint32_t i, Hits* out) const {
        const Probe probe{hn::Set(shorts, m_x[i]), hn::Set(shorts, m_y[i]),
                          hn::Set(shorts, m_z[i])};
        const int bin = Rows::partOf(m_slots[i].place.x, m_n_bins);
        const int low = bin - m_reach, high = bin + m_reach + 1;
        const size_t first = std::max(low, 0), last = std::min(high, m_n_bins);

        out = scan(probe, i + 1, m_bins[0][last], out);
        HWY_UNROLL(4)
        for (int k = 1; k < Stencil::size; ++k)
            out = scan(crosses_box ? facing(probe, k, 0) : probe, m_bins[k][first], m_bins[k][last],
                       out);
        if (HWY_UNLIKELY(low < 0))
            for (int k = 1; k < Stencil::size; ++k)
                out =
                    scan(facing(probe, k, -1), m_bins[k][m_n_bins + low], m_bins[k][m_n_bins], out);
        if (HWY_UNLIKELY(high > m_n_bins))
            for (int k = 0; k < Stencil::size; ++k)
                out = scan(facing(probe, k, 1), m_bins[k][0], m_bins[k][high - m_n_bins], out);
        return out;
    }

  private:
    using ShortTag = hn::Repartition<int16_t, IntTag>;
    static constexpr ShortTag shorts{};

    struct Probe {
        hn::Vec<ShortTag> x, y, z;
    };

    /// The probe, moved to face the k-th row's image that lies `image_x` boxes along x.
    HWY_INLINE Probe facing(const Probe& probe, int k, int image_x) const {
        const auto& shift = m_stencil.shift[k];
        return {hn::Sub(probe.x, hn::Set(shorts, int16_t(shift[0] + image_x * m_stencil.period_x))),
                hn::Sub(probe.y, hn::Set(shorts, shift[1])),
                hn::Sub(probe.z, hn::Set(shorts, shift[2]))};
    }

    /// Append the hits among the slots from `first` up to `end`.
    HWY_INLINE Hits* scan(const Probe& probe, size_t first, size_t end, Hits* out) const {
        for (; HWY_UNLIKELY(end - first > search_width); first += search_width)
            *out++ = {uint32_t(first * slot_scale), near(probe, first)};
        *out++ = {uint32_t(first * slot_scale), near(probe, first) & ~(~0u << (end - first))};
        return out;
    }

    HWY_INLINE uint32_t near(const Probe& probe, size_t first) const {
        const auto square = [&](hn::Vec<ShortTag> own, const int16_t* others) {
            const auto difference = hn::Sub(own, hn::LoadU(shorts, others + first));
            return hn::MulHigh(difference, difference);
        };
        const auto r2 = hn::SaturatedAdd(
            hn::SaturatedAdd(square(probe.x, m_x), square(probe.y, m_y)), square(probe.z, m_z));
        const auto hits = hn::Lt(r2, hn::Set(shorts, m_limit));
#if HWY_TARGET == HWY_AVX2
        // BitsFromMask would use PEXT, which is very slow on AMD's processors before Zen 3.
        // Packing repeats each half of the mask, so the middle 16 bits hold it once, in order.
        const __m256i lanes = hn::VecFromMask(shorts, hits).raw;
        return uint16_t(_mm256_movemask_epi8(_mm256_packs_epi16(lanes, lanes)) >> 8);
#else
        return hn::BitsFromMask(shorts, hits);
#endif
    }

    const Stencil& m_stencil;
    const int16_t *m_x, *m_y, *m_z;
    const Slot* m_slots;
    const uint32_t* m_bins[Stencil::size];
    int m_n_bins, m_reach;
    int16_t m_limit;
};

} // namespace biofilm::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
