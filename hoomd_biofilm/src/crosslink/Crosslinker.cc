#include "crosslink/Crosslinker.h"

#include "HoomdBox.h"
#include "HostArrays.h"

#include <pybind11/pybind11.h>

#include <algorithm>
#include <numeric>
#include <utility>

namespace biofilm {
namespace {

uint32_t findRoot(std::vector<uint32_t>& parent, uint32_t tag) {
    while (parent[tag] != tag)
        tag = parent[tag] = parent[parent[tag]];
    return tag;
}

/// Call `visit` with pairs of tags that distance constraints and bodies hold together.
template <class Visit>
void forEachRigidPair(hoomd::SystemDefinition& system, Visit visit) {
    const auto constraints = system.getConstraintData();
    const auto ends = readOnHost(constraints->getMembersArray());
    for (uint32_t i = 0; i < constraints->getN(); ++i)
        visit(ends.data[i].tag[0], ends.data[i].tag[1]);

    const auto particles = system.getParticleData();
    const auto body = readOnHost(particles->getBodies());
    const auto tag = readOnHost(particles->getTags());
    std::map<uint32_t, uint32_t> first_of;
    for (uint32_t i = 0; i < particles->getN(); ++i)
        if (body.data[i] != hoomd::NO_BODY)
            visit(first_of.emplace(body.data[i], tag.data[i]).first->second, tag.data[i]);
}

/// Warn of links in a state that are longer than any run would have made them.
void warnOfMisplacedLinks(const Rules& rules, const std::vector<LinkEnds>& links,
                          const std::vector<Fate>& fates) {
    const double impossible_energy = 25 * rules.kT;
    size_t count = 0;
    for (size_t i = 0; i < links.size(); ++i) {
        const Species& kind = rules.species[links[i].species];
        const double length = fates[i].length;
        count += length > 2 * std::max(kind.r_max, kind.spring.r0) &&
                 kind.spring.energy(length) > impossible_energy;
    }
    const pybind11::gil_scoped_acquire python;
    if (count && PyErr_WarnFormat(PyExc_UserWarning, 1,
                                  "%zu link(s) in the state are far too long. state.replicate "
                                  "does this to links that cross a face of the box: replicate "
                                  "before links form, or remove them first.",
                                  count))
        throw pybind11::error_already_set();
}

} // namespace

Crosslinker::Crosslinker(std::shared_ptr<hoomd::SystemDefinition> sysdef,
                         std::shared_ptr<hoomd::Trigger> trigger,
                         std::shared_ptr<Proposer> proposer, std::function<Rules(uint64_t)> rules)
    : Updater(sysdef, trigger), m_proposer(std::move(proposer)), m_rules(std::move(rules)),
      m_bonds(sysdef->getBondData()) {
    m_bonds->getGroupNumChangeSignal().connect<Crosslinker, &Crosslinker::markStale>(this);
    m_pdata->getGlobalParticleNumberChangeSignal().connect<Crosslinker, &Crosslinker::markStale>(
        this);
}

Crosslinker::~Crosslinker() {
    m_bonds->getGroupNumChangeSignal().disconnect<Crosslinker, &Crosslinker::markStale>(this);
    m_pdata->getGlobalParticleNumberChangeSignal().disconnect<Crosslinker, &Crosslinker::markStale>(
        this);
}

/// Catches the changes that send no signal: a snapshot without bonds, a link edited in place.
bool Crosslinker::matchesState() const {
    if (m_bonds->getN() != m_n_permanent + m_network.links.size())
        return false;
    const auto members = readOnHost(m_bonds->getMembersArray());
    const auto types = readOnHost(m_bonds->getTypeValArray());
    const auto index_of = readOnHost(m_bonds->getRTags());
    return std::all_of(m_network.links.begin(), m_network.links.end(), [&](const Link& link) {
        const uint32_t index = index_of.data[link.bond_tag];
        const auto& ends = members.data[index].tag;
        return types.data[index].type == link.bond_type &&
               TagPair::of(ends[0], ends[1]).key() == link.beads.key();
    });
}

void Crosslinker::readBonds() {
    const auto members = readOnHost(m_bonds->getMembersArray());
    const auto types = readOnHost(m_bonds->getTypeValArray());
    const auto bond_tags = readOnHost(m_bonds->getTags());

    std::vector<uint32_t> molecule(m_pdata->getRTags().size());
    std::iota(molecule.begin(), molecule.end(), 0);
    const auto join = [&](uint32_t one, uint32_t other) {
        const uint32_t root = findRoot(molecule, one);
        molecule[findRoot(molecule, other)] = root;
    };
    forEachRigidPair(*m_sysdef, join);
    m_network.forbidden.clear();
    std::vector<Link> found;
    for (uint32_t i = 0; i < m_bonds->getN(); ++i) {
        const TagPair beads = TagPair::of(members.data[i].tag[0], members.data[i].tag[1]);
        const uint32_t type = types.data[i].type;
        if (std::count(m_reading.link_types.begin(), m_reading.link_types.end(), type)) {
            found.push_back({beads, type, bond_tags.data[i], 0, 0});
            continue;
        }
        join(beads.a, beads.b);
        // Otherwise being one molecule already keeps the pair apart.
        if (m_allow_intramolecular)
            m_network.forbidden.insert(beads.key());
    }
    for (uint32_t tag = 0; tag < molecule.size(); ++tag)
        molecule[tag] = m_allow_intramolecular ? tag : findRoot(molecule, tag);

    m_n_permanent = m_bonds->getN() - found.size();
    m_network.adopt(std::move(found), molecule.size());
    m_proposer->setMolecules(molecule);
    m_reading.molecule = std::move(molecule);
    ++m_reading.number;
}

Network& Crosslinker::network(const std::vector<uint32_t>& link_types) {
#ifdef ENABLE_HIP
    // A process may use several GPUs. Every update passes through here first.
    if (m_proposer->readsDeviceMemory())
        m_exec_conf->setDevice();
#endif
    if (link_types != m_reading.link_types || !isCurrent()) {
        m_stale = true; // and stays so if reading fails
        m_network.types = m_reading.link_types = link_types;
        readBonds();
        m_stale = false;
    }
    return m_network;
}

Proposals Crosslinker::propose(const Window& window, const Rules& rules) {
    if (keeper)
        if (std::optional<Proposals> proposals = keeper->propose(window, rules))
            return std::move(*proposals);
    auto where = hoomd::access_location::host;
#ifdef ENABLE_HIP
    if (m_proposer->readsDeviceMemory())
        where = hoomd::access_location::device;
#endif
    const auto read = hoomd::access_mode::read;
    const hoomd::ArrayHandle<hoomd::Scalar4> position(m_pdata->getPositions(), where, read);
    const hoomd::ArrayHandle<unsigned int> tag(m_pdata->getTags(), where, read);
    const hoomd::ArrayHandle<unsigned int> index(m_pdata->getRTags(), where, read);
    const BeadView beads{m_pdata->getGlobalBox(), m_pdata->getN(), position.data, tag.data,
                         index.data};
    return m_proposer->propose(window, rules.species, beads, links());
}

/// Whether shear has brought the box near the width at which `m_rules` refuses it.
bool Crosslinker::isNearlyTooThin() const {
    const auto widths = boxOf(m_pdata->getGlobalBox()).lattice().widths();
    const double thinnest = *std::min_element(widths.begin(), widths.end());
    return std::any_of(m_last_rules->species.begin(), m_last_rules->species.end(),
                       [&](const Species& kind) { return kind.r_max > 0.499 * thinnest; });
}

void Crosslinker::update(uint64_t timestep) {
    Updater::update(timestep);
    if (!(undisturbed && m_last_rules) || isNearlyTooThin()) {
        m_last_rules = m_rules(timestep);
        m_last_rules->edition = ++m_editions;
    }
    const Rules& rules = *m_last_rules;
    const Window window{rules.scheme, rules.tau_G, rules.kT, timestep, m_sysdef->getSeed()};

    if (rules.allow_intramolecular != m_allow_intramolecular)
        markStale();
    m_allow_intramolecular = rules.allow_intramolecular;
    network(bondTypesOf(rules.species));

    // Other jobs on the same card go on meanwhile.
    std::optional<pybind11::gil_scoped_release> without_python;
    if (keeper)
        without_python.emplace();
    Proposals proposals = propose(window, rules);
    // The state may have been replicated before the first update, or since the last.
    if (std::exchange(m_n_beads, m_pdata->getN()) != m_pdata->getN())
        warnOfMisplacedLinks(rules, links(), proposals.fates);
    writeBonds(m_network.advance(window, rules.species, std::move(proposals), rules.valence));
}

void Crosslinker::writeBonds(Network::Changes changes) {
    std::vector<uint32_t>& freed = changes.removed_bond_tags;
    size_t n_placed = 0;
    {
        // A new link takes the tag that was freed last, so it may as well overwrite that bond,
        // which spares HOOMD's tree of tags. The last one is added, so that HOOMD tells the forces.
        const auto members = editOnHost(m_bonds->getMembersArray());
        const auto types = editOnHost(m_bonds->getTypeValArray());
        const auto index_of = readOnHost(m_bonds->getRTags());
        for (; !freed.empty() && n_placed + 1 < changes.added.size(); freed.pop_back()) {
            Link& link = *changes.added[n_placed++];
            link.bond_tag = freed.back();
            const uint32_t index = index_of.data[link.bond_tag];
            members.data[index] = {{link.beads.a, link.beads.b}};
            types.data[index].type = link.bond_type;
        }
    }
    for (const uint32_t bond_tag : freed)
        m_bonds->removeBondedGroup(bond_tag);
    while (n_placed < changes.added.size()) {
        Link& link = *changes.added[n_placed++];
        link.bond_tag =
            m_bonds->addBondedGroup(hoomd::Bond(link.bond_type, link.beads.a, link.beads.b));
    }
    m_stale = false; // the signals came from these edits
}

} // namespace biofilm
