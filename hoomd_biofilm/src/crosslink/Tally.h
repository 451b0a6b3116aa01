// Counters and histograms of one species of link.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstdint>
#include <vector>

namespace biofilm {

/// Eight bins per doubling from 2^-12 to 2^28, with a bin for shorter and one for longer times.
struct TimeBins {
    static constexpr int per_octave = 8, first_octave = -12, count = 40 * per_octave + 2;

    static double lowerEdge(int bin) {
        return bin == 0 ? 0 : std::exp2(first_octave + double(bin - 1) / per_octave);
    }
    static double position(double time) {
        // A whole number of windows that rounds to just below an edge belongs above it.
        return (std::log2(time) - first_octave) * per_octave + 1 + 1e-6;
    }
};

/// Bins of width 0.02 up to 5, and one for longer links.
struct LengthBins {
    static constexpr int per_unit = 50, count = 5 * per_unit + 1;

    static double lowerEdge(int bin) { return double(bin) / per_unit; }
    static double position(double length) { return length * per_unit; }
};

/// A histogram that also keeps the sum of its samples, so that means carry no binning error.
template <class Bins>
struct Histogram {
    std::array<uint64_t, Bins::count> counts{};
    double sum = 0;

    void add(double value) {
        const double position = Bins::position(value);
        ++counts[position > 0 ? size_t(std::min(position, Bins::count - 1.0)) : 0];
        sum += value;
    }
};

enum Cause { thermal, forced, n_causes };

struct Tally {
    uint64_t created = 0;
    std::array<Histogram<TimeBins>, n_causes> lifetime;
    std::array<Histogram<LengthBins>, n_causes> rupture_length;
    /// How long a pair was found linked from update to update, once it no longer is.
    Histogram<TimeBins> persistence;
    /// The length of every link that an update finds.
    Histogram<LengthBins> length;
};

} // namespace biofilm
