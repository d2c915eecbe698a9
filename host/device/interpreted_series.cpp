// The reference shares the recurrences with the kernels. It checks each step against its own drift.
#include "host/device/interpreted_model.hpp"

#include "host/model/series.hpp"

namespace shoal {

void InterpretedModel::expand(Forcing forcing, const double* x, const double* in,
                              double* terms) const {
  if (!series_) {
    const auto graph = std::make_shared<Graph>();
    series_graph_ = graph;
    series_.emplace(*graph, series_terms(*graph, simplified_drift(model_, *graph), series_order()));
  }
  run(*series_, forcing.time, x, in, terms);
}

} // namespace shoal
