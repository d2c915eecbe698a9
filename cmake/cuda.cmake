# GPU support. The toolkit gives only headers to the program itself: the driver, NVRTC and the
# Thrust library are opened at run time, so the same build starts on a machine without them.
if(SHOAL_CUDA)
  find_package(CUDAToolkit 12 QUIET)
endif()
if(SHOAL_CUDA AND NOT CUDAToolkit_FOUND AND SKBUILD)
  # NVIDIA's wheels have the two headers too; see python/build_backend.py.
  find_path(CUDA_WHEEL_INCLUDE cuda.h PATH_SUFFIXES nvidia/cuda_runtime/include)
  find_path(NVRTC_WHEEL_INCLUDE nvrtc.h PATH_SUFFIXES nvidia/cuda_nvrtc/include)
  if(CUDA_WHEEL_INCLUDE AND NVRTC_WHEEL_INCLUDE)
    set(wheel_includes ${CUDA_WHEEL_INCLUDE} ${NVRTC_WHEEL_INCLUDE})
  endif()
endif()
if(NOT SHOAL_CUDA OR NOT (CUDAToolkit_FOUND OR wheel_includes))
  message(STATUS "Building without GPU support")
  target_sources(shoal_library PRIVATE host/device/cuda/absent.cpp)
  return()
endif()

file(GLOB cuda_sources CONFIGURE_DEPENDS host/device/cuda/*.cpp)
list(FILTER cuda_sources EXCLUDE REGEX "/(absent|across).cpp")
target_sources(shoal_library PRIVATE ${cuda_sources})
if(wheel_includes)
  message(STATUS "Building with the headers of NVIDIA's wheels")
  set_source_files_properties(${cuda_sources} PROPERTIES INCLUDE_DIRECTORIES "${wheel_includes}"
    COMPILE_DEFINITIONS "SHOAL_CUDA_INCLUDE=\"/usr/local/cuda/include\";SHOAL_CUDA_LIBRARIES=\"/usr/local/cuda/lib64\"")
  return()
endif()

message(STATUS "Building with CUDA ${CUDAToolkit_VERSION}")
set(SHOAL_HAS_CUDA ON)
list(GET CUDAToolkit_INCLUDE_DIRS 0 cuda_include)
set(SHOAL_CUDA_INCLUDES ${cuda_include})
if(EXISTS ${cuda_include}/cccl)
  list(APPEND SHOAL_CUDA_INCLUDES ${cuda_include}/cccl)
endif()

set_source_files_properties(${cuda_sources} PROPERTIES
  COMPILE_OPTIONS "-idirafter;${cuda_include}"
  COMPILE_DEFINITIONS
  "SHOAL_CUDA_INCLUDE=\"${cuda_include}\";SHOAL_CUDA_LIBRARIES=\"${CUDAToolkit_LIBRARY_DIR}\"")

# nvcc refuses host compilers newer than itself. Without it, the host does Thrust's work.
include(CheckLanguage)
if(NOT DEFINED ENV{CUDACXX})
  set(ENV{CUDACXX} ${CUDAToolkit_NVCC_EXECUTABLE})
endif()
check_language(CUDA)
if(CMAKE_CUDA_COMPILER)
  set(SHOAL_CUDA_ARCHITECTURES all-major CACHE STRING "What nvcc's -arch gets for the Thrust library")
  set(thrust_library ${PROJECT_BINARY_DIR}/libshoal_thrust.so)
  add_custom_command(OUTPUT ${thrust_library}
    COMMAND ${CMAKE_CUDA_COMPILER} -std=c++17 -O2 -x cu -arch=${SHOAL_CUDA_ARCHITECTURES} -shared
            -Xcompiler=-fPIC,-Wall,-Wextra $<$<BOOL:${SHOAL_WERROR}>:-Werror=all-warnings>
            -Wno-deprecated-gpu-targets -I${PROJECT_SOURCE_DIR} -L${CUDAToolkit_LIBRARY_DIR}
            ${PROJECT_SOURCE_DIR}/host/device/cuda/across.cpp -o ${thrust_library}
    DEPENDS host/device/cuda/across.cpp host/device/cuda/across.hpp COMMAND_EXPAND_LISTS VERBATIM)
  # The program runs without it, so a quickstart on a machine without a card need not wait for it.
  add_custom_target(shoal_thrust ALL DEPENDS ${thrust_library})
endif()
