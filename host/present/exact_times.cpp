#include "host/present/exact_times.hpp"

#include "host/analysis/exact/profile.hpp"
#include "host/base/interval.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/ticks.hpp"

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

/// An axis of up to this many values gives a curve or a panel for each.
constexpr std::int64_t few_values = 6;

/// "threshold 0.1", "thresholds 0.1 and 2", or nothing if both are NaN.
std::string thresholds_text(double lower, double upper) {
  const auto text = [](double x) { return plot::typeset(x, 6); };
  return !std::isnan(lower + upper) ? "thresholds " + text(lower) + " and " + text(upper)
         : std::isnan(lower) && std::isnan(upper)
             ? ""
             : "threshold " + text(std::isnan(lower) ? upper : lower);
}

/// Zero has no place on a logarithmic axis, and goes to its lower edge. Next to a threshold, the
/// time grows in proportion to the distance, which a line gets further points for.
void rise_from_edge(plot::Series& series, double edge) {
  const std::vector<double> x = std::exchange(series.x, {});
  const std::vector<double> y = std::exchange(series.y, {});
  for (std::size_t k = 0; k < x.size(); ++k) {
    if (k > 0 && (y[k - 1] == 0) != (y[k] == 0) && series.kind != plot::Series::points) {
      for (const double share : {1e-3, 0.03, 0.2, 0.5, 0.8, 0.97, 0.999}) {
        series.x.push_back(std::lerp(x[k - 1], x[k], share));
        series.y.push_back(std::max(std::lerp(y[k - 1], y[k], share), edge));
      }
    }
    series.x.push_back(x[k]);
    series.y.push_back(y[k] == 0 ? edge : y[k]);
  }
}

/// Turns a panel's logarithms into times, unless those are too large for an axis of doubles.
bool leave_logarithms(plot::Panel& panel) {
  const bool is_huge = std::ranges::any_of(panel.series, [](const plot::Series& series) {
    return std::ranges::any_of(series.y, [](double y) { return y > 250 && std::isfinite(y); });
  });
  if (is_huge) {
    panel.y.label = "log₁₀ of the " + panel.y.label;
    return false;
  }
  for (plot::Series& series : panel.series) {
    std::ranges::for_each(series.y, [](double& y) { y = std::pow(10, y); });
  }
  return true;
}

/// The curves at one place on the axes other than the abscissa.
struct TimeCurves {
  Indices place{};
  std::vector<std::string> labels{};
  std::array<double, 2> thresholds{NAN, NAN};
  Profile profile{};

  /// What z is measured in.
  [[nodiscard]] double unit() const { return thresholds[std::isnan(thresholds[0]) ? 1 : 0]; }
};

class TimePicture {
public:
  explicit TimePicture(View& view) : view_(view), result_(view.result()), study_(result_) {}

  bool draw(plot::Figure& figure) {
    choose_abscissa();
    const bool is_map = captions_.empty() && !is_against_start_ && view_.rank() == 2 &&
                        std::ranges::all_of(view_.axes(), [&](const std::string& axis) {
                          return result_.info(axis).size() > few_values;
                        });
    if (is_map || view_.wants_maps()) {
      return false;
    }
    view_.show_among(abscissa_.empty() ? std::vector<std::string>() : std::vector{abscissa_});
    std::vector<TimeCurves> all = places();
    std::ranges::for_each(all, std::bind_front(&TimePicture::fill, this));
    has_z_ = is_against_start_ && !is_discrete(result_) &&
             std::ranges::all_of(all, [](const TimeCurves& one) { return one.unit() > 0; });
    // Bounds would tangle with those of other curves.
    const std::size_t together = captions_.empty() ? all.size() : 1;
    for (std::size_t first = 0; first < all.size(); first += together) {
      for (const int moment : {0, 1}) {
        if (auto panel = moment_panel(std::span(all).subspan(first, together), moment)) {
          figure.panels.push_back(std::move(*panel));
        }
      }
    }
    figure.columns = 2;
    if (is_discrete(result_) && !is_against_start_) {
      add_ratio_panel(all, figure);
    }
    return true;
  }

private:
  void choose_abscissa() {
    for (int number = 0; const std::string& axis : result_.grid_axes()) {
      const bool moves_start = study_.moves_only_start(number++);
      const bool suits = result_.info(axis).size() > few_values && !view_.is_selected(axis) &&
                         (abscissa_.empty() || (moves_start && !is_against_start_));
      if (view_.preferred().empty() ? suits : view_.preferred()[0] == axis) {
        abscissa_ = axis;
        is_against_start_ = moves_start;
      }
    }
    is_against_start_ = is_against_start_ || abscissa_.empty();
  }

