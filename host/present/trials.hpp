// What the summary and the picture of `convergence` both read.
#pragma once

#include "host/base/text.hpp"
#include "host/present/commands.hpp"

namespace shoal {

/// The datasets of the methods with a fixed step, or of the adaptive ones.
struct LadderNames {
  const char* methods;
  const char* rungs;
  const char* errors;
  const char* sufficient;
  const char* flag;
};

inline constexpr LadderNames step_ladder{"method", "step", "error", "sufficient_step", "dt"};
inline constexpr LadderNames tolerance_ladder{"adaptive_method", "tolerance", "adaptive_error",
                                              "sufficient_tolerance", "tolerance"};

/// One cell of a result.
struct TrialCell {
  const ResultFile& result;
  std::int64_t number;

  /// All its values, or those of one of several methods.
  [[nodiscard]] std::vector<double> read(const std::string& dataset, std::int64_t part = 0,
                                         std::int64_t parts = 1) const {
    const std::int64_t size = result.info(dataset).size() / result.cells() / parts;
    return result.read(dataset, (number * parts + part) * size, size);
  }
  [[nodiscard]] double operator[](const std::string& dataset) const { return read(dataset)[0]; }
  [[nodiscard]] std::string verdict() const {
    return result.info("verdict").categories.at(static_cast<std::size_t>((*this)["verdict"]));
  }
  /// "r = 2, K = 1".
  [[nodiscard]] std::string place() const {
    const View view(result, {});
    std::vector<std::string> parts;
    for (std::int64_t run = result.cells(); const std::string& axis : result.grid_axes()) {
      run /= result.info(axis).size();
      parts.push_back(view.label(axis, number / run % result.info(axis).size()));
    }
    return join(parts);
  }
};

/// The largest error among the cells that are too coarse, or else among all, where none is worst.
inline std::int64_t worst_of(const ResultFile& result, const std::vector<double>& errors,
                             const std::vector<double>& verdicts) {
  const auto badness = [&](std::size_t cell) {
    const auto verdict = static_cast<std::size_t>(verdicts[cell]);
    return std::pair(result.info("verdict").categories.at(verdict) == "too_coarse",
                     std::isnan(errors[cell]) ? INFINITY : errors[cell]);
  };
  std::size_t worst = 0;
  for (std::size_t cell = 1; cell < errors.size(); ++cell) {
    worst = badness(cell) > badness(worst) ? cell : worst;
  }
  return static_cast<std::int64_t>(worst);
}

inline bool has_ladder(const ResultFile& result, const LadderNames& ladder) {
  return result.has(ladder.sufficient);
}

inline const LadderNames& own_ladder(const ResultFile& result) {
  return stepper_of(result).is_adaptive ? tolerance_ladder : step_ladder;
}

} // namespace shoal
