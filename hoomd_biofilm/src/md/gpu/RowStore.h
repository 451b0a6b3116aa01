// The host's side of the rows: their number, their memory, and how a box maps onto them.
#pragma once

#include "md/gpu/Rows.h"
#include "md/gpu/Stream.h"

namespace biofilm::gpu {

class RowStore {
  public:
    RowStore(Stream& stream, View& view)
        : m_view(view), m_n_arrived(stream), m_tags(stream), m_bytes(stream), m_bin_starts(stream),
          m_order(stream), m_arrivals(stream), m_slots(stream) {}

    static bool canSort(const Lattice& box, double r_cut) {
        const auto [thinnest, longest] = extremesOf(box);
        return thinnest / r_cut >= thinnest_box && longest / r_cut <= longest_box;
    }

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

    void empty() { m_view.n_arrived = m_n_arrived.zeros(m_view.grid.rows()); }

    /// How many of some equal parts of a width a distance can span.
    static uint32_t reachOf(double distance, double width, uint32_t parts) {
        return uint32_t(std::ceil(distance * parts / width));
    }

    /// Fill in what the search needs of a frame whose lattice is set.
    void describe(Frame& frame, double r_cut) const {
        const Lattice& box = frame.lattice;
        const double scale = 256 * byte_cut / r_cut;
        const auto scaled = [&](double length) { return int32_t(std::llround(length * scale)); };
        frame.for_search = plain::Metric(box, 2 * scale / box_parts);
        frame.edges[0] = {scaled(box.xx), 0, 0};
        frame.edges[1] = {scaled(box.xy), scaled(box.yy), 0};
        frame.edges[2] = {scaled(box.xz), scaled(box.yz), scaled(box.zz)};
        frame.reach = reachOf(r_cut, box.widths()[0], m_view.grid.n_bins);
        // Cutting to bytes moves a difference by under 1, and a borrow moves y and z by 1 more: 3
        // in all. The fourth byte may hold a borrow too. Rounding errors grow with the box.
        const double extent =
            box.xx + box.yy + box.zz + std::abs(box.xy) + std::abs(box.xz) + std::abs(box.yz);
        const double range = byte_cut * (1 + 0x1p-20 * extent / r_cut) + 3.05;
        frame.search_limit = int32_t(range * range) + 2;
    }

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
        m_view.arrivals = m_arrivals.reserve(n_slots), m_view.slots = m_slots.reserve(n_slots);
        m_view.tags = m_tags.reserve(n_slots), m_view.bytes = m_bytes.reserve(n_slots);
    }

    View& m_view;
    Array<uint32_t> m_n_arrived, m_tags, m_bytes, m_bin_starts, m_order;
    Array<Slot> m_arrivals, m_slots;
};

} // namespace biofilm::gpu
