#include "crosslink/ProposerCPU.h"

#include "crosslink/Sites.h"

#include <numeric>

namespace biofilm {
namespace {

/// Sites sorted by cell.
struct Binned {
    CellGrid grid;
    std::vector<uint32_t> start;
    std::vector<Site> sites;

    Binned(const hoomd::BoxDim& box, double reach, const std::vector<Site>& unsorted)
        : grid(box, reach, unsorted.size()), start(grid.count + 1, 0), sites(unsorted.size()) {
        std::vector<uint32_t> cell_of(sites.size());
        for (size_t i = 0; i < sites.size(); ++i)
            ++start[cell_of[i] = grid.cellOf(unsorted[i].position)];
        std::partial_sum(start.begin(), start.end(), start.begin());
        for (size_t i = 0; i < sites.size(); ++i)
            sites[--start[cell_of[i]]] = unsorted[i];
    }
};

} // namespace

Proposals ProposerCPU::propose(const Window& window, const std::vector<Species>& species,
                               const BeadView& beads, const std::vector<LinkEnds>& links) {
    const std::vector<int> reactive = reactiveTypes(species);
    std::vector<std::vector<Site>> by_type(reactive.size());
    for (uint32_t i = 0; i < beads.count; ++i) {
        const uint32_t type = hoomd::__scalar_as_int(beads.position[i].w);
        if (type >= reactive.size() || reactive[type] < 0)
            continue;
        const Site site{positionOf(beads.position[i]), beads.tag[i], m_molecule[beads.tag[i]]};
        if (!isFinite(site.position))
            throw blownUp(site.tag);
        by_type[type].push_back(site);
    }

    const Box box = boxOf(beads.box);
    Proposals proposals;
    const auto emit = [&](const Attempt& attempt) {
        checkAttempts(proposals.attempts.size() + 1, beads.count);
        proposals.attempts.push_back(attempt);
    };
    for (uint32_t index = 0; index < species.size(); ++index) {
        const Species& kind = species[index];
        // The rarer type looks for the commoner one.
        const bool a_looks = by_type[kind.type_a].size() <= by_type[kind.type_b].size();
        const Binned others(beads.box, kind.r_max, by_type[a_looks ? kind.type_b : kind.type_a]);
        for (const Site& one : by_type[a_looks ? kind.type_a : kind.type_b])
            others.grid.forEachNear(one.position, others.sites.data(), others.start.data(),
                                    [&](const Site& other) {
                                        meet(window, kind, index, box, a_looks ? one : other,
                                             a_looks ? other : one, emit);
                                    });
    }
    for (const LinkEnds& link : links)
        proposals.fates.push_back(fateOf(window, species.data(), beads, link));
    return proposals;
}

} // namespace biofilm
