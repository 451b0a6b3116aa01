// The stiffness of a chain. See Forces-inl.h for how this file is included.

/// U = k (1 - cos theta), with theta the angle between the successive bonds u and v.
///
/// Soft beads can all but coincide, and the force grows as one over a bond's length. So in
/// cos theta = u.v / (|u| |v|), a length below `shortest` counts as `shortest`.
template <class Real>
struct Bend {
    Vector<Real> first, last; ///< the forces on the end beads; the middle one balances them
    Real energy;

    BIOFILM_LAW Bend(const Vector<Real>& u, const Vector<Real>& v, Real k, Real shortest) {
        const Real one = constant<Real>(1), length_u = lengthOf(u), length_v = lengthOf(v);
        const Real per_u = one / larger(length_u, shortest);
        const Real per_v = one / larger(length_v, shortest);
        const Real cosine = dot(u, v) * (per_u * per_v);
        const Real across = k * (per_u * per_v);
        const Real along_u = zeroBelow(length_u, shortest, k * cosine * (per_u * per_u));
        const Real along_v = zeroBelow(length_v, shortest, k * cosine * (per_v * per_v));
        first = difference(along_u, u, across, v);
        last = difference(across, u, along_v, v);
        energy = k * (one - cosine);
    }

  private:
    /// a u - b v
    static BIOFILM_LAW Vector<Real> difference(Real a, const Vector<Real>& u, Real b,
                                               const Vector<Real>& v) {
        return {negMulAdd(b, v.x, a * u.x), negMulAdd(b, v.y, a * u.y), negMulAdd(b, v.z, a * u.z)};
    }
};
