#pragma once

#include <filesystem>
#include <memory>
#include <optional>
#include <string>

namespace shoal {

/// A shared library that is opened while the program runs.
class Library {
public:
  /// Opens a library by name or path. Throws with the loader's reason.
  /// One that `stays` is never unloaded, as a library with threads of its own requires.
  explicit Library(const std::string& name, bool stays = false);
  /// Opens a library from its bytes, so that what was checked is what runs.
  static Library from_bytes(const std::string& bytes);

  /// That of shoal's main library.
  static std::filesystem::path own_folder();
  /// One of shoal's optional libraries: in $LD_LIBRARY_PATH, or with the main one.
  static std::optional<Library> plug_in(const std::string& name);

  /// Throws, naming the symbol, if it is missing.
  template <class Function>
  Function* function(const char* name) const {
    return reinterpret_cast<Function*>(symbol(name));
  }

  /// The folder that the library with this function was loaded from.
  [[nodiscard]] std::string folder(const char* function) const;

private:
  [[nodiscard]] void* symbol(const char* name) const;

  std::string name_;
  std::shared_ptr<void> file_; // Outlives the handle: the loader knows a library by its path.
  std::shared_ptr<void> handle_;
};

} // namespace shoal
