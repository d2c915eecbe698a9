// The Taylor series of a trajectory, as further expressions.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"

namespace shoal {

/// What keeps a model from having a series, as in "its events". It is empty if nothing does.
std::string obstacle_to_series(const Model& model);

/// What a model's equations are made of.
struct SeriesKind {
  bool is_rational = true; ///< Only arithmetic on the state.
  /// Its series is finite wherever the drift is, and it is forced by waves at the most.
  bool is_regular = true;
  /// A series from afar shows nothing of a narrow bump. Polynomials and waves have none.
  bool may_hide_bump = false;
};
SeriesKind series_kind(const Model& model);

/// Copies the drift into another graph.
std::vector<NodeId> simplified_drift(const Model& model, Graph& graph);

/// Term k of variable i is h^k/k! times its k-th derivative, where h is input 0. They come by
/// order, from the first. The drift must be simplified.
std::vector<NodeId> series_terms(Graph& graph, const std::vector<NodeId>& drift, int order);

} // namespace shoal
