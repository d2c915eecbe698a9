#include "host/model/table_domain.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/forcing.hpp"
#include "host/model/tables.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

/// What is known of a term: whether a table is in it, and whether a test within it has
/// hidden a NaN from one, on the branches that count.
struct Outside {
  bool reads = false;
  Expr is_hidden;
};

Outside outside_of(Expr e, const std::map<NodeId, Outside>& known) {
  const Node node = e.node();
  const auto of = [&](int i) { return known.at(node.arguments.at(i)); };
  const bool is_test = node.op == Op::less || node.op == Op::less_equal || node.op == Op::equal;
  Outside found{node.op == Op::table_value, e.number(0)};
  for (int i = 0; i < node.arity; ++i) {
    found.reads = found.reads || (of(i).reads && !is_test);
    if (node.op != Op::choose || i == 0) {
      found.is_hidden = found.is_hidden + of(i).is_hidden;
      if (of(i).reads && (is_test || node.op == Op::choose)) {
        found.is_hidden = found.is_hidden + (1 - call(Op::equal, e.argument(i), e.argument(i)));
      }
    }
  }
  if (node.op == Op::choose) {
    found.is_hidden =
        found.is_hidden + call(Op::choose, e.argument(0), of(1).is_hidden, of(2).is_hidden);
  }
  return found;
}

} // namespace

std::vector<NodeId> observed_terms(const Model& model) {
  std::vector<NodeId> terms;
  std::ranges::transform(model.conditions, std::back_inserter(terms), &Condition::event);
  std::ranges::transform(model.quantities, std::back_inserter(terms), &Quantity::argument);
  return terms;
}

std::vector<NodeId> terms_of_run(const Model& model) {
  std::vector<NodeId> terms = dynamics_of(model);
  append(terms, other_terms_of(model));
  append(terms, observed_terms(model));
  std::ranges::transform(model.outputs, std::back_inserter(terms), &Output::value);
  return terms;
}

std::vector<NodeId> observed_table_rows(const Model& model) {
  std::vector<NodeId> rows = table_rows_in(model.graph, observed_terms(model));
  std::erase_if(rows, [&](NodeId id) { return !model.graph[id].varies_along_path(); });
  return rows;
}

std::string note_on_table_ends(const Model& model) {
  std::set<std::string> names;
  for (const NodeId row : table_rows_in(model.graph, terms_of_run(model))) {
    if ((model.graph[row].needs & (needs_state | needs_parameters)) != 0) {
      names.insert(model.source.tables.at(table_number(model.graph, row)).name);
    }
  }
  return names.empty()
             ? ""
             : fmt::format("some paths end as not_a_number, as they do when they leave the "
                           "table '{}', which has no values beyond its first and last row. Add "
                           "rows, or keep its argument within them by min() and max().",
                           join({names.begin(), names.end()}, "' or '"));
}

void fail_outside_tables(Model& model) {
  Graph& graph = model.graph;
  if (!graph.tables) {
    return;
  }
  // The events and the noise of a map are part of its next values.
  std::vector<NodeId> roots = model.is_map() ? std::vector<NodeId>() : other_terms_of(model);
  std::ranges::transform(model.variables, std::back_inserter(roots), &Variable::drift);
  append(roots, observed_terms(model));
  std::map<NodeId, Outside> known;
  for (const NodeId id : graph.reachable(roots)) {
    known[id] = outside_of({&graph, id}, known);
  }
  Expr is_hidden{&graph, graph.constant(0)};
  for (const NodeId id : roots) {
    is_hidden = is_hidden + known.at(id).is_hidden;
  }
  for (const Condition& condition : model.conditions) {
    const Expr event{&graph, condition.event};
    is_hidden =
        known.at(event.id).reads ? is_hidden + (1 - call(Op::equal, event, event)) : is_hidden;
  }
  const auto guard = [&](NodeId& term) {
    if (term != no_node && !is_hidden.is(0)) {
      term = graph.apply(Op::choose, is_hidden.id, graph.constant(NAN), term);
    }
  };
  // A variable that only events change stays one.
  int moving = 0;
  while (moving + 1 < model.size() && model.is_discrete(moving)) {
    ++moving;
  }
  guard(model.variables[moving].drift);
  guard(model.variables[moving].free_drift);
  if (!model.reactions.empty()) {
    guard(model.reactions[0].rate);
  }
}

} // namespace shoal
