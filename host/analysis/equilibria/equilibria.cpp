#include "host/analysis/equilibria/equilibria.hpp"

#include "host/analysis/common/cylinder.hpp"
#include "host/analysis/equilibria/bifurcations.hpp"
#include "host/analysis/equilibria/characteristic.hpp"
#include "host/analysis/equilibria/missing_roots.hpp"
#include "host/analysis/equilibria/portrait_datasets.hpp"
#include "host/analysis/equilibria/roots.hpp"
#include "host/analysis/equilibria/stability.hpp"
#include "host/base/append.hpp"
#include "host/base/lazy.hpp"
#include "host/base/parallel.hpp"
#include "host/device/reference.hpp"
#include "host/run/terms.hpp"
#include "host/study/analysis.hpp"
#include "kernels/observers/newton.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// At a triple root, Newton's method multiplies the error by only 2/3 in each iteration, and
/// (2/3)^128 = 3e-23.
constexpr int iterations = 128;
/// A cell without a root has failed if the equations are undefined at this share of its starts.
constexpr double nearly_all = 0.9;

struct EquilibriaSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  BoxSettings box{*this};
  Count starts = count("starts", "N", "Starts of Newton's method in each cell");
  Count roots = count("roots", "N", "The most equilibria to store for a cell");

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::ignored, .steps = false, .is_on_cylinder = true};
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
        // Newton's method gains a factor of 2/3 an iteration on a cubic far from its roots, so 128
        // iterations return from 1e20. In single precision, a cubic overflows beyond 1e12.
        wide_(box_.is_from_user ? std::vector<WideStart>()
                                : wide_starts(box_, std::clamp<std::int64_t>(starts_ / 2, 32, 2048),
                                              setup.is_single() ? 10 : 20)),
        stability_{setup.model.is_map(), setup.is_single() ? 1e-5 : 1e-9},
        delayed_(CharacteristicRoots::of(setup)), orders_(delayed_ ? delayed_->count() : n_) {
    CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
    std::vector<bool> zeros;
    for (std::size_t i = 0; i < setup.model.parameters.size(); ++i) {
      zeros.push_back(std::ranges::all_of(values.parameter(static_cast<int>(i)).values,
                                          [](double value) { return value == 0; }));
    }
    if (setup.model.is_forced_without(zeros)) {
      throw InputError({setup.model.source.file},
                       std::ranges::any_of(setup.model.events,
                                           [](const Event& event) { return event.when == no_node; })
                           ? "the model has timed events, so it has no equilibria. Use orbit, "
                             "which finds the states that repeat from one event to the next."
                           : "the equations depend on t, so they have no equilibria. Set the "
                             "forcing's amplitude to 0 with --set, or use orbit --strobe.");
    }
    (*setup.used)["dynamics"] = setup.model.is_map() ? "map" : "flow";
    layout_.axes = {counted_axis("root", "root", roots_),
                    variable_axis(setup.model),
                    {.name = "order",
                     .description = "order of the eigenvalue",
                     .counted = orders_,
                     .counted_from = 1}};
    if (PortraitDatasets::suit(setup) && !delayed_) {
      portraits_.emplace(setup, settings.box, box_, layout_);
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    return kernel_for<Observer>("Newton", "kernels/observers/newton.hpp", {.jacobian = true});
  }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells() * paths()), iterations};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Nothing>(
        {setup_.grid.cells(), rows(), paths() * landing_size(), paths(), 512},
        std::bind_front(&Equilibria::compute, this),
        [](Span span, const std::vector<Cells>& pieces, Nothing&, Sink& out) {
          for (const Cells& cells : pieces) {
            out.write_cells(span.first, cells);
            span.first += std::ssize(cells[status_dataset]);
          }
        },
        [this](Nothing&, Sink& out) {
          for_each_block(setup_.grid.cells(), 4096,
                         [&](Span block) { mark_bifurcations(block, out); });
          if (portraits_) {
            portraits_->write(read_roots(out, {0, setup_.grid.cells()}), stability_, out);
          }
        });
  }

