// The passage time against the start, for the picture of a result of `exact`.
#pragma once

#include "host/io/result_file.hpp"

#include <array>

namespace shoal {

/// The mean of the time at some places, and then its deviation, as decimal logarithms.
using MomentCurves = std::array<std::vector<double>, 2>;

struct Profile {
  std::vector<double> places;
  MomentCurves moments{};
  std::vector<std::array<MomentCurves, 2>> bounds{}; ///< The lower and upper, for each error.
  MomentCurves diffusion{}; ///< Where the moments are those of whole individuals.
};

/// Whether a result of `exact` is for whole individuals.
inline bool is_discrete(const ResultFile& result) {
  return !result.text("discrete").empty();
}

/// The study of such a result, set up again.
class ExactStudy {
public:
  explicit ExactStudy(const ResultFile& result);

  [[nodiscard]] const std::string& variable() const;
  /// "δ = 0.01 in the rate", for each error.
  [[nodiscard]] std::vector<std::string> error_captions() const;
  /// Whether the grid's axis of this number moves the start, and changes nothing else.
  [[nodiscard]] bool moves_only_start(int axis) const;
  [[nodiscard]] double start(std::int64_t cell) const;
  /// The lower and the upper one, or NaN.
  [[nodiscard]] std::array<double, 2> thresholds(std::int64_t cell) const;
  /// Solves a cell for starts from its threshold to beyond its own. Empty without a threshold.
  [[nodiscard]] Profile profile(std::int64_t cell) const;
  /// The diffusion's survival and density beside a chain's; empty if they cost too much.
  [[nodiscard]] std::array<std::vector<double>, 2>
  diffusion_curves(std::int64_t cell, const std::vector<double>& times) const;

private:
  struct Parts;
  std::shared_ptr<const Parts> parts_;
};

} // namespace shoal
