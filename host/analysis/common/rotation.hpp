// The rotation numbers of `lyapunov` and `orbit`. The integrator measures them in the model's own
// rows. For a model without angles, all of this does nothing.
#pragma once

#include "host/study/analysis.hpp"
#include "kernels/systems/own_rows.hpp"

namespace shoal {

class Rotation {
public:
  /// The model's own rows start at `first_row`. The layout gets the datasets.
  Rotation(const Setup& setup, Layout& layout, std::int64_t first_row);

  void seed(TapeWriter& tape) const;
  /// Begins to measure, unless a decision does that.
  void start(Batch& batch) const;
  /// `place_of` gives where kernels write a dataset.
  void read(Batch& batch, const std::function<double*(DatasetId)>& place_of) const;

private:
  [[nodiscard]] Tape reader(kernel::Winding value) const;

  const Setup& setup_;
  kernel::OwnRows rows_;
  DatasetId rotation_;
  DatasetId error_;
  Tape start_;
  Tape read_rotation_;
  Tape read_error_;
};

} // namespace shoal
