# What runs beside stock HOOMD on a GPU, built for Thrust's host back end. The tests build it; no install has it.
cmake_minimum_required(VERSION 3.24)
project(thrust_on_host LANGUAGES CXX)
set(CMAKE_BUILD_TYPE Release)

find_package(HOOMD 7.2 REQUIRED)
find_package(Thrust REQUIRED CONFIG)
thrust_create_target(Thrust HOST CPP DEVICE OMP)

set(root ${CMAKE_CURRENT_SOURCE_DIR}/../..)
set(src ${root}/hoomd_biofilm/src)
set(stage ${src}/crosslink/ProposerGPU.cu ${src}/stock/Gauges.cu)
set(benchmark ${root}/benchmarks/device_stage.cu)
set_source_files_properties(${stage} ${benchmark} PROPERTIES LANGUAGE CXX)

add_library(stage STATIC ${stage})
set_target_properties(stage PROPERTIES POSITION_INDEPENDENT_CODE ON CXX_VISIBILITY_PRESET hidden)
target_include_directories(stage PUBLIC ${src})
target_compile_options(stage PUBLIC -ffp-contract=off)
target_link_libraries(stage PUBLIC Thrust HOOMD::_hoomd)

pybind11_add_module(thrust_on_host NO_EXTRAS module.cc)
target_link_libraries(thrust_on_host PRIVATE stage)

add_executable(device_stage EXCLUDE_FROM_ALL ${benchmark} ${src}/crosslink/ProposerCPU.cc)
target_link_libraries(device_stage PRIVATE stage Python::Python)
