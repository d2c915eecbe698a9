#include "host/analysis/equilibria/stability.hpp"
#include "host/base/interval.hpp"
#include "host/base/span.hpp"
#include "host/base/text.hpp"
#include "host/present/arrays.hpp"
#include "host/present/cell_tally.hpp"
#include "host/present/commands.hpp"
#include "host/present/roots.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

void summarize_one_cell(const ResultFile& result, Summary& summary) {
  const std::vector<std::string> names = result.labels("variable");
  const std::vector<double> kinds = result.read("kind");
  const std::vector<double> states = result.read("equilibrium");
  const std::vector<double> real = result.read("eigenvalue_real");
  const std::vector<double> imag = result.read("eigenvalue_imag");
  const auto orders = static_cast<std::size_t>(result.info("order").size());
  constexpr std::size_t most_listed = 30;
  std::vector<std::size_t> roots(std::ranges::find(kinds, 0) - kinds.begin());
  std::iota(roots.begin(), roots.end(), 0);
  if (roots.size() > most_listed) {
    summary.add("listed", fmt::format("{} of them, the stable ones first", most_listed));
    std::stable_partition(roots.begin(), roots.end(), [&](std::size_t root) {
      return kind_names.at(static_cast<std::size_t>(kinds[root])).starts_with("stable");
    });
    roots.resize(most_listed);
  }
  for (const std::size_t root : roots) {
    std::vector<std::string> values;
    for (std::size_t i = 0, k = root * orders; i < std::min(orders, names.size() + 2); ++i, ++k) {
      if (imag[k] >= 0) {
        values.push_back(fmt::format("{:.6g}", real[k]) +
                         (imag[k] > 0 ? fmt::format(" ± {:.6g}i", imag[k]) : ""));
      }
    }
    if (constexpr std::size_t most = 12; values.size() > most) {
      values.resize(most / 2);
      values.emplace_back("and more");
    }
    const std::string state =
        values_by_name(names, std::span(states).subspan(root * names.size(), names.size()), 7);
    summary.add(spaced(kind_names.at(static_cast<std::size_t>(kinds[root]))),
                state + (orders > names.size() ? "; leading roots " : "; eigenvalues ") +
                    join(values));
  }
}

void summarize_bifurcations(const ResultFile& result, Summary& summary) {
  const std::int64_t each = result.info("root").size();
  std::map<double, std::vector<std::string>> places;
  result.scan("bifurcation", [&](std::int64_t position, double mark) {
    if (mark != 0 && places[mark].size() < 8) {
      const std::string place = View(result, {}).label(result.grid_axes()[0], position / each);
      if (std::ranges::count(places[mark], place) == 0) {
        places[mark].push_back(place);
      }
    }
  });
  for (const auto& [mark, texts] : places) {
    summary.add(in_words(bifurcation_names.at(static_cast<std::size_t>(mark))),
                "near " + join(texts));
  }
}

/// Visits the cells of a result with their values in two datasets that have one value a cell.
template <class Visit>
void scan_pairs(const ResultFile& result, const std::string& first, const std::string& second,
                Visit visit) {
  for_each_block(result.cells(), 1 << 16, [&](Span cells) {
    const std::vector<double> a = result.read(first, cells.first, cells.count);
    const std::vector<double> b = result.read(second, cells.first, cells.count);
    for (std::int64_t k = 0; k < cells.count; ++k) {
      visit(cells.first + k, a[k], b[k]);
    }
  });
}

/// A cell that failed has no count of roots, not a count of zero.
std::string count_range(const ResultFile& result, const std::string& dataset) {
  Interval range;
  scan_pairs(result, "status", dataset, [&](std::int64_t, double status, double count) {
    range.add(status == kernel::ok ? count : NAN);
  });
  return range.empty()       ? "unknown"
         : range.width() > 0 ? fmt::format("from {} to {}", range.low, range.high)
                             : fmt::format("{}", range.low);
}

