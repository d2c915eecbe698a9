
# The peers get the best that the compiler can do for this machine, contraction included.
# tools/benchmark/run puts SUNDIALS here. Debian's build is not optimised, so it would be no fair peer.
set(sundials ${PROJECT_BINARY_DIR}/sundials)
set(all_peers peers jump_peers)
if(EXISTS ${sundials}/include/cvode)
  list(APPEND all_peers stiff_peers)
endif()
foreach(peers IN LISTS all_peers)
  add_executable(shoal_${peers} EXCLUDE_FROM_ALL ${peers}.cpp)
  set_target_properties(shoal_${peers} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_compile_options(shoal_${peers} PRIVATE -O3 -march=native -ffp-contract=fast -Wall -Wextra
    $<$<BOOL:${SHOAL_WERROR}>:-Werror>)
  target_compile_definitions(shoal_${peers} PRIVATE NDEBUG)
  target_include_directories(shoal_${peers} SYSTEM PRIVATE ${BOOST_INCLUDE_DIR})
endforeach()
if(EXISTS ${sundials}/include/cvode)
  target_link_libraries(shoal_stiff_peers PRIVATE
    ${sundials}/lib/libsundials_cvode.so ${sundials}/lib/libsundials_core.so)
  target_include_directories(shoal_stiff_peers SYSTEM PRIVATE ${sundials}/include)
endif()

add_executable(shoal_warps EXCLUDE_FROM_ALL warps.cpp)
target_link_libraries(shoal_warps PRIVATE shoal::shoal shoal_options)
set_target_properties(shoal_warps PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# events.py builds this peer, with OpenMP. The target is here so that tools/lint sees the file.
add_library(shoal_event_lint OBJECT EXCLUDE_FROM_ALL event_peers.cpp)
