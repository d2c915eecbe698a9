// The layout of a figure on its page.
#include "host/io/plot/figure.hpp"

#include "host/base/error.hpp"
#include "host/base/files.hpp"
#include "host/base/process_mutex.hpp"
#include "host/base/text.hpp"
#include "host/io/plot/arrangement.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <utility>

namespace shoal::plot {
namespace {

// In points.
constexpr double page_margin = 6;
constexpr double column_gap = 10;
constexpr double row_gap = 5;
constexpr double title_text = 10;
constexpr double least_frame = 14;

class Layout {
public:
  explicit Layout(const Figure& figure) : figure_(figure) {
    std::vector<Legend> legends;
    for (std::size_t i = 0; const Panel& panel : figure.panels) {
      slots_.push_back(
          {{figure, panel, figure.panels.size() > 1 ? "(" + panel_letter(i) + ")" : ""},
           Legend(panel)});
      slots_.back().painter.has_x_labels = !continues_below(figure, i++);
      legends.push_back(slots_.back().legend);
    }
    if (const auto shared = legends.empty() ? std::nullopt : Legend::shared(legends)) {
      legend_ = *shared;
      std::ranges::for_each(slots_, [](Slot& slot) { slot.legend = {}; });
    }
    make_rows();
    share_colour_bars();
    // Margins and sizes depend on each other a little, through wrapped text and round numbers.
    const double side = slots_.size() == 1 ? 215 : 170;
    const double unit_width =
        figure.aspect >= 2 && columns() == 1 ? 430 : side * std::sqrt(figure.aspect);
    unit_height_ = unit_width / figure.aspect;
    for (Slot& slot : slots_) {
      slot.frame = {0, 0, unit_width, unit_height_ * slot.painter.panel.height};
    }
    for (int pass = 0; pass < 3; ++pass) {
      measure_margins();
      place_across(unit_width);
      place_down();
    }
  }

  [[nodiscard]] double width() const { return width_; }
  [[nodiscard]] double height() const { return height_; }

  /// The resolution that gives each cell of the finest map a pixel.
  [[nodiscard]] double finest_dpi() const {
    double dpi = 0;
    for (const Slot& slot : slots_) {
      if (const auto& image = slot.painter.panel.image) {
        dpi = std::max(
            {dpi, 72 * image->columns / slot.frame.width, 72 * image->rows / slot.frame.height});
      }
    }
    return dpi;
  }

  [[nodiscard]] Arrangement arrangement(double dpi) const {
    Arrangement all{width_, height_, dpi, heading(true), heading(false), {}, legend_};
    for (const std::span<Slot> row : rows_) {
      all.rows.emplace_back(row.begin(), row.end());
    }
    return all;
  }

  void paint(Canvas& canvas) const {
    double y = page_margin;
    for (const bool is_title : {true, false}) {
      const double size = is_title ? title_text : small_text;
      for (const std::string& line : heading(is_title)) {
        canvas.text({page_margin, y + size / 2}, line,
                    {size, 0, false, is_title, rgb(is_title ? 0 : 0x444444), text_room()});
        y += size + 3;
      }
    }
    for (const Slot& slot : slots_) {
      slot.painter.paint(canvas, slot.frame, slot.margins);
      if (slot.legend_inside) {
        slot.legend.paint_list(canvas, *slot.legend_inside);
      } else {
        slot.legend.paint(canvas, legend_below(slot));
      }
    }
    legend_.paint(
        canvas, {page_margin, height_ - page_margin - legend_.height(text_room()), text_room(), 0});
  }

private:
  [[nodiscard]] std::size_t columns() const { return rows_.empty() ? 1 : rows_[0].size(); }
  [[nodiscard]] double text_room() const { return width_ - 2 * page_margin; }

  [[nodiscard]] std::vector<std::string> heading(bool is_title) const {
    std::vector<std::string> lines =
        wrapped(is_title ? figure_.title : figure_.subtitle, is_title ? title_text : small_text,
                text_room(), is_title);
    constexpr std::size_t most = 4;
    if (lines.size() > most) {
      lines.resize(most);
      lines.back() += " …";
    }
    return lines;
  }

  static Box legend_below(const Slot& slot) {
    const double overhang = std::min(slot.margins.left, 14.0);
    return {slot.frame.left - overhang, slot.frame.bottom() + slot.margins.bottom,
            slot.frame.width + overhang + std::min(slot.margins.right, overhang), 0};
  }

