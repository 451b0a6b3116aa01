#include <thrust/device_vector.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/transform.h>

#include "PlainForces.h"
#include "laws/Plain.h"
#include "laws/Units.h"

namespace biofilm {
namespace {

using namespace plain;

struct Bead {
    uint32_t x, y, z, hash;
    Vector<float> velocity;
};

struct Counts {
    int64_t x = 0, y = 0, z = 0;

    BIOFILM_LAW void add(const Vector<float>& force, int sign = 1) {
        x += sign * toCounts(force.x);
        y += sign * toCounts(force.y);
        z += sign * toCounts(force.z);
    }
    BIOFILM_LAW Triple times(double unit) const { return {x * unit, y * unit, z * unit}; }
};

struct ForcesOn {
    PlainProblem p;
    const Bead* beads;
    uint32_t count;

    BIOFILM_LAW Vector<float> between(uint32_t from, uint32_t to) const {
        const Bead &a = beads[from], &b = beads[to];
        return Metric(p.box, 1 / box_parts)(b.x - a.x, b.y - a.y, b.z - a.z);
    }

    BIOFILM_LAW Triple pairs(uint32_t i) const {
        const double noise = noiseAmplitude(p.gamma, p.kT, p.dt);
        const double unit =
            unitFor(p.A + noise + p.gamma * 2 * usualTopSpeed(p.kT), usual_partners);
        const Coefficients<float> pair{float(p.A / unit), float(p.gamma / unit),
                                       float(noise * 0x1p-31 / unit)};
        Counts sum;
        for (uint32_t j = 0; j < count; ++j) {
            const Vector<float> r = between(j, i), own = beads[i].velocity, its = beads[j].velocity;
            const Vector<float> v{own.x - its.x, own.y - its.y, own.z - its.z};
            const float random = pairNoise(beads[i].hash - beads[j].hash);
            sum.add(scaled(DPDPair<float>(r, dot(r, v), random, pair, 0).push, r));
        }
        return sum.times(unit);
    }

    BIOFILM_LAW Triple springs(uint32_t i) const {
        const double unit = unitFor(p.k * 9 * p.r0, usual_bonds);
        Counts sum;
        for (uint32_t j = i - (i > 0); j <= i + 1; ++j)
            if (j != i && j / p.length == i / p.length) {
                const Vector<float> r = between(j, i);
                const float length = lengthOf(r);
                sum.add(scaled(springTension<float>(-p.k / unit, p.r0, length) / length, r));
            }
        return sum.times(unit);
    }

    BIOFILM_LAW Triple angles(uint32_t i) const {
        const double unit = unitFor(2 * p.bending / p.shortest, usual_bonds);
        const uint32_t start = i - i % p.length;
        Counts sum;
        for (uint32_t middle = start + 1; middle + 1 < start + p.length; ++middle) {
            const Bend<float> bend(between(middle - 1, middle), between(middle, middle + 1),
                                   p.bending / unit, p.shortest);
            sum.add(bend.first, (i == middle - 1) - (i == middle));
            sum.add(bend.last, (i == middle + 1) - (i == middle));
        }
        return sum.times(unit);
    }

    BIOFILM_LAW std::array<Triple, 3> operator()(uint32_t i) const {
        return {pairs(i), springs(i), angles(i)};
    }
};

uint32_t partsOf(double x, double edge) {
    return uint32_t(std::llrint(1 / edge * x * box_parts) + (int64_t(1) << 31));
}

} // namespace

std::vector<std::array<Triple, 3>> plainForces(const PlainProblem& p,
                                               const std::vector<Triple>& position,
                                               const std::vector<Triple>& velocity) {
    std::vector<Bead> beads;
    for (uint32_t tag = 0; tag < position.size(); ++tag) {
        const Triple &r = position[tag], &v = velocity[tag];
        beads.push_back({partsOf(r[0], p.box.xx), partsOf(r[1], p.box.yy), partsOf(r[2], p.box.zz),
                         beadHash(tag, p.noise_factor, p.noise_offset),
                         Vector<float>{float(v[0]), float(v[1]), float(v[2])}});
    }
    const thrust::device_vector<Bead> on_device(beads);
    const uint32_t count = beads.size();
    thrust::device_vector<std::array<Triple, 3>> forces(count);
    const thrust::counting_iterator<uint32_t> first(0);
    thrust::transform(first, first + count, forces.begin(),
                      ForcesOn{p, thrust::raw_pointer_cast(on_device.data()), count});
    std::vector<std::array<Triple, 3>> result(count);
    thrust::copy(forces.begin(), forces.end(), result.begin());
    return result;
}

} // namespace biofilm
