# The peers get the best that the compiler can do for this machine, contraction included.
# tools/benchmark/run puts SUNDIALS here. Debian's build is not optimised, so it would be no fair peer.
set(sundials ${PROJECT_BINARY_DIR}/sundials)
set(all_peers odeint noise_loop event_loop jump_loop)
if(EXISTS ${sundials}/include/cvode)
  list(APPEND all_peers cvode)
endif()
add_custom_target(shoal_peers)
foreach(peer IN LISTS all_peers)
  add_executable(peer_${peer} EXCLUDE_FROM_ALL peers/${peer}.cpp)
  add_dependencies(shoal_peers peer_${peer})
  set_target_properties(peer_${peer} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  target_compile_options(peer_${peer} PRIVATE -O3 -march=native -ffp-contract=fast -fno-math-errno
    -Wall -Wextra $<$<BOOL:${SHOAL_WERROR}>:-Werror>)
  target_compile_definitions(peer_${peer} PRIVATE NDEBUG)
  target_include_directories(peer_${peer} SYSTEM PRIVATE ${BOOST_INCLUDE_DIR})
endforeach()
# odeint copies its steppers before it has filled their arrays.
target_compile_options(peer_odeint PRIVATE -Wno-uninitialized $<$<CXX_COMPILER_ID:GNU>:-Wno-maybe-uninitialized>)
if(EXISTS ${sundials}/include/cvode)
  target_link_libraries(peer_cvode PRIVATE
    ${sundials}/lib/libsundials_cvode.so ${sundials}/lib/libsundials_core.so)
  target_include_directories(peer_cvode SYSTEM PRIVATE ${sundials}/include)
endif()

add_executable(shoal_warps EXCLUDE_FROM_ALL warps.cpp)
target_link_libraries(shoal_warps PRIVATE shoal::shoal shoal_options)
set_target_properties(shoal_warps PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
