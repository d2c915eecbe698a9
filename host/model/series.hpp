// The Taylor series of a trajectory, as further expressions.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"

namespace shoal {

/// What keeps a model from having a series, as in "its events". It is empty if nothing does.
std::string obstacle_to_series(const Model& model);

/// What a model's equations are made of.
enum class SeriesKind {
  rational, ///< Only arithmetic on the state.
  regular,  ///< Its series is finite wherever the drift is, and it is forced by waves at the most.
  other
};
SeriesKind series_kind(const Model& model);

/// Whether the drift can have a narrow bump, of which a series from afar shows nothing. Polynomials
/// and waves cannot.
bool may_hide_bump(const Model& model);

/// Copies the drift into another graph.
std::vector<NodeId> simplified_drift(const Model& model, Graph& graph);

/// Term k of variable i is h^k/k! times its k-th derivative, where h is input 0. They come by
/// order, from the first. The drift must be simplified.
std::vector<NodeId> series_terms(Graph& graph, const std::vector<NodeId>& drift, int order);

} // namespace shoal
