#include "crosslink/Crosslinker.h"
#include "crosslink/ProposerCPU.h"
#include "crosslink/ProposerGPU.h"

#include <pybind11/functional.h>
#include <pybind11/numpy.h>
#include <pybind11/stl.h>

#include <charconv>
#include <numeric>
#include <set>

namespace biofilm {
namespace {

namespace py = pybind11;

template <class T>
using Array = py::array_t<T, py::array::c_style | py::array::forcecast>;

template <class Bins>
Array<double> edgesOf() {
    Array<double> edges(Bins::count + 1);
    for (int bin = 0; bin < Bins::count; ++bin)
        edges.mutable_at(bin) = Bins::lowerEdge(bin);
    edges.mutable_at(Bins::count) = INFINITY;
    return edges;
}

/// Call `visit` with the name and the contents of each of a tally's histograms.
template <class Visit>
void forEachHistogram(Tally& tally, Visit visit) {
    visit("lifetime_thermal", tally.lifetime[thermal]);
    visit("lifetime_forced", tally.lifetime[forced]);
    visit("rupture_length_thermal", tally.rupture_length[thermal]);
    visit("rupture_length_forced", tally.rupture_length[forced]);
    visit("persistence", tally.persistence);
    visit("length", tally.length);
}

/// The ages of a species' living links, binned like the lifetimes.
struct Ages {
    Histogram<TimeBins> age, persistence_age;

