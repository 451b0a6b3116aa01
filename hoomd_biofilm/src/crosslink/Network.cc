#include "crosslink/Network.h"

#include "crosslink/Pools.h"

#include <algorithm>
#include <queue>
#include <stdexcept>
#include <string>
#include <tuple>

namespace biofilm {
namespace {

struct Death {
    double time;
    uint64_t key;
    double length;

    bool operator>(const Death& other) const {
        return std::tie(time, key) > std::tie(other.time, other.key);
    }
};

} // namespace

void Network::adopt(std::vector<Link> found, uint32_t n_tags) {
    std::map<uint64_t, Link> adopted;
    std::vector<uint32_t> degree(n_tags, 0);
    for (Link& link : found) {
        const auto known = links.find(link.beads.key());
        const bool same = known != links.end() && known->second.bond_type == link.bond_type;
        link.birth = same ? known->second.birth : clock;
        link.first_seen = same ? known->second.first_seen : clock;
        if (!adopted.emplace(link.beads.key(), link).second)
            throw std::invalid_argument("Beads " + std::to_string(link.beads.a) + " and " +
                                        std::to_string(link.beads.b) +
                                        " are linked twice in the state. Remove one of the bonds.");
        ++degree[link.beads.a];
        ++degree[link.beads.b];
    }
    links = std::move(adopted);
    m_degree = std::move(degree);
    alive.clear();
    for (const auto& [key, link] : links)
        ++alive[link.bond_type];
}

std::vector<LinkEnds> Network::ends() const {
    const auto first = types.begin(), last = types.end();
    std::vector<LinkEnds> result;
    result.reserve(links.size());
    for (const auto& [key, link] : links)
        result.push_back({link.beads, uint32_t(std::find(first, last, link.bond_type) - first)});
    return result;
}

Network::Changes Network::advance(const Window& window, const std::vector<Species>& species,
                                  Proposals proposals, const std::vector<uint32_t>& valence) {
    const bool exact = window.scheme == Scheme::exact;
    // A leap's events all take effect at the start of its window.
    const auto clockAt = [&](double time) { return exact ? clock + time : clock; };

    constexpr uint32_t no_bond = UINT32_MAX;
    std::vector<Link> lost; // links from before this window that broke in it
    std::vector<uint64_t> born;
    const auto breakLink = [&](const Death& rupture, Cause cause) {
        const Link link = links.extract(rupture.key).mapped();
        Tally& tally = tallies[link.bond_type];
        tally.lifetime[cause].add(clockAt(rupture.time) - link.birth);
        tally.rupture_length[cause].add(rupture.length);
        --alive[link.bond_type];
        --m_degree[link.beads.a];
        --m_degree[link.beads.b];
        if (link.bond_tag != no_bond)
            lost.push_back(link);
    };

    std::priority_queue<Death, std::vector<Death>, std::greater<>> pending;
    const auto breakUntil = [&](double time) {
        for (; !pending.empty() && pending.top().time <= time; pending.pop())
            breakLink(pending.top(), thermal);
    };

    if (window.scheme == Scheme::pooled)
        poolRuptures(window, species, ends(), proposals.fates);
    auto next = links.begin();
    for (const Fate& fate : proposals.fates) {
        const auto& [key, link] = *next++;
        tallies[link.bond_type].length.add(fate.length);
        if (fate.forced)
            breakLink({0, key, fate.length}, forced);
        else if (fate.death < window.tau_G)
            pending.push({fate.death, key, fate.length});
    }

    const auto isBlocked = [&](const Attempt& attempt) {
        const Species& kind = species[attempt.species];
        const auto [a, b] = attempt.beads;
        const uint64_t key = attempt.beads.key();
        return m_degree[attempt.swapped ? b : a] >= valence[kind.type_a] ||
               m_degree[attempt.swapped ? a : b] >= valence[kind.type_b] || links.count(key) ||
               forbidden.count(key);
    };
    std::vector<Attempt>& attempts = proposals.attempts;
    std::vector<size_t> births_left(species.size(), SIZE_MAX);
    if (window.scheme == Scheme::pooled) {
        attempts.erase(std::remove_if(attempts.begin(), attempts.end(), isBlocked), attempts.end());
        births_left = poolBirths(window, species, attempts);
    }

    const auto order = [&](const Attempt& attempt) {
        return std::make_tuple(attempt.time, attempt.beads.key(),
                               species[attempt.species].bond_type);
    };
    std::sort(attempts.begin(), attempts.end(),
              [&](const Attempt& one, const Attempt& other) { return order(one) < order(other); });
    for (const Attempt& attempt : attempts) {
        // In a leap, the valence that a thermal rupture frees counts from the next update.
        if (exact)
            breakUntil(attempt.time);
        if (births_left[attempt.species] == 0 || isBlocked(attempt))
            continue;
        --births_left[attempt.species];
        const uint64_t key = attempt.beads.key();
        const uint32_t bond_type = species[attempt.species].bond_type;
        links[key] = {attempt.beads, bond_type, no_bond, clockAt(attempt.time), clock};
        ++m_degree[attempt.beads.a];
        ++m_degree[attempt.beads.b];
        ++tallies[bond_type].created;
        ++alive[bond_type];
        born.push_back(key);
        if (attempt.death < window.tau_G)
            pending.push({attempt.death, key, attempt.length});
    }
    breakUntil(window.tau_G);

    Changes changes;
    for (const Link& old : lost) {
        const auto again = links.find(old.beads.key());
        if (again != links.end() && again->second.bond_type == old.bond_type) {
            again->second.bond_tag = old.bond_tag;
            again->second.first_seen = old.first_seen;
        } else {
            changes.removed_bond_tags.push_back(old.bond_tag);
            tallies[old.bond_type].persistence.add(clock - old.first_seen);
        }
    }
    std::sort(born.begin(), born.end());
    born.erase(std::unique(born.begin(), born.end()), born.end());
    for (const uint64_t key : born) {
        const auto found = links.find(key);
        if (found != links.end() && found->second.bond_tag == no_bond)
            changes.added.push_back(&found->second);
    }
    clock += window.tau_G;
    return changes;
}

} // namespace biofilm
