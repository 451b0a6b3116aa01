// The centres of groups of beads, such as tracers.
//
// The sums are whole numbers, so both engines find the same.
#pragma once

#include "laws/Lattice.h"
#include "laws/Motion.h"

#include <cstdint>

namespace biofilm::centres {

using Count = unsigned long long;
/// It leaves room for 100,000 beads that are a million lengths from home.
constexpr double unit = 0x1p-26;

struct Member {
    uint32_t tag, group;
};

/// The position of a bead that is at r in the image n of the box.
template <class Point, class Image>
BIOFILM_LAW Triple<double> unwrapped(const Lattice& box, const Point& r, const Image& n) {
    return {r.x + (n.x * box.xx + n.y * box.xy + n.z * box.xz), r.y + (n.y * box.yy + n.z * box.yz),
            r.z + n.z * box.zz};
}

/// Call `add(place, count)` with a bead's unwrapped position. Each group has three places.
template <class Point, class Image, class Add>
BIOFILM_LAW void addBead(Member member, const Lattice& box, const Point& r, const Image& n,
                         Add add) {
    const auto counted = [](double value) { return Count(llrint(value / unit)); };
    const Triple<double> place = unwrapped(box, r, n);
    add(3 * member.group, counted(place.x));
    add(3 * member.group + 1, counted(place.y));
    add(3 * member.group + 2, counted(place.z));
}

} // namespace biofilm::centres
