// The pictures of `equilibria` over one axis and over two.
#include "host/analysis/equilibria/stability.hpp"
#include "host/base/interval.hpp"
#include "host/present/commands.hpp"
#include "host/present/roots.hpp"

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// Joins the roots of neighbouring cells into branches. A root is known by its place in `kind`.
class RootLinks {
public:
  explicit RootLinks(const View& view)
      : kinds_(view.read("kind")), marks_(view.read("bifurcation")),
        states_(view.read("equilibrium")), each_(view.part_of("root").count),
        variables_(std::ssize(states_) / std::ssize(kinds_)), ranges_(variables_),
        next_(kinds_.size(), none), previous_(kinds_.size(), none) {
    for (std::size_t k = 0; k < states_.size(); ++k) {
      ranges_[k % variables_].add(states_[k]);
    }
    const std::int64_t cells = std::ssize(kinds_) / each_;
    // Near a fold, a root moves by the square root of the step.
    const double reach = std::min(0.1 + 2.5 / std::sqrt(static_cast<double>(cells)), 0.6);
    for (std::int64_t cell = 0; cell + 1 < cells; ++cell) {
      link_to_next(cell, reach);
    }
    for (std::int64_t root = 0; root < std::ssize(kinds_); ++root) {
      for (const int side : {-1, 1}) {
        const std::int64_t beyond = root / each_ + side;
        if (kinds_[root] != 0 && is_loose(root, side) && beyond >= 0 && beyond < cells &&
            (has_mark(root / each_) || has_mark(beyond))) {
          close_end(root, side, reach);
        }
      }
    }
  }

  /// Each branch as its roots in order, and each link at a fold or a branch point as a pair.
  [[nodiscard]] std::vector<std::vector<std::int64_t>> chains() const {
    std::vector<std::vector<std::int64_t>> all = closings_;
    for (std::int64_t first = 0; first < std::ssize(kinds_); ++first) {
      if (kinds_[first] != 0 && previous_[first] == none) {
        all.emplace_back();
        for (std::int64_t root = first; root != none; root = next_[root]) {
          all.back().push_back(root);
        }
      }
    }
    return all;
  }

private:
  static constexpr std::int64_t none = -1;

  /// The largest in any variable, as a share of its range.
  [[nodiscard]] double distance(std::int64_t a, std::int64_t b) const {
    double most = 0;
    for (std::int64_t i = 0; i < variables_; ++i) {
      const double size = std::max(ranges_[i].width(), 1e-6 * (1 + std::abs(ranges_[i].high)));
      most = std::max(most,
                      std::abs(states_[a * variables_ + i] - states_[b * variables_ + i]) / size);
    }
    return most;
  }

  [[nodiscard]] std::int64_t nearest(std::int64_t root, std::int64_t cell) const {
    std::int64_t best = none;
    for (std::int64_t other = cell * each_; other < (cell + 1) * each_ && kinds_[root] != 0;
         ++other) {
      if (kinds_[other] != 0 && other != root &&
          (best == none || distance(root, other) < distance(root, best))) {
        best = other;
      }
    }
    return best;
  }

  /// The closest pairs come first.
  void link_to_next(std::int64_t cell, double reach) {
    std::vector<std::tuple<double, std::int64_t, std::int64_t>> pairs;
    for (std::int64_t a = cell * each_; a < (cell + 1) * each_ && kinds_[a] != 0; ++a) {
      for (std::int64_t b = (cell + 1) * each_; b < (cell + 2) * each_ && kinds_[b] != 0; ++b) {
        pairs.emplace_back(distance(a, b), a, b);
      }
    }
    std::ranges::sort(pairs);
    for (const auto& [apart, a, b] : pairs) {
      if (apart < reach && next_[a] == none && previous_[b] == none) {
        next_[a] = b;
        previous_[b] = a;
      }
    }
  }

  [[nodiscard]] bool is_loose(std::int64_t root, int side) const {
    return (side < 0 ? previous_ : next_)[root] == none;
  }

