#include "host/study/tables.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/forcing.hpp"
#include "host/model/table_domain.hpp"
#include "host/model/tables.hpp"
#include "host/run/reactions.hpp"
#include "host/run/terms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr int surveyed_times = 2048;
constexpr int surveyed_cells = 32;

/// With both ends, and with no period that could hide a part of a cycle. A run without an end gets
/// times of every size.
std::vector<double> times_until(double end, bool are_whole) {
  std::vector<double> times{0};
  for (int k = 1; k < surveyed_times; ++k) {
    const double share = std::fmod(k * 0.6180339887498949, 1.0);
    const double time = std::isfinite(end) ? share * end : std::exp2(50 * share - 15);
    times.push_back(are_whole ? std::floor(time) : time);
  }
  std::ranges::sort(times);
  times.insert(times.begin() + 1, std::isfinite(end) ? 1 : 0, end);
  return times;
}

/// Follows terms down to their tables, through the branches that are taken at each time.
class TableSurvey {
public:
  TableSurvey(const Setup& setup, std::int64_t cell)
      : setup_(setup), graph_(setup.model.graph), cell_(cell),
        values_(setup.model, setup.grid, {cell}) {}

  void check(const std::vector<NodeId>& roots, const std::vector<double>& times) {
    Evaluator evaluate = term_evaluator(setup_.model, values_, {}, {times});
    std::map<NodeId, std::vector<bool>> taken;
    for (const NodeId root : roots) {
      taken[root].assign(times.size(), true);
    }
    const std::vector<NodeId> parts = leading_to_tables(roots);
    for (auto id = parts.rbegin(); id != parts.rend() && !times.empty(); ++id) {
      const Node node = graph_[*id];
      const std::vector<bool> own = std::move(taken[*id]);
      if (node.op == Op::table_value && (node.needs & needs_state) == 0) {
        check_reading(*id, evaluate(node.arguments[0]), times, own);
      }
      const bool branches =
          node.op == Op::choose && (graph_[node.arguments[0]].needs & needs_state) == 0;
      for (int i = 0; i < node.arity; ++i) {
        if (std::ranges::binary_search(parts, node.arguments.at(i))) {
          pass_on(own, branches && i > 0 ? &evaluate(node.arguments[0]) : nullptr, i == 1,
                  taken[node.arguments.at(i)]);
        }
      }
    }
  }

  /// The times up to `end` at which a timed event fires, or the first and the last of them.
  std::vector<double> times_of(const Event& event, double end) {
    std::vector<double> times;
    for (const NodeId time : event.times) {
      times.push_back(values_(time)[0]);
    }
    if (event.period != no_node) {
      const double period = values_(event.period)[0];
      for (const double count : times_until(std::floor(end / period), true)) {
        times.push_back(std::max(count, 1.0) * period);
      }
    }
    std::erase_if(times, [&](double time) { return time > end; });
    return times;
  }

private:
  [[nodiscard]] std::vector<NodeId> leading_to_tables(const std::vector<NodeId>& roots) const {
    std::vector<NodeId> parts;
    for (const NodeId id : graph_.reachable(roots)) {
      if (graph_[id].op == Op::table_value ||
          std::ranges::any_of(graph_[id].arguments, [&](NodeId argument) {
            return std::ranges::binary_search(parts, argument);
          })) {
        parts.push_back(id);
      }
    }
    return parts;
  }

  static void pass_on(const std::vector<bool>& taken, const Column* test, bool wanted,
                      std::vector<bool>& below) {
    below.resize(taken.size());
    for (std::size_t k = 0; k < taken.size(); ++k) {
      below[k] = below[k] || (taken[k] && (test == nullptr || ((*test)[k] != 0) == wanted));
    }
  }

  void check_reading(NodeId id, const Column& argument, const std::vector<double>& times,
                     const std::vector<bool>& taken) const {
    const int number = table_number(graph_, id);
    const kernel::TableView view(graph_.tables->data(), number, false);
    for (std::size_t k = 0; k < taken.size(); ++k) {
      if (taken[k] && view.is_outside(argument[k])) {
        refuse(id, argument[k], times[k]);
      }
    }
  }

  [[noreturn]] void refuse(NodeId id, double argument, double time) const {
    const TableSource& table = setup_.model.source.tables.at(table_number(graph_, id));
    const Interval extent = table_extent(graph_, table_number(graph_, id));
    const bool is_early = argument < extent.low;
    const bool is_timed = (graph_[id].needs & needs_time) != 0;
    const std::string where =
        (is_timed && argument != time ? fmt::format(" when t = {:.10g}", time) : "") +
        ((graph_[id].needs & needs_parameters) != 0
             ? where_in_grid(setup_.model, setup_.grid, cell_)
             : "");
    const std::string advice =
        !is_timed ? "Add rows, or change the argument."
        : graph_[graph_[id].arguments[0]].op != Op::time
            ? "Add rows, or shorten the run. A table that repeats needs a row at both ends of its "
              "period."
        : is_early ? fmt::format("Runs start at t = 0, so shift the time: {}(t + {}).", table.name,
                                 extent.low)
                   : fmt::format("Shorten --time and --transient, add rows, or say how it goes on: "
                                 "{0}(mod(t, {1})) repeats it, and {0}(min(t, {1})) keeps its last "
                                 "value.",
                                 table.name, extent.high);
    throw InputError(table.place,
                     fmt::format("the table '{}' {} at {}, and this run reads it outside, at "
                                 "{:.10g}{}. {}",
                                 table.name, is_early ? "begins" : "ends",
                                 is_early ? extent.low : extent.high, argument, where, advice));
  }