  /// All values of a short axis and three of a long one, until there are eight places. Further
  /// axes are held.
  std::vector<TimeCurves> places() {
    std::vector<TimeCurves> all(1);
    for (int number = 0; const std::string& axis : result_.grid_axes()) {
      // A few starts lie on the one curve over the default range.
      const bool is_on_curve = study_.moves_only_start(number++) && abscissa_.empty();
      const std::int64_t size = result_.info(axis).size();
      const std::int64_t count = size <= few_values ? size : 3;
      if (axis == abscissa_) {
        continue;
      }
      if (is_on_curve || view_.held(axis) || std::ssize(all) * count > 8 || size == 1) {
        const std::int64_t index = is_on_curve ? size - 1 : view_.hold(axis, size / 2);
        std::ranges::for_each(all, [&](TimeCurves& one) { one.place[axis] = index; });
        continue;
      }
      for (const TimeCurves& outer : std::exchange(all, {})) {
        for (std::int64_t k = 0; k < count; ++k) {
          const std::int64_t index = k * (size - 1) / (count - 1);
          TimeCurves& one = all.emplace_back(outer);
          one.place[axis] = index;
          one.labels.push_back(view_.is_cases(axis) ? view_.case_name(axis, index)
                                                    : view_.label(axis, index));
        }
      }
    }
    return all;
  }

  [[nodiscard]] std::int64_t cell_at(const Indices& place, std::int64_t along) const {
    std::int64_t cell = 0;
    for (const std::string& axis : result_.grid_axes()) {
      cell = cell * result_.info(axis).size() + (axis == abscissa_ ? along : place.at(axis));
    }
    return cell;
  }

  void fill(TimeCurves& one) const {
    const std::int64_t first = cell_at(one.place, 0);
    one.thresholds = study_.thresholds(first);
    if (abscissa_.empty()) {
      one.profile = study_.profile(first);
      return;
    }
    const std::int64_t size = result_.info(abscissa_).size();
    const std::array<double, 2> middle = study_.thresholds(cell_at(one.place, size / 2));
    for (const int side : {0, 1}) { // One that moves along the abscissa cannot be stated.
      one.thresholds[side] =
          is_against_start_ || middle[side] == one.thresholds[side] ? middle[side] : NAN;
    }
    Profile& profile = one.profile;
    profile.places = view_.coordinates(abscissa_);
    const std::int64_t count = std::ssize(profile.places);
    for (std::int64_t k = 0; k < count && is_against_start_; ++k) {
      profile.places[k] = study_.start(cell_at(one.place, k * ((size + count - 1) / count)));
    }
    const auto read = [&](const std::string& ending, const Indices& at) {
      MomentCurves curves{view_.read("mean_time" + ending, at), view_.read("sd_time" + ending, at)};
      for (std::vector<double>& curve : curves) {
        std::ranges::for_each(curve, [](double& time) { time = std::log10(time); });
      }
      return curves;
    };
    profile.moments = {view_.read("log10_mean_time", one.place),
                       view_.read("log10_sd_time", one.place)};
    if (is_discrete(result_)) {
      profile.diffusion = {view_.read("log10_diffusion_mean_time", one.place),
                           view_.read("log10_diffusion_sd_time", one.place)};
    }
    for (std::int64_t error = 0; error < std::ssize(captions_); ++error) {
      Indices at = one.place;
      if (captions_.size() > 1) {
        at["error"] = error;
      }
      profile.bounds.push_back({read("_lower", at), read("_upper", at)});
    }
  }

  void add_series(plot::Panel& panel, const TimeCurves& one, int moment, std::size_t number,
                  bool is_alone) const {
    std::vector<double> x = one.profile.places;
    std::ranges::for_each(x, [&](double& place) { place /= has_z_ ? one.unit() : 1; });
    // Nothing lies between two cases.
    const bool is_dotted = !is_against_start_ && view_.is_cases(abscissa_);
    const auto add = [&](plot::Series::Kind kind, const MomentCurves& curves, plot::Colour colour,
                         const std::string& label) {
      panel.series.push_back({is_dotted ? plot::Series::points : kind,
                              x,
                              curves[moment],
                              {},
                              colour,
                              label,
                              is_dotted ? 2 : 1.1});
    };
    add(plot::Series::line, one.profile.moments,
        captions_.empty() ? plot::distinct(number) : plot::black,
        !is_alone              ? join(one.labels)
        : is_discrete(result_) ? "whole individuals"
        : captions_.empty()    ? ""
                               : "δ = 0");
    if (!is_discrete(result_)) {
      plot::set_pattern(panel.series.back(), number);
    } else if (std::ranges::any_of(one.profile.diffusion[moment],
                                   [](double time) { return std::isfinite(time); })) {
      add(plot::Series::dashes, one.profile.diffusion,
          is_alone ? plot::vermilion : plot::distinct(number), number == 0 ? "diffusion" : "");
      panel.series.back().is_open = true;
    }
    for (std::size_t error = 0; const auto& [lower, upper] : one.profile.bounds) {
      if (captions_.size() == 1 ||
          view_.held("error").value_or(error) == static_cast<std::int64_t>(error)) {
        const bool is_open =
            std::ranges::any_of(upper[moment], [](double t) { return t == INFINITY; });
        add(plot::Series::dashes, lower, plot::distinct(error),
            captions_[error] + (is_open ? ", off scale" : ""));
        plot::set_pattern(panel.series.back(), error + 1);
        add(plot::Series::dashes, upper, plot::distinct(error), "");
        plot::set_pattern(panel.series.back(), error + 1);
      }
      ++error;
    }
  }

