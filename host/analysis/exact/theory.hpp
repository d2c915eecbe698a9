// What exact theory says of the cells of a simulation. Each function gives nothing where the theory
// does not apply.
#pragma once

#include "host/io/result_file.hpp"

#include <optional>

namespace shoal {

struct ExactPassage {
  std::vector<double> survival;
  std::vector<double> density;
};

struct ExactMoments {
  std::vector<double> means;
  std::vector<double> deviations;
};

std::optional<ExactPassage> exact_passage(const ResultFile& result, std::int64_t cell,
                                          const std::vector<double>& times);
std::optional<ExactMoments> exact_moments(const ResultFile& result,
                                          const std::vector<std::int64_t>& cells);
std::optional<std::vector<double>>
exact_stationary_density(const ResultFile& result, std::int64_t cell, std::vector<double> states);

} // namespace shoal
