#pragma once

#include <functional>

/// Run a kernel in all threads of all blocks. The caller keeps other launches out meanwhile.
void launch(unsigned n_blocks, unsigned block_size, const std::function<void()>& kernel);

/// End the process for something that a real card would not forgive.
[[noreturn]] void fail(const char* reason);
