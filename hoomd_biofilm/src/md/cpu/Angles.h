// Bending forces on triples of beads.
#pragma once

#include "md/cpu/Beads.h"
#include "md/cpu/Parallel.h"
#include "md/cpu/Stress.h"

#include <vector>

namespace biofilm {

class Angles {
  public:
    /// Share the angles out between threads. Needed again when they, or the beads' order, change.
    void index(Team& team, const GroupView& angles);
    int shares() const { return m_shares.size(); }

    SumView sum(Team& team, Moment moment, const Beads& beads, const BendingField& field);

    /// Fill in the virial of bending, if the last beads asked for it.
    void report(Virials& virials) const;

    /// An angle by its beads' indices.
    struct Members {
        uint32_t first, middle, last;
    };
    /// The angles of one type that touch one thread's beads. An angle's virial is counted by the
    /// thread that owns its middle bead.
    struct Lists {
        std::vector<Members> own, others;
    };
    struct Share {
        Range beads;
        std::vector<Lists> by_type;
        VirialSum virial;
    };

  private:
    std::vector<Share> m_shares;
    uint32_t m_most_angles = 0; ///< on one bead
    Buffer<Sum> m_sums;
    double m_virial_unit = 0;
};

} // namespace biofilm
