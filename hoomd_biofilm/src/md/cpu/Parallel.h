// How work is shared out between threads, and a clock for its stages.
#pragma once

#include "md/cpu/Crew.h"

#include <algorithm>
#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <exception>
#include <optional>
#include <vector>

namespace biofilm {

/// The beads from `begin` up to `end`.
struct alignas(8) Range {
    uint32_t begin, end;

    uint32_t size() const { return end - begin; }
    bool contains(uint32_t i) const { return i - begin < size(); }
};

/// One of `shares` nearly equal parts of `count` beads. Parts start on cache lines.
inline Range shareOf(uint32_t count, int share, int shares) {
    const auto edge = [&](int k) {
        return k == shares ? count : uint32_t(uint64_t(count) * k / shares) & ~15u;
    };
    return {edge(share), edge(share + 1)};
}

/// So many beads fit in the nearest cache.
constexpr uint32_t beads_per_block = 128;

/// Call `visit(block)` for successive parts of a range.
template <class Visit>
void forEachBlock(Range range, Visit visit) {
    for (uint32_t first = range.begin; first < range.end; first += beads_per_block)
        visit(Range{first, std::min(first + beads_per_block, range.end)});
}

/// Hands out items by share. A thread that is done with its own takes the last ones of a slower
/// one.
class Dealer {
  public:
    explicit Dealer(int shares) : m_left(shares) {}

    /// Until a share has been opened, nothing is taken from it.
    void open(int share, Range items) { m_left[share].range = items; }

    std::optional<uint32_t> next(int share) {
        for (size_t k = 0; k < m_left.size(); ++k) {
            std::atomic<Range>& left = m_left[(share + k) % m_left.size()].range;
            for (Range seen = left; seen.size() > 0;) {
                const Range rest =
                    k == 0 ? Range{seen.begin + 1, seen.end} : Range{seen.begin, seen.end - 1};
                if (left.compare_exchange_weak(seen, rest))
                    return k == 0 ? seen.begin : rest.end;
            }
        }
        return std::nullopt;
    }

  private:
    struct alignas(64) Left {
        std::atomic<Range> range{Range{0, 0}};
    };
    std::vector<Left> m_left;
};

enum class Stage { drift, sort, pairs, merge, bonds, angles, kick, reorder, count };

/// Runs each stage of a step as one share per thread, and adds up the wall time of each.
class Team {
  public:
    int size = 1;
    std::array<double, size_t(Stage::count)> seconds{};
    /// The same for each stage's slowest share alone: its time if every share had a core.
    std::array<double, size_t(Stage::count)> slowest{};

    /// Call `work(share)` for every share. One thread may be given several, one after another.
    template <class Work>
    void run(Stage stage, Work work) {
        struct alignas(64) Outcome {
            double seconds;
            std::exception_ptr failure;
        };
        std::vector<Outcome> outcomes(size);
        const double start = now();
        runShares(size, [&](int share) {
            const double begun = now();
            try {
                work(share);
            } catch (...) {
                outcomes[share].failure = std::current_exception();
            }
            outcomes[share].seconds = now() - begun;
        });
        double longest = 0;
        for (const Outcome& outcome : outcomes) {
            if (outcome.failure)
                std::rethrow_exception(outcome.failure);
            longest = std::max(longest, outcome.seconds);
        }
        seconds[size_t(stage)] += now() - start;
        slowest[size_t(stage)] += longest;
    }

  private:
    static double now() {
        const auto ticks = std::chrono::steady_clock::now().time_since_epoch();
        return std::chrono::duration<double>(ticks).count();
    }
};

} // namespace biofilm
