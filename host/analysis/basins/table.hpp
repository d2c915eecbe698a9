// What both ways of running `basins` share: the cells' labels, and the table of attractors.
#pragma once

#include "host/analysis/basins/catalogue.hpp"
#include "host/analysis/basins/cell_list.hpp"
#include "host/analysis/basins/census.hpp"
#include "host/analysis/basins/continuation.hpp"
#include "host/analysis/common/strobe.hpp"
#include "host/analysis/lyapunov/spectrum.hpp"
#include "kernels/reduce/basins.hpp"

namespace shoal {

struct BasinSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  StrobeSettings strobe{*this};
  DecisionFlags decision{*this};
  Count box = count("box", "N", "Starts along the side of a box of the basin entropy (default 5)");

  /// Near the edge of a basin, an error far below the usual tolerance changes the outcome.
  [[nodiscard]] Traits traits() const override {
    return {.is_on_cylinder = true, .tolerance = 1e-10};
  }
  [[nodiscard]] const DecisionFlags* decision_flags() const override { return &decision; }
  void amend(ModelSource& source) override { strobe.add_to(source); }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class BasinAnalysis : public Analysis {
public:
  /// Once the cells have their labels, a last pass joins the attractors into branches.
  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const final;

  [[nodiscard]] std::vector<std::int64_t> late_sizes(Partial& totals) const final;
  /// Numbers the attractors in their final order, and writes their table.
  void conclude(Partial& totals, Sink& out) const final;

protected:
  static constexpr int most_known = 4096;

  /// The analysis has `rows` rows of its own in a tile of walks.
  BasinAnalysis(const Setup& setup, const BasinSettings& settings, int rows);

  [[nodiscard]] const OffGridStarts& off_grid() const { return off_grid_; }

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
  [[nodiscard]] virtual std::optional<Pass> labelling_pass(std::int64_t number,
                                                           Partial& given) const = 0;
  [[nodiscard]] virtual const std::vector<Attractor>& known(Partial& totals) const = 0;
  [[nodiscard]] virtual Arrivals& arrivals(Partial& totals) const = 0;
  /// See Settle.
  [[nodiscard]] virtual std::vector<Attractor> settle(Batch& batch, std::int64_t count,
                                                      const Table<>& starts) const = 0;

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

  DatasetId attractor_regime_ = layout_.add_late(regime_dataset("attractor_regime", {number_axis}));
  DatasetId exponents_ = layout_.add_late(
      {"attractor_exponents", "Lyapunov exponents, descending", {number_axis, "order"}});
  DatasetId errors_ = layout_.add_late(
      {"attractor_exponent_error", "standard error of each exponent", {number_axis, "order"}});
  DatasetId state_ =
      layout_.add_late({"attractor_state", "a point on the attractor", {number_axis, "variable"}});
  DatasetId points_ = layout_.add_late({"attractor_points",
                                        "more points on it, in order of time",
                                        {number_axis, "point", "variable"}});
  DatasetId path_; ///< For a flow without events.
  DatasetId first_cell_ =
      layout_.add_late({"attractor_cell",
                        "the first cell, in row-major order, with its parameters",
                        {number_axis},
                        Dataset::whole,
                        {},
                        0});
  Packing packing_;
  OffGridStarts off_grid_;
  std::optional<Census> census_;
};

/// In given_times.cpp and until_decided.cpp.
std::unique_ptr<Analysis> basins_for_given_times(Setup& setup, const BasinSettings& settings);
std::unique_ptr<Analysis> basins_until_decided(Setup& setup, const BasinSettings& settings);

} // namespace shoal
