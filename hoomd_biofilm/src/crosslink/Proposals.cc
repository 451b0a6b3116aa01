#include "crosslink/Proposals.h"

#include <algorithm>
#include <array>
#include <numeric>
#include <stdexcept>
#include <string>

namespace biofilm {
namespace {

struct Site {
    hoomd::Scalar3 position;
    uint32_t tag, molecule;
};

hoomd::Scalar3 positionOf(const hoomd::Scalar4& position) {
    return hoomd::make_scalar3(position.x, position.y, position.z);
}

double squaredDistance(const hoomd::BoxDim& box, hoomd::Scalar3 from, hoomd::Scalar3 to) {
    const hoomd::Scalar3 r = box.minImage(to - from);
    return r.x * r.x + r.y * r.y + r.z * r.z;
}

/// Sites sorted into periodic cells at least `reach` wide.
class SiteGrid {
  public:
    SiteGrid(const hoomd::BoxDim& box, double reach, const std::vector<Site>& sites) : m_box(box) {
        const hoomd::Scalar3 planes = box.getNearestPlaneDistance();
        const double widths[3] = {planes.x, planes.y, planes.z};
        for (int axis = 0; axis < 3; ++axis)
            m_cells[axis] = int(std::clamp(widths[axis] / reach, 1.0, 1e6));
        // A dilute system gets wider cells, so that memory follows the number of sites.
        while (double(m_cells[0]) * m_cells[1] * m_cells[2] > 8.0 * sites.size() + 64)
            *std::max_element(m_cells.begin(), m_cells.end()) /= 2;
        // With two cells on an axis, the neighbours on either side would be the same cell.
        std::replace(m_cells.begin(), m_cells.end(), 2, 1);

        std::vector<uint32_t> cell_of(sites.size());
        m_start.assign(size_t(m_cells[0]) * m_cells[1] * m_cells[2] + 1, 0);
        for (size_t i = 0; i < sites.size(); ++i) {
            const auto [x, y, z] = cellOf(sites[i].position);
            cell_of[i] = rowStart(y, z) + x;
            ++m_start[cell_of[i]];
        }
        std::partial_sum(m_start.begin(), m_start.end(), m_start.begin());
        m_sites.resize(sites.size());
        for (size_t i = 0; i < sites.size(); ++i)
            m_sites[--m_start[cell_of[i]]] = sites[i];
    }

    /// Call `visit` once with each site in the 27 cells around `position`.
    template <class Visit>
    void forEachNear(hoomd::Scalar3 position, Visit visit) const {
        const auto [x, y, z] = cellOf(position);
        const auto visitCells = [&](uint32_t first, uint32_t end) {
            for (uint32_t i = m_start[first]; i < m_start[end]; ++i)
                visit(m_sites[i]);
        };
        for (int dz = -span(2); dz <= span(2); ++dz)
            for (int dy = -span(1); dy <= span(1); ++dy) {
                const uint32_t row = rowStart(wrap(y + dy, 1), wrap(z + dz, 2));
                visitCells(row + std::max(x - 1, 0), row + std::min(x + 2, m_cells[0]));
                if (span(0) && (x == 0 || x == m_cells[0] - 1)) {
                    const uint32_t opposite = row + m_cells[0] - 1 - x;
                    visitCells(opposite, opposite + 1);
                }
            }
    }

  private:
    int span(int axis) const { return m_cells[axis] > 1; }
    int wrap(int cell, int axis) const {
        return cell < 0 ? m_cells[axis] - 1 : cell == m_cells[axis] ? 0 : cell;
    }
    uint32_t rowStart(int y, int z) const { return (z * m_cells[1] + y) * m_cells[0]; }

    std::array<int, 3> cellOf(hoomd::Scalar3 position) const {
        const hoomd::Scalar3 f = m_box.makeFraction(position);
        const auto along = [&](double fraction, int axis) {
            return std::min(int((fraction - std::floor(fraction)) * m_cells[axis]),
                            m_cells[axis] - 1);
        };
        return {along(f.x, 0), along(f.y, 1), along(f.z, 2)};
    }

    hoomd::BoxDim m_box;
    std::array<int, 3> m_cells;
    std::vector<uint32_t> m_start;
    std::vector<Site> m_sites;
};

/// The beads of each reactive type.
std::vector<std::vector<Site>> collectSites(const std::vector<Species>& species,
                                            const BeadView& beads) {
    std::vector<char> reactive;
    for (const Species& kind : species) {
        reactive.resize(std::max<size_t>({reactive.size(), kind.type_a + 1, kind.type_b + 1}));
        reactive[kind.type_a] = reactive[kind.type_b] = true;
    }
    std::vector<std::vector<Site>> sites(reactive.size());
    for (uint32_t i = 0; i < beads.count; ++i) {
        const uint32_t type = hoomd::__scalar_as_int(beads.position[i].w);
        if (type >= reactive.size() || !reactive[type])
            continue;
        const hoomd::Scalar3 position = positionOf(beads.position[i]);
        const uint32_t tag = beads.tag[i];
        if (!std::isfinite(position.x + position.y + position.z))
            throw std::runtime_error("The position of bead " + std::to_string(tag) +
                                     " is not finite: the simulation has blown up.");
        sites[type].push_back({position, tag, beads.molecule ? beads.molecule[tag] : tag});
    }
    return sites;
}

} // namespace

Proposals propose(const Window& window, const std::vector<Species>& species, const BeadView& beads,
                  const std::vector<LinkEnds>& links) {
    Proposals proposals;
    const auto sites = collectSites(species, beads);
    const auto emit = [&](const Attempt& attempt) { proposals.attempts.push_back(attempt); };

    for (uint32_t index = 0; index < species.size(); ++index) {
        const Species& kind = species[index];
        const std::vector<Site>*fewer = &sites[kind.type_a], *more = &sites[kind.type_b];
        if (fewer->size() > more->size())
            std::swap(fewer, more);
        const SiteGrid grid(beads.box, kind.r_max, *more);
        for (const Site& one : *fewer)
            grid.forEachNear(one.position, [&](const Site& other) {
                const bool met_already = fewer == more && other.tag < one.tag;
                if (met_already || one.molecule == other.molecule)
                    return;
                const double r2 = squaredDistance(beads.box, one.position, other.position);
                if (r2 < kind.r_max * kind.r_max)
                    drawAttempts(window, kind, index, TagPair::of(one.tag, other.tag),
                                 std::sqrt(r2), emit);
            });
    }

    for (const LinkEnds& link : links) {
        const double r2 =
            squaredDistance(beads.box, positionOf(beads.position[beads.index[link.beads.a]]),
                            positionOf(beads.position[beads.index[link.beads.b]]));
        proposals.fates.push_back(
            drawFate(window, species[link.species], link.beads, std::sqrt(r2)));
    }
    return proposals;
}

} // namespace biofilm
