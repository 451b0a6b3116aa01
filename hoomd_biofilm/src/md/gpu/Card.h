// The engine on a GPU, as the integrator sees it. It is a library of its own, which needs neither
// HOOMD nor Python, so that nothing else needs CUDA.
#pragma once

#include "crosslink/Proposals.h"
#include "laws/Box.h"
#include "laws/Centres.h"
#include "laws/FieldList.h"
#include "laws/Motor.h"
#include "laws/Speeds.h"
#include "laws/Survey.h"
#include "md/Fields.h"

#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

namespace biofilm::gpu {

/// A failure of the card, for which no run is to blame.
struct Trouble : std::runtime_error {
    using std::runtime_error::runtime_error;
};

/// The card still works, and has the beads as they were before the call.
struct OutOfMemory : Trouble {
    using Trouble::Trouble;
};

/// What every step needs of a bead.
struct alignas(16) Body {
    Triple<double> position, velocity;
    double mass;
    uint32_t type;
    uint32_t molecule; ///< Beads of one molecule do not link.
};

/// What few steps need of it.
struct Trail {
    Triple<double> acceleration;
    Triple<int32_t> image;
};

/// The beads, by tag.
struct Beads {
    std::vector<Body> bodies;
    std::vector<Trail> trails;
};

struct Bond {
    uint32_t a, b, type;
};

struct alignas(16) Angle {
    uint32_t first, middle, last, type;
};

/// The tags of chains: by kind, and by piece.
using Chains = std::vector<std::vector<std::vector<uint32_t>>>;

/// The beads whose groups' centres are read.
struct Tracked {
    std::vector<centres::Member> members;
    uint32_t n_groups = 0;
};

/// All that stays the same until the host next edits the state.
struct Scene {
    PairField pairs; ///< Its kT is each stretch's own.
    std::vector<Spring> springs;
    BendingField bending;
    std::vector<Bond> bonds; ///< the permanent ones
    std::vector<Angle> angles;
    field::Constants fields{};
    std::vector<uint32_t> link_types; ///< by species
    Chains chains;                    ///< whose sizes are read
    Tracked tracked;
    std::vector<survey::Member> members; ///< by tag, if a channel is surveyed
    /// If there is one, the stress of every step is read, and the profile of the flow.
    std::optional<double> kinetic_unit;
};

/// One step: the box that it ends in, and its random numbers.
struct Step {
    Box box;
    double shear_rate, jolt;
    int flips;
    NoiseKey key;
    field::Drives drives;
    double target; ///< the stress at which a motor aims this step's rate
};

/// Steps with the same links and the same temperature.
struct Stretch {
    std::vector<Step> steps;
    const std::vector<LinkEnds>& links;
    uint32_t most_on_a_bead; ///< No bead has more of them.
    double kT;
    /// If there is one, the card chooses the boxes and rates of all steps but the first.
    std::optional<Motor> motor;
};

struct Stress {
    Tensor kinetic;
    Virials virials; ///< Its longest bond is 0 unless that is well over r_cut.
};

/// What is read on the card. But for the stresses, it is of the state at a stretch's end.
struct Readings : Speeds {
    std::vector<Stress> stresses;        ///< by step
    std::vector<double> radii;           ///< a chain's mean radius of gyration by kind; that of all
    std::vector<centres::Count> centres; ///< three sums for each tracked group
    uint32_t repeats;                    ///< how often the rows had to grow
    field::Tallies tallies;              ///< over all steps
};

class Card {
  public:
    virtual ~Card() = default;

    virtual void load(const Scene& scene, const Beads& beads) = 0;

    /// Take some steps. If only the CPU can take or refuse them, keep the state and return nothing.
    virtual std::optional<Readings> run(const Stretch& stretch) = 0;

    /// The parallel stage of an update, right after a stretch and for its links and its last box.
    virtual Proposals propose(const Window& window, const Rules& rules, const Box& box) = 0;

    /// The sums of laws/Survey.h, if the scene has members.
    virtual std::vector<survey::Count> takeSurvey(const survey::Channel& channel,
                                                  const std::vector<LinkEnds>& links,
                                                  const std::vector<uint8_t>& is_attached) = 0;

    virtual Beads fetch() = 0;
};

/// What the library exports, under the name `biofilm_gpu`. Both calls throw if there is no card.
struct Library {
    const char* sources; ///< a digest of the C++ sources, which must be the caller's own
    std::string (*describe)();
    Card* (*open)();
};

} // namespace biofilm::gpu
