// A checked model: every name resolved, every expression in one graph, exactly as written.
#pragma once

#include "host/model/graph.hpp"
#include "host/model/source.hpp"

namespace shoal {

inline constexpr int max_variables = 256;
inline constexpr int max_linearized = 64; ///< The same for analyses that need the Jacobian.
inline constexpr int max_processes = 512;
inline constexpr int max_conditions = 16;

struct Parameter {
  std::string name;
  NodeId value = no_node; ///< May depend on other parameters.
  Place place;
};

struct Variable {
  std::string name;
  NodeId start = no_node; ///< May depend on parameters.
  NodeId drift = no_node; ///< The time derivative or, in a map, the next value.
  Place place;
  NodeId lower = no_node; ///< Its bounds, if it has them,
  NodeId upper = no_node;
  NodeId confined = no_node;  ///< and its value once they are applied after a step.
  bool is_population = false; ///< Its drift vanishes with it, so that it never passes through zero.
  bool absorbs = false;
  NodeId free_drift = no_node; ///< Before an absorbing bound stops it.
  NodeId pinned = no_node;     ///< Whether a bound holds it in place; see make_walls().
};

/// A Wiener process.
struct Process {
  Calculus calculus = Calculus::none;
  std::map<int, NodeId> coefficients; ///< By variable.
};

/// An inequality, as an event function that is positive until it holds.
struct Condition {
  NodeId event = no_node;
  bool is_strict = false; ///< Whether it still fails where that is zero.
};

/// An expression that the host evaluates on results.
struct Output {
  std::string name;
  NodeId value = no_node;
};

struct Model {
  ModelSource source;
  Graph graph;
  std::vector<Parameter> parameters;
  std::vector<Variable> variables;
  std::vector<Process> processes;
  std::vector<Condition> conditions;
  std::vector<Output> outputs;
  std::vector<NodeId> extras; ///< Those of the source, in its order.

  [[nodiscard]] int size() const { return static_cast<int>(variables.size()); }
  [[nodiscard]] bool is_map() const { return source.is_map; }
  [[nodiscard]] bool has_walls() const;
  [[nodiscard]] bool is_forced() const;
  /// The same if the marked parameters, among which may be an amplitude, are zero.
  [[nodiscard]] bool is_forced_without(const std::vector<bool>& zeros) const;
  /// "map", "ODE", "forced ODE", "SDE".
  [[nodiscard]] std::string kind() const;
};

Model build_model(ModelSource source);

/// The parameter or starting value of this name. Throws InputError, at `place`, if there is none.
Definition& settable(ModelSource& source, const std::string& name, const Place& place);

} // namespace shoal