private:
  [[nodiscard]] int rows() const { return Observer::Rows{n_}.count(); }

  /// In each cell: the starts in the box, and then those of the wide search.
  [[nodiscard]] std::int64_t paths() const { return starts_ + std::ssize(wide_); }

  /// What the host learns of a start: its status, where it met undefined equations, and from
  /// `first_value` on the state and the Jacobian.
  enum Landed { landed_status, landed_undefined, first_value };
  [[nodiscard]] int landing_size() const { return first_value + n_ * (n_ + 1); }

  void place_starts(TapeWriter& tape) const {
    tape.begin_trajectory();
    const Observer::Rows own{n_};
    const Term path = tape.row(kernel::path_row);
    const Term is_wide = less(static_cast<double>(starts_ - 1), path);
    std::vector<double> points = starts_in(box_.ends, starts_);
    std::vector<double> kinds(starts_, -1);
    std::vector<double> zooms(starts_, 1);
    for (const WideStart& start : wide_) {
      append(points, start.point);
      kinds.push_back(start.kind);
      zooms.push_back(start.zoom);
    }
    const Term kind = tape.look_up(kinds, path);
    const Term zoom = tape.look_up(zooms, path);
    const Term first_point = tape.add_list(points) + path * n_;
    for (int i = 0; i < n_; ++i) {
      const Term x = tape.row(kernel::state_row + i);
      const Term point = tape.listed(first_point + i);
      const Term start = choose(equal(kind, WideStart::near_start), x + (point - x) * zoom, point);
      tape.store(kernel::state_row + i, choose(path, start, x)); // The first is the model's own.
    }
    tape.store(own.may_leave(), equal(kind, WideStart::outward));
    tape.store(own.polish(), is_wide);
    tape.store(own.zoom(), zoom);
  }

  void write_landings(TapeWriter& tape) const {
    const Term first = tape.place() * landing_size();
    tape.put(first + landed_status, tape.row(kernel::status_row));
    tape.put(first + landed_undefined, tape.row(Observer::Rows{n_}.undefined()));
    for (int k = 0; k < n_ * (n_ + 1); ++k) {
      tape.put(first + (first_value + k), tape.row(kernel::state_row + k));
    }
  }

  [[nodiscard]] std::vector<Cells> compute(Batch& batch, Span span) const {
    const std::int64_t count = span.count * paths();
    batch.prepare({rows(), count, count, landing_size()});
    batch.start(*start_, {{0, count}, span.first, 0, paths()});
    std::vector<double> table = box_.ends;
    append(table, box_.limits);
    const Table<> shared = table_of(table);
    batch.play(shared, [&](std::int64_t round) {
      batch.advance(round == 0 ? 0 : kernel::leg_steps, round == 0 ? kernel::leg_steps : iterations,
                    Observer::Settings{}, Batch::often);
      return round == 0;
    });
    batch.evaluate(*landings_);
    const Results landings = batch.take_results();
    return in_parallel(span.count, batch.host_threads(), [&](Span piece) {
      Cells cells;
      for (std::int64_t cell = piece.first; cell < piece.end(); ++cell) {
        read_cell(span.first + cell, landings.values.data() + cell * paths() * landing_size(),
                  cells);
      }
      return cells;
    });
  }

  void collect(std::int64_t cell, const double* landings, CellRoots& found) const {
    Cylinder cylinder(setup_, cell);
    std::ranges::replace_if(
        cylinder.leads, [&](int lead) { return box_.is_unrolled.contains(lead); }, -1);
    const double* own = nullptr;
    Landing landing{std::vector<double>(n_),
                    [&] { return std::vector(own + first_value + n_, own + landing_size()); }};
    for (std::int64_t place = 0; place < paths(); ++place) {
      own = landings + place * landing_size();
      if (own[landed_status] != kernel::first_outcome) {
        continue;
      }
      std::copy_n(own + first_value, n_, landing.state.begin());
      cylinder.wrap(landing.state);
      if (place < starts_) {
        found.add(landing);
      } else {
        found.add_wide(landing, wide_[place - starts_]);
      }
    }
    found.finish();
  }

  /// The share of a cell's starts in the box that met undefined equations there.
  [[nodiscard]] double share_undefined(const double* landings, Observer::Undefined where) const {
    double count = 0;
    for (std::int64_t place = 0; place < starts_; ++place) {
      count +=
          static_cast<int>(landings[place * landing_size() + landed_undefined]) == where ? 1 : 0;
    }
    return count / static_cast<double>(starts_);
  }

  void read_cell(std::int64_t cell, const double* landings, Cells& cells) const {
    CellValues values(setup_.model, setup_.grid, {cell});
    std::vector<double> point;
    Evaluator evaluate =
        term_evaluator(setup_.model, values, [&](int i) { return Column{{point[i]}}; }, {{0}});
    CellRoots found(setup_, box_, roots_, [&](std::vector<double> state) {
      point = state;
      evaluate.forget_state();
      for (int i = 0; i < n_; ++i) {
        state[i] = evaluate(setup_.model.variables[i].drift)[0];
      }
      return state;
    });
    collect(cell, landings, found);
    missing_.add_to(found, values);
    write_roots(found.roots(), values, cells);
    cells[outside_].push_back(static_cast<double>(found.outside()));
    append(cells[left_out_], found.left_out());
    const double at_start = share_undefined(landings, Observer::at_start);
    cells[undefined_].push_back(at_start + share_undefined(landings, Observer::on_the_way));
    cells[status_dataset].push_back(
        found.roots().empty() && at_start >= nearly_all ? kernel::not_a_number_status : kernel::ok);
  }

  void write_roots(const std::vector<FoundRoot>& found, CellValues& values, Cells& cells) const {
    int stable = 0;
    for (std::int64_t k = 0; k < roots_; ++k) {
      const bool exists = k < std::ssize(found);
      const Root root =
          exists ? Root{found[k].state, delayed_ ? delayed_->at(values, found[k].state)
                                                 : stability_.eigenvalues(found[k].jacobian, n_)}
                 : Root{};
      const Kind kind = exists ? stability_.kind(root) : Kind::none;
      stable += kind == Kind::stable_node || kind == Kind::stable_focus ? 1 : 0;
      cells[kind_].push_back(static_cast<double>(kind));
      for (int i = 0; i < n_; ++i) {
        cells[equilibrium_].push_back(exists ? root.state[i] : NAN);
      }
      for (int i = 0; i < orders_; ++i) {
        const bool is_known = i < std::ssize(root.eigenvalues);
        cells[real_].push_back(is_known ? root.eigenvalues[i].real() : NAN);
        cells[imag_].push_back(is_known ? root.eigenvalues[i].imag() : NAN);
      }
    }
    cells[found_].push_back(static_cast<double>(found.size()));
    cells[stable_].push_back(stable);
    cells[rarest_].push_back(
        found.empty() ? 0 : std::ranges::min(found, {}, &FoundRoot::starts).starts);
  }

  [[nodiscard]] std::vector<std::vector<Root>> read_roots(Sink& out, Span cells) const {
    const std::vector<double> states = out.read_cells(equilibrium_, cells);
    const std::vector<double> real = out.read_cells(real_, cells);
    const std::vector<double> imag = out.read_cells(imag_, cells);
    std::vector<std::vector<Root>> roots(cells.count);
    for (std::int64_t k = 0; k < cells.count * roots_; ++k) {
      if (!std::isnan(states[k * n_])) {
        Root& root =
            roots[k / roots_].emplace_back(Root{{&states[k * n_], &states[k * n_] + n_}, {}});
        for (int i = 0; i < orders_ && (i < n_ || !std::isnan(real[k * orders_ + i])); ++i) {
          root.eigenvalues.emplace_back(real[k * orders_ + i], imag[k * orders_ + i]);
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
      if (setup_.grid.axes()[side / 2].kind != GridAxis::varied) {
        continue; // Cases and draws are no neighbours.
      }
      const std::int64_t run = setup_.grid.run_of(side / 2);
      const std::int64_t size = setup_.grid.axes()[side / 2].values.size();
      const int step = side % 2 == 0 ? 1 : -1;
      const std::int64_t from = std::clamp<std::int64_t>(first + step * run, 0, cells);
      const Span neighbours{from, std::min(block.count, cells - from)};
      const std::vector<std::vector<Root>> there = read_roots(out, neighbours);
      const std::vector<double> status = out.read_cells(status_dataset, neighbours);
      for (std::int64_t k = 0; k < std::ssize(here); ++k) {
        const std::int64_t place = (first + k) / run % size;
        if (place + step < 0 || place + step == size) {
          continue;
        }
        if (const std::int64_t other = first + k + step * run - from; status[other] == kernel::ok) {
          marks_.add(here[k], there[other], {step > 0, place == 0 || place == size - 1},
                     &marks[k * roots_]);
        }
      }
    }
    out.write_cells(bifurcation_, first, marks);
  }

  int n_;
  Box box_;
  std::int64_t starts_;
  std::int64_t roots_;
  std::vector<WideStart> wide_;
  Stability stability_;
  std::optional<CharacteristicRoots> delayed_;
  int orders_; ///< Eigenvalues of each root.
  MissingRoots missing_{setup_, box_};
  BifurcationMarks marks_{box_, stability_};
  std::optional<PortraitDatasets> portraits_;
  Lazy<Tape> start_{
      [this] { return setup_.tape([this](TapeWriter& tape) { place_starts(tape); }); }};
  Lazy<Tape> landings_{
      [this] { return setup_.tape([this](TapeWriter& tape) { write_landings(tape); }); }};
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
  DatasetId outside_ = layout_.add({.name = "roots_outside",
                                    .description = "stored equilibria that lie outside the box",
                                    .type = Dataset::whole,
                                    .fill = 0,
                                    .is_optional = true});
  DatasetId left_out_ =
      layout_.add({.name = "root_left_out",
                   .description = "the nearest equilibrium outside the box that is not stored",
                   .axes = {"variable"},
                   .is_optional = true});
  DatasetId undefined_ =
      layout_.add({.name = "undefined_share",
                   .description = "share of the starts that met NaN or infinite equations",
                   .is_optional = true});
};

std::unique_ptr<Analysis> EquilibriaSettings::prepare(Setup& setup) const {
  if (!setup.model.is_map() &&
      (count_switches(setup.model).jumps > 0 || !setup.model.events.empty())) {
    setup.warnings.emplace_back(
        "these are the zeros of the equations between their jumps and events. A state that rests "
        "on a switch or against an obstacle need not be one. basins finds those too.");
  }
  for (int i = 0; i < setup.model.size() && !setup.model.events.empty(); ++i) {
    if (setup.model.is_discrete(i)) {
      setup.warnings.push_back(
          "only events change '" + setup.model.variables[i].name +
          "', so the zeros form lines, which this search does not find. Make it a parameter.");
      break;
    }
  }

  return std::make_unique<Equilibria>(setup, *this);
}

} // namespace

Command equilibria_command() {
  return {
      "equilibria",
      "Equilibria, their stability, folds and Hopf points",
      "shoal equilibria budworm --vary R=0.2:0.8:400 -o branches.h5",
      read_settings<EquilibriaSettings>,
      {{"it also looks beyond the default box and on smaller scales, takes no infinite derivative "
        "for a root, and gives the status not_a_number where the equations are undefined"},
       switches_and_angles,
       {"it also looks between and around the roots that it has found, and marks a fold that lies "
        "exactly on a value of the grid as a fold"}}};
}

} // namespace shoal