    Ages(const Network& network, uint32_t bond_type) {
        for (const Link& link : network.links)
            if (link.bond_type == bond_type) {
                age.add(network.clock - link.birth);
                persistence_age.add(network.clock - link.first_seen);
            }
    }
};

/// A species' tally as a flat dict, with its `Ages`.
py::dict tallyToPython(Network& network, uint32_t bond_type) {
    py::dict result;
    const auto store = [&](const std::string& name, const auto& histogram) {
        result[name.c_str()] = Array<uint64_t>(histogram.counts.size(), histogram.counts.data());
        result[(name + "_sum").c_str()] = histogram.sum;
    };
    const Ages ages(network, bond_type);
    store("age", ages.age);
    store("persistence_age", ages.persistence_age);
    forEachHistogram(network.tallies[bond_type], store);
    result["time_edges"] = edgesOf<TimeBins>();
    result["length_edges"] = edgesOf<LengthBins>();
    result["created"] = network.tallies[bond_type].created;
    return result;
}

/// The same as JSON, without the edges. Most bins are empty, so a histogram is its first occupied
/// bin, followed by the counts from there to its last.
std::string tallyToJson(Network& network, uint32_t bond_type) {
    const Ages ages = [&] {
        const py::gil_scoped_release for_other_jobs;
        return Ages(network, bond_type);
    }();
    std::string text = "{";
    const auto store = [&](const std::string& name, const auto& histogram) {
        const auto& counts = histogram.counts;
        const auto isOccupied = [](uint64_t count) { return count > 0; };
        const auto end = std::find_if(counts.rbegin(), counts.rend(), isOccupied).base();
        auto next = std::find_if(counts.begin(), end, isOccupied);
        text += '"' + name + "\":[" + std::to_string(next - counts.begin());
        for (char digits[24] = ","; next != end; ++next)
            text.append(digits, std::to_chars(digits + 1, std::end(digits), *next).ptr);
        // Only a state that has blown up has a sum that is not finite.
        const std::string sum =
            std::isfinite(histogram.sum) ? std::string(py::repr(py::float_(histogram.sum))) : "NaN";
        text += "],\"" + name + "_sum\":" + sum + ",";
    };
    store("age", ages.age);
    store("persistence_age", ages.persistence_age);
    forEachHistogram(network.tallies[bond_type], store);
    return text + "\"created\":" + std::to_string(network.tallies[bond_type].created) + "}";
}

void tallyFromPython(Network& network, uint32_t bond_type, const py::dict& source) {
    Tally tally;
    tally.created = source["created"].cast<uint64_t>();
    forEachHistogram(tally, [&](const std::string& name, auto& histogram) {
        histogram.counts = source[name.c_str()].cast<decltype(histogram.counts)>();
        histogram.sum = source[(name + "_sum").c_str()].cast<double>();
    });
    network.tallies[bond_type] = tally;
}

/// The links alive, created, broken, and broken by force: each by species.
std::array<std::vector<uint64_t>, 4> countersOf(Network& network) {
    std::array<std::vector<uint64_t>, 4> counters;
    for (const uint32_t bond_type : network.types) {
        const Tally& tally = network.tallies[bond_type];
        const auto broken = [&](Cause cause) {
            const auto& counts = tally.lifetime[cause].counts;
            return std::accumulate(counts.begin(), counts.end(), uint64_t(0));
        };
        counters[0].push_back(network.alive[bond_type]);
        counters[1].push_back(tally.created);
        counters[2].push_back(broken(thermal) + broken(forced));
        counters[3].push_back(broken(forced));
    }
    return counters;
}

/// One row per link, ordered by tags: both tags, the bond type, birth and first sighting.
Array<double> linksToPython(const Network& network) {
    Array<double> table({network.links.size(), size_t(5)});
    double* cell = table.mutable_data();
    for (const Link& link : network.links)
        for (const double value : {double(link.beads.a), double(link.beads.b),
                                   double(link.bond_type), link.birth, link.first_seen})
            *cell++ = value;
    return table;
}

void agesFromPython(Network& network, const Array<double>& table) {
    std::vector<Link> restored = network.links;
    std::set<const Link*> seen;
    for (py::ssize_t row = 0; row < table.shape(0); ++row) {
        const Link* found = network.find(TagPair::of(table.at(row, 0), table.at(row, 1)).key());
        if (!found || found->bond_type != table.at(row, 2))
            break;
        seen.insert(found);
        Link& link = restored[found - network.links.data()];
        link.birth = table.at(row, 3);
        link.first_seen = table.at(row, 4);
    }
    if (seen.size() != network.links.size() || seen.size() != size_t(table.shape(0)))
        throw py::value_error("The simulation's links are not those of this state. Create the "
                              "simulation from a frame of the same step.");
    network.links = std::move(restored);
}

LinkSpring harmonic(double k, double r0) {
    return {LinkSpring::harmonic, k, r0, 0, 0, 0, 0};
}

LinkSpring fene(double k, double r0, double epsilon, double sigma, double delta) {
    LinkSpring spring{LinkSpring::fene, k, r0, epsilon, sigma, delta, 0};
    // The potential is convex between these two lengths.
    double low = delta, high = delta + r0;
    for (int round = 0; round < 60; ++round) {
        const double third = (high - low) / 3;
        if (spring.energy(low + third) < spring.energy(high - third))
            high -= third;
        else
            low += third;
    }
    spring.minimum = spring.energy((low + high) / 2);
    return spring;
}

LinkSpring tabled(const SpringTable& table) {
    return {LinkSpring::tabled, 0, 0, 0, 0, 0, 0, table};
}

Rupture ruptureOf(RuptureLaw law, double x, double x_catch, double ratio,
                  const std::vector<double>& lengths, const std::vector<double>& factors) {
    if (lengths.size() != factors.size() || lengths.size() > Rupture::most_rows)
        throw std::length_error("The table of a rupture law is too long or uneven.");
    Rupture rupture{law, x, x_catch, ratio, int(lengths.size())};
    std::copy(lengths.begin(), lengths.end(), rupture.lengths);
    std::copy(factors.begin(), factors.end(), rupture.factors);
    return rupture;
}

} // namespace

void exportCrosslinker(py::module& module) {
    py::enum_<Scheme>(module, "Scheme")
        .value("tau_leap", Scheme::tau_leap)
        .value("exact", Scheme::exact)
        .value("pooled", Scheme::pooled);
    py::class_<SpringTable>(module, "SpringTable")
        .def(py::init<double, double, const std::vector<double>&>());
    py::class_<LinkSpring>(module, "LinkSpring")
        .def_static("tabled", tabled)
        .def_static("harmonic", harmonic, py::arg("k"), py::arg("r0"))
        .def_static("fene", fene, py::arg("k"), py::arg("r0"), py::arg("epsilon"), py::arg("sigma"),
                    py::arg("delta"));
    py::enum_<RuptureLaw>(module, "RuptureLaw")
        .value("spring", RuptureLaw::spring)
        .value("constant", RuptureLaw::constant)
        .value("bell", RuptureLaw::bell)
        .value("catch", RuptureLaw::catch_bond)
        .value("table", RuptureLaw::table);
    py::class_<Rupture>(module, "Rupture")
        .def(py::init(&ruptureOf), py::arg("law"), py::arg("x") = 0, py::arg("x_catch") = 0,
             py::arg("ratio") = 0, py::arg("lengths") = py::tuple(),
             py::arg("factors") = py::tuple());
    py::class_<Species>(module, "Species")
        .def(py::init<uint32_t, uint32_t, uint32_t, double, double, double, double, double,
                      LinkSpring, Rupture>(),
             py::arg("bond_type"), py::arg("type_a"), py::arg("type_b"), py::arg("E_a"),
             py::arg("E_e"), py::arg("r_min"), py::arg("r_max"), py::arg("r_break"),
             py::arg("spring"), py::arg("rupture"));
    py::class_<Rules>(module, "Rules")
        .def(py::init<Scheme, double, double, bool, std::vector<Species>, std::vector<uint32_t>>(),
             py::arg("scheme"), py::arg("tau_G"), py::arg("kT"), py::arg("allow_intramolecular"),
             py::arg("species"), py::arg("valence"))
        .def_readwrite("kT", &Rules::kT);
    py::class_<Network>(module, "Network")
        .def_readwrite("clock", &Network::clock)
        .def("counters", countersOf)
        .def("tally", tallyToPython)
        .def("tally_json", tallyToJson)
        .def("restore_tally", tallyFromPython)
        .def("links", linksToPython)
        .def("restore_ages", agesFromPython);
    py::class_<Proposer, std::shared_ptr<Proposer>>(module, "Proposer");
    py::class_<ProposerCPU, Proposer, std::shared_ptr<ProposerCPU>>(module, "ProposerCPU")
        .def(py::init<>());
#ifdef ENABLE_HIP
    module.def("ProposerGPU", makeProposerGPU);
#endif
    py::class_<Crosslinker, hoomd::Updater, std::shared_ptr<Crosslinker>>(module, "Crosslinker")
        .def(py::init<std::shared_ptr<hoomd::SystemDefinition>, std::shared_ptr<hoomd::Trigger>,
                      std::shared_ptr<Proposer>, std::function<Rules(uint64_t)>>())
        .def_readwrite("undisturbed", &Crosslinker::undisturbed)
        .def("network", &Crosslinker::network, py::return_value_policy::reference_internal);
}

} // namespace biofilm
