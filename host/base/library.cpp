#include "host/base/library.hpp"

#include "host/base/files.hpp"
#include "host/base/process.hpp"
#include "host/base/text.hpp"

#include <dlfcn.h>
#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace shoal {

Library::Library(const std::string& name, bool stays) : name_(name) {
  void* handle = dlopen(name.c_str(), RTLD_NOW | RTLD_LOCAL | (stays ? RTLD_NODELETE : 0));
  if (handle == nullptr) {
    throw std::runtime_error(dlerror());
  }
  handle_.reset(handle, dlclose);
}

Library Library::from_bytes(const std::string& bytes) {
  // A file in memory also works where the cache is on a file system mounted noexec.
  const int descriptor = memfd_create("shoal-kernel", MFD_CLOEXEC);
  if (descriptor < 0) {
    throw std::system_error(errno, std::generic_category(), "cannot load a kernel");
  }
  std::shared_ptr<void> file(nullptr, [descriptor](void*) { close(descriptor); });
  const std::string path = "/proc/self/fd/" + std::to_string(descriptor);
  write_bytes(path, bytes);
  Library library(path);
  library.file_ = std::move(file);
  return library;
}

std::filesystem::path Library::own_folder() {
  Dl_info self{};
  dladdr(reinterpret_cast<void*>(&Library::own_folder), &self);
  return std::filesystem::path(self.dli_fname).parent_path();
}

std::optional<Library> Library::plug_in(const std::string& name) {
  namespace fs = std::filesystem;
  const fs::path beside = own_folder();
  // A bare name would find the build's own folder first, through the library's run path.
  std::vector<std::string> folders = split(environment("LD_LIBRARY_PATH"), ':');
  std::erase(folders, "");
  folders.insert(folders.end(), {beside, beside / "shoal"});
  for (const fs::path folder : folders) {
    try {
      return Library(folder / name, true);
    } catch (const std::runtime_error&) {
      continue;
    }
  }
  return std::nullopt;
}

std::string Library::folder(const char* function) const {
  Dl_info info{};
  return dladdr(symbol(function), &info) != 0
             ? std::filesystem::path(info.dli_fname).parent_path().string()
             : "";
}

void* Library::symbol(const char* name) const {
  void* address = dlsym(handle_.get(), name);
  if (address == nullptr) {
    throw std::runtime_error(name_ + " has no function " + name);
  }
  return address;
}

} // namespace shoal
