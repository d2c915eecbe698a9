// What both ways of running `basins` share: the cells' labels, and the table of attractors.
#pragma once

#include "host/analysis/basins/catalogue.hpp"
#include "host/analysis/basins/cell_list.hpp"
#include "host/analysis/common/strobe.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"
#include "kernels/reduce/basins.hpp"

namespace shoal {

class BasinAnalysis : public Analysis {
public:
  [[nodiscard]] std::int64_t late_size(Partial& totals) const final;
  /// Numbers the attractors in their final order, and writes their table.
  void conclude(Partial& totals, Sink& out) const final;

protected:
  static constexpr int most_known = 4096;

  explicit BasinAnalysis(const Setup& setup);

  /// How many sets of parameters there are.
  [[nodiscard]] std::int64_t groups() const { return groups_; }
  [[nodiscard]] std::vector<std::int64_t> first_trials() const;

  /// The cells of a tile: some of a list, or else of the whole grid.
  struct Chosen {
    Span span;
    std::vector<std::int64_t> listed;

    Chosen(Span span, const CellList* list)
        : span(span), listed(list != nullptr ? list->list(span) : std::vector<std::int64_t>()) {}

    std::int64_t operator[](std::int64_t place) const {
      return listed.empty() ? span.first + place : listed[place];
    }
    /// These two are for a tape that looks its cell up.
    [[nodiscard]] Paths paths() const { return {{0, span.count}, listed.empty() ? span.first : 0}; }
    [[nodiscard]] TapeInputs inputs() const {
      return {{}, table_of(std::vector<double>(listed.begin(), listed.end()))};
    }
  };

  /// The results start with the datasets, where a label is an index in the catalogue,
  /// `divergent_label` or `undecided_label`. Each cell's wish follows.
  [[nodiscard]] Field wishes() const { return {packing_.width(), 1}; }
  [[nodiscard]] kernel::LabelOutputs
  outputs(const std::function<double*(const Field&)>& place_of) const;
  [[nodiscard]] kernel::LabelOutputs outputs(const Batch& batch) const {
    return outputs([&](const Field& field) { return batch[field]; });
  }
  void write(const Chosen& cells, const Results& results, Sink& out) const;

private:
  [[nodiscard]] virtual const std::vector<Attractor>& known(Partial& totals) const = 0;

  static constexpr int most_groups = 1000;
  static constexpr int shown_points = 4096;
  static constexpr const char* number_axis = "attractor_number";

  std::int64_t groups_ = 1;
  DatasetId label_ = layout_.add({"attractor",
                                  "the attractor's number; -1 divergent, -2 undecided",
                                  {},
                                  Dataset::whole,
                                  {},
                                  undecided_label});
  DatasetId regime_ = layout_.add(regime_dataset("regime"));
  DatasetId decided_at_ =
      layout_.add({"decided_at", "the time at which the cell's fate was known"});
  DatasetId share_ = layout_.add({"attractor_share", "share of all cells", {number_axis}});
  DatasetId attractor_regime_ = layout_.add(regime_dataset("attractor_regime", {number_axis}));
  DatasetId exponents_ = layout_.add(
      {"attractor_exponents", "Lyapunov exponents, descending", {number_axis, "order"}});
  DatasetId errors_ = layout_.add(
      {"attractor_exponent_error", "standard error of each exponent", {number_axis, "order"}});
  DatasetId state_ =
      layout_.add({"attractor_state", "a point on the attractor", {number_axis, "variable"}});
  DatasetId points_ = layout_.add({"attractor_points",
                                   "more points on it, in order of time",
                                   {number_axis, "point", "variable"}});
  DatasetId first_cell_ = layout_.add({"attractor_cell",
                                       "the first cell, in row-major order, with its parameters",
                                       {number_axis},
                                       Dataset::whole,
                                       {},
                                       0});
  Packing packing_;
};

/// In given_times.cpp and until_decided.cpp.
std::unique_ptr<Analysis> basins_for_given_times(Setup& setup, const StrobeSettings& strobe);
std::unique_ptr<Analysis> basins_until_decided(Setup& setup, const StrobeSettings& strobe);

} // namespace shoal
