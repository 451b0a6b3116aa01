// The laws of the forces for one float or double at a time, on the CPU or on a GPU.
#pragma once

#include "laws/Lattice.h"
#include "laws/Shared.h"
#include "laws/SpringTable.h"

#include <cmath>
#include <cstdint>

namespace biofilm::plain {

template <class Number, class Value>
BIOFILM_LAW Number constant(Value value) {
    return Number(value);
}

/// a b + c, rounded once.
template <class Real>
BIOFILM_LAW Real mulAdd(Real a, Real b, Real c) {
    return std::fma(a, b, c);
}

/// c - a b, rounded once.
template <class Real>
BIOFILM_LAW Real negMulAdd(Real a, Real b, Real c) {
    return std::fma(-a, b, c);
}

template <class Real>
BIOFILM_LAW Real squareRoot(Real x) {
    return std::sqrt(x);
}

template <class Real>
BIOFILM_LAW Real larger(Real a, Real b) {
    return a > b ? a : b;
}

template <class Real>
BIOFILM_LAW Real smaller(Real a, Real b) {
    return a < b ? a : b;
}

/// Of a number from 0 to 2^31.
template <class Real>
BIOFILM_LAW Real wholePart(Real x) {
    return Real(int32_t(x));
}

/// The value in a row, which is a whole number.
template <class Real>
BIOFILM_LAW Real lookUp(const float* values, Real row) {
    return values[int32_t(row)];
}

/// `value` where x is at least `limit`, and zero elsewhere.
template <class Real>
BIOFILM_LAW Real zeroBelow(Real x, Real limit, Real value) {
    return x < limit ? 0 : value;
}

template <int bits>
BIOFILM_LAW uint32_t shiftRight(uint32_t word) {
    return word >> bits;
}

/// The size of a word that is read as a signed number.
BIOFILM_LAW uint32_t magnitude(uint32_t word) {
    return int32_t(word) < 0 ? 0 - word : word;
}

/// The value of a word that is read as a signed number.
BIOFILM_LAW float signedValue(uint32_t word) {
    return float(int32_t(word));
}

/// Round to the nearest count, ties to even, so that -x gives exactly the opposite of x.
BIOFILM_LAW int32_t toCounts(float value) {
    return int32_t(rintf(value));
}

#include "laws/Forces-inl.h"

} // namespace biofilm::plain
