#include "host/run/reactions.hpp"

#include "host/base/text.hpp"
#include "host/model/forcing.hpp"
#include "host/run/batch.hpp"
#include "host/run/terms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {

std::string where_in_grid(const Model& model, const Grid& grid, std::int64_t cell) {
  CellValues values(model, grid, {cell});
  std::vector<std::string> parts;
  for (int i = 0; const Parameter& parameter : model.parameters) {
    if (const double value = values.parameter(i++)[0]; grid.find(parameter.name)) {
      parts.push_back(fmt::format("{} = {:g}", parameter.name, value));
    }
  }
  return parts.empty() ? "" : " where " + join(parts);
}

std::optional<BadRate> find_bad_rate(const Model& model, const Grid& grid, std::int64_t cell,
                                     double time, std::span<const double> state) {
  CellValues values(model, grid, {cell});
  Evaluator evaluate =
      term_evaluator(model, values, [&](int i) { return Column{{state[i]}}; }, {{time}});
  const Jumps::Outputs& rates =
      model.jumps.value().functions.at(static_cast<int>(kernel::Reacting::rates));
  const auto worst = std::ranges::min_element(rates, {}, [&](NodeId id) {
    return std::isnan(evaluate(id)[0]) ? -INFINITY : evaluate(id)[0];
  });
  const double value = evaluate(*worst)[0];
  if (value >= 0) {
    return std::nullopt;
  }
  const std::vector<bool> is_read = variables_in(model, {*worst});
  std::vector<std::string> point;
  for (int i = 0; i < model.size(); ++i) {
    if (is_read[i]) {
      point.push_back(fmt::format("{} = {:g}", model.variables[i].name, state[i]));
    }
  }
  if ((model.graph[*worst].needs & needs_time) != 0) {
    point.push_back(fmt::format("t = {:g}", time));
  }
  const Located& rate = model.source.reactions.at(worst - rates.begin()).rate;
  const std::string where =
      (point.empty() ? "" : " at " + join(point)) + where_in_grid(model, grid, cell);
  return BadRate{rate.place, value < 0
                                 ? fmt::format("the rate '{0}' is negative: {1:.3g}{2}. If the "
                                               "reaction should stop there, write max({0}, 0).",
                                               printable(rate.text), value, where)
                                 : fmt::format("the rate '{0}' is not a number{1}. If the reaction "
                                               "should stop there, write if(CONDITION, {0}, 0).",
                                               printable(rate.text), where)};
}

void Batch::remark_on_reactions() {
  const Model& model = run_.model;
  if (model.jump_traits.empty() || !run_.remark.text().empty()) {
    return;
  }
  if (!model.jumps) {
    if (sum(take_count_) > 0) {
      run_.remark.offer(fmt::format(
          "paths come within {} individuals of zero, where the diffusion that stands in for "
          "[[reactions]] is inaccurate. Give --method gillespie for exact paths.",
          kernel::few_individuals));
    }
    return;
  }
  if (sum(bad_rates_) == 0) {
    if (sum(negative_counts_) > 0) {
      run_.remark.offer(
          "a count that started above zero has ended below it. If it is a population, let the "
          "rates that lower it vanish at zero, or give it [bounds].");
    }
    return;
  }
  const std::vector<double> statuses = read(rows_ + kernel::status_row * stride_, count_);
  const auto is_bad = [](double status) {
    return status == kernel::negative_rate || status == kernel::not_a_number_status;
  };
  const std::int64_t column = std::ranges::find_if(statuses, is_bad) - statuses.begin();
  const auto value = [&](std::int64_t row) { return read(rows_ + row * stride_ + column, 1)[0]; };
  std::vector<double> state(model.size());
  for (int i = 0; i < model.size(); ++i) {
    state[i] = value(kernel::state_row + i);
  }
  if (const auto found = find_bad_rate(
          model, run_.grid, static_cast<std::int64_t>(value(kernel::cell_row)),
          value(layout_.integrator(kernel::JumpRows::time, kernel::JumpRows::count)), state)) {
    run_.remark.offer(found->place.to_string() + ": " + found->text);
  }
}

} // namespace shoal
