#include "crosslink/Network.h"

#include "crosslink/Pools.h"

#include <algorithm>
#include <functional>
#include <queue>
#include <stdexcept>
#include <string>
#include <tuple>

namespace biofilm {
namespace {

bool precedes(const Link& one, const Link& other) {
    return one.beads.key() < other.beads.key();
}

std::vector<uint32_t> speciesByBondType(const std::vector<uint32_t>& types) {
    std::vector<uint32_t> species;
    for (uint32_t index = 0; index < types.size(); ++index) {
        species.resize(std::max<size_t>(species.size(), types[index] + 1));
        species[types[index]] = index;
    }
    return species;
}

} // namespace

Link* Network::find(uint64_t key) {
    const auto found = std::partition_point(
        links.begin(), links.end(), [&](const Link& link) { return link.beads.key() < key; });
    return found != links.end() && found->beads.key() == key ? &*found : nullptr;
}

void Network::adopt(std::vector<Link> found, uint32_t n_tags) {
    std::sort(found.begin(), found.end(), precedes);
    if (const auto twice = std::adjacent_find(found.begin(), found.end(), std::not_fn(precedes));
        twice != found.end())
        throw std::invalid_argument("Beads " + std::to_string(twice->beads.a) + " and " +
                                    std::to_string(twice->beads.b) +
                                    " are linked twice in the state. Remove one of the bonds.");
    m_degree.assign(n_tags, 0), m_highest_degree = 0;
    alive.clear();
    for (Link& link : found) {
        const Link* const known = find(link.beads.key());
        const bool same = known && known->bond_type == link.bond_type;
        link.birth = same ? known->birth : clock;
        link.first_seen = same ? known->first_seen : clock;
        raiseDegrees(link.beads);
        ++alive[link.bond_type];
    }
    links = std::move(found);
    listEnds();
}

void Network::raiseDegrees(TagPair beads) {
    m_highest_degree = std::max({m_highest_degree, ++m_degree[beads.a], ++m_degree[beads.b]});
}

void Network::listEnds() {
    const std::vector<uint32_t> species_of = speciesByBondType(types);
    m_ends.resize(links.size());
    for (size_t i = 0; i < links.size(); ++i)
        m_ends[i] = {links[i].beads, species_of[links[i].bond_type]};
}

/// One window in progress. The list of links stays as it was until `finish`, since few change.
class Network::Play {
  public:
    Play(Network& network, const Window& window)
        : m_network(network), m_window(window), m_is_lost(network.links.size(), false) {}

    /// Take in the fates of the links that exist.
    void begin(const std::vector<Fate>& fates) {
        std::vector<Tally*> tallies;
        for (const uint32_t type : m_network.types)
            tallies.push_back(&m_network.tallies[type]);
        for (size_t i = 0; i < fates.size(); ++i) {
            const LinkEnds& link = m_network.m_ends[i];
            const Fate& fate = fates[i];
            tallies[link.species]->length.add(fate.length);
            if (fate.forced)
                breakLink({0, link.beads.key(), fate.length}, forced);
            else if (fate.death < m_window.tau_G) {
                m_pending.push({fate.death, link.beads.key(), fate.length});
                m_doomed.push_back(link.beads);
            }
        }
    }

    /// Call `look` while the degrees are the lowest that they can be in this window.
    template <class Look>
    void atLowestDegrees(Look look) {
        std::vector<uint32_t>& degree = m_network.m_degree;
        for (const TagPair beads : m_doomed)
            --degree[beads.a], --degree[beads.b];
        look();
        for (const TagPair beads : m_doomed)
            ++degree[beads.a], ++degree[beads.b];
    }

    bool isLinked(uint64_t key) const {
        const Link* const old = m_network.find(key);
        return (old && !m_is_lost[old - m_network.links.data()]) || m_born.count(key);
    }

    void makeLink(const Attempt& attempt, uint32_t bond_type) {
        const uint64_t key = attempt.beads.key();
        m_born[key] = {attempt.beads, bond_type, 0, clockAt(attempt.time), m_network.clock};
        m_network.raiseDegrees(attempt.beads);
        ++m_network.tallies[bond_type].created;
        ++m_network.alive[bond_type];
        if (attempt.death < m_window.tau_G)
            m_pending.push({attempt.death, key, attempt.length});
    }

    void breakUntil(double time) {
        for (; !m_pending.empty() && m_pending.top().time <= time; m_pending.pop())
            breakLink(m_pending.top(), thermal);
    }

