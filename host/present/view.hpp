// The part of a result that a picture shows: up to two of the grid's axes, the others held fixed.
#pragma once

#include "host/base/error.hpp"
#include "host/io/plot/colours.hpp"
#include "host/io/result_file.hpp"
#include "host/present/axes.hpp"
#include "host/present/styles.hpp"

#include <set>

namespace shoal {

class View {
public:
  View(const ResultFile& result, const std::vector<Located>& selects);

  [[nodiscard]] const ResultFile& result() const { return result_; }
  /// The grid axes that are shown.
  [[nodiscard]] const std::vector<std::string>& axes() const { return shown_; }
  [[nodiscard]] int rank() const { return static_cast<int>(shown_.size()); }
  /// The axis of the draws, unless there is none or it is held. It is never shown, and read() gives
  /// its first few thousand.
  [[nodiscard]] const DatasetInfo* draws() const;
  /// The index at which an axis is held, if it is.
  [[nodiscard]] std::optional<std::int64_t> held(const std::string& axis) const;
  [[nodiscard]] bool is_cases(const std::string& axis) const {
    return result_.info(axis).design == cases_design;
  }

  /// Whether a flag holds it, as opposed to the want of room.
  [[nodiscard]] bool is_selected(const std::string& axis) const { return selected_.contains(axis); }
  [[nodiscard]] const std::vector<std::string>& preferred() const { return preferred_; }
  [[nodiscard]] bool wants_maps() const { return wants_maps_; }
  /// The view with one more axis selected.
  [[nodiscard]] View at(const std::string& axis, std::int64_t index) const;
  /// Of two axes that are shown, the one whose few values get a curve each in place of a map.
  [[nodiscard]] std::optional<std::string> few_valued() const;

  /// Shows these of the grid's axes before any others.
  void prefer(const std::vector<std::string>& axes);
  void insist_on_maps() { wants_maps_ = true; }
  /// Shows these axes of any kind, in this order, and holds only those that are selected.
  void show_only(const std::vector<std::string>& axes);
  /// Chooses anew what to show, among these of the grid's axes alone.
  void show_among(const std::vector<std::string>& axes);
  /// Holds the axes that are shown at their middles.
  void hold_shown();
  /// Also shows one of a dataset's own axes, unless it is held or two are shown.
  void show(const std::string& axis);
  /// Holds an axis at `index`, unless the user chose another, and returns the one in force.
  std::int64_t hold(const std::string& axis, std::int64_t index);
  /// One of several directions of --follow.
  struct Sweep {
    Indices place;
    std::string name;
    plot::Colour colour = plot::blue;

    [[nodiscard]] std::string titled(const std::string& title) const {
      return name.empty() ? title : title + ", " + name;
    }
  };
  /// A single nameless one, unless the result has several directions.
  [[nodiscard]] std::vector<Sweep> sweeps() const;
  /// The index that the user chose, or else all of them up to `most`.
  [[nodiscard]] std::vector<std::int64_t> indices(const std::string& axis, std::int64_t most) const;
  /// The grid's cell at these indices of the axes that are shown.
  [[nodiscard]] std::int64_t cell(const std::vector<std::int64_t>& shown) const;
  /// "h = 3, time = 10" for the axes that are held.
  [[nodiscard]] std::string held_text(const std::set<std::string>& but = {}) const;
  /// "d = 0.15".
  [[nodiscard]] std::string label(const std::string& axis, std::int64_t index) const;
  /// The same, but a name stands alone.
  [[nodiscard]] std::string legend_label(const std::string& axis, std::int64_t index) const;
  /// A case's name, or else its values.
  [[nodiscard]] std::string case_name(const std::string& axis, std::int64_t index) const;

  /// All of an axis, or as much as a picture can show.
  [[nodiscard]] Selection part_of(const std::string& axis) const;
  /// The values along the axes that are neither held nor given in `at`, thinned if they are many.
  [[nodiscard]] std::vector<double> read(const std::string& dataset, const Indices& at = {}) const;
  /// The same with exactly this part of one axis.
  [[nodiscard]] std::vector<double> read_along(const std::string& dataset, const Indices& at,
                                               const std::string& along, Selection part) const;
  /// An axis's own values, thinned likewise.
  [[nodiscard]] std::vector<double> coordinates(const std::string& axis) const;

  /// A panel over the one axis shown, still without series.
  [[nodiscard]] plot::Panel curve_panel(const std::string& label) const;
  /// Adds values from read(), with a band of one error on each side if errors are given.
  void add_curve(plot::Panel& panel, std::vector<double> values, const std::vector<double>& errors,
                 plot::Colour colour, const std::string& label = "") const;
  /// A map of values from read(), over the two axes shown. A few values get a curve each.
  [[nodiscard]] plot::Panel map_panel(const std::string& title, std::vector<double> values,
                                      plot::Image::Scale scale) const;
  /// A map or a curve, whichever suits. Values that span decades get a logarithmic scale.
  [[nodiscard]] plot::Panel panel(const std::string& title, std::vector<double> values,
                                  const std::vector<double>& errors = {},
                                  Decades is_logarithmic = spans_decades) const;
  /// The same for a dataset of categories. Cells that are not computed are left blank.
  [[nodiscard]] plot::Panel category_panel(const std::string& dataset, const Sweep& sweep) const;
  [[nodiscard]] plot::Panel category_panel(const std::string& dataset) const {
    return category_panel(dataset, {});
  }
  /// The same for any codes from read().
  [[nodiscard]] plot::Panel category_panel(const std::string& title, std::vector<double> codes,
                                           std::vector<plot::Category> categories) const;
  /// Shows where directions disagree, if there are several: as a map, or as shade behind curves.
  void add_hysteresis(plot::Figure& figure) const;

private:
  [[nodiscard]] plot::Panel curves_by(const std::string& axis, const std::string& title,
                                      const std::vector<double>& values,
                                      const std::vector<double>& errors, bool logarithmic) const;
  [[nodiscard]] plot::Axis cell_axis(const std::string& axis) const;

  const ResultFile& result_;
  std::vector<std::string> shown_;
  Indices selected_; ///< By the user.
  Indices held_;
  std::vector<std::string> preferred_;
  bool wants_maps_ = false;
};

} // namespace shoal
