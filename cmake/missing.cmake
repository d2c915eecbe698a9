# Names all that a build lacks in one message, with the command that installs it.
include_guard(GLOBAL)

# Notes a dependency, with its packages on Debian and on Fedora, unless the variable `found` is true.
macro(note_missing found what debian fedora)
  if(NOT ${found})
    list(APPEND missing_names "${what}")
    list(APPEND missing_debian ${debian})
    list(APPEND missing_fedora ${fedora})
  endif()
endmacro()

function(refuse_if_missing)
  if(missing_names)
    list(JOIN missing_names ", " names)
    list(JOIN missing_debian " " debian)
    list(JOIN missing_fedora " " fedora)
    # CMake would wrap lines that are not indented.
    message(FATAL_ERROR "shoal cannot be built without ${names}.\n"
                        " On Debian or Ubuntu:  sudo apt install ${debian}\n"
                        " On Fedora:            sudo dnf install ${fedora}\n")
  endif()
endfunction()

function(require_compiler)
  include(CheckLanguage)
  check_language(CXX)
  note_missing(CMAKE_CXX_COMPILER "a C++ compiler" g++ gcc-c++)
  refuse_if_missing()
endfunction()
