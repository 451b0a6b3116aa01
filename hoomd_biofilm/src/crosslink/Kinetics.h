// The rate law and the random keys of the links. Nothing here allocates or throws, so that device
// code can compile it too.
#pragma once

#include "laws/Box.h"
#include "laws/Random.h"
#include "laws/Rupture.h"

#include <cmath>
#include <cstdint>

namespace biofilm {

enum class Scheme { tau_leap, exact, pooled };

/// One kind of link: the bead types that it joins, its energies, its spring and how it breaks.
struct Species {
    uint32_t bond_type, type_a, type_b;
    double E_a, E_e, r_min, r_max, r_break;
    LinkSpring spring;
    Rupture rupture;

    /// What a link of length r must cross to break; infinite if it cannot. Creation's is E_a.
    BIOFILM_SHARED double ruptureBarrier(double r, double kT) const {
        if (r < r_min || E_a + E_e == INFINITY)
            return INFINITY;
        return E_a + E_e - rupture.lowering(spring, r, kT);
    }
};

/// What all the clocks of one update share.
struct Window {
    Scheme scheme;
    double tau_G, kT;
    uint64_t step;
    uint16_t seed;
};

/// Two beads by their tags, the lower first.
struct TagPair {
    uint32_t a, b;

    BIOFILM_SHARED static TagPair of(uint32_t one, uint32_t other) {
        return one < other ? TagPair{one, other} : TagPair{other, one};
    }
    BIOFILM_SHARED uint64_t key() const { return uint64_t(a) << 32 | b; }
};

/// An attempt to link two beads. Times count from the start of the window.
struct Attempt {
    double time;
    double death; ///< when the link would break, if the attempt succeeds
    double length;
    TagPair beads;
    uint32_t species;
    bool swapped; ///< whether the lower tag is the bead of the species' type_b
};

/// What the window holds for a link that exists at its start.
struct Fate {
    double length;
    double death; ///< time of its thermal rupture; tau_G or more if it survives
    double rate;  ///< of that rupture
    bool forced;
};

/// exp(barrier / kT): the mean wait for an event, which is one over its rate.
BIOFILM_SHARED inline double meanWait(double barrier, double kT) {
    // Past this bound an event is certain, or impossible, in any window.
    const double largest_exponent = 600;
    return elementary::exp(fmin(fmax(barrier / kT, -largest_exponent), largest_exponent));
}

/// The mean wait for rupture at length r. In the paper its rate is exp(-(E_a + E_e - U(r)) / kT).
BIOFILM_SHARED inline double meanLife(const Species& species, double r, double kT) {
    const double barrier = species.ruptureBarrier(r, kT);
    return barrier < INFINITY ? meanWait(barrier, kT) : INFINITY;
}

/// The exponential waiting times of one pair of beads in one update.
class PairClock {
  public:
    BIOFILM_SHARED PairClock(uint8_t stream, const Window& window, const Species& species,
                             TagPair beads)
        : m_random(stream, window.step, window.seed, beads.a, beads.b, species.bond_type),
          m_kT(window.kT) {}

    /// The wait for creation, of rate exp(-E_a / kT).
    BIOFILM_SHARED double waitToLink(const Species& species) {
        return m_random.unitWait() * meanWait(species.E_a, m_kT);
    }

    /// The wait for a rupture whose mean is known. One that cannot happen uses up its number too.
    BIOFILM_SHARED double waitToBreak(double mean) { return m_random.unitWait() * mean; }

  private:
    Random m_random;
    double m_kT;
};

BIOFILM_SHARED inline Fate drawFate(const Window& window, const Species& species, TagPair beads,
                                    double length) {
    PairClock clock(stream::link_rupture, window, species, beads);
    const double life = meanLife(species, length, window.kT);
    return {length, clock.waitToBreak(life), 1 / life, length > species.r_break};
}

/// Call `emit` with each attempt that two beads in range, of type_a and type_b, make in the window.
template <class Emit>
BIOFILM_SHARED void drawAttempts(const Window& window, const Species& species,
                                 uint32_t species_index, uint32_t tag_a, uint32_t tag_b,
                                 double length, Emit emit) {
    const TagPair beads = TagPair::of(tag_a, tag_b);
    PairClock clock(stream::link_attempt, window, species, beads);
    const auto attempt = [&](double time, double death) {
        emit(Attempt{time, death, length, beads, species_index, tag_b < tag_a});
    };
    double time = clock.waitToLink(species);
    if (window.scheme == Scheme::exact) {
        for (; time < window.tau_G; time += clock.waitToLink(species))
            attempt(time, time + clock.waitToBreak(meanLife(species, length, window.kT)));
    } else if (time < window.tau_G || window.scheme == Scheme::pooled) {
        // A leap gives a pair one attempt, and its link outlasts the window. A pool needs every
        // pair, however late its clock: it counts them, and may reach any of them.
        attempt(time, INFINITY);
    }
}

/// Call `emit` with the attempts of a bead of a species' type_a and one of its type_b.
///
/// A `Site` has a `position`, a `tag` and a `molecule`.
template <class Site, class Emit>
BIOFILM_SHARED void meet(const Window& window, const Species& species, uint32_t species_index,
                         const Box& box, const Site& a, const Site& b, Emit emit) {
    // Two beads of one type meet twice, once in each role.
    if (a.molecule == b.molecule || (species.type_a == species.type_b && b.tag < a.tag))
        return;
    const double r2 = box.squaredDistance(a.position, b.position);
    if (r2 < species.r_max * species.r_max)
        drawAttempts(window, species, species_index, a.tag, b.tag, sqrt(r2), emit);
}

} // namespace biofilm