  /// No slot stays empty, since each row fills the width. A last row that would be half empty
  /// shares the panels of the one above, or joins it.
  void make_rows() {
    const std::size_t most = std::max(figure_.columns, 1);
    for (std::span<Slot> rest = slots_; !rest.empty(); rest = rest.subspan(rows_.back().size())) {
      const bool joins = rest.size() == most + 1 && most > 1 &&
                         std::cmp_less(most, figure_.most_columns) && (most == 2 || !rows_.empty());
      const bool shares = rest.size() > most && rest.size() < 2 * most - 1;
      rows_.push_back(rest.first(joins    ? rest.size()
                                 : shares ? (rest.size() + 1) / 2
                                          : std::min(most, rest.size())));
    }
  }

  /// Images of one quantity get one scale, and neighbours in a row one bar.
  void share_colour_bars() {
    const auto image_of = [](const Slot& slot) {
      const std::optional<Image>& image = slot.painter.panel.image;
      return image && image->scale != Image::categorical ? &*image : nullptr;
    };
    for (Slot& slot : slots_) {
      const Image* own = image_of(slot);
      if (own == nullptr || slot.painter.scale) {
        continue;
      }
      std::vector<Slot*> alike;
      std::vector<const Image*> images;
      for (Slot& other : slots_) {
        const Image* image = image_of(other);
        if (image == own ||
            (image != nullptr && !own->quantity.empty() && image->quantity == own->quantity)) {
          alike.push_back(&other);
          images.push_back(image);
        }
      }
      // The scale that suits them all: centred before linear, and linear before logarithmic.
      std::ranges::stable_sort(images, {}, [](const Image* image) {
        return image->scale == Image::centred_on_zero ? -1 : image->scale;
      });
      const auto scale = std::make_shared<ColourScale>(images, figure_.colormap);
      std::ranges::for_each(alike, [&](Slot* other) { other->painter.scale = scale; });
    }
    for (const std::span<Slot> row : rows_) {
      for (std::size_t i = 0; i < row.size(); ++i) {
        const auto& scale = row[i].painter.scale;
        row[i].painter.has_bar =
            scale && (i + 1 == row.size() || row[i + 1].painter.scale != scale);
      }
    }
  }

  /// Frames line up with those beside them, and with those above in rows as long.
  void measure_margins() {
    using Column = std::pair<std::size_t, std::size_t>;
    std::map<Column, double> lefts;
    std::map<Column, double> rights;
    for (const bool is_measuring : {true, false}) {
      for (const std::span<Slot> row : rows_) {
        for (std::size_t i = 0; i < row.size(); ++i) {
          double& left = lefts[{i == 0 ? 0 : row.size(), i}];
          double& right = rights[{i + 1 == row.size() ? 0 : row.size(), row.size() - i}];
          Margins& own = row[i].margins;
          own =
              is_measuring ? row[i].painter.margins(row[i].frame.width, row[i].frame.height) : own;
          own.left = left = std::max(left, own.left);
          own.right = right = std::max(right, own.right);
        }
      }
    }
  }

  static double margins_across(std::span<const Slot> row) {
    double sum = 2 * page_margin - column_gap;
    for (const Slot& slot : row) {
      sum += slot.margins.left + slot.margins.right + column_gap;
    }
    return sum;
  }

  void place_across(double unit_width) {
    width_ = !std::isnan(figure_.width) ? figure_.width
             : rows_.empty()
                 ? unit_width
                 : margins_across(rows_[0]) + unit_width * static_cast<double>(columns());
    for (const std::span<Slot> row : rows_) {
      const double each = (width_ - margins_across(row)) / static_cast<double>(row.size());
      for (double x = page_margin; Slot & slot : row) {
        slot.frame.left = x + slot.margins.left;
        slot.frame.width = checked(each);
        x = slot.frame.right() + slot.margins.right + column_gap;
      }
    }
    if (!std::isnan(figure_.width) && std::isnan(figure_.height) && !rows_.empty()) {
      unit_height_ = rows_[0][0].frame.width / figure_.aspect;
    }
  }

  /// What a row takes above its frames, below them, and for them in units.
  struct Heights {
    double above = 0;
    double below = 0;
    double units = 0;
  };

