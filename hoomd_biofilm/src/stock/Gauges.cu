// Thrust comes first: HOOMD's HIP shim defines macros that break CUDA's headers.
#include <thrust/transform.h>
#include <thrust/transform_reduce.h>

#include "stock/DeviceMemory.h"

#include "laws/Shared.h"
#include "stock/Gauges.h"

namespace biofilm {
namespace {

struct Squares {
    double largest, sum;
};

struct SquaresOf {
    BIOFILM_LAW Squares operator()(const hoomd::Scalar4& v) const {
        const double square = v.x * v.x + v.y * v.y + v.z * v.z;
        return {square < INFINITY ? square : INFINITY, square};
    }
};

struct Merge {
    BIOFILM_LAW Squares operator()(Squares one, Squares other) const {
        return {fmax(one.largest, other.largest), one.sum + other.sum};
    }
};

struct WhereaboutsOf {
    const uint32_t* index;
    const hoomd::Scalar4* position;
    const int3* image;

    BIOFILM_LAW Whereabouts operator()(uint32_t tag) const {
        const hoomd::Scalar4 r = position[index[tag]];
        const int3 n = image[index[tag]];
        return {r.x, r.y, r.z, double(n.x), double(n.y), double(n.z)};
    }
};

class ThrustGauges : public Gauges {
  public:
    std::array<double, 2> squaredSpeeds(const hoomd::Scalar4* velocity, uint32_t count) override {
        const Squares squares = thrust::transform_reduce(
            thrust::device(m_scratch), velocity, velocity + count, SquaresOf{}, Squares{}, Merge{});
        return {squares.largest, squares.sum};
    }

    std::vector<Whereabouts> find(const std::vector<uint32_t>& tags, const uint32_t* index,
                                  const hoomd::Scalar4* position, const int3* image) override {
        const uint32_t* const first = m_tags.upload(tags);
        thrust::transform(thrust::device(m_scratch), first, first + tags.size(),
                          m_found.reserve(tags.size()), WhereaboutsOf{index, position, image});
        return m_found.download(tags.size());
    }

  private:
    ScratchAllocator m_scratch;
    DeviceBuffer<uint32_t> m_tags;
    DeviceBuffer<Whereabouts> m_found;
};

} // namespace

std::unique_ptr<Gauges> makeGauges() {
    return std::make_unique<ThrustGauges>();
}

} // namespace biofilm
