// What both ways of running `orbit` share: the observer's rows, and the datasets made from them.
#pragma once

#include "host/analysis/common/cell_analysis.hpp"
#include "host/analysis/common/rotation.hpp"
#include "host/analysis/orbit/settings.hpp"
#include "kernels/reduce/orbits.hpp"

namespace shoal {

class OrbitAnalysis : public CellAnalysis {
protected:
  using Observer = kernel::Orbit;

  /// The observer's rows follow those of a decision if it `has_decider`.
  OrbitAnalysis(Setup& setup, const OrbitSettings& settings, bool has_decider);

  void seed(TapeWriter& tape) const override;
  [[nodiscard]] kernel::OrbitReading reading(const Batch& batch) const;

  // NOLINTBEGIN(misc-non-private-member-variables-in-classes)
  const Model& model_;
  int n_;
  double strobe_time_ = 0; ///< If all cells share one.
  int longest_ = 0;
  int samples_ = 0;
  double match_ = 0;
  bool is_match_given_ = false;
  Observer::Settings settings_{};
  Observer::Rows rows_{};
  // NOLINTEND(misc-non-private-member-variables-in-classes)

  [[nodiscard]] const Rotation& rotation() const { return rotation_.value(); }
  [[nodiscard]] bool returns_are_iterates() const {
    return model_.is_map() && !model_.source.section && !strobe_;
  }

private:
  [[nodiscard]] std::int64_t rows() const override { return rows_.count(); }
  [[nodiscard]] std::int64_t record_size() const override { return rows_.record_size(); }
  [[nodiscard]] std::vector<DatasetId> compared() const override;
  [[nodiscard]] bool differ(const Cells& up, const Cells& down, std::size_t cell) const override;

  Extra strobe_;
  std::optional<Rotation> rotation_;
  DatasetId period_ =
      layout_.add({"period",
                   "returns in one period; 0 at a fixed point, -1 if none was found",
                   {},
                   Dataset::whole,
                   {},
                   -1});
  DatasetId period_time_ = layout_.add({"period_time", "the period as a time"});
  DatasetId returns_ =
      layout_.add({"returns", "returns that were seen", {}, Dataset::whole, {}, 0});
  DatasetId maxima_ =
      layout_.add({"maxima", "the last maxima of the observed variable, then NaN", {"sample"}});
  DatasetId minima_ = layout_.add({"minima", "its last minima, then NaN", {"sample"}});
  DatasetId section_ =
      layout_.add({"section", "the state at the last returns, then NaN", {"sample", "variable"}});
  DatasetId section_time_ = layout_.add({"section_time", "the times of those returns", {"sample"}});
  DatasetId lowest_ = layout_.add({"lowest", "the least value that was observed", {"variable"}});
  DatasetId highest_ = layout_.add({"highest", "the greatest", {"variable"}});
};

/// In given_times.cpp and until_decided.cpp.
std::unique_ptr<Analysis> orbit_for_given_times(Setup& setup, const OrbitSettings& settings);
std::unique_ptr<Analysis> orbit_until_decided(Setup& setup, const OrbitSettings& settings);

} // namespace shoal
