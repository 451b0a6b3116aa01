// The serial stage of an update: put the proposed events in time order and settle their conflicts.
#pragma once

#include "crosslink/Proposals.h"
#include "crosslink/Tally.h"

#include <map>
#include <unordered_set>
#include <vector>

namespace biofilm {

struct Link {
    TagPair beads;
    uint32_t bond_type;
    uint32_t bond_tag; ///< HOOMD's name for the bond, which changes on reloading
    double birth;
    double first_seen; ///< since when every update has left this pair linked
};

/// The links that exist, with their history.
class Network {
  public:
    /// The net effect of a window: a pair that breaks and links again appears in neither list.
    struct Changes {
        std::vector<uint32_t> removed_bond_tags;
        std::vector<Link*> added; ///< their bond tags are the caller's to fill in
    };

    /// Take over links read from a state. Pairs that were linked before keep their ages.
    void adopt(std::vector<Link> found, uint32_t n_tags);

    /// The link between two beads; null if there is none.
    Link* find(uint64_t key);

    /// The links in the order in which `advance` expects their fates.
    const std::vector<LinkEnds>& ends() const { return m_ends; }

    /// The most links that a bead has had since `adopt`.
    uint32_t mostOnABead() const { return m_highest_degree; }

    /// Play one window. `valence` gives the largest number of links on a bead of each type.
    Changes advance(const Window& window, const std::vector<Species>& species, Proposals proposals,
                    const std::vector<uint32_t>& valence);

    std::vector<uint32_t> types;            ///< by species: its bond type
    std::vector<Link> links;                ///< in the order of TagPair::key
    std::unordered_set<uint64_t> forbidden; ///< pairs that share a permanent bond
    std::map<uint32_t, Tally> tallies;      ///< by bond type
    std::map<uint32_t, uint64_t> alive;     ///< by bond type: the number of links
    double clock = 0;                       ///< the sum of all windows so far

  private:
    class Play;

    void listEnds();
    void raiseDegrees(TagPair beads);

    std::vector<LinkEnds> m_ends;
    std::vector<Link> m_spare;      ///< memory for the next list of links
    std::vector<uint32_t> m_degree; ///< links per tag
    uint32_t m_highest_degree = 0;
};

} // namespace biofilm
