// The picture that --x, --y and --z ask for.
#pragma once

#include "host/present/expression.hpp"
#include "host/study/plot_request.hpp"

namespace shoal {

struct Chosen {
  Chosen(const ResultFile& result, const PlotRequest& request);

  std::optional<ResultExpression> x;
  std::vector<ResultExpression> y;
  std::optional<ResultExpression> z;

  /// Whether they only say which of the grid's axes the command's own picture shows. So it is if
  /// none is given.
  [[nodiscard]] bool are_grid_axes(const ResultFile& result) const;
};

/// A map if x and y are axes, and else curves, in three dimensions if there is a z. Other axes give
/// a curve for each of a few values, or are held in the view.
plot::Figure chosen_figure(View& view, const Chosen& chosen);

} // namespace shoal
