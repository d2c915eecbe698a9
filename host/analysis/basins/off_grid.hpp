#pragma once

#include "host/study/setup.hpp"

namespace shoal {

/// Starts trajectories at any state, and at any parameters between those of the grid.
class OffGridStarts {
public:
  /// It takes rows from this one on.
  OffGridStarts(const Setup& setup, int first_row);
  OffGridStarts(const OffGridStarts&) = delete;
  OffGridStarts& operator=(const OffGridStarts&) = delete;

  [[nodiscard]] int rows() const { return first_row_ + static_cast<int>(names_.size()); }
  [[nodiscard]] const Departure* departure() const { return &departure_; }

  /// In place of TapeWriter::begin_trajectory(). The inputs' table is one that add() has filled.
  void begin_trajectory(TapeWriter& tape) const;
  /// With delays, this follows the start. The past is then straight lines through the echoes.
  void take_past(Batch& batch, const Table<>& starts) const;
  /// A start at this share of the way from one cell's parameters to another's.
  void add(std::vector<double>& table, std::int64_t from, std::int64_t to, double share,
           std::span<const double> state) const;

private:
  [[nodiscard]] int past_offset() const;
  [[nodiscard]] int entry_size() const;

  const Setup& setup_;
  int first_row_;
  std::vector<std::string> names_; ///< Of the parameters that the grid sets.
  kernel::Echoes echoes_;
  Departure departure_;
};

} // namespace shoal
