// The HOOMD updater: it keeps a Network in step with the state's bonds.
#pragma once

#include "crosslink/Network.h"
#include "crosslink/Proposer.h"

#include <hoomd/Updater.h>

#include <functional>
#include <optional>

namespace biofilm {

/// An engine that may hold the beads itself, while HOOMD's arrays are out of date.
class BeadKeeper {
  public:
    virtual ~BeadKeeper() = default;

    /// Do the parallel stage of an update. Or else bring HOOMD's arrays up to date, and return
    /// nothing. Attempts that the network is sure to refuse may be left out.
    virtual std::optional<Proposals> propose(const Window& window, const Rules& rules) = 0;
};

class Crosslinker : public hoomd::Updater {
  public:
    /// `rules` is asked at every update, so that springs, dt and kT are never stale.
    Crosslinker(std::shared_ptr<hoomd::SystemDefinition> sysdef,
                std::shared_ptr<hoomd::Trigger> trigger, std::shared_ptr<Proposer> proposer,
                std::function<Rules(uint64_t)> rules);
    ~Crosslinker() override;

    void update(uint64_t timestep) override;

    /// The network of the given link types, in step with the state's bonds.
    Network& network(const std::vector<uint32_t>& link_types);

    /// What was last read from the state's bonds. Its `number` is new with each reading.
    struct Reading {
        uint64_t number = 0;
        std::vector<uint32_t> link_types; ///< by species
        std::vector<uint32_t> molecule;   ///< by tag
    };
    const Reading& reading() const { return m_reading; }
    /// Whether the reading and the links are those of the state.
    bool isCurrent() const { return !m_stale && (undisturbed || matchesState()); }
    const std::vector<LinkEnds>& links() const { return m_network.ends(); }
    uint32_t mostOnABead() const { return m_network.mostOnABead(); }

    BeadKeeper* keeper = nullptr;
    /// A promise that the rules stay as they are, and that no bond is edited in place.
    bool undisturbed = false;

  private:
    void markStale() { m_stale = true; }
    bool matchesState() const;
    bool isNearlyTooThin() const;
    void readBonds();
    void writeBonds(Network::Changes changes);
    Proposals propose(const Window& window, const Rules& rules);

    std::shared_ptr<Proposer> m_proposer;
    std::function<Rules(uint64_t)> m_rules;
    std::optional<Rules> m_last_rules;
    uint64_t m_editions = 0;
    std::shared_ptr<hoomd::BondData> m_bonds;
    Network m_network;
    Reading m_reading;
    bool m_allow_intramolecular = false;
    uint32_t m_n_permanent = 0;
    bool m_stale = true;
    uint32_t m_n_beads = 0; ///< at the last update
};

} // namespace biofilm
