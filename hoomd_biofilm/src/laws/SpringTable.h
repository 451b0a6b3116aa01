// Any spring but the harmonic one, as its tension at evenly spaced lengths.
#pragma once

#include <algorithm>
#include <cmath>
#include <functional>
#include <stdexcept>
#include <string>
#include <vector>

namespace biofilm {

/// The tension is linear between rows. The energy is the integral of that, counted from its
/// minimum, so that a link's rates rest on the very force that acts. Spring-inl.h reads both.
struct SpringTable {
    static constexpr int most_rows = 1024;

    float shortest = 0, longest = 0, spacing = 0, per_spacing = 0, last_row = 0;
    /// The row after the last is zero, and has no weight.
    float tensions[most_rows + 1] = {}, energies[most_rows] = {};

    SpringTable() = default;

    /// `forces` are those of hoomd.md.bond.Table, which push.
    SpringTable(double r_min, double r_max, const std::vector<double>& forces) {
        const size_t n_rows = forces.size();
        if (n_rows < 2 || n_rows > most_rows)
            throw std::invalid_argument("A spring's table has " + std::to_string(n_rows) +
                                        " rows, and needs 2 to " + std::to_string(most_rows) + ".");
        const auto isFinite = [](double value) { return std::isfinite(float(value)); };
        if (!(0 <= r_min && r_min < r_max && isFinite(r_max)) ||
            !std::all_of(forces.begin(), forces.end(), isFinite))
            throw std::invalid_argument("A spring's table needs 0 <= r_min < r_max, and finite F.");
        const double step = (r_max - r_min) / (n_rows - 1);
        shortest = r_min, longest = r_max, spacing = step, per_spacing = 1 / step;
        last_row = n_rows - 1;
        std::transform(forces.begin(), forces.end(), tensions, std::negate());

        std::vector<double> integral{0};
        double minimum = 0;
        for (size_t row = 0; row + 1 < n_rows; ++row) {
            const double low = tensions[row], high = tensions[row + 1];
            if (low < 0 && high > 0)
                minimum = std::min(minimum, integral[row] - step * low * low / (2 * (high - low)));
            integral.push_back(integral[row] + step * (low + high) / 2);
            minimum = std::min(minimum, integral.back());
        }
        for (size_t row = 0; row < n_rows; ++row)
            energies[row] = integral[row] - minimum;
    }
};

} // namespace biofilm
