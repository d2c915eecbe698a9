// Passes alternate. Scouts learn what a few cells come to; a survey then runs the state alone, and
// ends each cell as soon as it has stayed on a known attractor. Cells that it cannot place supply
// the next scouts.
#include "host/analysis/basins/basins.hpp"

#include "host/analysis/basins/cell_list.hpp"
#include "host/analysis/basins/survey.hpp"
#include "host/analysis/strobe.hpp"

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

class Basins : public Analysis {
public:
  explicit Basins(Setup& setup)
      : setup_(setup), n_(setup.model.size()), timing_(setup), scouting_(setup, timing_),
        survey_(setup, timing_, scouting_) {
    for (const GridAxis& axis : setup.grid.axes()) {
      groups_ *= axis.is_start ? 1 : axis.values.size();
    }
    if (groups_ > most_groups) {
      throw InputError(
          setup.options.place("vary"),
          "attractors are told apart for each set of parameters, and the limit is 1,000 sets. Vary "
          "starting values here, and map the parameters with lyapunov.");
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    return scouting_.spectrum().kernel();
  }

  [[nodiscard]] Extent extent() const override {
    const auto paths = static_cast<double>(setup_.grid.cells() +
                                           3 * Scouting::copies * std::ssize(first_scouts()));
    return {paths, timing_.end()};
  }

  [[nodiscard]] Layout layout() const override {
    const std::string number = "attractor_number";
    return {
        {},
        {counted_axis(number, "attractor", 0), variable_axis(setup_.model),
         scouting_.spectrum().order_axis(), counted_axis("point", "point", shown_points)},
        {{"attractor",
          "the attractor's number; -1 divergent, -2 undecided",
          {},
          Dataset::whole,
          {},
          Survey::undecided},
         regime_dataset("regime"),
         {"decided_at", "the time at which the cell's fate was known"},
         {"attractor_share", "share of all cells", {number}},
         regime_dataset("attractor_regime", {number}),
         {"attractor_exponents", "Lyapunov exponents, descending", {number, "order"}},
         {"attractor_exponent_error", "standard error of each exponent", {number, "order"}},
         {"attractor_state", "a point on the attractor", {number, "variable"}},
         {"attractor_points", "more points on it, in order of time", {number, "point", "variable"}},
         {"attractor_cell",
          "the first cell, in row-major order, with its parameters",
          {number},
          Dataset::whole,
          {},
          0}},
        number};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, const Harvest& given) const override {
    if (number % 2 == 1) {
      return survey(number, given);
    }
    const std::span<const double> chosen = array_in(given, "scouts");
    const std::vector<double> scouts =
        number == 0 ? first_scouts() : std::vector(chosen.begin(), chosen.end());
    if (scouts.empty() || number == 2 * most_waves || array_in(given, "barren").size() == 2) {
      return std::nullopt;
    }
    const auto catalogue = std::make_shared<std::optional<Catalogue>>();
    return Pass{scouting_.workload(std::ssize(scouts)),
                [this, scouts](Batch& batch, Span span) {
                  return scouting_.run(batch, std::span(scouts).subspan(span.first, span.count));
                },
                [this, catalogue](Span, const Harvest& harvest, Harvest& totals, ResultWriter&) {
                  if (!*catalogue) {
                    catalogue->emplace(totals["known"], n_);
                  }
                  for (const Attractor& found : Attractor::load(array_in(harvest, "found"), n_)) {
                    if ((*catalogue)->size() < most_known && (*catalogue)->add(found)) {
                      found.save(totals["known"]);
                      totals["news"].push_back(found.attracts ? 1 : 0);
                    }
                  }
                },
                [number](Harvest& totals, ResultWriter&) {
                  // Two waves in a row without a new attractor end the search.
                  const bool is_barren = number > 0 && std::ranges::count(totals["news"], 1) == 0;
                  totals["barren"].resize(is_barren ? totals["barren"].size() + 1 : 0);
                  totals["to do"] = std::exchange(totals["unplaced"], {});
                  totals["scouts"].clear();
                  totals["scout ends"].clear();
                }};
  }

  [[nodiscard]] std::int64_t late_size(const Harvest& totals) const override {
    return std::ssize(Catalogue(array_in(totals, "known"), n_).order());
  }

  void conclude(const Harvest& totals, ResultWriter& out) const override {
    const Catalogue catalogue(array_in(totals, "known"), n_);
    std::vector<double> numbers(catalogue.size(), Survey::undecided);
    Harvest table;
    for (double number = 0; const int index : catalogue.order()) {
      const Attractor& attractor = catalogue[index];
      numbers[index] = number++;
      table["attractor_share"].push_back(0);
      table["attractor_regime"].push_back(static_cast<double>(attractor.regime));
      table["attractor_cell"].push_back(attractor.group);
      append(table["attractor_exponents"], attractor.exponents);
      append(table["attractor_exponent_error"], attractor.errors);
      const std::span points(attractor.points);
      const std::size_t shown = std::min<std::size_t>(points.size(), shown_points * n_);
      append(table["attractor_state"], points.last(n_));
      append(table["attractor_points"], points.last(shown));
      table["attractor_points"].resize(table["attractor_share"].size() * shown_points * n_, NAN);
    }
    for_each_block(setup_.grid.cells(), 1 << 18, [&](Span block) {
      std::vector<double> labels = out.read_cells("attractor", block.first, block.count);
      for (double& label : labels) {
        label = label < 0 ? label : numbers.at(static_cast<std::size_t>(label));
        if (label >= 0) {
          table["attractor_share"][static_cast<std::size_t>(label)] += 1;
        }
      }
      out.write_cells("attractor", block.first, labels);
    });
    for (double& share : table["attractor_share"]) {
      share /= static_cast<double>(setup_.grid.cells());
    }
    out.write_cells(0, table);
  }

private:
  static constexpr int most_groups = 1000;
  static constexpr int most_known = 4096;
  static constexpr int most_waves = 16;
  static constexpr int shown_points = 4096;

  [[nodiscard]] std::vector<double> first_scouts() const {
    const std::vector<std::int64_t> cells =
        setup_.spread_cells(std::max<std::int64_t>(8, 2 * groups_));
    return {cells.begin(), cells.end()};
  }

  /// The first survey takes all cells, and a later one those still to do, if there is news.
  [[nodiscard]] std::optional<Pass> survey(std::int64_t number, const Harvest& given) const {
    if (number > 1 && array_in(given, "news").empty()) {
      return std::nullopt;
    }
    const std::span<const double> listed = array_in(given, "to do");
    const auto cells_of = [listed](Span span) {
      std::vector<std::int64_t> cells(span.count);
      for (std::int64_t k = 0; k < span.count; ++k) {
        cells[k] = listed.empty() ? span.first + k : cell_list::at(listed, span.first + k);
      }
      return cells;
    };
    const auto catalogue = std::make_shared<const Catalogue>(array_in(given, "known"), n_);
    return Pass{
        {listed.empty() ? setup_.grid.cells() : cell_list::length(listed), kernel::state_row + n_,
         5 + n_, 1, 1024},
        [this, cells_of, catalogue](Batch& batch, Span span) {
          return survey_.run(batch, cells_of(span), *catalogue);
        },
        [this, cells_of](Span span, const Harvest& harvest, Harvest& totals, ResultWriter& out) {
          commit(cells_of(span), harvest, totals, out);
        },
        [](Harvest& totals, ResultWriter&) {
          totals.erase("news");
          totals.erase("to do");
        }};
  }

  void commit(const std::vector<std::int64_t>& cells, const Harvest& harvest, Harvest& totals,
              ResultWriter& out) const {
    out.write_scattered(cells, harvest);
    for (std::size_t k = 0; k < cells.size(); ++k) {
      if (harvest.at("is unplaced")[k] != 0) {
        cell_list::add(totals["unplaced"], cells[k]);
        offer_scout(cells[k], std::span(harvest.at("end")).subspan(k * n_, n_), totals);
      }
    }
  }

  /// Takes cells that ended apart from those taken before, up to a number.
  void offer_scout(std::int64_t cell, std::span<const double> end, Harvest& totals) const {
    std::vector<double>& scouts = totals["scouts"];
    std::vector<double>& ends = totals["scout ends"];
    if (std::ssize(scouts) == std::max<std::int64_t>(32, 2 * groups_)) {
      return;
    }
    for (std::size_t k = 0; k < scouts.size(); ++k) {
      bool is_near =
          scouting_.group_of(static_cast<std::int64_t>(scouts[k])) == scouting_.group_of(cell);
      for (int i = 0; i < n_ && is_near; ++i) {
        is_near = std::abs(end[i] - ends[k * n_ + i]) <= 0.05 * scouting_.spread()[i];
      }
      if (is_near) {
        return;
      }
    }
    scouts.push_back(static_cast<double>(cell));
    append(ends, end);
  }

  const Setup& setup_;
  int n_;
  Timing timing_;
  Scouting scouting_;
  Survey survey_;
  std::int64_t groups_ = 1;
};

} // namespace

Command basins_command() {
  return {"basins",
          "Attractors and their basins",
          "shoal basins basin-example --vary x=-4:4:300 --vary y=-4:4:300 -o basins.h5",
          {strobe_flag()},
          // Near the edge of a basin, an error far below the usual tolerance changes the outcome.
          {.tolerance = 1e-10, .amend = add_strobe},
          make_analysis<Basins>,
          report_basins,
          draw_basins};
}

} // namespace shoal
