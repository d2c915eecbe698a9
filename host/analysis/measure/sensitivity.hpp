// `measure --sensitivity`. Each draw is run with its own values (A), with a second set (B), and
// with each factor in turn taken from B.
#pragma once

#include "host/io/sink.hpp"
#include "host/study/setup.hpp"

namespace shoal {

class Sensitivity {
public:
  /// Adds its datasets. A trajectory has the number of its run in `run_row`.
  Sensitivity(const Setup& setup, const Given& flag, Layout& layout, int run_row);

  [[nodiscard]] std::int64_t runs() const { return std::ssize(factors_) + 2; }
  [[nodiscard]] const Departure* departure() const { return &departure_; }
  /// The value of each run of each draw.
  [[nodiscard]] DatasetId values() const { return values_; }

  /// `errors` are those of the first run, if there is noise.
  void conclude(Sink& out, DatasetId errors) const;

private:
  const GridAxis& axis_;
  const std::vector<Factor>& factors_ = axis_.factors;
  Departure departure_;
  DatasetId values_;
  DatasetId first_, first_error_, total_, total_error_, used_, noise_;
};

} // namespace shoal
