// The arrays in which the CPU's kernels see beads and forces.
//
// Forces are summed as integers, so no sum depends on the order of its terms, and hence none on
// threads or memory layout.
#pragma once

#include "laws/Motion.h"
#include "md/Fields.h"

#include <array>
#include <atomic>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <memory>

namespace biofilm {

/// Four integer sums of one bead: a force and an energy, or three components of a virial.
struct Sum {
    int32_t lane[4];
};

/// What a pass over pairs or bonds adds up.
enum class Moment {
    force,       ///< x, y, z, energy
    virial_x,    ///< xx, xy, xz
    virial_rest, ///< yy, yz, zz
    partners     ///< the number of pairs in range
};

/// The value of one count in a Sum.
struct Units {
    double vector, energy;
};

/// A force's sums as the integrator reads them.
struct SumView {
    const Sum* sums = nullptr;
    const uint32_t* slot = nullptr; ///< where each bead's sum is; null if in HOOMD's order
    Units units{};
};

/// HOOMD's bonds or angles, as plain numbers.
struct GroupView {
    uint32_t count, n_types, n_beads;
    const uint32_t* tags; ///< two per bond, or three per angle
    const uint32_t* type; ///< every `type_stride`-th entry is a group's type
    uint32_t type_stride;
    const uint32_t* index; ///< of each tag
};

inline std::atomic<size_t> next_stagger{0};

/// Aligned scratch memory that a vector may safely run past. Growing it discards its contents.
template <class T>
class Buffer {
  public:
    T* reserve(size_t count) {
        if (count > m_capacity || !m_data) {
            // Buffers that began at the same place in a page would evict each other from the cache.
            const size_t stagger = next_stagger++ % 16 * 3;
            m_lines.reset(new Line[stagger + (count + padding) * sizeof(T) / sizeof(Line) + 1]);
            m_data = reinterpret_cast<T*>(&m_lines[stagger]);
            m_capacity = count;
        }
        return data();
    }
    T* data() const { return m_data; }
    T& operator[](size_t i) const { return data()[i]; }

  private:
    static constexpr size_t padding = 64;
    struct alignas(64) Line {
        unsigned char bytes[64];
    };
    std::unique_ptr<Line[]> m_lines;
    T* m_data = nullptr;
    size_t m_capacity = 0;
};

/// All beads at one step, in HOOMD's order.
struct Beads {
    Lattice lattice;
    uint32_t count = 0;
    Buffer<Place> place;
    Buffer<Motion> motion;
    double top_speed = 0;
    double shear_rate = 0;    ///< of the flow along x, with its gradient along y
    bool with_stress = false; ///< whether the forces also sum their whole virials
};

} // namespace biofilm
