// The geometry of the parallel stage, which the host and the device share.
#pragma once

#include "HoomdBox.h"
#include "crosslink/Proposer.h"

#include <algorithm>

namespace biofilm {

/// A reactive bead.
struct Site {
    hoomd::Scalar3 position;
    uint32_t tag, molecule;
};

BIOFILM_SHARED inline hoomd::Scalar3 positionOf(const hoomd::Scalar4& position) {
    return hoomd::make_scalar3(position.x, position.y, position.z);
}

BIOFILM_SHARED inline bool isFinite(hoomd::Scalar3 position) {
    return fabs(position.x + position.y + position.z) < INFINITY;
}

BIOFILM_SHARED inline Fate fateOf(const Window& window, const Species* species,
                                  const BeadView& beads, LinkEnds link) {
    const double r2 =
        boxOf(beads.box).squaredDistance(positionOf(beads.position[beads.index[link.beads.a]]),
                                         positionOf(beads.position[beads.index[link.beads.b]]));
    return drawFate(window, species[link.species], link.beads, sqrt(r2));
}

/// Periodic cells that are at least `reach` wide.
class CellGrid {
  public:
    CellGrid(const hoomd::BoxDim& box, double reach, size_t n_sites) : m_box(box) {
        const hoomd::Scalar3 planes = box.getNearestPlaneDistance();
        const double widths[3] = {planes.x, planes.y, planes.z};
        for (int axis = 0; axis < 3; ++axis)
            m_cells[axis] = int(std::clamp(widths[axis] / reach, 1.0, 1e6));
        // A dilute system gets wider cells, so that memory follows the number of sites.
        while (double(m_cells[0]) * m_cells[1] * m_cells[2] > 8.0 * n_sites + 64)
            *std::max_element(m_cells, m_cells + 3) /= 2;
        // With two cells on an axis, the neighbours on either side would be the same cell.
        std::replace(m_cells, m_cells + 3, 2, 1);
        count = uint32_t(m_cells[0]) * m_cells[1] * m_cells[2];
    }

    BIOFILM_SHARED uint32_t cellOf(hoomd::Scalar3 position) const {
        const hoomd::Scalar3 f = m_box.makeFraction(position);
        return rowStart(along(f.y, 1), along(f.z, 2)) + along(f.x, 0);
    }

    /// Call `visit` once with each site in the 27 cells around `position`.
    ///
    /// `sites` are sorted by cell, and `start` has the first of each cell and the end of the last.
    template <class Visit>
    BIOFILM_SHARED void forEachNear(hoomd::Scalar3 position, const Site* sites,
                                    const uint32_t* start, Visit visit) const {
        const hoomd::Scalar3 f = m_box.makeFraction(position);
        const int x = along(f.x, 0), y = along(f.y, 1), z = along(f.z, 2), last = m_cells[0] - 1;
        const auto visitCells = [&](uint32_t first, uint32_t end) {
            for (uint32_t i = start[first]; i < start[end]; ++i)
                visit(sites[i]);
        };
        for (int dz = -span(2); dz <= span(2); ++dz)
            for (int dy = -span(1); dy <= span(1); ++dy) {
                const uint32_t row = rowStart(wrap(y + dy, 1), wrap(z + dz, 2));
                visitCells(row + x - (x > 0), row + x + 1 + (x < last));
                if (span(0) && (x == 0 || x == last))
                    visitCells(row + last - x, row + last - x + 1);
            }
    }

    uint32_t count;

  private:
    BIOFILM_SHARED int span(int axis) const { return m_cells[axis] > 1; }
    BIOFILM_SHARED int wrap(int cell, int axis) const {
        return cell < 0 ? m_cells[axis] - 1 : cell == m_cells[axis] ? 0 : cell;
    }
    BIOFILM_SHARED int along(double fraction, int axis) const {
        const int cell = int((fraction - floor(fraction)) * m_cells[axis]);
        return cell - (cell == m_cells[axis]);
    }
    BIOFILM_SHARED uint32_t rowStart(int y, int z) const {
        return (z * m_cells[1] + y) * m_cells[0];
    }

    hoomd::BoxDim m_box;
    int m_cells[3];
};

} // namespace biofilm
