# Writes OUTPUT, a C++ file with a table of the operations in the FILES under ROOT. Run with cmake -P.
set(includes "")
set(entries "")
foreach(file IN LISTS FILES)
  file(READ "${ROOT}/${file}" text)
  string(REGEX MATCHALL "OperationKind kind{\"[A-Za-z]+" kinds "${text}")
  foreach(kind IN LISTS kinds)
    string(REGEX REPLACE ".*\"" "" name "${kind}")
    string(APPEND includes "#include \"${file}\"\n")
    string(APPEND entries "    {\"${name}\", kernel::operate_on_cpu<kernel::${name}>},\n")
  endforeach()
endforeach()
file(WRITE "${OUTPUT}" "#include \"host/device/cpu_operations.hpp\"
#include \"kernels/entry/cpu.hpp\"
${includes}
const shoal::CpuOperation shoal::SHOAL_OPERATIONS[] = {\n${entries}    {}};
")