    /// Bring the list of links up to date.
    Changes finish() {
        std::vector<Link>& links = m_network.links;
        Changes changes;
        for (const size_t i : m_lost) {
            Link& old = links[i];
            const auto again = m_born.find(old.beads.key());
            if (again != m_born.end() && again->second.bond_type == old.bond_type) {
                old.birth = again->second.birth;
                m_is_lost[i] = false;
                m_born.erase(again);
            } else {
                changes.removed_bond_tags.push_back(old.bond_tag);
                m_network.tallies[old.bond_type].persistence.add(m_network.clock - old.first_seen);
            }
        }
        std::vector<Link>& merged = m_network.m_spare;
        merged.clear();
        merged.reserve(links.size() + m_born.size()); // so that the pointers stay good
        size_t next = 0;
        const auto keepBefore = [&](uint64_t key) {
            for (; next < links.size() && links[next].beads.key() < key; ++next)
                if (!m_is_lost[next])
                    merged.push_back(links[next]);
        };
        for (const auto& [key, link] : m_born) {
            keepBefore(key);
            changes.added.push_back(&merged.emplace_back(link));
        }
        keepBefore(UINT64_MAX);
        links.swap(merged);
        m_network.listEnds();
        return changes;
    }

  private:
    struct Death {
        double time;
        uint64_t key;
        double length;

        bool operator>(const Death& other) const {
            return std::tie(time, key) > std::tie(other.time, other.key);
        }
    };

    /// A leap's events all take effect at the start of its window.
    double clockAt(double time) const {
        return m_window.scheme == Scheme::exact ? m_network.clock + time : m_network.clock;
    }

    void breakLink(const Death& rupture, Cause cause) {
        Link link;
        if (const auto young = m_born.extract(rupture.key)) {
            link = young.mapped();
        } else {
            const size_t i = m_network.find(rupture.key) - m_network.links.data();
            link = m_network.links[i];
            m_is_lost[i] = true;
            m_lost.push_back(i);
        }
        Tally& tally = m_network.tallies[link.bond_type];
        tally.lifetime[cause].add(clockAt(rupture.time) - link.birth);
        tally.rupture_length[cause].add(rupture.length);
        --m_network.alive[link.bond_type];
        --m_network.m_degree[link.beads.a];
        --m_network.m_degree[link.beads.b];
    }

    Network& m_network;
    const Window& m_window;
    std::vector<char> m_is_lost;     ///< by place in the list
    std::vector<size_t> m_lost;      ///< those places, in the order of the ruptures
    std::vector<TagPair> m_doomed;   ///< the links that exist, and will break by chance
    std::map<uint64_t, Link> m_born; ///< the living links of this window
    std::priority_queue<Death, std::vector<Death>, std::greater<>> m_pending;
};

Network::Changes Network::advance(const Window& window, const std::vector<Species>& species,
                                  Proposals proposals, const std::vector<uint32_t>& valence) {
    if (window.scheme == Scheme::pooled)
        poolRuptures(window, species, ends(), proposals.fates);
    Play play(*this, window);
    play.begin(proposals.fates);

    const auto isFull = [&](const Attempt& attempt) {
        const Species& kind = species[attempt.species];
        const auto [a, b] = attempt.beads;
        return m_degree[attempt.swapped ? b : a] >= valence[kind.type_a] ||
               m_degree[attempt.swapped ? a : b] >= valence[kind.type_b];
    };
    const auto isBlocked = [&](const Attempt& attempt) {
        const auto [a, b] = attempt.beads;
        const uint64_t key = attempt.beads.key();
        return isFull(attempt) || (m_degree[a] && m_degree[b] && play.isLinked(key)) ||
               forbidden.count(key);
    };
    // In a gel nearly all attempts are hopeless, and sorting them would take longer than the steps.
    std::vector<Attempt>& attempts = proposals.attempts;
    const auto drop = [&](auto isHopeless) {
        attempts.erase(std::remove_if(attempts.begin(), attempts.end(), isHopeless),
                       attempts.end());
    };
    if (window.scheme == Scheme::exact)
        play.atLowestDegrees([&] { drop(isFull); });
    else
        drop(isBlocked);
    std::vector<size_t> births_left(species.size(), SIZE_MAX);
    if (window.scheme == Scheme::pooled)
        births_left = poolBirths(window, species, attempts);

    // A heap gives the attempts in time order. A pool needs only the first few of them.
    const auto isLater = [&](const Attempt& one, const Attempt& other) {
        const auto order = [&](const Attempt& attempt) {
            return std::tuple(attempt.time, attempt.beads.key(),
                              species[attempt.species].bond_type);
        };
        return order(one) > order(other);
    };
    std::priority_queue queue(isLater, std::move(attempts));
    const auto isSpent = [](size_t left) { return left == 0; };
    for (; !queue.empty() && !std::all_of(births_left.begin(), births_left.end(), isSpent);
         queue.pop()) {
        const Attempt& attempt = queue.top();
        // In a leap, the valence that a thermal rupture frees counts from the next update.
        if (window.scheme == Scheme::exact)
            play.breakUntil(attempt.time);
        if (births_left[attempt.species] == 0 || isBlocked(attempt))
            continue;
        --births_left[attempt.species];
        play.makeLink(attempt, species[attempt.species].bond_type);
    }
    play.breakUntil(window.tau_G);
    Changes changes = play.finish();
    clock += window.tau_G;
    return changes;
}

} // namespace biofilm
