#include "host/study/destination.hpp"

#include "host/base/text.hpp"
#include "host/run/stored_parts.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>

#include <cstring>

namespace shoal {

namespace fs = std::filesystem;

fs::path result_path(const Setup& setup) {
  const Given& output = setup.settings.output;
  fs::path path = output.is_given() ? output.text().text
                                    : setup.model.source.name + "-" + setup.command + ".h5";
  if (!path.has_filename() || fs::is_directory(path)) {
    throw InputError(output.place(), "this is a folder. Give a file name, as in map.h5.");
  }
  if (!path.has_extension()) {
    return path.replace_extension(".h5");
  }
  for (const char* other : {".png", ".svg", ".pdf", ".csv", ".toml"}) {
    if (path.extension() == other) {
      throw InputError(output.place(),
                       fmt::format("a run writes HDF5, with a picture beside it. Did you mean {}?",
                                   fs::path(path).replace_extension(".h5").string()));
    }
  }
  return path;
}

void check_room(const fs::path& path, double bytes) {
  std::error_code unknown;
  const fs::space_info space = fs::space(fs::absolute(path).parent_path(), unknown);
  if (!unknown && space.capacity > 0 && bytes > static_cast<double>(space.available)) {
    throw InputError(fmt::format("the result would take {}B, and its disk has {}B free. Ask for "
                                 "fewer cells or samples, or write elsewhere with -o.",
                                 with_prefix(bytes),
                                 with_prefix(static_cast<double>(space.available))));
  }
}

Destination::Destination(fs::path result) : result_(std::move(result)) {
  // A lock on a file that its last holder has just removed would keep no one out.
  for (struct stat held{}; held.st_nlink == 0; fstat(lock_->number(), &held)) {
    lock_.emplace(lock(), O_CREAT | O_RDWR);
    if (lock_->number() < 0) {
      throw InputError(
          {result_.string()},
          fmt::format("cannot be written: {}. Check the folder, or choose another with -o.",
                      std::strerror(errno)));
    }
    // Any other failure means a file system without locks, as on some clusters.
    if (flock(lock_->number(), LOCK_EX | LOCK_NB) != 0 && errno == EWOULDBLOCK) {
      throw InputError(
          {result_.string()},
          "another run is writing this result. Wait for it, or give another name with -o.");
    }
  }
}

void Destination::remove_checkpoint() const {
  std::error_code ignored;
  fs::remove(checkpoint(), ignored);
  fs::remove(checkpoint().string() + ".part", ignored);
  fs::remove_all(StoredParts::folder_of(checkpoint()), ignored);
}

Destination::~Destination() {
  std::error_code ignored;
  fs::remove(lock(), ignored);
}

} // namespace shoal
