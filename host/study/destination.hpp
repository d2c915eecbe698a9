// Where a run writes, and its hold on that place.
#pragma once

#include "host/base/files.hpp"
#include "host/study/setup.hpp"

namespace shoal {

/// What -o gives, checked.
std::filesystem::path result_path(const Setup& setup);

/// Throws InputError if the disk cannot take that many bytes.
void check_room(const std::filesystem::path& path, double bytes);

class Destination {
public:
  /// Throws InputError if the folder cannot be written to, or another run writes this result.
  explicit Destination(std::filesystem::path result);
  Destination(const Destination&) = delete;
  Destination& operator=(const Destination&) = delete;
  ~Destination();

  [[nodiscard]] const std::filesystem::path& result() const { return result_; }
  /// Where a run works that will replace an earlier result, so that a part never replaces a whole.
  [[nodiscard]] std::filesystem::path aside() const { return result_.string() + aside_suffix; }
  [[nodiscard]] std::filesystem::path checkpoint() const {
    return result_.string() + ".checkpoint";
  }

  /// Once the result is finished. One that cannot be removed does no harm.
  void remove_checkpoint() const;

  static constexpr const char* aside_suffix = ".unfinished";

private:
  [[nodiscard]] std::filesystem::path lock() const { return result_.string() + ".lock"; }

  std::filesystem::path result_;
  std::optional<Descriptor> lock_;
};

} // namespace shoal
