cmake_minimum_required(VERSION 3.22)
project(shoal VERSION 0.1.0 LANGUAGES C CXX)

option(SHOAL_CUDA "Support GPUs if a CUDA Toolkit is found" ON)
option(SHOAL_MPI "Support clusters if an MPI is found" ON)
option(SHOAL_TESTS "Build the tests and benchmarks" OFF)
option(SHOAL_WERROR "Treat warnings as errors" OFF)

if(NOT CMAKE_BUILD_TYPE AND PROJECT_IS_TOP_LEVEL)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "" FORCE)
  set(CMAKE_CXX_FLAGS_RELEASE "-O2" CACHE STRING "" FORCE)
endif()
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_CXX_SCAN_FOR_MODULES OFF)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

include(cmake/dependencies.cmake)

# For all of the project's own code. Contraction is off because the host's arithmetic is part of
# the result too, and must give the same bits on every machine.
add_library(shoal_options INTERFACE)
target_compile_options(shoal_options INTERFACE
  -Wall -Wextra -Wno-psabi -ffp-contract=off -fno-math-errno $<$<BOOL:${SHOAL_WERROR}>:-Werror>)
# GCC 12 reports overlaps in std::string that cannot happen (GCC bug 105329).
target_compile_options(shoal_options INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-restrict>)
# It also doubts every array that a loop fills as far as the model's size, which is never zero.
target_compile_options(shoal_options INTERFACE $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
target_compile_definitions(shoal_options INTERFACE SHOAL_IN_HOST_PROGRAM)
target_include_directories(shoal_options INTERFACE ${PROJECT_SOURCE_DIR})
target_link_libraries(shoal_options INTERFACE fmt::fmt)

# The host includes every stepper, so that registering one takes a single line.
file(GLOB steppers RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS kernels/steppers/*.hpp)
list(TRANSFORM steppers REPLACE "(.+)" "#include \"\\1\"\n")
list(JOIN steppers "" steppers)
file(CONFIGURE OUTPUT generated/all_steppers.hpp CONTENT "#pragma once\n${steppers}")
target_include_directories(shoal_options INTERFACE ${PROJECT_BINARY_DIR}/generated)

function(embed_files name)
  file(GLOB_RECURSE files RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS ${ARGN})
  add_custom_command(OUTPUT ${name}.cpp
    COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} "-DFILES=${files}" -DFUNCTION=${name}
            -DOUTPUT=${name}.cpp -P ${PROJECT_SOURCE_DIR}/cmake/embed.cmake
    DEPENDS ${files} cmake/embed.cmake VERBATIM)
endfunction()
# Compiles a target one folder at a time. Parsing the same headers for every file would take most
# of the build, and of clang-tidy.
function(build_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
  foreach(file IN LISTS ARGN)
    cmake_path(GET file PARENT_PATH folder)
    file(RELATIVE_PATH group ${PROJECT_SOURCE_DIR} ${folder})
    string(MAKE_C_IDENTIFIER ${group} group)
    set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${group})
  endforeach()
endfunction()

embed_files(kernel_headers kernels/*.hpp kernels/*.cuh)
embed_files(model_files examples/models/*.toml)
embed_files(check_files host/check/*.toml)

# A tile that was in flight is taken up only by a build from the same sources.
file(GLOB_RECURSE hashed RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS kernels/*.hpp host/*.?pp)
add_custom_command(OUTPUT source_id.cpp
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} "-DFILES=${hashed}" -DOUTPUT=source_id.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/source_id.cmake
  DEPENDS ${hashed} cmake/source_id.cmake VERBATIM)

file(GLOB_RECURSE host_sources CONFIGURE_DEPENDS host/*.cpp)
list(FILTER host_sources EXCLUDE REGEX "/host/(device/cuda|run/mpi)/")
add_library(shoal_library SHARED ${host_sources} kernel_headers.cpp model_files.cpp check_files.cpp
            source_id.cpp)
add_library(shoal::shoal ALIAS shoal_library)
build_by_folder(shoal_library ${host_sources})
set_target_properties(shoal_library PROPERTIES OUTPUT_NAME shoal EXPORT_NAME shoal
  VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
target_compile_options(shoal_library PRIVATE -fno-semantic-interposition -fvisibility-inlines-hidden)
# A project that fetches shoal and names no build type would otherwise get a slow library. -O2 would
# slow the build by half, and a study's time is spent in kernels that are compiled later.
target_compile_options(shoal_library PRIVATE $<$<NOT:$<CONFIG:Debug>>:-O1>)
# These passes and GCC's collecting of garbage take a quarter of the rest.
set(quick_gcc_flags -fno-inline-functions-called-once -fno-tree-dominator-opts -fno-tree-pta
  -fno-tree-bit-ccp -fno-ipa-modref -fno-dse -fira-region=one -fno-ipa-pure-const -fno-tree-sink
  -fno-tree-reassoc -fno-if-conversion -fno-if-conversion2 -fno-shrink-wrap -fno-forward-propagate
  -fno-cprop-registers -pipe --param=ggc-min-heapsize=524288)
target_compile_options(shoal_library PRIVATE "$<$<CXX_COMPILER_ID:GNU>:${quick_gcc_flags}>")
target_precompile_headers(shoal_library PRIVATE <algorithm> <atomic> <chrono> <cmath> <filesystem>
  <functional> <map> <memory> <mutex> <numeric> <optional> <ranges> <set> <span> <string> <thread>
  <variant> <vector> <fmt/format.h>)
target_compile_features(shoal_library PUBLIC cxx_std_20)
target_compile_definitions(shoal_library PRIVATE SHOAL_VERSION="${PROJECT_VERSION}")
target_include_directories(shoal_library PUBLIC
  $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:include>)
target_include_directories(shoal_library SYSTEM PRIVATE
  ${BOOST_INCLUDE_DIR} ${NANOFLANN_INCLUDE_DIR} ${TOML_INCLUDE_DIR}
  $<TARGET_PROPERTY:Eigen3::Eigen,INTERFACE_INCLUDE_DIRECTORIES>)
# Eigen's sums would otherwise depend on the width of the build's vectors.
target_compile_definitions(shoal_library PRIVATE EIGEN_DONT_VECTORIZE)
target_link_libraries(shoal_library PRIVATE
  shoal_options hdf5::hdf5_hl hdf5::hdf5 PkgConfig::LIBRARIES Threads::Threads ${CMAKE_DL_LIBS})

include(cmake/operations.cmake)

# Flags gain nothing from the optimiser, and it takes long over CLI11.
set_source_files_properties(tools/shoal.cpp PROPERTIES COMPILE_OPTIONS -O0)

add_executable(shoal tools/shoal.cpp)
target_link_libraries(shoal PRIVATE shoal::shoal shoal_options CLI11::CLI11)

include(cmake/cuda.cmake)

if(SHOAL_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI COMPONENTS CXX)
endif()
if(SHOAL_MPI AND MPI_FOUND)
  add_library(shoal_mpi MODULE host/run/mpi/transport.cpp)
  target_link_libraries(shoal_mpi PRIVATE shoal_options MPI::MPI_CXX)
  add_dependencies(shoal shoal_mpi)
endif()

include(cmake/install.cmake)

if(SHOAL_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(tools/benchmark)
endif()
