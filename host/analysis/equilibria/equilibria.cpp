#include "host/analysis/equilibria/equilibria.hpp"

#include "host/analysis/equilibria/box.hpp"
#include "host/analysis/equilibria/stability.hpp"
#include "host/device/reference.hpp"
#include "host/study/analysis.hpp"
#include "kernels/observers/newton.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// At a triple root, Newton's method multiplies the error by only 2/3 in each iteration, and
/// (2/3)^128 = 3e-23.
constexpr int iterations = 128;

struct EquilibriaSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  BoxSettings box{*this};
  Count starts = count("starts", "N", "Starts of Newton's method in each cell");
  Count roots = count("roots", "N", "The most equilibria to store for a cell");

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::ignored, .steps = false};
  }
  [[nodiscard]] const Given* size_flag() const override { return &starts; }
  void amend(ModelSource& source) override { box.lift_bounds(source); }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class Equilibria : public Analysis {
  using Observer = kernel::Newton;

public:
  Equilibria(const Setup& setup, const EquilibriaSettings& settings)
      : Analysis(setup), n_(setup.model.size()), box_(settings.box.box(setup)),
        starts_(settings.starts.within((n_ == 1   ? 64
                                        : n_ == 2 ? 128
                                                  : 512) *
                                           (setup.grid.cells() <= 100 ? 8 : 1),
                                       1, 1'000'000)),
        roots_(settings.roots.within(setup.grid.cells() == 1        ? 256
                                     : setup.grid.cells() <= 20'000 ? 32
                                                                    : 8,
                                     1, 100'000)),
        stability_{setup.model.is_map(), setup.is_single() ? 1e-5 : 1e-9} {
    CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
    std::vector<bool> zeros;
    for (std::size_t i = 0; i < setup.model.parameters.size(); ++i) {
      zeros.push_back(std::ranges::all_of(values.parameter(static_cast<int>(i)).values,
                                          [](double value) { return value == 0; }));
    }
    if (setup.model.is_forced_without(zeros)) {
      throw InputError({setup.model.source.file},
                       "the equations depend on t, so they have no equilibria. Set the forcing's "
                       "amplitude to 0 with --set, or use orbit --strobe.");
    }
    for (int i = 0; i < n_; ++i) {
      widths_.push_back(box_[2 * i + 1] - box_[2 * i]);
    }
    (*setup.used)["dynamics"] = setup.model.is_map() ? "map" : "flow";
    layout_.axes = {counted_axis("root", "root", roots_),
                    variable_axis(setup.model),
                    {.name = "order",
                     .description = "order of the eigenvalue",
                     .counted = n_,
                     .counted_from = 1}};
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    return kernel_for<Observer>("Newton", "kernels/observers/newton.hpp", {.jacobian = true});
  }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * starts_), iterations};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Nothing>({setup_.grid.cells(), rows(), roots_ * (3 * n_ + 1), starts_, 512},
                              std::bind_front(&Equilibria::compute, this), write_as_cells,
                              [this](Nothing&, Sink& out) {
                                for_each_block(setup_.grid.cells(), 4096,
                                               [&](Span block) { mark_bifurcations(block, out); });
                              });
  }

