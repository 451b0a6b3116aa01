// The springs of bonds and links. See Forces-inl.h for how this file is included.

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

/// A length's place in a SpringTable. One outside it counts as at the nearer end.
template <class Real>
struct Tabled {
    const SpringTable& table;
    Real row, share; ///< the last row before it, and how far it is from there to the next

    BIOFILM_LAW Tabled(const SpringTable& spring, Real r) : table(spring) {
        const Real place = (r - constant<Real>(table.shortest)) * constant<Real>(table.per_spacing);
        const Real within =
            smaller(larger(place, constant<Real>(0)), constant<Real>(table.last_row));
        row = wholePart(within), share = within - row;
    }

    BIOFILM_LAW Real tension() const {
        const Real before = lookUp(table.tensions, row);
        return mulAdd(share, lookUp(table.tensions + 1, row) - before, before);
    }

    BIOFILM_LAW Real energy() const {
        const Real twice_mean = lookUp(table.tensions, row) + tension();
        return mulAdd(constant<Real>(table.spacing / 2) * share, twice_mean,
                      lookUp(table.energies, row));
    }
};
