#include "host/present/picture.hpp"

#include "host/analysis/commands.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/reshape.hpp"
#include "host/io/plot/symbols.hpp"
#include "host/model/members.hpp"
#include "host/present/chosen.hpp"
#include "host/present/commands.hpp"
#include "host/present/designs.hpp"
#include "host/present/overlay.hpp"
#include "host/present/styling.hpp"
#include "host/study/record.hpp"
#include "host/study/settings_files.hpp"
#include "host/study/stepper_facts.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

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
                                ? view.panel(sweep.titled(spaced(info.name)),
                                             view.read(info.name, sweep.place),
                                             result.has(errors) ? view.read(errors, sweep.place)
                                                                : std::vector<double>())
                                : view.category_panel(info.name, sweep));
  }
  figure.aspect = figure.panels[0].image ? 1 : 1.45;
  figure.columns = 2;
}

/// An axis whose values get a curve or a panel each.
struct Split {
  std::string axis;
  std::vector<std::int64_t> indices;
  bool makes_panels;
};

Split parse_split(const ResultFile& result, const Located& text, bool makes_panels) {
  const std::size_t equals = text.text.find('=');
  Split own{axis_named(result, {text.text.substr(0, equals), text.place}), {}, makes_panels};
  if (equals == std::string::npos) {
    const std::int64_t size = result.info(own.axis).size();
    own.indices = spread_indices(size, size <= 16 ? 16 : makes_panels ? 6 : 8);
    return own;
  }
  for (const std::string& value : split(text.text.substr(equals + 1), ',')) {
    const std::int64_t index = index_within_axis(result, own.axis, {value, text.place});
    own.indices.insert(own.indices.end(), std::ranges::count(own.indices, index) == 0 ? 1 : 0,
                       index);
  }
  if (own.indices.empty() || own.indices.size() > 36) {
    throw InputError(text.place, "list from 1 to 36 values, as in --by r=1,2,3.");
  }
  return own;
}

/// "d = 0.15, x(0) = 1", for what the flags set.
std::string values_text(const ResultFile& result) {
  const ModelSource model = Record::of(result).model();
  std::vector<std::string> parts;
  for (const auto& [name, value] : assignments_in(result)) {
    const bool is_start =
        std::ranges::count(model.state, array_of(name),
                           [](const Definition& own) { return array_of(own.name); }) > 0;
    parts.push_back(fmt::format("{}{} = {}", name, is_start ? "(0)" : "", value));
  }
  return join(parts);
}

bool names_files(const Located& text) {
  return trim(text.text) == "file";
}

class Composer {
public:
  Composer(const ResultFile& result, const PlotRequest& request)
      : result_(result), request_(request), presenter_(presenter_for(result)),
        chosen_(result, request) {
    if (!request.dataset.empty()) {
      check_dataset();
    }
  }

  plot::Figure figure() {
    const View view(result_, request_.selects);
    std::vector<Split> splits;
    std::int64_t count = 1;
    for (const bool makes_panels : {true, false}) {
      for (const Located& text : makes_panels ? request_.panels : request_.by) {
        const Split own = parse_split(result_, text, makes_panels);
        if (view.is_selected(own.axis) || std::ranges::count(splits, own.axis, &Split::axis) > 0 ||
            std::ranges::count(plotted_axes(), own.axis) > 0) {
          throw InputError(text.place,
                           fmt::format("another flag uses the axis {} already. Give each "
                                       "axis to one of --x, --y, --by, --panel and --select.",
                                       own.axis));
        }
        count *= std::ssize(own.indices);
        if (count > 256) {
          throw InputError(text.place, "this makes more than 256 curves or panels. List a few "
                                       "values, as in --by r=1,2,3.");
        }
        if (own.indices.size() > 1) {
          split_axes_.insert(own.axis);
        }
        splits.push_back(own);
      }
    }
    plot::Figure figure = nested(view, splits);
    const bool went_stiff = result_.number("stiff_trajectories") > 0;
    std::vector<std::string> notes{method_text(result_), went_stiff ? "stiff where needed" : "",
                                   values_text(result_), held_.empty() ? "" : "at " + held_,
                                   figure.subtitle};
    if ((!request_.dataset.empty() || !chosen_.are_grid_axes(result_)) &&
        result_.has("mean_time_kind")) {
      const std::int64_t bounded = tally(result_, "mean_time_kind").at(1);
      notes.push_back(bounded > 0 ? "paths were censored in " + count_of(bounded, "cell") +
                                        ", whose times are only lower bounds"
                                  : "");
    }
    std::erase(notes, "");
    figure.title = result_.text("title");
    figure.subtitle = join(notes, "; ");
    set_symbols(figure, result_);
    return figure;
  }

private:
  void check_dataset() const {
    const Place place{"--dataset " + printable(request_.dataset)};
    if (!result_.has(request_.dataset)) {
      std::vector<DatasetInfo> all = result_.datasets();
      std::erase_if(all, [](const DatasetInfo& info) { return info.is_axis || info.is_text; });
      throw InputError(place,
                       fmt::format("there is no dataset '{}'.{}", printable(request_.dataset),
                                   list_of_choices(request_.dataset, names_of(all))));
    }
    if (!chosen_.are_grid_axes(result_)) {
      throw InputError(place, "with this, --x and --y can only name axes of the grid. Leave it "
                              "out, and give the dataset as --y or --z.");
    }
  }

