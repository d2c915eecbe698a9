#include "host/analysis/lyapunov/lyapunov.hpp"

#include "host/analysis/lyapunov/regime.hpp"
#include "host/device/reference.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

using Observer = kernel::Lyapunov;
constexpr int blocks = Observer::blocks;

/// The mean of the legs' last steps, each weighted by its leg's length, as the kernel sums them.
double mean_step(std::int64_t begin, std::int64_t end) {
  const auto head = static_cast<double>(kernel::end_of_leg(begin, end) - begin);
  const double rest = static_cast<double>(end - begin) - head;
  const double tail = std::fmod(rest, kernel::leg_steps);
  const double body = rest - tail;
  const double sum =
      head * head + body * (head + (body + kernel::leg_steps) / 2) + tail * (head + rest);
  return static_cast<double>(begin) + sum / (head + rest);
}

class Lyapunov : public CellAnalysis {
public:
  explicit Lyapunov(Setup& setup)
      : setup_(setup), model_(setup.model),
        transient_(setup.steps("transient", model_.is_map() ? 1000 : 200, true)),
        observed_(setup.steps("time", model_.is_map() ? 10'000 : 1000, false)),
        count_(static_cast<int>(setup.options.count("exponents", model_.size(), 1, model_.size()))),
        // A flow's exponents add up to its mean trace, which gives the last one without a vector.
        rows_{model_.size(), count_ == model_.size() && !model_.is_map() ? count_ - 1 : count_},
        estimate_(block_times(), duration()) {
    if (observed_ < blocks) {
      throw InputError(setup.options.place("time"),
                       fmt::format("an exponent and its error need at least {} steps, and this is "
                                   "{}. Give a longer --time.",
                                   blocks, observed_));
    }
    if (setup.options.has("zero")) {
      zero_ = setup.options.positive("zero", 1);
    }
  }

  [[nodiscard]] KernelSpec kernel() const override {
    return kernel_for<Observer>("Lyapunov", "kernels/observers/lyapunov.hpp",
                                {true, rows_.tangents});
  }

  [[nodiscard]] Layout layout() const override {
    return {{},
            {{.name = "order",
              .description = "order of the exponent",
              .counted = count_,
              .counted_from = 1}},
            {{"exponents", "Lyapunov exponents, descending", {"order"}},
             {"exponent_error", "standard error of each exponent", {"order"}},
             {"kaplan_yorke", "Kaplan-Yorke dimension"},
             {"regime",
              "kind of motion",
              {},
              Dataset::category,
              regime_names,
              static_cast<double>(Regime::undecided)}}};
  }

  [[nodiscard]] Workload workload() const override {
    return {setup_.grid.cells(), transient_ + observed_, rows_.count(), 2 * count_ + 3};
  }

private:
  [[nodiscard]] double duration() const { return static_cast<double>(observed_) * setup_.dt; }
  [[nodiscard]] std::int64_t block_start(int block) const {
    return transient_ + observed_ * block / blocks;
  }

  [[nodiscard]] BlockMeans block_times() const {
    BlockMeans times{};
    for (int block = 0; block < blocks; ++block) {
      times[block] = mean_step(block_start(block), block_start(block + 1)) * setup_.dt;
    }
    return times;
  }

  void integrate(Batch& batch, Span cells) const {
    batch.prepare(rows_.count(), bundles_of(cells));
    Tile& tile = batch.tile();
    for (int k = 0; k < rows_.tangents; ++k) {
      for (int i = 0; i < rows_.variables; ++i) {
        std::fill_n(tile.row(rows_.vectors() + k * rows_.variables + i), tile.padded_count(),
                    kernel::seed_tangent(k, i));
      }
    }
    batch.start();
    const auto run_phase = [&](int phase, std::int64_t begin, std::int64_t end) {
      batch.advance(begin, end,
                    [&](std::int64_t, std::int64_t) { return Observer::Settings{phase}; });
    };
    // Tangent vectors join for the end of the transient only: they cost most of a step.
    const std::int64_t aligning = transient_ - std::min(transient_, observed_ / 16);
    run_phase(Observer::Settings::settling, 0, aligning);
    run_phase(Observer::Settings::aligning, aligning, transient_);
    for (int block = 0; block < blocks; ++block) {
      run_phase(block, block_start(block), block_start(block + 1));
    }
    batch.fetch(rows_.count());
  }

  [[nodiscard]] BlockMeans means(const Tile& tile, std::int64_t cell, int record) const {
    BlockMeans means{};
    for (int block = 0; block < blocks; ++block) {
      means[block] = tile.row(rows_.sum(block, record))[cell] /
                     static_cast<double>(block_start(block + 1) - block_start(block));
    }
    return means;
  }

  /// False if the Jacobian was not finite somewhere along the way.
  bool read_cell(const Tile& tile, std::int64_t cell, Evidence& evidence) const {
    evidence.exponents.clear();
    BlockMeans rest = means(tile, cell, rows_.volume());
    for (int k = 0; k < rows_.tangents; ++k) {
      const BlockMeans lengths = means(tile, cell, k);
      evidence.exponents.push_back(estimate_(lengths));
      std::ranges::transform(rest, lengths, rest.begin(), std::minus());
    }
    if (rows_.tangents < count_) {
      evidence.exponents.push_back(estimate_(rest));
    }
    if (std::ranges::any_of(evidence.exponents,
                            [](const Exponent& e) { return std::isnan(e.value); })) {
      return false;
    }
    std::ranges::stable_sort(evidence.exponents, std::greater(), &Exponent::value);
    evidence.motion = means(tile, cell, rows_.motion());
    for (double& motion : evidence.motion) {
      motion *= setup_.dt;
    }
    double size = 0;
    for (int i = 0; i < model_.size(); ++i) {
      size = std::max(size, std::abs(tile.row(kernel::state_row + i)[cell]));
    }
    evidence.rounding =
        size * (setup_.precision == Precision::double_precision ? 0x1p-52 : 0x1p-23);
    return true;
  }

  [[nodiscard]] std::vector<Dynamics> dynamics_of(Span cells) const {
    if (model_.is_map() || !model_.is_forced()) {
      return std::vector(cells.count, model_.is_map() ? Dynamics::map : Dynamics::flow);
    }
    CellValues values(model_, setup_.grid, cells);
    std::vector<Column> parameters;
    for (int i = 0; i < std::ssize(model_.parameters); ++i) {
      parameters.push_back(values.parameter(i));
    }
    // Only a parameter that is zero can remove a forcing, so cells differ only in where those are.
    std::map<std::vector<bool>, bool> forced;
    std::vector<Dynamics> dynamics;
    for (std::int64_t cell = 0; cell < cells.count; ++cell) {
      std::vector<bool> zeros;
      for (const Column& parameter : parameters) {
        zeros.push_back(parameter[cell] == 0);
      }
      if (!forced.contains(zeros)) {
        forced[zeros] = model_.is_forced_without(zeros);
      }
      dynamics.push_back(forced[zeros] ? Dynamics::forced_flow : Dynamics::flow);
    }
    return dynamics;
  }

  [[nodiscard]] Harvest compute(Batch& batch, Span cells) const override {
    integrate(batch, cells);
    const Tile& tile = batch.tile();
    const std::vector<Dynamics> dynamics = dynamics_of(cells);
    Harvest harvest;
    auto& exponents = harvest["exponents"] = std::vector<double>(cells.count * count_, NAN);
    auto& errors = harvest["exponent_error"] = exponents;
    auto& dimension = harvest["kaplan_yorke"] = std::vector<double>(cells.count, NAN);
    auto& regime = harvest["regime"] = dimension;
    auto& status = harvest["status"] = dimension;
    Evidence evidence{
        .variables = model_.size(), .exponents = {}, .duration = duration(), .zero = zero_};
    for (std::int64_t cell = 0; cell < cells.count; ++cell) {
      status[cell] = tile.row(kernel::status_row)[cell];
      if (status[cell] == kernel::ok && !read_cell(tile, cell, evidence)) {
        status[cell] = kernel::not_a_number_status;
      }
      if (status[cell] != kernel::ok) {
        regime[cell] = static_cast<double>(status[cell] == kernel::diverged ? Regime::divergent
                                                                            : Regime::undecided);
        continue;
      }
      evidence.dynamics = dynamics[cell];
      regime[cell] = static_cast<double>(judge(evidence));
      dimension[cell] = kaplan_yorke(evidence);
      for (int k = 0; k < count_; ++k) {
        exponents[cell * count_ + k] = evidence.exponents[k].value;
        errors[cell * count_ + k] = evidence.exponents[k].error;
      }
    }
    return harvest;
  }

  const Setup& setup_;
  const Model& model_;
  std::int64_t transient_;
  std::int64_t observed_;
  int count_;
  Observer::Rows rows_;
  ExponentEstimator estimate_;
  std::optional<double> zero_;
};

} // namespace

Command lyapunov_command() {
  return {
      "lyapunov",
      "Lyapunov exponents with their errors, and the regime",
      "shoal lyapunov two-predators --vary d=0:0.15:100 --vary h=2.5:3.5:100 -o map.h5",
      {{"exponents", "K", "Compute only the first K exponents (default: all)"},
       {"zero", "EPS", "Count |exponent| < EPS as zero, whatever its error"}},
      [](Setup& setup) -> std::unique_ptr<Analysis> { return std::make_unique<Lyapunov>(setup); },
      report_spectrum,
      draw_spectrum};
}

} // namespace shoal
