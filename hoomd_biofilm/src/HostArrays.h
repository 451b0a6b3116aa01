// Short names for locking HOOMD's arrays on the host.
#pragma once

#include <hoomd/GPUArray.h>

namespace biofilm {

template <class T>
hoomd::ArrayHandle<T> readOnHost(const hoomd::GPUArray<T>& array) {
    return {array, hoomd::access_location::host, hoomd::access_mode::read};
}

template <class T>
hoomd::ArrayHandle<T> editOnHost(const hoomd::GPUArray<T>& array) {
    return {array, hoomd::access_location::host, hoomd::access_mode::readwrite};
}

} // namespace biofilm