  /// Those that --x and --y name, in this order.
  [[nodiscard]] std::vector<std::string> plotted_axes() const {
    std::vector<std::string> axes;
    for (const ResultExpression* own :
         {chosen_.x ? &*chosen_.x : nullptr, chosen_.y.empty() ? nullptr : chosen_.y.data()}) {
      if (own != nullptr && own->axis() != nullptr) {
        axes.push_back(own->axis()->name);
      }
    }
    return axes;
  }

  plot::Figure nested(const View& view, std::span<const Split> splits) {
    if (splits.empty()) {
      return single(view);
    }
    std::vector<LabelledFigure> figures;
    for (const std::int64_t index : splits[0].indices) {
      figures.push_back({view.legend_label(splits[0].axis, index),
                         nested(view.at(splits[0].axis, index), splits.subspan(1))});
    }
    if (splits[0].makes_panels) {
      return tiled(std::move(figures));
    }
    const auto has_same_y = [&](const LabelledFigure& own) {
      return own.figure.panels.at(0).y.label == figures[0].figure.panels.at(0).y.label;
    };
    if (!std::ranges::all_of(figures, has_same_y)) {
      throw InputError(
          {"--by " + splits[0].axis},
          "these curves have no y axis in common. Name them with --y, as in --y x --y y.");
    }
    return overlaid(std::move(figures));
  }

  plot::Figure in_panels(const View& view, const std::string& axis) {
    split_axes_.insert(axis);
    const std::int64_t size = result_.info(axis).size();
    return nested(view, std::array{Split{axis, spread_indices(size, size), true}});
  }

  /// A variable of `equilibria` against an axis is its bifurcation diagram, with the stability.
  [[nodiscard]] std::optional<View> view_of_branches(const View& view) const {
    const Slice* slice = chosen_.y.size() == 1 && !chosen_.z ? chosen_.y[0].slice() : nullptr;
    if (slice == nullptr || slice->dataset != "equilibrium" || slice->at.size() != 1 ||
        !slice->at.contains("variable") || view.draws() != nullptr || view.is_selected("root") ||
        view.rank() != 1 || (chosen_.x && plotted_axes() != view.axes())) {
      return std::nullopt;
    }
    return view.at("variable", slice->at.at("variable"));
  }

  plot::Figure single(const View& selected) {
    View view = selected;
    plot::Figure figure;
    if (std::optional<View> branches = view_of_branches(view)) {
      presenter_.draw(*branches, figure);
      split_axes_.insert("variable");
      held_ = branches->held_text(split_axes_);
      return figure;
    }
    if (!chosen_.are_grid_axes(result_)) {
      figure = chosen_figure(view, chosen_);
      held_ = view.held_text(split_axes_);
      return figure;
    }
    const std::vector<std::string> wanted = plotted_axes();
    view.prefer(wanted);
    if (wanted.size() == 2) {
      view.insist_on_maps();
    }
    if (const std::optional<std::string> axis = presenter_.panel_axis != nullptr &&
                                                        request_.dataset.empty() &&
                                                        wanted.size() < 2 && view.draws() == nullptr
                                                    ? presenter_.panel_axis(view)
                                                    : std::nullopt;
        axis && std::ranges::count(wanted, *axis) == 0) {
      return in_panels(selected, *axis);
    }
    draw(view, figure);
    turn_as_asked(figure);
    // A few values on a further axis get panels too, while those stay few.
    for (const std::string& axis : result_.grid_axes()) {
      const std::int64_t size = result_.info(axis).size();
      if (view.held(axis) && !view.is_selected(axis) && size > 1 && size <= 6 &&
          split_axes_.empty() && size * std::ssize(figure.panels) <= 12 &&
          view.draws() == nullptr) {
        return in_panels(selected, axis);
      }
    }
    held_ = view.held_text(split_axes_);
    return figure;
  }

