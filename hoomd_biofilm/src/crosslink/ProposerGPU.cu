// The parallel stage in Thrust. nvcc compiles it for a GPU, and a C++ compiler for Thrust's host
// back end, where the tests run it. Thrust checks each CUDA call and throws if one fails.

// Thrust comes first: HOOMD's HIP shim defines macros that break CUDA's headers.
#include <thrust/binary_search.h>
#include <thrust/copy.h>
#include <thrust/for_each.h>
#include <thrust/iterator/counting_iterator.h>
#include <thrust/scan.h>
#include <thrust/sort.h>
#include <thrust/transform.h>

#include "stock/DeviceMemory.h"

#include "crosslink/ProposerGPU.h"
#include "crosslink/Sites.h"

namespace biofilm {
namespace {

using Counting = thrust::counting_iterator<uint32_t>;

/// Reactive beads are binned by type first, and then by cell.
struct Reactive {
    BeadView beads;
    const int* place_of_type;
    uint32_t n_types;

    BIOFILM_SHARED uint32_t typeOf(uint32_t i) const {
        return hoomd::__scalar_as_int(beads.position[i].w);
    }
    BIOFILM_SHARED bool operator()(uint32_t i) const {
        return typeOf(i) < n_types && place_of_type[typeOf(i)] >= 0;
    }
};

/// Beads without a finite position go in the bin past the last.
struct BinOf {
    Reactive reactive;
    CellGrid grid;
    uint32_t n_bins;

    BIOFILM_SHARED uint32_t operator()(uint32_t i) const {
        const hoomd::Scalar3 position = positionOf(reactive.beads.position[i]);
        if (!isFinite(position))
            return n_bins;
        return reactive.place_of_type[reactive.typeOf(i)] * grid.count + grid.cellOf(position);
    }
};

struct SiteOf {
    BeadView beads;
    const uint32_t* molecule;

    BIOFILM_SHARED Site operator()(uint32_t i) const {
        return {positionOf(beads.position[i]), beads.tag[i], molecule[beads.tag[i]]};
    }
};

/// The attempts that a site makes as a species' type_a.
struct Search {
    Window window;
    Reactive reactive;
    CellGrid grid;
    const Species* species;
    uint32_t n_species;
    const uint32_t* members; ///< each site's bead
    const Site* sites;
    const uint32_t* start;

    template <class Emit>
    BIOFILM_SHARED void forEachAttempt(uint32_t k, Emit emit) const {
        const Site own = sites[k];
        const uint32_t type = reactive.typeOf(members[k]);
        for (uint32_t index = 0; index < n_species; ++index) {
            const Species& kind = species[index];
            if (kind.type_a != type)
                continue;
            const uint32_t* cells = start + reactive.place_of_type[kind.type_b] * grid.count;
            grid.forEachNear(own.position, sites, cells, [&](const Site& other) {
                meet(window, kind, index, boxOf(reactive.beads.box), own, other, emit);
            });
        }
    }
};

struct CountAttempts {
    Search search;

    BIOFILM_SHARED uint64_t operator()(uint32_t k) const {
        uint64_t count = 0;
        search.forEachAttempt(k, [&](const Attempt&) { ++count; });
        return count;
    }
};

/// Draws the same clocks again, now that each site knows where its attempts go.
struct WriteAttempts {
    Search search;
    const uint64_t* ends;
    Attempt* attempts;

    BIOFILM_SHARED void operator()(uint32_t k) const {
        uint64_t next = k ? ends[k - 1] : 0;
        if (next < ends[k])
            search.forEachAttempt(k, [&](const Attempt& attempt) {
                if (next < ends[k])
                    attempts[next++] = attempt;
            });
    }
};

struct FateOf {
    Window window;
    const Species* species;
    BeadView beads;