  const Setup& setup_;
  const Graph& graph_;
  std::int64_t cell_;
  CellValues values_;
};

/// Theory looks at every state that the variable could have, and would take the end of a table for
/// a boundary.
void check_whole_range(const Setup& setup, std::int64_t cell) {
  const Model& model = setup.model;
  const Variable& variable = model.variables[0];
  CellValues values(model, setup.grid, {cell});
  constexpr double far = 1e100;
  const bool is_positive = variable.is_population || !model.reactions.empty();
  const double lower = variable.lower != no_node ? values(variable.lower)[0]
                       : is_positive             ? 0
                                                 : -far;
  const double upper = variable.upper != no_node ? values(variable.upper)[0] : far;
  Evaluator evaluate = term_evaluator(model, values,
                                      [&](int) {
                                        return Column{{lower, upper}};
                                      },
                                      {{0}});
  std::vector<NodeId> terms = other_terms_of(model);
  terms.push_back(variable.free_drift);
  const auto is_nan = [](double value) { return std::isnan(value); };
  for (const NodeId term : terms) {
    for (const NodeId id : model.graph.reachable({term})) {
      if (model.graph[id].op == Op::table_value &&
          std::ranges::any_of(evaluate(id).values, is_nan) &&
          std::ranges::any_of(evaluate(term).values, is_nan)) {
        const TableSource& table = model.source.tables.at(table_number(model.graph, id));
        throw InputError(table.place,
                         fmt::format("exact needs '{}' wherever {} could be. Give [bounds] within "
                                     "the table, or keep its argument there by min() and max().",
                                     table.name, variable.name));
      }
    }
  }
}

/// The last iteration of a map starts at the time before the end, and holds its events.
void check_extents(const Setup& setup, std::int64_t cell, double end) {
  const Model& model = setup.model;
  TableSurvey survey(setup, cell);
  std::vector<NodeId> stepped = other_terms_of(model);
  stepped.resize(model.is_map() ? 0 : stepped.size());
  std::ranges::transform(model.variables, std::back_inserter(stepped), &Variable::drift);
  for (const Event& event : model.is_map() ? std::vector<Event>() : model.events) {
    std::vector<NodeId> resets;
    for (const auto& [variable, value] : event.resets) {
      resets.push_back(value);
    }
    survey.check(resets,
                 event.when == no_node ? survey.times_of(event, end) : times_until(end, false));
  }
  survey.check(stepped, times_until(model.is_map() ? std::max(end - 1, 0.0) : end, model.is_map()));
  std::vector<NodeId> recorded = observed_terms(model);
  if (setup.command == "simulate") {
    std::ranges::transform(model.outputs, std::back_inserter(recorded), &Output::value);
  }
  survey.check(recorded, times_until(end, model.is_map()));
}

double narrowest_row(const Graph& graph, int number) {
  const kernel::TableView table(graph.tables->data(), number, false);
  double most = 0;
  for (int row = table.first(); row < table.last(); ++row) {
    const bool changes = table.field(row, kernel::TableView::rise) != 0;
    most = std::max(most, changes ? table.field(row, kernel::TableView::per_width) : 0);
  }
  return 1 / most;
}

/// Steps with noise, and Euler's, do not end on a table's rows.
void check_fixed_steps(Setup& setup, double end) {
  const Model& model = setup.model;
  std::vector<NodeId> terms = dynamics_of(model);
  append(terms, other_terms_of(model));
  append(terms, observed_terms(model));
  CellValues values(model, setup.grid, {0});
  const double dt = setup.stepping.dt;
  const double time = std::isfinite(end) ? 0.381966 * end : 0;
  Evaluator evaluate = term_evaluator(model, values, {}, {{time, time + dt, time + 2 * dt}});
  for (const NodeId row : table_rows_in(model.graph, terms)) {
    if ((model.graph[row].needs & (needs_time | needs_state)) != needs_time) {
      continue;
    }
    const TableSource& table = model.source.tables.at(table_number(model.graph, row));
    if (setup.chooses_steps()) {
      throw InputError(table.place,
                       fmt::format("steps that {} chooses with noise could pass over the rows of "
                                   "'{}'. Give a --dt that is shorter than they are.",
                                   setup.command, table.name));
    }
    const Column& at = evaluate(model.graph[row].arguments[0]);
    const double stride = std::min(std::abs(at[1] - at[0]), std::abs(at[2] - at[1]));
    if (const double rows = stride / narrowest_row(model.graph, table_number(model.graph, row));
        rows > 1.001) {
      setup.warnings.push_back(fmt::format(
          "{}: a step of {} is longer than some rows of '{}', so it can pass over a spike. Give a "
          "--dt of {:.1g} or less.",
          table.place.to_string(), dt, table.name, dt / rows / 2));
      return;
    }
  }
}

} // namespace

void check_tables(Setup& setup, double duration) {
  const Model& model = setup.model;
  if (!model.graph.tables) {
    return;
  }
  const double end = setup.decides ? INFINITY : duration;
  for (const std::int64_t cell : setup.spread_cells(surveyed_cells)) {
    if (setup.traits.steps) {
      check_extents(setup, cell, end);
    } else if (setup.command == "exact") {
      check_whole_range(setup, cell);
    }
  }
  if (setup.traits.steps && !model.is_map() && !model.jumps &&
      (setup.is_noisy() || setup.method.stages == 1)) {
    check_fixed_steps(setup, end);
  }
}

} // namespace shoal
