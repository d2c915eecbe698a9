find_package(GTest REQUIRED)
include(GoogleTest)

file(GLOB_RECURSE test_sources CONFIGURE_DEPENDS *_test.cpp support/*.cpp)
if(NOT SHOAL_HAS_CUDA)
  list(FILTER test_sources EXCLUDE REGEX "/tests/gpu/")
endif()
add_executable(shoal_tests ${test_sources})
set_target_properties(shoal_tests PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 17)
if(SHOAL_HAS_CUDA)
  add_subdirectory(stand-in)
  add_dependencies(shoal_tests stand_in_driver stand_in_thrust)
  target_link_libraries(shoal_tests PRIVATE stand_in_interpreter)
  target_compile_definitions(shoal_tests PRIVATE
    SHOAL_CURAND="${CUDAToolkit_LIBRARY_DIR}/libcurand.so")
  target_include_directories(shoal_tests SYSTEM PRIVATE ${SHOAL_CUDA_INCLUDES})
endif()
# The program again, with the scheduler's folder under ThreadSanitizer.
file(GLOB run_sources CONFIGURE_DEPENDS ../host/run/*.cpp)
add_executable(shoal_tsan $<TARGET_OBJECTS:shoal> ${run_sources})
build_by_folder(shoal_tsan ${run_sources})
set_target_properties(shoal_tsan PROPERTIES EXPORT_COMPILE_COMMANDS OFF)
target_compile_options(shoal_tsan PRIVATE -fsanitize=thread -O0)
target_link_options(shoal_tsan PRIVATE -fsanitize=thread)
target_link_libraries(shoal_tsan PRIVATE shoal::shoal shoal_options PkgConfig::LIBRARIES)

# Tests preload this into the program, to fail or halt it at a chosen call.
add_library(io_faults MODULE io-faults/preload.cpp)
target_link_libraries(io_faults PRIVATE shoal_options ${CMAKE_DL_LIBS})

add_dependencies(shoal_tests shoal shoal_tsan io_faults)
target_compile_options(shoal_tests PRIVATE -O0) # They spend their time in kernels, not here.
target_compile_definitions(shoal_tests PRIVATE
  SHOAL_SOURCE="${PROJECT_SOURCE_DIR}" SHOAL_PROGRAM="$<TARGET_FILE:shoal>"
  SHOAL_STAND_IN="${CMAKE_CURRENT_BINARY_DIR}/stand-in" SHOAL_TSAN_PROGRAM="$<TARGET_FILE:shoal_tsan>" SHOAL_HAS_MPI=$<TARGET_EXISTS:shoal_mpi>
  SHOAL_HAS_CUDA=$<BOOL:${SHOAL_HAS_CUDA}> SHOAL_IO_FAULTS="$<TARGET_FILE:io_faults>")
target_link_libraries(shoal_tests PRIVATE shoal::shoal shoal_options PkgConfig::LIBRARIES
  GTest::gmock GTest::gtest_main)

set(test_cache XDG_CACHE_HOME=${PROJECT_BINARY_DIR}/cache)
gtest_discover_tests(shoal_tests NO_PRETTY_VALUES DISCOVERY_MODE PRE_TEST
                     PROPERTIES ENVIRONMENT ${test_cache} TIMEOUT 600)

# The system's Python comes first, since tools/install-packages gives h5py and xarray to that one.
find_program(SHOAL_PYTHON python3 HINTS /usr/bin REQUIRED)
file(GLOB scripts CONFIGURE_DEPENDS python/test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  add_test(NAME Python.${name} COMMAND ${SHOAL_PYTHON} ${script})
  set_tests_properties(Python.${name} PROPERTIES
    ENVIRONMENT "${test_cache};SHOAL=$<TARGET_FILE:shoal>;BUILD=${PROJECT_BINARY_DIR}")
endforeach()

# The wheel is built once, and its tests run on the installed package.
add_test(NAME Wheel.build COMMAND ${PROJECT_SOURCE_DIR}/tools/wheel --for-tests)
set_tests_properties(Wheel.build PROPERTIES FIXTURES_SETUP wheel COST 1000 ENVIRONMENT BUILD=${PROJECT_BINARY_DIR})
file(GLOB scripts CONFIGURE_DEPENDS ../python/tests/test_*.py)
foreach(script IN LISTS scripts)
  cmake_path(GET script STEM name)
  add_test(NAME Wheel.${name} COMMAND ${PROJECT_BINARY_DIR}/venv/bin/python -m pytest -q -p no:cacheprovider ${script})
  set_tests_properties(Wheel.${name} PROPERTIES FIXTURES_REQUIRED wheel COST 100
    ENVIRONMENT "${test_cache};BUILD=${PROJECT_BINARY_DIR}")
endforeach()

# Other scripts build these two. As a target, they are known to clang-tidy.
add_library(shoal_linted OBJECT EXCLUDE_FROM_ALL fuzz/fuzz.cpp ../examples/api/main.cpp)
target_link_libraries(shoal_linted PRIVATE shoal::shoal shoal_options)