  static Heights heights_of(std::span<Slot> row) {
    Heights heights;
    for (Slot& slot : row) {
      const Panel& panel = slot.painter.panel;
      slot.legend_inside = slot.legend.free_place({panel.x, panel.y, slot.frame}, panel);
      const double legend = slot.legend_inside ? 0 : slot.legend.height(legend_below(slot).width);
      heights = {std::max(heights.above, slot.margins.top),
                 std::max(heights.below, slot.margins.bottom + legend),
                 std::max(heights.units, panel.height)};
    }
    return heights;
  }

  void place_down() {
    double y = page_margin + (title_text + 3) * static_cast<double>(heading(true).size()) +
               (small_text + 3) * static_cast<double>(heading(false).size());
    y += y > page_margin ? 3 : 0;
    double fixed = y + legend_.height(text_room()) + page_margin - row_gap;
    double units = 0;
    std::vector<Heights> all;
    for (const std::span<Slot> row : rows_) {
      const Heights& own = all.emplace_back(heights_of(row));
      fixed += own.above + own.below + row_gap;
      units += own.units;
    }
    unit_height_ = std::isnan(figure_.height) ? unit_height_ : (figure_.height - fixed) / units;
    height_ = std::isnan(figure_.height) ? fixed + units * unit_height_ : figure_.height;
    for (std::size_t k = 0; k < rows_.size(); ++k) {
      for (Slot& slot : rows_[k]) {
        const double top = y + all[k].above;
        if (slot.legend_inside) {
          slot.legend_inside->top += top - slot.frame.top;
        }
        slot.frame.top = top;
        slot.frame.height = checked(all[k].units * unit_height_);
      }
      y = rows_[k][0].frame.bottom() + all[k].below + row_gap;
    }
  }

  [[nodiscard]] double checked(double side) const {
    if (side < least_frame && !std::isnan(figure_.width)) {
      throw InputError(
          {"--figsize"},
          fmt::format("this leaves no room for {} between their labels. The size is in "
                      "centimetres. Give a larger one, or keep fewer panels with --only.",
                      slots_.size() > 1 ? "the panels" : "the data"));
    }
    return std::max(side, least_frame);
  }

  const Figure& figure_;
  std::vector<Slot> slots_;
  std::vector<std::span<Slot>> rows_;
  Legend legend_; ///< Of all panels.
  double unit_height_ = 0;
  double width_ = 0;
  double height_ = 0;
};

/// The user's, or else what print needs, within what Cairo and the memory allow.
double resolution(const Figure& figure, const Layout& layout, bool is_png) {
  constexpr double longest_side = 32000;
  constexpr double most_pixels = 2e8;
  const double most = 72 * std::min(longest_side / std::max(layout.width(), layout.height()),
                                    std::sqrt(most_pixels / layout.width() / layout.height()));
  if (figure.dpi > most) {
    throw InputError({fmt::format("--dpi {}", figure.dpi)},
                     fmt::format("a picture of this size can have {:.0f} at the most. Give less, "
                                 "or a smaller --figsize.",
                                 std::floor(most)));
  }
  const double wanted =
      is_png ? std::clamp(50 * std::ceil(layout.finest_dpi() / 50), 200.0, 600.0) : 400;
  return std::isnan(figure.dpi) ? std::min(wanted, most) : figure.dpi;
}

} // namespace

std::string panel_letter(std::size_t index) {
  return (index < 26 ? "" : panel_letter(index / 26 - 1)) + static_cast<char>('a' + index % 26);
}

std::string format_of(const std::filesystem::path& path) {
  std::string format = lower_case(path.extension());
  if (format != ".png" && format != ".svg" && format != ".pdf") {
    throw InputError({path.string()}, "a picture's name must end in .png, .svg or .pdf.");
  }
  return format;
}

Arrangement arrange(Figure& figure) {
  const std::scoped_lock lock(process_mutex<Canvas>());
  settle_limits(figure);
  const Layout layout(figure);
  return layout.arrangement(resolution(figure, layout, true));
}

void render(Figure figure, const std::filesystem::path& path) {
  const std::string format = format_of(path);
  PendingFile file(path);
  const std::scoped_lock lock(process_mutex<Canvas>()); // Cairo's own locks do not survive a fork.
  settle_limits(figure);
  const Layout layout(figure);
  const auto create = format == ".png" ? png_canvas : format == ".svg" ? svg_canvas : pdf_canvas;
  const std::unique_ptr<Canvas> canvas =
      create(layout.width(), layout.height(), resolution(figure, layout, format == ".png"));
  layout.paint(*canvas);
  write_bytes(file.path(), canvas->finish());
  file.commit();
}

} // namespace shoal::plot
