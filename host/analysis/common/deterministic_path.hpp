// The path without noise, which a noisy study of few cells stores beside its own.
#pragma once

#include "host/io/sink.hpp"
#include "host/study/setup.hpp"

namespace shoal {

class DeterministicPaths {
public:
  /// Adds the dataset to a layout with the axes `time` and `variable`, if the study gets one.
  DeterministicPaths(const Setup& setup, Sequence times, Layout& layout);

  /// Computes it for all cells.
  void write(Sink& out) const;

private:
  void write_cell(std::int64_t cell, Sink& out) const;

  const Setup& setup_;
  Sequence times_;
  DatasetId dataset_;
};

} // namespace shoal
