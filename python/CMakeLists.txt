# The Python package, which scikit-build-core builds. With SHOAL_INSTALLED, the prefix of a shoal
# that is built already, it takes that one and compiles only the binding.
cmake_minimum_required(VERSION 3.22)
project(shoal_python LANGUAGES NONE)

set(root ${PROJECT_SOURCE_DIR}/..)
include(${root}/cmake/missing.cmake)
require_compiler()
enable_language(C CXX)
set(CMAKE_CXX_STANDARD 20)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

find_package(Python 3.10 COMPONENTS Interpreter Development.Module)
note_missing(Python_FOUND "Python's headers" python3-dev python3-devel)

if(SHOAL_INSTALLED)
  refuse_if_missing()
  find_package(shoal REQUIRED PATHS ${SHOAL_INSTALLED} NO_DEFAULT_PATH)
  set(program ${SHOAL_INSTALLED}/bin/shoal)
  file(GLOB plug_ins ${SHOAL_INSTALLED}/lib/shoal/*.so)
  install(DIRECTORY ${SHOAL_INSTALLED}/lib/fonts DESTINATION shoal/lib OPTIONAL)
  install(DIRECTORY ${SHOAL_INSTALLED}/licences DESTINATION shoal OPTIONAL)
  install(FILES ${plug_ins} DESTINATION shoal/lib)
  install(PROGRAMS ${program} DESTINATION shoal/bin)
else()
  add_subdirectory(${root} shoal EXCLUDE_FROM_ALL)
  add_custom_target(shoal_program ALL DEPENDS shoal)
  install(TARGETS shoal RUNTIME DESTINATION shoal/bin)
  install(FILES ${PROJECT_BINARY_DIR}/shoal/libshoal_mpi.so ${PROJECT_BINARY_DIR}/shoal/libshoal_thrust.so
          DESTINATION shoal/lib OPTIONAL)
  # So that the copy below looks for nothing in a build folder that is gone.
  set_target_properties(shoal_library PROPERTIES BUILD_RPATH_USE_ORIGIN ON)
endif()
# A wheel holds no links, so the library goes in under the name that its users ask for.
install(FILES $<TARGET_FILE:shoal::shoal> DESTINATION shoal/lib RENAME $<TARGET_SONAME_FILE_NAME:shoal::shoal>)

find_package(nanobind CONFIG REQUIRED)
file(GLOB sources CONFIGURE_DEPENDS binding/*.cpp)
nanobind_add_module(_core NB_SUPPRESS_WARNINGS NB_DOMAIN shoal ${sources})
set_target_properties(_core PROPERTIES UNITY_BUILD ON INSTALL_RPATH "$ORIGIN/lib")
target_include_directories(_core PRIVATE ${root})
target_compile_options(_core PRIVATE -Wall -Wextra $<$<BOOL:${SHOAL_WERROR}>:-Werror>)
target_link_libraries(_core PRIVATE shoal::shoal)
nanobind_add_stub(core_stub MODULE _core OUTPUT _core.pyi PYTHON_PATH $<TARGET_FILE_DIR:_core> DEPENDS _core)

# The functions of the commands are written from the library's own list of flags.
set(commands ${PROJECT_BINARY_DIR}/_commands.py ${PROJECT_BINARY_DIR}/_commands.pyi)
add_custom_command(OUTPUT ${commands}
  COMMAND ${Python_EXECUTABLE} ${PROJECT_SOURCE_DIR}/write_commands.py ${PROJECT_BINARY_DIR}
  DEPENDS _core shoal::shoal write_commands.py VERBATIM)
add_custom_target(command_functions ALL DEPENDS ${commands})

install(TARGETS _core LIBRARY DESTINATION shoal)
install(FILES ${commands} ${PROJECT_BINARY_DIR}/_core.pyi DESTINATION shoal)
install(FILES _shoal_launcher.py DESTINATION .)
