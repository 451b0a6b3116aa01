// What the parallel stage of an update is given, and what it hands to the serial one.
#pragma once

#include "crosslink/Kinetics.h"

#include <algorithm>
#include <stdexcept>
#include <string>
#include <vector>

namespace biofilm {

/// The parameters in force at one update.
struct Rules {
    Scheme scheme;
    double tau_G, kT;
    bool allow_intramolecular;
    std::vector<Species> species;
    std::vector<uint32_t> valence; ///< by bead type
    uint64_t edition = 0;          ///< Two of one updater's that have the same one are the same.
};

inline std::vector<uint32_t> bondTypesOf(const std::vector<Species>& species) {
    std::vector<uint32_t> types;
    for (const Species& kind : species)
        types.push_back(kind.bond_type);
    return types;
}

struct LinkEnds {
    TagPair beads;
    uint32_t species;
};

struct Proposals {
    std::vector<Fate> fates;       ///< one for each link, in the links' order
    std::vector<Attempt> attempts; ///< in no particular order
};

/// Refuse an update whose list of attempts would fill the memory.
inline void checkAttempts(uint64_t count, uint32_t n_beads) {
    const uint64_t most = std::max<uint64_t>(8'000'000, 20 * uint64_t(n_beads));
    if (count > most)
        throw std::invalid_argument("One update has more than " + std::to_string(most) +
                                    " attempts to link, which is the limit. Lower r_max. "
                                    "Unless the scheme is pooled, a higher E_a or more "
                                    "frequent updates help too.");
}

} // namespace biofilm
