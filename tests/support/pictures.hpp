// Draws studies, and reads their pictures: as descriptions, and as pixels.
#pragma once

#include "host/present/picture.hpp"
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <cairo.h>

#include <cstring>

namespace shoal::test {

using plot::Series;

/// The first panel of a PNG file, found by its frame. Places in it are shares of its width and
/// height, from the lower left.
class PanelPixels {
public:
  explicit PanelPixels(const std::filesystem::path& png)
      : surface_(cairo_image_surface_create_from_png(png.c_str()), cairo_surface_destroy) {
    // The frame's top is the first stroke that is longer than any letter. Ticks can prolong it.
    constexpr int longest_letter = 100;
    for (int run = 0; run < longest_letter; run = is_inked(right_, top_) ? run + 1 : 0) {
      right_ = (right_ + 1) % cairo_image_surface_get_width(surface_.get());
      top_ += right_ == 0 ? 1 : 0;
    }
    left_ = right_ - longest_letter + 1;
    while (is_inked(right_ + 1, top_)) {
      ++right_;
    }
    while (!is_inked(left_, top_ + 6)) {
      ++left_;
    }
    for (int y = top_; is_inked(right_, y); ++y) {
      bottom_ = is_inked(right_ - 6, y) ? y : bottom_;
    }
  }

  [[nodiscard]] unsigned colour_at(double x, double y) const {
    return pixel(static_cast<int>(std::lround(std::lerp(left_, right_, x))),
                 static_cast<int>(std::lround(std::lerp(bottom_, top_, y))));
  }

  /// Whether anything is drawn within about two pixels.
  [[nodiscard]] bool has_ink_at(double x, double y) const {
    const double one_pixel = 1.0 / (bottom_ - top_);
    return std::ranges::any_of(std::array{-2, -1, 0, 1, 2},
                               [&](int k) { return colour_at(x, y + k * one_pixel) != paper; });
  }

  static constexpr unsigned paper = 0xffffff;

private:
  [[nodiscard]] unsigned pixel(int x, int y) const {
    if (x >= cairo_image_surface_get_width(surface_.get()) ||
        y >= cairo_image_surface_get_height(surface_.get())) {
      throw std::runtime_error("the picture has no panel");
    }
    std::uint32_t value = 0;
    std::memcpy(&value,
                cairo_image_surface_get_data(surface_.get()) +
                    y * cairo_image_surface_get_stride(surface_.get()) + 4 * x,
                sizeof value);
    return value & paper;
  }
  [[nodiscard]] bool is_inked(int x, int y) const { return pixel(x, y) != paper; }

  std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)> surface_;
  int left_ = 0;
  int right_ = 0;
  int top_ = 0;
  int bottom_ = 0;
};

inline unsigned colour_code(plot::Colour colour) {
  const auto byte = [](double share) { return static_cast<unsigned>(std::lround(255 * share)); };
  return byte(colour.red) << 16U | byte(colour.green) << 8U | byte(colour.blue);
}

/// An axis without limits spans the data from `low` to `high`, and 4 % more at each end.
inline double share_of_data(double value, double low, double high) {
  return ((value - low) / (high - low) + 0.04) / 1.08;
}

/// Each panel as "TITLE: Y against X", or without a title as "Y against X".
inline std::vector<std::string> captions_of(const plot::Figure& figure) {
  std::vector<std::string> texts;
  texts.reserve(figure.panels.size());
  for (const plot::Panel& panel : figure.panels) {
    texts.push_back(panel.title + (panel.title.empty() ? "" : ": ") + panel.y.label + " against " +
                    panel.x.label);
  }
  return texts;
}

/// A study with its picture. The reference device needs no compiler.
struct Drawn {
  Drawn(const std::string& command, const std::string& model, const std::string& flags)
      : run(command, model, "--device reference " + flags), figure(with("")) {}

  /// The picture that `shoal plot` draws with these flags. A value ends at the next " --".
  [[nodiscard]] plot::Figure with(const std::string& flags,
                                  const std::vector<const Drawn*>& others = {}) const {
    std::vector<ResultFile> files{ResultFile(run.outcome.result)};
    std::ranges::for_each(
        others, [&](const Drawn* other) { files.emplace_back(other->run.outcome.result); });
    std::vector<const ResultFile*> all;
    std::ranges::for_each(files, [&](const ResultFile& file) { all.push_back(&file); });
    FlagText text;
    for (std::size_t at = flags.find("--"), end = 0; at != std::string::npos; at = end) {
      end = flags.find(" --", at + 1);
      const std::string flag = trim(flags.substr(at, end - at)).substr(2) + " ";
      text.add(flag.substr(0, flag.find(' ')), {trim(flag.substr(flag.find(' '))), {"--" + flag}});
    }
    return figure_of_all(all, plot_request(with_recorded_flags(files[0], text)));
  }

  /// The message with which those flags are refused; empty if they are not.
  [[nodiscard]] std::string refusal_of(const std::string& flags) const {
    try {
      plot::render(with(flags), run.file("p.svg"));
    } catch (const InputError& error) {
      return error.what();
    }
    return "";
  }

  [[nodiscard]] const plot::Panel& operator[](std::size_t panel) const {
    return figure.panels.at(panel);
  }

  [[nodiscard]] std::vector<std::string> captions() const { return captions_of(figure); }

  [[nodiscard]] PanelPixels pixels(const PlotOptions& options = {}) const {
    run.result().plot(run.file("p.png"), options);
    return PanelPixels(run.file("p.png"));
  }

  Computed run;
  plot::Figure figure;
};

inline Series series_in(const plot::Panel& panel, Series::Kind kind,
                        const std::string& label = "") {
  for (const Series& series : panel.series) {
    if (series.kind == kind && series.label == label) {
      return series;
    }
  }
  throw std::runtime_error("no series of this kind has the label '" + label + "'");
}

inline std::vector<std::string> marks_on(const plot::Axis& axis) {
  std::vector<std::string> labels;
  labels.reserve(axis.marks.size());
  for (const plot::Mark& mark : axis.marks) {
    labels.push_back(mark.label);
  }
  return labels;
}

/// The curve that has the colour of this entry in the legend.
inline Series curve_named(const plot::Panel& panel, const std::string& label) {
  const auto entry = std::ranges::find(panel.series, label, &Series::label);
  for (const Series& series : panel.series) {
    if (entry != panel.series.end() && series.is_line() && !series.x.empty() &&
        series.colour == entry->colour) {
      return series;
    }
  }
  throw std::runtime_error("no curve has the label '" + label + "'");
}

using CurveOfX = std::function<double(double)>;

/// Whether the series has points, and all but its gaps lie on y = theory(x).
inline testing::AssertionResult follows(const Series& series, const CurveOfX& theory,
                                        const CurveOfX& bound) {
  if (without_nan(series.y).empty() || series.x.size() != series.y.size()) {
    return testing::AssertionFailure() << "the series is empty or ragged";
  }
  for (std::size_t k = 0; k < series.x.size(); ++k) {
    const double x = series.x[k];
    if (!std::isnan(x) && !(std::abs(series.y[k] - theory(x)) <= bound(x))) {
      return testing::AssertionFailure() << "at " << x << " it shows " << series.y[k] << ", not "
                                         << theory(x) << " within " << bound(x);
    }
  }
  return testing::AssertionSuccess();
}

inline testing::AssertionResult follows(const Series& series, const CurveOfX& theory,
                                        double bound) {
  return follows(series, theory, [=](double) { return bound; });
}

} // namespace shoal::test
