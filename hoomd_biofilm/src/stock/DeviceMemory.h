// Memory on Thrust's device, beside stock HOOMD. Include it before any header of HOOMD's.
#pragma once

#include <thrust/copy.h>
#include <thrust/device_vector.h>
#include <thrust/execution_policy.h>

#include <algorithm>
#include <list>
#include <vector>

namespace biofilm {

/// Device memory that is kept between updates, and only grows.
template <class T>
class DeviceBuffer {
  public:
    /// Growing discards the contents.
    T* reserve(size_t count) {
        if (count > m_vector.size()) {
            m_vector.clear();
            m_vector.resize(count + count / 2);
        }
        return data();
    }
    T* data() { return thrust::raw_pointer_cast(m_vector.data()); }
    T at(size_t i) const { return m_vector[i]; }

    const T* upload(const std::vector<T>& values) {
        reserve(values.size());
        thrust::copy(values.begin(), values.end(), m_vector.begin());
        return data();
    }
    std::vector<T> download(size_t count) const {
        std::vector<T> values(count);
        thrust::copy_n(m_vector.begin(), count, values.begin());
        return values;
    }

  private:
    thrust::device_vector<T> m_vector;
};

/// Thrust's temporary storage, which it would otherwise allocate in every sort and scan.
class ScratchAllocator {
  public:
    using value_type = char;

    char* allocate(std::ptrdiff_t size) {
        auto block = std::find_if(m_blocks.begin(), m_blocks.end(),
                                  [](const Block& each) { return !each.in_use; });
        if (block == m_blocks.end())
            block = m_blocks.emplace(block);
        char* const memory = block->memory.reserve(size + 1);
        block->in_use = true;
        return memory;
    }
    void deallocate(char* memory, size_t) {
        for (Block& block : m_blocks)
            block.in_use &= block.memory.data() != memory;
    }

  private:
    struct Block {
        DeviceBuffer<char> memory;
        bool in_use = false;
    };
    std::list<Block> m_blocks;
};

} // namespace biofilm
