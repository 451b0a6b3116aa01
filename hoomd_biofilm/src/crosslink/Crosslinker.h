// The HOOMD updater: it keeps a Network in step with the state's bonds.
#pragma once

#include "crosslink/Network.h"

#include <hoomd/Updater.h>

#include <functional>

namespace biofilm {

/// The parameters in force at one update.
struct Rules {
    Scheme scheme;
    double tau_G, kT;
    bool allow_intramolecular;
    std::vector<Species> species;
    std::vector<uint32_t> valence; ///< by bead type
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

  private:
    void markStale() { m_stale = true; }
    bool matchesState() const;
    void readBonds();
    Proposals propose(const Window& window, const std::vector<Species>& species);

    std::shared_ptr<Proposer> m_proposer;
    std::function<Rules(uint64_t)> m_rules;
    std::shared_ptr<hoomd::BondData> m_bonds;
    Network m_network;
    std::vector<uint32_t> m_link_types;
    bool m_allow_intramolecular = false;
    uint32_t m_n_permanent = 0;
    bool m_stale = true;
    uint32_t m_n_beads = 0; ///< at the last update
};

} // namespace biofilm