private:
  [[nodiscard]] int rows() const { return Observer::Rows{n_}.count(); }

  [[nodiscard]] Cells compute(Batch& batch, Span span) const {
    batch.prepare(rows(), bundles_of({span.first * starts_, span.count * starts_}, starts_));
    const std::vector<double> points = starts_in(box_, starts_);
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      for (int i = 0; i < n_ && place % starts_ > 0; ++i) { // The first start is the model's own.
        batch.at(kernel::state_row + i, place) = points[place % starts_ * n_ + i];
      }
    }
    batch.play(box_, [&](std::int64_t round) {
      batch.advance(round == 0 ? 0 : kernel::leg_steps, round == 0 ? kernel::leg_steps : iterations,
                    Observer::Settings{}, Batch::often);
      return round == 0;
    });
    batch.fetch(rows());
    Cells cells;
    for (std::int64_t cell = 0; cell < span.count; ++cell) {
      read_cell(batch, {cell * starts_, starts_}, cells);
    }
    return cells;
  }

  [[nodiscard]] double blur(int i, double x) const {
    return (setup_.is_single() ? 1e-3 : 1e-6) * (std::abs(x) + 1e-3 * widths_[i]);
  }

  [[nodiscard]] int compare(const std::vector<double>& a, const std::vector<double>& b) const {
    for (int i = 0; i < n_; ++i) {
      if (std::abs(a[i] - b[i]) > blur(i, a[i])) {
        return a[i] < b[i] ? -1 : 1;
      }
    }
    return 0;
  }

  void read_cell(Batch& batch, Span places, Cells& cells) const {
    std::vector<std::pair<Root, int>> found;
    std::vector<double> state(n_);
    for (std::int64_t place = places.first; place < places.end(); ++place) {
      bool is_root = batch.status(place) == kernel::first_outcome;
      for (int i = 0; i < n_ && is_root; ++i) {
        const double x = batch.at(kernel::state_row + i, place);
        state[i] = std::abs(x) < blur(i, 0) * 1e-6 ? 0 : x;
        is_root = x >= box_[2 * i] - blur(i, x) && x <= box_[2 * i + 1] + blur(i, x);
      }
      auto at = found.begin();
      while (is_root && at != found.end() && compare(at->first.state, state) < 0) {
        ++at;
      }
      if (is_root && at != found.end() && compare(at->first.state, state) == 0) {
        ++at->second;
      } else if (is_root && std::ssize(found) <= roots_) {
        found.insert(at, {{state, eigenvalues_at(batch, place, state)}, 1});
      }
    }
    int stable = 0;
    for (std::int64_t k = 0; k < roots_; ++k) {
      const bool exists = k < std::ssize(found);
      const Kind kind = exists ? stability_.kind(found[k].first) : Kind::none;
      stable += kind == Kind::stable_node || kind == Kind::stable_focus ? 1 : 0;
      cells[kind_].push_back(static_cast<double>(kind));
      for (int i = 0; i < n_; ++i) {
        cells[equilibrium_].push_back(exists ? found[k].first.state[i] : NAN);
        cells[real_].push_back(exists ? found[k].first.eigenvalues[i].real() : NAN);
        cells[imag_].push_back(exists ? found[k].first.eigenvalues[i].imag() : NAN);
      }
    }
    cells[found_].push_back(static_cast<double>(found.size()));
    cells[stable_].push_back(stable);
    cells[rarest_].push_back(
        found.empty() ? 0 : std::ranges::min(found, {}, &std::pair<Root, int>::second).second);
    cells[status_dataset].push_back(kernel::ok);
  }

  /// Where a variable was rounded to zero, entries below 1e-14 in its column come from the error of
  /// the root, and are zeroed too. A double root then has an eigenvalue of exactly zero.
  [[nodiscard]] std::vector<std::complex<double>>
  eigenvalues_at(Batch& batch, std::int64_t place, const std::vector<double>& state) const {
    std::vector<double> jacobian;
    for (int k = 0; k < n_ * n_; ++k) {
      const double entry = batch.at(Observer::Rows{n_}.jacobian(k % n_, k / n_), place);
      jacobian.push_back(state[k / n_] == 0 && std::abs(entry) < 1e-14 ? 0 : entry);
    }
    return stability_.eigenvalues(jacobian, n_);
  }

  [[nodiscard]] std::vector<std::vector<Root>> read_roots(const Sink& out, Span cells) const {
    const std::vector<double> states = out.read_cells(equilibrium_, cells);
    const std::vector<double> real = out.read_cells(real_, cells);
    const std::vector<double> imag = out.read_cells(imag_, cells);
    std::vector<std::vector<Root>> roots(cells.count);
    for (std::int64_t k = 0; k < cells.count * roots_; ++k) {
      if (!std::isnan(states[k * n_])) {
        Root& root =
            roots[k / roots_].emplace_back(Root{{&states[k * n_], &states[k * n_] + n_}, {}});
        for (int i = 0; i < n_; ++i) {
          root.eigenvalues.emplace_back(real[k * n_ + i], imag[k * n_ + i]);
        }
      }
    }
    return roots;
  }

  void mark_bifurcations(Span block, Sink& out) const {
    const std::int64_t cells = setup_.grid.cells();
    const std::int64_t first = block.first;
    const std::vector<std::vector<Root>> here = read_roots(out, block);
    std::vector<double> marks(here.size() * roots_);
    for (int side = 0; side < 2 * std::ssize(setup_.grid.axes()); ++side) {
      const std::int64_t run = setup_.grid.run_of(side / 2);
      const std::int64_t size = setup_.grid.axes()[side / 2].values.size();
      const int step = side % 2 == 0 ? 1 : -1;
      const std::int64_t from = std::clamp<std::int64_t>(first + step * run, 0, cells);
      const std::vector<std::vector<Root>> there =
          read_roots(out, {from, std::min(block.count, cells - from)});
      for (std::int64_t k = 0; k < std::ssize(here); ++k) {
        if (const std::int64_t next = (first + k) / run % size + step; next < 0 || next == size) {
          continue;
        }
        for (double* mark = &marks[k * roots_];
             const Bifurcation change :
             stability_.changes(here[k], there[first + k + step * run - from], widths_, step > 0)) {
          *mark = std::max(*mark, static_cast<double>(change));
          ++mark;
        }
      }
    }
    out.write_cells(bifurcation_, first, marks);
  }

  int n_;
  std::vector<double> box_;
  std::int64_t starts_;
  std::int64_t roots_;
  Stability stability_;
  std::vector<double> widths_;
  DatasetId equilibrium_ = layout_.add(
      {"equilibrium", "the equilibria in ascending order, then NaN", {"root", "variable"}});
  DatasetId real_ = layout_.add({"eigenvalue_real",
                                 "real parts of the eigenvalues, the least stable first",
                                 {"root", "order"}});
  DatasetId imag_ = layout_.add({"eigenvalue_imag", "their imaginary parts", {"root", "order"}});
  DatasetId kind_ =
      layout_.add({"kind", "kind of equilibrium", {"root"}, Dataset::category, kind_names, 0});
  DatasetId bifurcation_ = layout_.add({"bifurcation",
                                        "what happens to it between here and a neighbouring cell",
                                        {"root"},
                                        Dataset::category,
                                        bifurcation_names,
                                        0});
  DatasetId found_ =
      layout_.add({"roots", "equilibria that were found", {}, Dataset::whole, {}, 0});
  DatasetId stable_ =
      layout_.add({"stable_roots", "those of them that are stable", {}, Dataset::whole, {}, 0});
  DatasetId rarest_ = layout_.add({"rarest",
                                   "starts that led to the equilibrium found least often",
                                   {},
                                   Dataset::whole,
                                   {},
                                   0});
};

std::unique_ptr<Analysis> EquilibriaSettings::prepare(Setup& setup) const {
  return std::make_unique<Equilibria>(setup, *this);
}

} // namespace

Command equilibria_command() {
  return {"equilibria", "Equilibria, their stability, folds and Hopf points",
          "shoal equilibria budworm --vary R=0.2:0.8:400 -o branches.h5",
          read_settings<EquilibriaSettings>};
}

} // namespace shoal
