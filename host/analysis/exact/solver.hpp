// The two theories by which `exact` fills a cell.
#pragma once

#include "host/analysis/exact/datasets.hpp"
#include "host/analysis/exact/errors.hpp"

namespace shoal {

/// What a cell is to hold.
struct Wanted {
  const ExactDatasets& ids;
  std::int64_t points;
  const std::vector<double>& times; ///< Empty without the distribution.
};

/// Both functions throw exact::Unsolvable.
class CellSolver {
public:
  virtual ~CellSolver() = default;

  /// Moments that tell when the survival curve falls. They are infinite where nothing does.
  [[nodiscard]] virtual exact::Moments time_scale(std::int64_t number) const = 0;
  /// A dataset that it leaves out keeps its fill values.
  virtual void solve(std::int64_t number, const Wanted& wanted, Cells& cell) const = 0;
};

/// Both throw InputError for a model that the theory does not cover.
std::unique_ptr<CellSolver> diffusion_solver(const Setup& setup, const ErrorSettings& errors);
std::unique_ptr<CellSolver> chain_solver(const Setup& setup);

/// The passage from a start at which one of so many conditions holds.
void put_arrival(Cells& cell, const Wanted& wanted, int condition, std::size_t conditions);
void put_curves(Cells& cell, const ExactDatasets& ids, exact::Curves curves);

/// Whether --discrete applies, and a threshold lies within a few individuals of zero.
bool counts_few_individuals(const Setup& setup);

} // namespace shoal
