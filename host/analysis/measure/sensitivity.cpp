#include "host/analysis/measure/sensitivity.hpp"

#include "host/base/text.hpp"
#include "host/statistics/sobol_indices.hpp"
#include "host/study/analysis.hpp"
#include "kernels/random/sobol.hpp"

#include <numeric>

namespace shoal {
namespace {

const GridAxis& drawn_axis(const Setup& setup, const Given& flag) {
  const std::optional<int> axis = setup.grid.axis_of(GridAxis::draws);
  if (!axis) {
    throw InputError(flag.place(), "sensitivity needs the distribution of each uncertain value. "
                                   "Give them as in --draw r=uniform:1:2.");
  }
  if (setup.grid.axes()[*axis].values.size() < 16) {
    throw InputError(setup.settings.draws.place(),
                     "sensitivity needs at least 16 draws, and usually thousands.");
  }
  return setup.grid.axes()[*axis];
}

} // namespace

Sensitivity::Sensitivity(const Setup& setup, const Given& flag, Layout& layout, int run_row)
    : axis_(drawn_axis(setup, flag)) {
  departure_ = [this, run_row](TapeWriter& tape, const std::string& name) -> std::optional<Term> {
    const std::optional<int> i = index_of(factors_, name);
    if (!i) {
      return std::nullopt;
    }
    const Term is_from_b = equal(tape.row(run_row), 1) + equal(tape.row(run_row), *i + 2);
    const auto to_b = static_cast<double>(factors_.size() * kernel::SobolDimension::size);
    return tape.draw(factors_[*i].law.value(),
                     static_cast<double>(factors_[*i].entry) + is_from_b * to_b);
  };
  Axis runs{"run",
            "the draw's own values, a second set, and each factor in turn from that",
            {},
            {"A", "B"}};
  for (const Factor& factor : factors_) {
    runs.labels.push_back("A with B's " + factor.name);
  }
  layout.axes.push_back(std::move(runs));
  layout.axes.push_back({"factor", "drawn parameter or start", {}, names_of(factors_)});
  values_ = layout.add({"sensitivity_runs",
                        "each quantity in each run; NaN if any path failed",
                        {"run", "quantity"}});

  std::vector<int> others(layout.grid.size() - 1); // The draws come last.
  std::iota(others.begin(), others.end(), 0);
  const auto index = [&](const char* name, const char* description) {
    return layout.add_late({name, description, {"quantity", "factor"}}, others);
  };
  first_ = index("sobol_first",
                 "first-order index: the share of the variance that a factor explains alone");
  first_error_ = index("sobol_first_error", "standard error of the first-order index");
  total_ = index("sobol_total", "total index: the share in which a factor has any part");
  total_error_ = index("sobol_total_error", "standard error of the total index");
  used_ = layout.add_late(
      {"sobol_draws", "draws of which no run failed", {"quantity"}, Dataset::whole, {}, 0}, others);
  if (setup.is_noisy()) {
    noise_ = layout.add_late({"sobol_noise", "share of the variance that is noise", {"quantity"}},
                             others);
  }
}

void Sensitivity::conclude(Sink& out, DatasetId errors) const {
  const Layout& layout = out.layout();
  const std::int64_t draws = axis_.values.size();
  const std::int64_t quantities = layout.axes[index_of(layout.axes, "quantity").value()].size();
  const auto factors = static_cast<int>(factors_.size());
  const std::int64_t cells = std::llround(layout.values(layout.datasets[status_dataset.index]));
  for (std::int64_t set = 0; set < cells / draws; ++set) {
    std::vector<SobolIndices> indices(quantities, SobolIndices(factors));
    for (int pass = 0; pass < SobolIndices::passes; ++pass) {
      for_each_block(draws, (1 << 18) / (runs() * quantities) + 1, [&](Span block) {
        block.first += set * draws;
        const std::vector<double> values = out.read_cells(values_, block);
        const std::vector<double> noise =
            errors ? out.read_cells(errors, block) : std::vector<double>(block.count * quantities);
        for (std::int64_t k = 0; k < block.count * quantities; ++k) {
          const std::int64_t quantity = k % quantities;
          indices[quantity].add(pass, &values[(k - quantity) * runs() + quantity], quantities,
                                noise[k]);
        }
      });
    }
    Cells table;
    for (const SobolIndices& own : indices) {
      for (int i = 0; i < factors; ++i) {
        table[first_].push_back(own.first(i).value);
        table[first_error_].push_back(own.first(i).error);
        table[total_].push_back(own.total(i).value);
        table[total_error_].push_back(own.total(i).error);
      }
      table[used_].push_back(own.draws());
      if (noise_) {
        table[noise_].push_back(own.noise_share());
      }
    }
    out.write_cells(set, table);
  }
}

} // namespace shoal