    BIOFILM_SHARED Fate operator()(LinkEnds link) const {
        return fateOf(window, species, beads, link);
    }
};

class ProposerGPU : public Proposer {
  public:
    bool readsDeviceMemory() const override {
        return THRUST_DEVICE_SYSTEM == THRUST_DEVICE_SYSTEM_CUDA;
    }

    void setMolecules(std::vector<uint32_t> by_tag) override { m_molecule.upload(by_tag); }

    Proposals propose(const Window& window, const std::vector<Species>& species,
                      const BeadView& beads, const std::vector<LinkEnds>& links) override {
        m_species.upload(species);
        Proposals proposals;
        proposals.attempts = findAttempts(window, species, beads);
        const LinkEnds* ends = m_links.upload(links);
        thrust::transform(device(), ends, ends + links.size(), m_fates.reserve(links.size()),
                          FateOf{window, m_species.data(), beads});
        proposals.fates = m_fates.download(links.size());
        return proposals;
    }

  private:
    decltype(thrust::device(std::declval<ScratchAllocator&>())) device() {
        return thrust::device(m_scratch);
    }

    std::vector<Attempt> findAttempts(const Window& window, const std::vector<Species>& species,
                                      const BeadView& beads) {
        const std::vector<int> places = reactiveTypes(species);
        const Reactive reactive{beads, m_places.upload(places), uint32_t(places.size())};
        uint32_t* const members = m_members.reserve(beads.count);
        const uint32_t n_sites =
            thrust::copy_if(device(), Counting(0), Counting(beads.count), members, reactive) -
            members;
        if (n_sites == 0)
            return {};

        double reach = 0;
        for (const Species& kind : species)
            reach = std::max(reach, kind.r_max);
        const uint32_t n_reactive = *std::max_element(places.begin(), places.end()) + 1;
        const CellGrid grid(beads.box, reach, n_sites / n_reactive);
        const uint32_t n_bins = n_reactive * grid.count;

        uint32_t* const bins = m_bins.reserve(n_sites);
        uint32_t* const start = m_start.reserve(n_bins + 1);
        Site* const sites = m_sites.reserve(n_sites);
        thrust::transform(device(), members, members + n_sites, bins,
                          BinOf{reactive, grid, n_bins});
        thrust::sort_by_key(device(), bins, bins + n_sites, members);
        thrust::lower_bound(device(), bins, bins + n_sites, Counting(0), Counting(n_bins + 1),
                            start);
        thrust::transform(device(), members, members + n_sites, sites,
                          SiteOf{beads, m_molecule.data()});
        if (m_start.at(n_bins) < n_sites)
            throw blownUp(m_sites.at(n_sites - 1).tag);

        // Counting first means that the list of attempts is always long enough.
        const Search search{window,  reactive, grid, m_species.data(), uint32_t(species.size()),
                            members, sites,    start};
        uint64_t* const ends = m_ends.reserve(n_sites);
        thrust::transform(device(), Counting(0), Counting(n_sites), ends, CountAttempts{search});
        thrust::inclusive_scan(device(), ends, ends + n_sites, ends);
        const uint64_t n_attempts = m_ends.at(n_sites - 1);
        checkAttempts(n_attempts, beads.count);
        thrust::for_each(device(), Counting(0), Counting(n_sites),
                         WriteAttempts{search, ends, m_attempts.reserve(n_attempts)});
        return m_attempts.download(n_attempts);
    }

    ScratchAllocator m_scratch;
    DeviceBuffer<uint32_t> m_molecule, m_members, m_bins, m_start;
    DeviceBuffer<uint64_t> m_ends;
    DeviceBuffer<int> m_places;
    DeviceBuffer<Species> m_species;
    DeviceBuffer<Site> m_sites;
    DeviceBuffer<Attempt> m_attempts;
    DeviceBuffer<LinkEnds> m_links;
    DeviceBuffer<Fate> m_fates;
};

} // namespace

std::shared_ptr<Proposer> makeProposerGPU() {
    return std::make_shared<ProposerGPU>();
}

} // namespace biofilm
