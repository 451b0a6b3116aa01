// Runs the updater's device stage on a configuration, compares its events with the CPU's, and times
// both. It needs no HOOMD library. `python -m benchmarks.configuration FILE` writes the input.

// Thrust comes first: HOOMD's HIP shim defines macros that break CUDA's headers.
#include <thrust/device_vector.h>

#include "crosslink/ProposerCPU.h"
#include "crosslink/ProposerGPU.h"

#include <algorithm>
#include <chrono>
#include <cstdio>
#include <fstream>
#include <numeric>
#include <tuple>

using namespace biofilm;

namespace {

struct Configuration {
    double L;
    std::vector<hoomd::Scalar4> position;
    std::vector<uint32_t> molecule;
    std::vector<LinkEnds> links;

    explicit Configuration(const char* path) {
        std::ifstream file(path);
        size_t n_beads = 0, n_links = 0;
        file >> L >> n_beads >> n_links;
        position.resize(n_beads), molecule.resize(n_beads), links.resize(n_links);
        for (size_t i = 0; i < n_beads; ++i) {
            int type;
            file >> position[i].x >> position[i].y >> position[i].z >> type >> molecule[i];
            position[i].w = hoomd::__int_as_scalar(type);
        }
        for (LinkEnds& link : links)
            file >> link.beads.a >> link.beads.b >> link.species;
        if (!file)
            throw std::runtime_error(std::string(path) + " is not a configuration.");
    }
};

/// A GPU's logarithm and exponential may differ from the CPU's in their last bits.
bool close(double a, double b) {
    return a == b || std::abs(a - b) <= 1e-12 * std::abs(b);
}

bool same(Proposals one, Proposals other) {
    const auto key = [](const Attempt& attempt) {
        return std::make_tuple(attempt.beads.a, attempt.beads.b, attempt.species, attempt.swapped);
    };
    for (Proposals* each : {&one, &other})
        std::sort(each->attempts.begin(), each->attempts.end(), [&](const auto& a, const auto& b) {
            return std::make_pair(key(a), a.time) < std::make_pair(key(b), b.time);
        });
    const auto sameAttempt = [&](const Attempt& a, const Attempt& b) {
        return key(a) == key(b) && close(a.time, b.time) && close(a.death, b.death);
    };
    const auto sameFate = [](const Fate& a, const Fate& b) {
        return a.forced == b.forced && close(a.length, b.length) && close(a.death, b.death);
    };
    return std::equal(one.attempts.begin(), one.attempts.end(), other.attempts.begin(),
                      other.attempts.end(), sameAttempt) &&
           std::equal(one.fates.begin(), one.fates.end(), other.fates.begin(), other.fates.end(),
                      sameFate);
}

double median(std::vector<double> values) {
    std::sort(values.begin(), values.end());
    return values[values.size() / 2];
}

bool compare(const Configuration& system) {
    const uint32_t count = system.position.size();
    std::vector<uint32_t> tags(count);
    std::iota(tags.begin(), tags.end(), 0);
    const thrust::device_vector<hoomd::Scalar4> device_position(system.position);
    const thrust::device_vector<uint32_t> device_tags(tags);
    const uint32_t* const tag = thrust::raw_pointer_cast(device_tags.data());
    const hoomd::BoxDim box(system.L);
    const BeadView views[2] = {
        {box, count, system.position.data(), tags.data(), tags.data()},
        {box, count, thrust::raw_pointer_cast(device_position.data()), tag, tag}};
    const std::shared_ptr<Proposer> stages[2] = {std::make_shared<ProposerCPU>(),
                                                 makeProposerGPU()};
    for (const auto& stage : stages)
        stage->setMolecules(system.molecule);

    // The paper's pp and pb links.
    const LinkSpring spring{LinkSpring::harmonic, 60, 0.5, 0, 0, 0, 0};
    const std::vector<Species> species{{2, 2, 2, 4, 4, 0, 1, 1, spring, {}},
                                       {3, 2, 1, 4, 4, 0, 1, 1, spring, {}}};
    bool all_same = true;
    const std::pair<Scheme, const char*> schemes[] = {
        {Scheme::tau_leap, "tau_leap"}, {Scheme::pooled, "pooled"}, {Scheme::exact, "exact"}};
    for (const auto& [scheme, name] : schemes) {
        std::vector<double> milliseconds[2];
        Proposals found[2];
        bool agree = true;
        for (uint64_t step = 0; step < 50; ++step) {
            for (int k = 0; k < 2; ++k) {
                const auto start = std::chrono::steady_clock::now();
                found[k] =
                    stages[k]->propose({scheme, 2, 1, step, 1}, species, views[k], system.links);
                const std::chrono::duration<double, std::milli> taken =
                    std::chrono::steady_clock::now() - start;
                milliseconds[k].push_back(taken.count());
            }
            agree &= same(found[0], found[1]);
        }
        std::printf("%-8s %zu attempts, %zu links: CPU %.3f ms, %s %.3f ms, events %s\n", name,
                    found[0].attempts.size(), found[0].fates.size(), median(milliseconds[0]),
                    stages[1]->readsDeviceMemory() ? "GPU" : "Thrust on the host",
                    median(milliseconds[1]), agree ? "equal" : "DIFFER");
        all_same &= agree;
    }
    return all_same;
}

} // namespace

int main(int argc, char** argv) try {
    if (argc != 2)
        throw std::runtime_error("usage: device_stage CONFIGURATION");
    return compare(Configuration(argv[1])) ? 0 : 1;
} catch (const std::exception& error) {
    std::fprintf(stderr, "error: %s\n", error.what());
    return 2;
}
