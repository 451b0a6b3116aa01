// Forces along bonds.
#pragma once

#include "md/cpu/Beads.h"
#include "md/cpu/Parallel.h"
#include "md/cpu/Stress.h"

#include <vector>

namespace biofilm {

class Springs {
  public:
    /// Share the bonds out between threads. Needed again when they, or the beads' order, change.
    void index(Team& team, const GroupView& bonds);
    int shares() const { return m_shares.size(); }

    /// What `sum` throws if a bond is outside its table.
    struct Snapped {
        uint32_t type;
    };

    SumView sum(Team& team, Moment moment, const Beads& beads, const std::vector<Spring>& springs);

    /// Fill in the bonds' virials, if the last beads asked for them.
    void report(Virials& virials) const;

    /// A bond by its beads' indices. The first belongs to the thread that lists it.
    struct Ends {
        uint32_t own, other;
    };
    /// One thread's bonds of one type. A bond between two threads' beads is listed by both.
    struct Lists {
        std::vector<Ends> inner, outer;
        VirialSum inner_virial, outer_virial;
        float longest;
    };

  private:
    std::vector<std::vector<Lists>> m_shares; ///< by share and bond type
    uint32_t m_most_bonds = 0;                ///< on one bead
    Buffer<Sum> m_sums;
    double m_virial_unit = 0, m_longest = 0;
};

} // namespace biofilm
