# Writes OUTPUT, a C++ file whose source_id() is a hash of the FILES under ROOT. Run with cmake -P.
set(hashes "")
foreach(file IN LISTS FILES)
  file(SHA256 "${ROOT}/${file}" hash)
  string(APPEND hashes "${hash}")
endforeach()
string(SHA256 hash "${hashes}")
file(WRITE "${OUTPUT}" "#include \"host/base/embedded.hpp\"
std::string_view shoal::source_id() { return \"${hash}\"; }
")