  [[nodiscard]] bool has_mark(std::int64_t cell) const {
    return std::ranges::max(std::span(marks_).subspan(cell * each_, each_)) > 0;
  }

  /// A branch ends on its twin at a fold, or on another that goes on.
  void close_end(std::int64_t root, int side, double reach) {
    const std::int64_t twin = nearest(root, root / each_);
    const std::int64_t onward = nearest(root, root / each_ + side);
    const bool folds = twin != none && is_loose(twin, side) &&
                       (onward == none || distance(root, twin) < distance(root, onward));
    const std::int64_t other = folds ? twin : onward;
    if (other != none && distance(root, other) < reach && (!folds || root < twin)) {
      closings_.push_back({root, other});
    }
  }

  std::vector<double> kinds_;
  std::vector<double> marks_;
  std::vector<double> states_;
  std::int64_t each_;
  std::int64_t variables_;
  std::vector<Interval> ranges_;
  std::vector<std::int64_t> next_;
  std::vector<std::int64_t> previous_;
  std::vector<std::vector<std::int64_t>> closings_;
};

/// A line for each kind. Where the kind changes, two lines meet half way.
void add_chains(plot::Panel& panel, const View& view,
                const std::vector<std::vector<std::int64_t>>& chains, const std::vector<double>& x,
                const std::vector<double>& y) {
  const std::vector<double> kinds = view.read("kind");
  // Stable branches come last, since others may lie under them in this projection.
  std::map<double, plot::Series, std::greater<>> lines;
  const auto add = [&](double kind, double across, double up) {
    const auto [line, is_new] = lines.try_emplace(kind);
    line->second = is_new ? root_line(view.result(), kind) : std::move(line->second);
    line->second.x.push_back(across);
    line->second.y.push_back(up);
  };
  for (const std::vector<std::int64_t>& chain : chains) {
    // A root that is neutral in one cell alone is where its neighbours' kinds meet.
    const auto kind_at = [&](std::size_t k) {
      const double own = kinds[chain[k]];
      const bool is_alone =
          chain.size() > 1 && (k + 1 == chain.size() || kinds[chain[k + 1]] != own);
      return own >= static_cast<double>(Kind::centre) && is_alone ? kinds[chain[k > 0 ? k - 1 : 1]]
                                                                  : own;
    };
    for (std::size_t k = 0; k < chain.size(); ++k) {
      if (k > 0 && kind_at(k) != kind_at(k - 1)) {
        const double across = std::midpoint(x[chain[k]], x[chain[k - 1]]);
        const double up = std::midpoint(y[chain[k]], y[chain[k - 1]]);
        add(kind_at(k - 1), across, up);
        add(kind_at(k - 1), NAN, NAN);
        add(kind_at(k), across, up);
      }
      add(kind_at(k), x[chain[k]], y[chain[k]]);
    }
    add(kind_at(chain.size() - 1), NAN, NAN);
  }
  for (auto& [kind, line] : lines) {
    panel.series.push_back(std::move(line));
  }
}

void add_bifurcation_marks(plot::Panel& panel, const View& view,
                           const std::vector<std::vector<std::int64_t>>& chains,
                           const std::vector<double>& x, std::vector<double> y) {
  const std::vector<double> codes = view.read("bifurcation");
  for (const std::vector<std::int64_t>& chain : chains) { // Both roots of a fold carry its mark.
    if (chain.size() == 2 && x[chain[0]] == x[chain[1]]) {
      y[chain[0]] = y[chain[1]] = std::midpoint(y[chain[0]], y[chain[1]]);
    }
  }
  for (std::size_t code = 1; code < bifurcation_names.size(); ++code) {
    plot::Series marks{
        .kind = plot::Series::points, .label = in_words(bifurcation_names[code]), .size = 2.6};
    plot::set_pattern(marks, code - 1);
    add_where(panel, std::move(marks), codes, static_cast<double>(code), x, y);
  }
}

