#include "host/analysis/basins/table.hpp"

#include "host/analysis/basins/attractor_path.hpp"
#include "host/analysis/common/decider.hpp"
#include "host/analysis/common/host_model.hpp"
#include "host/base/append.hpp"

namespace shoal {

BasinAnalysis::BasinAnalysis(const Setup& setup, const BasinSettings& settings, int rows)
    : Analysis(setup), off_grid_(setup, rows) {
  for (const GridAxis& axis : setup.grid.axes()) {
    groups_ *= axis.is_start ? 1 : axis.values.size();
  }
  if (groups_ > most_groups) {
    throw InputError(
        setup.place_of(setup.grid.varied_names().back()),
        "attractors are told apart for each set of parameters, and the limit is 1,000 sets. Vary "
        "fewer values or give fewer --draws, or map the parameters with lyapunov.");
  }
  layout_.axes = {counted_axis(number_axis, "attractor", 0), variable_axis(setup.model),
                  order_axis(Decider::rows_for(setup.model).vectors),
                  counted_axis("point", "point", shown_points)};
  layout_.late_axes = {number_axis};
  if (!setup.model.is_map() && host_can_follow(setup.model)) {
    path_ = layout_.add_late({.name = "attractor_path",
                              .description = "a line along it: a cycle's period, or a long stretch",
                              .axes = {number_axis, "point", "variable"},
                              .is_optional = true});
  }
  census_.emplace(setup, settings.box, layout_, number_axis);
  packing_ = Packing::of(layout_);
}

std::vector<std::int64_t> BasinAnalysis::first_trials() const {
  return setup_.spread_cells(std::max<std::int64_t>(8, 2 * groups_));
}

kernel::LabelOutputs
BasinAnalysis::outputs(const std::function<double*(const Field&)>& place_of) const {
  return {place_of(packing_[status_dataset]), place_of(packing_[label_]),
          place_of(packing_[regime_]), place_of(packing_[decided_at_]), place_of(wishes())};
}

void BasinAnalysis::write(const Chosen& cells, const Results& results, Sink& out) const {
  if (cells.listed.empty()) {
    packing_.write(results, cells.span.first, out);
  } else {
    packing_.write(results, cells.listed, out);
  }
}

std::optional<Pass> BasinAnalysis::pass(std::int64_t number, Partial& given) const {
  if (arrivals(given).is_complete) {
    return std::nullopt;
  }
  if (std::optional<Pass> labelling = labelling_pass(number, given); labelling || groups_ == 1) {
    if (labelling) {
      labelling->is_trial = number != 1; // That is the survey of all cells.
    }
    return labelling;
  }
  const auto walks = std::make_shared<const Continuation>(
      setup_, known(given), off_grid_, std::bind_front(&BasinAnalysis::settle, this));
  Pass walking{
      {.units = walks->intervals(), .rows = off_grid_.rows(), .least_paths = 16},
      [walks](Batch& batch, Span intervals) { return Partial::of(walks->run(batch, intervals)); },
      [this](Span, Partial& result, Partial& totals, Sink&) {
        std::ranges::copy(result.as<std::vector<Arrival>>(),
                          std::back_inserter(arrivals(totals).all));
      },
      [this](Partial& totals, Sink&) { arrivals(totals).is_complete = true; }};
  walking.is_trial = true;
  return walking;
}

std::vector<std::int64_t> BasinAnalysis::late_sizes(Partial& totals) const {
  const std::vector<int> order = Catalogue(setup_, known(totals)).order();
  const std::vector<int> branches = branches_of(known(totals), order, arrivals(totals));
  return {std::ssize(order), branches.empty() ? 0 : std::ranges::max(branches) + 1};
}

void BasinAnalysis::conclude(Partial& totals, Sink& out) const {
  const int n = setup_.model.size();
  const Catalogue catalogue(setup_, known(totals));
  std::vector<double> numbers(catalogue.size(), undecided_label);
  Cells table;
  const std::vector<int> order = catalogue.order();
  std::vector<std::int64_t> groups;
  for (double number = 0; const int index : order) {
    const Attractor& attractor = catalogue[index];
    numbers[index] = number++;
    groups.push_back(attractor.group);
    table[attractor_regime_].push_back(static_cast<double>(attractor.regime));
    table[first_cell_].push_back(static_cast<double>(attractor.group));
    append(table[exponents_], attractor.exponents);
    append(table[errors_], attractor.errors);
    std::vector<double> wrapped = attractor.points;
    Cylinder(setup_, attractor.group).wrap(wrapped);
    std::vector<double> states; // Without their echoes.
    for (std::size_t k = 0; k < wrapped.size(); k += attractor.scale.size()) {
      append(states, std::span(wrapped).subspan(k, n));
    }
    const std::span points(states);
    const std::size_t shown = std::min<std::size_t>(points.size(), shown_points * n);
    append(table[state_], points.last(n));
    append(table[points_], points.last(shown));
    table[points_].resize(groups.size() * shown_points * n, NAN);
  }
  for_each_block(setup_.grid.cells(), 1 << 18, [&](Span block) {
    std::vector<double> labels = out.read_cells(label_, block);
    for (double& label : labels) {
      label = label < 0 ? label : numbers.at(static_cast<std::size_t>(label));
    }
    out.write_cells(label_, block.first, labels);
  });
  out.write_cells(0, table);
  const std::int64_t moving = std::ranges::count_if(
      order, [&](int index) { return catalogue[index].regime != Regime::fixed_point; });
  for (std::int64_t number = 0; path_ && number < std::ssize(order); ++number) {
    out.write(path_, number * shown_points * n,
              path_along(setup_, catalogue[order[number]], shown_points, moving));
  }
  census_->count_shares(out, label_, groups, branches_of(known(totals), order, arrivals(totals)));
  census_->measure_boundaries(out, label_);
}

} // namespace shoal
