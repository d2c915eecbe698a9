// What one repeat of `passage --rare` adds up, and the estimates from all repeats of a cell.
#pragma once

#include "host/analysis/passage/simulated.hpp"

namespace shoal {

/// What --rare writes beyond the usual.
struct RareDatasets {
  explicit RareDatasets(Layout& layout);

  EstimateDatasets rate;
  DatasetId assumptions;
};

class RareSums {
public:
  using Sums = std::vector<double>;

  /// Flux and exposure have one place for each quarter of the window.
  enum Place {
    surviving,
    time_sum,
    square_sum,
    cause,
    failures,
    flux,
    exposure = flux + 4,
    by_condition = exposure + 4
  };

  RareSums(const PassageTimes& times, int conditions, double window)
      : times_(times), conditions_(conditions), window_(window) {}

  [[nodiscard]] int size() const { return ended_by(std::ssize(times_.survival) + 1); }
  /// Adds the weight that met a condition at a time in this quarter.
  void add_ending(double weight, int condition, double time, std::int64_t quarter,
                  double* sums) const;
  /// Appends a cell's datasets. `all` holds one repeat after the other.
  void close_cell(const Sums& all, const PassageDatasets& usual, const RareDatasets& own,
                  Cells& cells) const;

private:
  static int within_horizon(int c) { return by_condition + 2 * c; }
  static int late_flux(int c) { return by_condition + 2 * c + 1; }
  [[nodiscard]] int ended_by(std::int64_t sample) const {
    return within_horizon(conditions_) + static_cast<int>(sample);
  }
  static double rate_of(const Sums& sums, int from = 1, int to = 4);
  [[nodiscard]] double ends_later(const Sums& sums, double time) const;
  [[nodiscard]] std::pair<double, double> moments_of(const Sums& sums) const;

  const PassageTimes& times_;
  int conditions_;
  double window_;
};

} // namespace shoal
