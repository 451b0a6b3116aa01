// The host's side of the rows: their number, their memory, and how a box maps onto them.
#pragma once

#include "md/gpu/Frames.h"
#include "md/gpu/Rows.h"
#include "md/gpu/Stream.h"

namespace biofilm::gpu {

class RowStore {
  public:
    RowStore(Stream& stream, View& view)
        : m_view(view), m_n_arrived(stream), m_tags(stream), m_bytes(stream), m_bin_starts(stream),
          m_order(stream), m_arrivals(stream), m_places(stream), m_motions(stream) {}

    /// Choose rows for a box that `canSort`. Shear in xy leaves them wide enough.
    void choose(const Lattice& box, double r_cut) {
        const auto [width_x, width_y, width_z] = box.widths();
        Grid grid{uint32_t(std::clamp<double>(4 * width_x / r_cut, fewest_bins, Grid::most_bins)),
                  uint32_t(width_y / r_cut), uint32_t(width_z / r_cut), 0};
        // A dilute system gets a coarser grid, so that time and memory follow the number of beads.
        const double n_beads = m_view.n_beads;
        while (double(grid.n_y) * grid.n_z > n_beads / 8 + 9) {
            uint32_t& finest = grid.n_y >= grid.n_z ? grid.n_y : grid.n_z;
            finest = std::max(finest / 2, 3u);
        }
        while (double(grid.n_bins) * grid.rows() > 4 * n_beads && grid.n_bins >= 2 * fewest_bins)
            grid.n_bins /= 2;

        const double copied = 2.0 * reachOf(r_cut, width_x, grid.n_bins) / grid.n_bins;
        const double usual_row = n_beads / grid.rows() * (1 + copied);
        // The rows may have grown for this very system, before the host took it for a moment.
        const uint32_t known = grid.rows() == m_view.grid.rows() ? m_view.grid.capacity : 0;
        m_view.grid = grid;
        m_view.bin_starts = m_bin_starts.reserve(size_t(grid.rows()) * 2 * grid.n_bins);
        m_view.order = m_order.reserve(m_view.n_beads);
        setCapacity(std::max(withRoom(usual_row), known));
    }

    /// Make room for a row that has overflowed.
    void grow(uint32_t longest_row) { setCapacity(withRoom(longest_row)); }

    void empty() { m_view.n_arrived = m_n_arrived.zeros(m_view.grid.rows() * counter_stride); }

  private:
    /// With these, the bins in reach on the two sides of a bead never meet around the box.
    static constexpr uint32_t fewest_bins = 12;

    static uint32_t withRoom(double row) { return (uint32_t(1.25 * row) + 32) / 4 * 4; }

    void setCapacity(uint32_t capacity) {
        const size_t n_slots = size_t(m_view.grid.rows()) * capacity + search_width;
        if (n_slots >= nothing)
            throw std::runtime_error("The beads are too many, or too unevenly spread, for the "
                                     "rows of the GPU engine. Use engine = 'fast'.");
        m_view.grid.capacity = capacity;
        m_view.arrivals = m_arrivals.reserve(n_slots);
        m_view.sorted_places = m_places.reserve(n_slots);
        m_view.sorted_motions = m_motions.reserve(n_slots);
        m_view.tags = m_tags.reserve(n_slots), m_view.bytes = m_bytes.reserve(n_slots);
    }

    View& m_view;
    Array<uint32_t> m_n_arrived, m_tags, m_bytes, m_bin_starts, m_order;
    Array<Slot> m_arrivals;
    Array<Place> m_places;
    Array<Motion> m_motions;
};

} // namespace biofilm::gpu
