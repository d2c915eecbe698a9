# Writes OUTPUT, a C++ file whose FUNCTION returns the FILES under ROOT. Run with cmake -P.
set(entries "")
foreach(file IN LISTS FILES)
  file(READ "${ROOT}/${file}" text)
  string(APPEND entries "    {\"${file}\", R\"embedded(${text})embedded\"},\n")
endforeach()
file(WRITE "${OUTPUT}" "#include \"host/base/embedded.hpp\"
std::span<const shoal::EmbeddedFile> shoal::${FUNCTION}() {
  static const EmbeddedFile files[] = {\n${entries}  };
  return files;
}
")
