// exp and log, within a few units in the last place. Those of libm and of CUDA round differently
// from each other, and one bit of a rate can change which link breaks.
#pragma once

#include "laws/Shared.h"

#include <cmath>

namespace biofilm::elementary {

/// ln 2 in two parts. The first has 32 bits, so that its product with an exponent is exact.
constexpr double ln2_head = 0x1.62e42feep-1, ln2_tail = 0x1.a39ef35793c76p-33;

/// e^x, with x held between -700 and 700 so that the result is a normal number.
BIOFILM_LAW double exp(double x) {
    x = fmin(fmax(x, -700.0), 700.0);
    const double doublings = floor(x * M_LOG2E + 0.5);
    const double rest = x - doublings * ln2_head - doublings * ln2_tail;
    // Taylor's series for |rest| < 0.35.
    double series = 1;
    for (int n = 14; n > 0; --n)
        series = 1 + series * (rest * (1.0 / n));
    return ldexp(series, int(doublings));
}

/// ln x, for a finite x above 0.
BIOFILM_LAW double log(double x) {
    int doublings;
    double rest = frexp(x, &doublings);
    if (rest < M_SQRT1_2) {
        rest *= 2;
        --doublings;
    }
    // ln rest = 2 (s + s^3 / 3 + s^5 / 5 + ...), with |s| < 0.18.
    const double s = (rest - 1) / (rest + 1), s2 = s * s;
    double series = 0;
    for (int n = 21; n > 0; n -= 2)
        series = series * s2 + 1.0 / n;
    return doublings * ln2_head + (2 * s * series + doublings * ln2_tail);
}

} // namespace biofilm::elementary