  void draw(View& view, plot::Figure& figure) const {
    if (!request_.dataset.empty()) {
      add_dataset_panel(view, result_.info(request_.dataset), figure);
    } else if (view.draws() != nullptr && !presenter_.draws_its_draws) {
      draw_against_factors(view, presenter_.outcomes(view), figure);
    } else {
      presenter_.draw(view, figure);
    }
  }

  /// A view shows axes in the grid's order.
  void turn_as_asked(plot::Figure& figure) const {
    for (plot::Panel& panel : figure.panels) {
      if ((chosen_.x && panel.image && panel.y.label == chosen_.x->label()) ||
          (!chosen_.y.empty() && panel.x.label == chosen_.y[0].label())) {
        plot::transpose(panel);
      }
    }
  }

  const ResultFile& result_;
  const PlotRequest& request_;
  const Presenter& presenter_;
  Chosen chosen_;
  std::set<std::string> split_axes_;
  std::string held_;
};

/// The request without what concerns only the other results. That must suit one of them.
PlotRequest request_for(const ResultFile& result, const std::vector<const ResultFile*>& all,
                        PlotRequest request) {
  const auto is_for_others = [&](const Located& text) {
    const auto has_it = [&](const ResultFile* own) {
      return find_axis(*own, trim(text.text.substr(0, text.text.find('=')))).has_value();
    };
    return !has_it(&result) && (names_files(text) || std::ranges::any_of(all, has_it));
  };
  for (std::vector<Located>* texts : {&request.selects, &request.by, &request.panels}) {
    std::erase_if(*texts, is_for_others);
  }
  return request;
}

} // namespace

plot::Figure figure_of(const ResultFile& result, const PlotRequest& request) {
  return figure_of_all({&result}, request);
}

plot::Figure figure_of_all(const std::vector<const ResultFile*>& results,
                           const PlotRequest& request) {
  if (!request.labels.empty() && (request.labels.size() != results.size() || results.size() == 1)) {
    throw InputError(
        request.labels[0].place,
        results.size() == 1
            ? "this names one of several results. For a single one, give --title or --ylabel."
            : fmt::format("give one --label for each of the {} results, in their order.",
                          results.size()));
  }
  std::vector<LabelledFigure> figures;
  for (const ResultFile* result : results) {
    const PlotRequest own = request_for(*result, results, request);
    const bool has_namesake =
        std::ranges::count(results, result->path().stem(),
                           [](const ResultFile* other) { return other->path().stem(); }) > 1;
    const std::string label = !request.labels.empty() ? request.labels[figures.size()].text
                              : has_namesake          ? result->path().string()
                                                      : result->path().stem().string();
    figures.push_back({plot::verbatim(label), Composer(*result, own).figure()});
  }
  // A heading stays only if it is true of all.
  for (const auto part : {&plot::Figure::title, &plot::Figure::subtitle}) {
    if (std::ranges::any_of(figures, [&](const auto& own) {
          return own.figure.*part != figures[0].figure.*part;
        })) {
      (figures[0].figure.*part).clear();
    }
  }
  const bool is_tiled = figures.size() == 1 || std::ranges::any_of(request.panels, names_files);
  plot::Figure figure =
      is_tiled ? tiled(std::move(figures)) : overlaid_where_alike(std::move(figures));
  if (figure.panels.empty() && !is_tiled) {
    throw InputError(
        "the pictures of these results have no pair of axes in common. Choose one with "
        "--x and --y, or set them side by side with --panel file.");
  }
  apply_style(figure, request);
  return figure;
}

FlagText with_recorded_flags(const ResultFile& result, FlagText flags) {
  const std::vector<Flag> all = picture_flags();
  if (std::ranges::any_of(all, [&](const Flag& flag) {
        return chooses_content(flag.name) && flags.find(flag.name) != nullptr;
      })) {
    return flags;
  }
  const Record record = Record::of(result);
  FlagText recorded = record.flag_text();
  presenter_for(result); // It explains a command that this program does not know.
  add_flags_from_files(all_commands(), find_command(all_commands(), record.command), record.model(),
                       recorded);
  for (const Flag& flag : all) {
    const FlagText::Layers layers = recorded.layers(flag.name);
    for (const Located& value : layers.empty() ? std::vector<Located>() : layers.rbegin()->second) {
      flags.add(flag.name, value, Layer::config_file);
    }
  }
  return flags;
}

} // namespace shoal
