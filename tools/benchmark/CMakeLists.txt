find_package(Boost REQUIRED)

# The peers get the best that the compiler can do for this machine, contraction included.
add_library(benchmark_peers STATIC peers.cpp)
target_compile_options(benchmark_peers PRIVATE -O3 -march=native -ffp-contract=fast -Wall -Wextra
                                               $<$<BOOL:${SHOAL_WERROR}>:-Werror>)
target_compile_definitions(benchmark_peers PRIVATE NDEBUG)
target_include_directories(benchmark_peers PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(benchmark_peers PRIVATE Boost::boost)

add_executable(shoal_benchmark benchmark.cpp)
set_target_properties(shoal_benchmark PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
target_link_libraries(shoal_benchmark PRIVATE benchmark_peers shoal::shoal shoal_options)
