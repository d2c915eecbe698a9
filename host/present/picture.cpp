#include "host/present/picture.hpp"

#include "host/present/commands.hpp"
#include "host/present/designs.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

void add_dataset_panel(View& view, const DatasetInfo& info, plot::Figure& figure) {
  const ResultFile& result = view.result();
  if (!info.is_axis &&
      std::ranges::mismatch(result.grid_axes(), info.axes).in1 != result.grid_axes().end()) {
    throw InputError({"--dataset " + info.name},
                     fmt::format("this is a table. Print it with: shoal show {} --csv {}",
                                 result.path().string(), info.name));
  }
  for (const std::string& axis :
       std::span(info.axes).subspan(std::min(result.grid_axes().size(), info.axes.size()))) {
    if (view.rank() == 0 && view.draws() == nullptr && !result.info(axis).is_text) {
      view.show(axis);
    }
    if (std::ranges::find(view.axes(), axis) == view.axes().end()) {
      view.hold(axis, axis == "time" ? result.info(axis).size() - 1 : 0);
    }
  }
  if (view.draws() != nullptr && !info.is_axis && !info.is_text) {
    draw_against_factors(view, {{info.name, info.name}}, figure);
    return;
  }
  if (view.rank() == 0 || info.is_axis || info.is_text) {
    throw InputError({"--dataset " + info.name},
                     fmt::format("there is nothing to plot this against. Print it with: shoal show "
                                 "{} --csv {}",
                                 result.path().string(), info.name));
  }
  const std::string errors = errors_of(result, info.name);
  for (const View::Sweep& sweep : view.sweeps()) {
    figure.panels.push_back(info.categories.empty()
                                ? view.panel(sweep.titled(info.name),
                                             view.read(info.name, sweep.place),
                                             result.has(errors) ? view.read(errors, sweep.place)
                                                                : std::vector<double>())
                                : view.category_panel(info.name, sweep));
  }
}

} // namespace

plot::Figure figure_of(const ResultFile& result, const PlotRequest& request) {
  View view(result, request.selects);
  plot::Figure figure{result.text("title"), settings_text(result)};
  const Presenter& presenter = presenter_for(result);
  if (request.dataset.empty() && view.draws() != nullptr && !presenter.draws_its_draws) {
    draw_against_factors(view, presenter.outcomes(view), figure);
  } else if (request.dataset.empty()) {
    presenter.draw(view, figure);
  } else {
    add_dataset_panel(view, result.info(request.dataset), figure);
  }
  if (const std::string held = view.held_text(); !held.empty()) {
    figure.subtitle += (figure.subtitle.empty() ? "at " : "; at ") + held;
  }
  return figure;
}

} // namespace shoal
