// The Taylor series of a trajectory, as further expressions.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"

namespace shoal {

/// What keeps a model from having a series, as in "its events". It is empty if nothing does.
std::string obstacle_to_series(const Model& model);

/// Where a model's series can fail, or miss what lies ahead.
enum class SeriesKind {
  rational, ///< Nowhere: it has only arithmetic on the state, so each feature shows as a pole.
  regular,  ///< It is finite wherever the drift is, and is forced by waves at the most.
  other
};
SeriesKind series_kind(const Model& model);

/// Copies it into another graph.
std::vector<NodeId> simplified_drift(const Model& model, Graph& graph);

/// Term k of variable i is h^k/k! times its k-th derivative, where h is input 0. They come by
/// order, from the first. The drift must be simplified.
std::vector<NodeId> series_terms(Graph& graph, const std::vector<NodeId>& drift, int order);

} // namespace shoal