/// With delays, an equilibrium can be found and its characteristic roots not.
void warn_of_unjudged(const ResultFile& result, Summary& summary) {
  const std::int64_t roots = result.info("root").size();
  const std::int64_t orders = result.info("order").size();
  const std::int64_t variables = result.info("variable").size();
  if (orders <= variables) {
    return;
  }
  CellTally cells;
  for_each_block(result.cells(), 1 << 10, [&](Span block) {
    const std::vector<double> states = result.read("equilibrium", block.first * roots * variables,
                                                   block.count * roots * variables);
    const std::vector<double> leading =
        result.read("eigenvalue_real", block.first * roots * orders, block.count * roots * orders);
    for (std::int64_t cell = 0; cell < block.count; ++cell) {
      for (std::int64_t k = cell * roots; k < (cell + 1) * roots; ++k) {
        if (std::isfinite(states[k * variables]) && std::isnan(leading[k * orders])) {
          cells.add(block.first + cell);
          break;
        }
      }
    }
  });
  if (cells.count > 0) {
    summary.warnings.push_back(fmt::format(
        "in {}, an equilibrium's stability is not known, and it counts as degenerate. Its "
        "derivatives are not finite, or a lag spans too many of the fastest oscillations for the "
        "characteristic roots to be found. Use lyapunov there.",
        cells.text(result)));
  }
}

void warn_of_undefined(const ResultFile& result, Summary& summary) {
  CellTally cells;
  Interval shares;
  scan_pairs(result, "roots", "undefined_share",
             [&](std::int64_t cell, double roots, double share) {
               if (roots == 0 && share > 0) {
                 cells.add(cell);
                 shares.add(100 * share);
               }
             });
  if (cells.count > 0) {
    summary.warnings.push_back(fmt::format(
        "in {}, no equilibrium was found, and {}{:.3g} % of the starts in the box {} met equations "
        "or derivatives that are NaN or infinite. Check the parameters, or give a --within in "
        "which the equations are defined.",
        cells.text(result), shares.width() > 0 ? "up to " : "", shares.high,
        result.text("within")));
  }
}

void warn_of_outside(const ResultFile& result, Summary& summary) {
  CellTally stored;
  result.scan("roots_outside", [&](std::int64_t cell, double roots) {
    if (roots > 0) {
      stored.add(cell);
    }
  });
  if (stored.count > 0) {
    summary.warnings.push_back(fmt::format(
        "in {}, equilibria were found outside the box {}. They are in the result, but the search "
        "is thin there, so others may be missing. Give a --within that holds them.",
        stored.text(result), result.text("within")));
  }
  const std::vector<std::string> names = result.labels("variable");
  const std::int64_t n = std::ssize(names);
  CellTally left_out;
  result.scan("root_left_out", [&](std::int64_t position, double x) {
    if (position % n == 0 && !std::isnan(x)) {
      left_out.add(position / n);
    }
  });
  if (left_out.count > 0) {
    const std::vector<double> root = result.read("root_left_out", left_out.first * n, n);
    summary.warnings.push_back(fmt::format(
        "in {}, there are equilibria outside the box {} that are not in the result, such as {}. "
        "Give --within to say where to look.",
        left_out.text(result), result.text("within"), values_by_name(names, root, 7)));
  }
}

} // namespace

void summarize_equilibria(const ResultFile& result, Summary& summary) {
  summary.add("within", result.text("within"));
  summary.add("equilibria",
              count_range(result, "roots") + "; stable: " + count_range(result, "stable_roots"));
  if (result.has("undefined_share")) { // An older result has none of these datasets.
    warn_of_undefined(result, summary);
    warn_of_outside(result, summary);
    warn_of_unjudged(result, summary);
  }
  if (result.cells() == 1) {
    summarize_one_cell(result, summary);
  } else if (result.grid_axes().size() == 1) {
    summarize_bifurcations(result, summary);
  }
  const auto room = static_cast<double>(result.info("root").size());
  if (const std::int64_t full =
          count_where(result, "roots", [&](double roots) { return roots > room; });
      full > 0) {
    summary.warnings.push_back(
        fmt::format("in {} there are more than {} equilibria, perhaps a "
                    "whole curve of them. Narrow --within, or raise --roots.",
                    count_of(full, "cell"), room));
  } else if (const std::int64_t thin =
                 count_where(result, "rarest", [](double starts) { return starts == 1; });
             thin * 20 > result.cells()) {
    summary.warnings.push_back(
        fmt::format("in {}, one start alone led to an equilibrium, so others "
                    "may be missing. Narrow --within, or raise --starts.",
                    count_of(thin, "cell")));
  }
}

} // namespace shoal
