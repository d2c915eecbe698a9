# An operation knows no model, so its CPU code is part of the library, once for each instruction set.
file(GLOB_RECURSE kernels RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS kernels/*.hpp)
add_custom_command(OUTPUT operations.cpp
  COMMAND ${CMAKE_COMMAND} -DROOT=${PROJECT_SOURCE_DIR} "-DFILES=${kernels}" -DOUTPUT=operations.cpp
          -P ${PROJECT_SOURCE_DIR}/cmake/list_operations.cmake
  DEPENDS ${kernels} cmake/list_operations.cmake VERBATIM)
add_custom_target(shoal_operation_list DEPENDS operations.cpp)

function(add_operations set)
  set(target shoal_operations_${set})
  add_library(${target} OBJECT operations.cpp)
  add_dependencies(${target} shoal_operation_list)
  set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON EXPORT_COMPILE_COMMANDS OFF)
  target_include_directories(${target} PRIVATE ${PROJECT_SOURCE_DIR})
  # Each set has a namespace of its own, or the linker could give one set's function to another.
  target_compile_definitions(${target} PRIVATE kernel=kernel_${set} SHOAL_OPERATIONS=${set}_operations)
  # Scalar sums would otherwise be shuffled into vectors and out again.
  target_compile_options(${target} PRIVATE -O2 -w -ffp-contract=off -fno-math-errno -fno-exceptions
    -fno-tree-slp-vectorize -fvisibility=hidden ${ARGN})
  target_sources(shoal_library PRIVATE $<TARGET_OBJECTS:${target}>)
endfunction()

add_operations(portable)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  add_operations(avx2 -mavx2 -mfma -mtune=skylake)
  add_operations(avx512 -mavx512f -mavx512dq -mavx512vl -mfma -mtune=skylake-avx512 -mprefer-vector-width=512)
endif()