void draw_branches(const View& view, plot::Figure& figure) {
  const std::string& axis = view.axes()[0];
  const std::vector<double> cells = view.coordinates(axis);
  const bool joins =
      !view.is_cases(axis) && cells.size() >= 8 &&
      (std::ranges::is_sorted(cells) || std::ranges::is_sorted(cells, std::greater()));
  const auto chains = joins ? RootLinks(view).chains() : std::vector<std::vector<std::int64_t>>();
  figure.aspect = 1.4;
  figure.columns = 2;
  for (const std::int64_t i : view.indices("variable", 4)) {
    const std::vector<double> y = view.read("equilibrium", {{"variable", i}});
    std::vector<double> x;
    for (const double cell : cells) {
      x.insert(x.end(), y.size() / cells.size(), cell);
    }
    plot::Panel panel = view.curve_panel(view.result().label("variable", i));
    add_chains(panel, view, chains, x, y);
    // A root that no line reaches must still show.
    std::vector<double> alone = joins ? std::vector<double>(x.size()) : view.read("kind");
    for (const std::vector<std::int64_t>& chain : chains) {
      alone[chain[0]] = chain.size() == 1 ? 1 : alone[chain[0]];
    }
    std::ranges::transform(alone, view.read("kind"), alone.begin(),
                           [](double is, double kind) { return is != 0 ? kind : 0; });
    add_roots(panel, view.result(), alone, x, y, joins ? 1.3 : 2.2);
    add_bifurcation_marks(panel, view, chains, x, y);
    // The axis shows where there is no root, too.
    panel.series.push_back(
        {.x = {cells.front(), cells.back()}, .y = {NAN, NAN}, .role = plot::Series::guide});
    figure.panels.push_back(std::move(panel));
  }
}

void draw_maps(const View& view, plot::Figure& figure) {
  const std::vector<double> kinds = view.read("kind");
  const std::vector<double> marks = view.read("bifurcation");
  const std::vector<double> status = view.read("status");
  std::vector<double> stable = view.read("stable_roots");
  std::vector<double> changes(stable.size());
  const std::size_t each = kinds.size() / stable.size();
  for (std::size_t cell = 0; cell < stable.size(); ++cell) {
    const std::span own(&kinds[cell * each], each);
    const bool has_focus = std::ranges::count(own, static_cast<double>(Kind::stable_focus)) > 0;
    stable[cell] = status[cell] != kernel::ok ? NAN
                   : stable[cell] == 0        ? 0
                   : stable[cell] == 1        ? (has_focus ? 2 : 1)
                                              : std::min(stable[cell], 4.0) + 1;
    changes[cell] = std::ranges::max(std::span(&marks[cell * each], each));
  }
  figure.panels.push_back(view.category_panel("stable equilibria", std::move(stable),
                                              {{"none", plot::rgb(0xf4f4f4)},
                                               {"one node", plot::blue},
                                               {"one focus", plot::sky},
                                               {"two", plot::orange},
                                               {"three", plot::wine},
                                               {"more", plot::black}}));
  figure.panels.push_back(view.category_panel("bifurcations", std::move(changes),
                                              {{"none", plot::white},
                                               {"fold", plot::black},
                                               {"Hopf", plot::orange},
                                               {"branch point", plot::blue},
                                               {"flip", plot::sky}}));
}

} // namespace

void draw_equilibria(View& view, plot::Figure& figure) {
  (view.rank() == 0 ? draw_portrait : view.rank() == 1 ? draw_branches : draw_maps)(view, figure);
}

std::optional<std::string> equilibria_panel_axis(const View& view) {
  std::int64_t cells = 1;
  for (const std::string& axis : view.axes()) {
    cells *= view.result().info(axis).size();
  }
  const bool has_portraits = view.rank() > 0 && view.result().has("portrait_window") &&
                             cells <= (view.is_cases(view.axes()[0]) ? 12 : 6);
  return has_portraits ? view.axes()[0] : view.few_valued();
}

} // namespace shoal
