// How a link's length changes the rate at which it breaks.
#pragma once

#include "laws/Elementary.h"
#include "laws/Plain.h"

namespace biofilm {

/// The potential of hoomd.md.bond's Harmonic, FENEWCA or Table, less its minimum.
struct LinkSpring {
    enum Kind { harmonic, fene, tabled } kind;
    double k, r0, epsilon, sigma, delta;
    double minimum;
    SpringTable table{};

    BIOFILM_LAW double energy(double r) const {
        if (kind == harmonic)
            return plain::springEnergy(k, r0, r);
        if (kind == tabled)
            return plain::Tabled<double>(table, r).energy();
        const double s = r - delta, slack = 1 - s * s / (r0 * r0);
        if (!(slack > 0))
            return INFINITY;
        const double overlap = coreOverlap(s);
        return epsilon * overlap * overlap - 0.5 * k * r0 * r0 * elementary::log(slack) - minimum;
    }

    /// dU/dr
    BIOFILM_LAW double tension(double r) const {
        if (kind == harmonic)
            return plain::springTension(k, r0, r);
        if (kind == tabled)
            return plain::Tabled<double>(table, r).tension();
        const double s = r - delta, slack = 1 - s * s / (r0 * r0);
        if (!(slack > 0))
            return s > 0 ? INFINITY : -INFINITY;
        const double overlap = coreOverlap(s);
        const double core = overlap > 0 ? 12 * epsilon * overlap * (overlap + 1) / s : 0;
        return k * s / slack - core;
    }

  private:
    /// WCA is epsilon (2 (sigma / s)^6 - 1)^2 up to its own minimum, and zero beyond.
    BIOFILM_LAW double coreOverlap(double s) const {
        const double ratio2 = sigma * sigma / (s * s);
        return epsilon * sigma > 0 ? fmax(2 * ratio2 * ratio2 * ratio2 - 1, 0.0) : 0;
    }
};

enum class RuptureLaw { spring, constant, bell, catch_bond, table };

/// Each law multiplies the rate of a link at rest, exp(-(E_a + E_e) / kT), by a factor:
///
///   spring      exp(U / kT), the paper's
///   constant    1
///   bell        exp(F x / kT)
///   catch_bond  exp(F x / kT) + ratio exp(-F x_catch / kT)
///   table       linear between its lengths, and constant past its ends
///
/// F is the link's tension, and zero while it is compressed.
struct Rupture {
    static constexpr int most_rows = 128;

    RuptureLaw law = RuptureLaw::spring;
    double x = 0, x_catch = 0, ratio = 0;
    int n_rows = 0;
    double lengths[most_rows] = {}, factors[most_rows] = {};

    /// kT times the factor's logarithm: by how much the barrier is lower at the length r.
    BIOFILM_LAW double lowering(const LinkSpring& spring, double r, double kT) const {
        switch (law) {
        case RuptureLaw::spring:
            return spring.energy(r);
        case RuptureLaw::constant:
            return 0;
        case RuptureLaw::bell:
            return fmax(spring.tension(r), 0.0) * x;
        case RuptureLaw::catch_bond: {
            const double F = fmax(spring.tension(r), 0.0);
            const double catch_over_slip = ratio * elementary::exp(-F * (x + x_catch) / kT);
            return F * x + kT * elementary::log(1 + catch_over_slip);
        }
        case RuptureLaw::table: {
            const double factor = interpolate(r);
            return factor > 0 ? kT * elementary::log(factor) : -INFINITY;
        }
        }
        return NAN;
    }

  private:
    BIOFILM_LAW double interpolate(double r) const {
        int next = 0;
        while (next < n_rows && lengths[next] <= r)
            ++next;
        if (next == 0)
            return factors[0];
        if (next == n_rows)
            return factors[n_rows - 1];
        const double share = (r - lengths[next - 1]) / (lengths[next] - lengths[next - 1]);
        return (1 - share) * factors[next - 1] + share * factors[next];
    }
};

} // namespace biofilm
