// The threads of a block, as fibers.
#include "Threads.h"

#include "cuda_runtime.h"

#include <setjmp.h>
#include <ucontext.h>

#include <cstdio>
#include <memory>
#include <numeric>
#include <random>
#include <vector>

dim3 threadIdx, blockIdx;

namespace {

enum class Waits { no, for_block, for_warp, has_ended };

struct Fiber {
    static constexpr size_t stack_size = 1 << 16;
    std::unique_ptr<char[]> stack{new char[stack_size]};
    jmp_buf resume;
    Waits waits;
};

/// A lane may be one exchange ahead of the others, so two sets of values take turns.
struct Warp {
    unsigned values[2][32];
    unsigned n_exchanges = 0, n_waiting = 0;
};

constexpr unsigned most_threads = 1024;
std::vector<std::unique_ptr<Fiber>> fibers;
Warp warps[most_threads / 32];
jmp_buf scheduler;
const std::function<void()>* current_kernel;
std::minstd_rand turns;

// Unlike swapcontext, these jumps make no system call.
void pause(Waits reason) {
    Fiber& fiber = *fibers[threadIdx.x];
    fiber.waits = reason;
    if (!_setjmp(fiber.resume))
        _longjmp(scheduler, 1);
}

void resume(unsigned thread) {
    threadIdx.x = thread;
    if (!_setjmp(scheduler))
        _longjmp(fibers[thread]->resume, 1);
}

void live() {
    for (;;) {
        pause(Waits::has_ended);
        (*current_kernel)();
    }
}

void addFiber() {
    threadIdx.x = fibers.size();
    const Fiber& fiber = *fibers.emplace_back(new Fiber);
    ucontext_t start;
    getcontext(&start);
    start.uc_stack.ss_sp = fiber.stack.get(), start.uc_stack.ss_size = Fiber::stack_size;
    makecontext(&start, live, 0);
    if (!_setjmp(scheduler))
        setcontext(&start);
}

void runBlock(std::vector<unsigned>& order) {
    const unsigned size = order.size();
    for (;;) {
        for (unsigned thread = 0; thread < size; ++thread)
            fibers[thread]->waits = Waits::no;
        std::shuffle(order.begin(), order.end(), turns);
        for (bool has_run = true; std::exchange(has_run, false);)
            for (const unsigned thread : order)
                if (fibers[thread]->waits == Waits::no)
                    resume(thread), has_run = true;

        const Waits all = fibers[0]->waits;
        for (unsigned thread = 0; thread < size; ++thread)
            if (fibers[thread]->waits != all || all == Waits::for_warp)
                fail("Some threads wait at a barrier that others do not reach.");
        if (all == Waits::has_ended)
            return;
    }
}

} // namespace

void fail(const char* reason) {
    std::fprintf(stderr, "The emulated card stops. %s\n", reason);
    std::abort();
}

void __syncthreads() {
    pause(Waits::for_block);
}

const unsigned* shareInWarp(unsigned mask, unsigned value) {
    if (mask != ~0u)
        fail("Only whole warps are emulated.");
    Warp& warp = warps[threadIdx.x / 32];
    unsigned* const values = warp.values[warp.n_exchanges % 2];
    values[threadIdx.x % 32] = value;
    if (++warp.n_waiting < 32) {
        pause(Waits::for_warp);
        return values;
    }
    warp.n_waiting = 0, ++warp.n_exchanges;
    for (unsigned lane = 0; lane < 32; ++lane)
        fibers[threadIdx.x / 32 * 32 + lane]->waits = Waits::no;
    return values;
}

void launch(unsigned n_blocks, unsigned block_size, const std::function<void()>& kernel) {
    if (n_blocks == 0 || block_size == 0 || block_size > most_threads)
        fail("A launch has no blocks, or blocks of an impossible size.");
    while (fibers.size() < block_size)
        addFiber();
    current_kernel = &kernel;
    std::vector<unsigned> blocks(n_blocks), threads(block_size);
    std::iota(blocks.begin(), blocks.end(), 0);
    std::iota(threads.begin(), threads.end(), 0);
    std::shuffle(blocks.begin(), blocks.end(), turns);
    for (const unsigned block : blocks) {
        blockIdx.x = block;
        runBlock(threads);
    }
}
