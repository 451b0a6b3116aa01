// The list of fields, and how both engines apply it to a bead. Field.h says what a law must have.
#pragma once

#include "laws/Pull.h"
#include "laws/Sphere.h"
#include "laws/Wall.h"

#include <type_traits>

namespace biofilm::field {

/// One `Part<Law>` for each of some laws.
template <template <class> class Part, class... Laws>
struct Each : Part<Laws>... {
    template <class Law>
    BIOFILM_LAW Part<Law>& of(const Law*) {
        return *this;
    }
    template <class Law>
    BIOFILM_LAW const Part<Law>& of(const Law*) const {
        return *this;
    }

    /// Call `visit(law)` for each law in turn, with a null pointer that only names its type.
    template <class Visit>
    BIOFILM_LAW static void forEachLaw(Visit visit) {
        (visit(static_cast<const Laws*>(nullptr)), ...);
    }
};

/// The list. A new field is one more entry here. They act in this order.
template <template <class> class Part>
using PerField = Each<Part, pull::Law, sphere::Law, wall::Law>;

template <class Law>
struct ConstantsOf {
    const Law* law; ///< null if the run has no such field
    const typename Law::Entry* table;
    size_t table_size;
};

template <class Law>
struct DriveOf {
    typename Law::Drive drive;
};

template <class Law>
struct TalliesOf {
    int64_t counts[Law::n_tallies];
};

using Constants = PerField<ConstantsOf>;
using Drives = PerField<DriveOf>;
using Tallies = PerField<TalliesOf>;

/// Add to a tally that no other thread has.
struct AddAlone {
    BIOFILM_LAW void operator()(int64_t& total, int64_t counts) const { total += counts; }
};

template <class Visit>
BIOFILM_LAW void forEachLaw(Visit visit) {
    Constants::forEachLaw(visit);
}

inline Tallies& operator+=(Tallies& totals, const Tallies& more) {
    forEachLaw([&](auto law) {
        for (uint32_t k = 0; k < std::remove_pointer_t<decltype(law)>::n_tallies; ++k)
            totals.of(law).counts[k] += more.of(law).counts[k];
    });
    return totals;
}

/// Call `visit(law, setting, add)` for each field that the run has.
template <class Add, class Visit>
BIOFILM_LAW void forEachField(const Constants& fields, const Drives& drives, double dt,
                              Tallies& tallies, Add add, Visit visit) {
    forEachLaw([&](auto name) {
        using Law = std::remove_const_t<std::remove_pointer_t<decltype(name)>>;
        if (const Law* const law = fields.of(name).law)
            visit(*law, Setting<Law>{fields.of(name).table, drives.of(name).drive, dt},
                  [&](uint32_t place, int64_t counts) {
                      add(tallies.of(name).counts[place], counts);
                  });
    });
}

template <class Add = AddAlone>
BIOFILM_LAW void beforeDrift(const Constants& fields, const Drives& drives, double dt,
                             const Bead& bead, Tallies& tallies, Add add = {}) {
    forEachField(fields, drives, dt, tallies, add, [&](auto& law, auto setting, auto add_to) {
        if (law.mayHold(setting, bead))
            law.hold(setting, bead, add_to);
    });
}

/// `motion` is the bead's velocity during the step, and `key` that of the step's end.
template <class Add = AddAlone>
BIOFILM_LAW void afterKick(const Constants& fields, const Drives& drives, double dt,
                           const Bead& bead, const Motion& motion, NoiseKey key, Tallies& tallies,
                           Add add = {}) {
    forEachField(fields, drives, dt, tallies, add, [&](auto& law, auto setting, auto add_to) {
        if (law.mayPush(setting, bead))
            law.push(setting, bead, law.forceOn(setting, bead, motion, key, add_to), add_to);
    });
}

} // namespace biofilm::field
