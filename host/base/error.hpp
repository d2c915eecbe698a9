#pragma once

#include <stdexcept>
#include <string>

namespace shoal {

/// Where a piece of input came from: a file, or a flag as it was typed.
struct Place {
  std::string source;
  int line = 0; ///< From 1; 0 where there are no lines.

  [[nodiscard]] std::string to_string() const {
    return line > 0 ? source + ":" + std::to_string(line) : source;
  }
};

/// Text from the user, with its place.
struct Located {
  std::string text;
  Place place;
};

/// A fault in what the user gave. The program exits with status 2; any other exception gives 1.
class InputError : public std::invalid_argument {
public:
  explicit InputError(const std::string& message) : std::invalid_argument(message) {}
  InputError(const Place& place, const std::string& message)
      : std::invalid_argument(place.to_string() + ": " + message) {}
};

/// Thrown through the work in progress when a run is asked to stop.
struct Interrupted : std::runtime_error {
  Interrupted() : std::runtime_error("interrupted") {}
};

} // namespace shoal