  /// The axis is logarithmic where the curves lie decades apart. A time of zero then lies on its
  /// lower edge, so that a curve still rises from the threshold. False if no time is finite.
  bool scale_times(plot::Panel& panel) const {
    Interval times;
    Interval tops;
    for (const plot::Series& series : panel.series) {
      Interval own;
      for (const double time : series.y) {
        own.add(time > 0 && std::isfinite(time) ? time : NAN);
      }
      times.add(own.low);
      times.add(own.high);
      tops.add(own.high);
    }
    panel.y.logarithmic = times.high > 50 * (is_against_start_ ? tops.low : times.low);
    panel.y.low = panel.y.logarithmic ? times.low / std::pow(times.high / times.low, 0.15) : 0;
    for (plot::Series& series : panel.series) {
      if (panel.y.logarithmic) {
        rise_from_edge(series, panel.y.low);
      }
    }
    return !times.empty();
  }

  [[nodiscard]] std::optional<plot::Panel> moment_panel(std::span<const TimeCurves> curves,
                                                        int moment) const {
    const std::string label = moment == 0 ? "mean time" : "deviation of the time";
    const std::string& name = study_.variable();
    plot::Panel panel =
        is_against_start_
            ? plot::Panel{"",
                          {has_z_ ? "z = " + name + "(0) / threshold" : name + " at the start",
                           !abscissa_.empty() && result_.info(abscissa_).logarithmic},
                          {label}}
            : view_.curve_panel(label);
    std::vector<std::string> title =
        curves.size() == 1 ? curves[0].labels : std::vector<std::string>();
    std::vector<std::string> stated;
    for (std::size_t number = 0; const TimeCurves& one : curves) {
      add_series(panel, one, moment, number++, curves.size() == 1);
      const std::string text = thresholds_text(one.thresholds[0], one.thresholds[1]);
      if (!text.empty() && std::ranges::count(stated, text) == 0) {
        stated.push_back(text);
      }
    }
    title.push_back(stated.size() == 1 ? stated[0]
                                       : "until " + join(result_.labels("condition"), " or "));
    panel.title = join(title);
    return !leave_logarithms(panel) || scale_times(panel) ? std::optional(panel) : std::nullopt;
  }

  /// On an axis of many decades, the diffusion's error hardly shows.
  void add_ratio_panel(std::span<const TimeCurves> curves, plot::Figure& figure) const {
    plot::Panel panel = view_.curve_panel("diffusion / individuals");
    panel.title = "ratio of the means";
    Interval range;
    for (const TimeCurves& one : curves) {
      std::vector<double> ratios = one.profile.diffusion[0];
      for (std::size_t k = 0; k < ratios.size(); ++k) {
        const double digits = ratios[k] - one.profile.moments[0][k];
        range.add(ratios[k] = std::abs(digits) < 250 ? std::pow(10, digits) : NAN);
      }
      const bool is_dotted = view_.is_cases(abscissa_);
      panel.series.push_back(
          {is_dotted ? plot::Series::points : plot::Series::line,
           one.profile.places,
           std::move(ratios),
           {},
           curves.size() == 1 ? plot::black : plot::distinct(panel.series.size()),
           "",
           is_dotted ? 2 : 1.1});
    }
    if (!range.empty()) {
      panel.y.logarithmic = range.high > 50 * range.low;
      figure.panels.push_back(std::move(panel));
      figure.columns = 3;
    }
  }

  View& view_;
  const ResultFile& result_;
  ExactStudy study_;
  std::vector<std::string> captions_ = study_.error_captions();
  std::string abscissa_; ///< One of the grid's axes, or empty for the default range of starts.
  bool is_against_start_ = false;
  bool has_z_ = false;
};

} // namespace

bool add_passage_curves(View& view, plot::Figure& figure) {
  return TimePicture(view).draw(figure);
}

} // namespace shoal
