// The harmonic spring of bonds and links. See Forces-inl.h for how this file is included.

/// U = k/2 (r - r0)^2. The paper's K is k/2.
template <class Real>
BIOFILM_LAW Real springEnergy(Real k, Real r0, Real r) {
    return constant<Real>(0.5f) * k * ((r - r0) * (r - r0));
}

/// dU/dr, which pulls the two beads together.
template <class Real>
BIOFILM_LAW Real springTension(Real k, Real r0, Real r) {
    return k * (r - r0);
}
