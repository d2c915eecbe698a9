#pragma once

#include "host/codegen/program.hpp"
#include "host/device/interpreted_implicit.hpp"
#include "host/device/interpreter.hpp"
#include "host/model/delays.hpp"
#include "host/model/signals.hpp"
#include "kernels/delays/past.hpp"
#include "kernels/steppers/taylor.hpp"
#include "kernels/systems/own_rows.hpp"

namespace shoal {

/// Stands where a generated Model does in a kernel.
class InterpretedModel {
public:
  static constexpr int capacity = max_variables;
  static constexpr int tangent_capacity = max_linearized;
  static constexpr int process_capacity = max_processes;
  static constexpr int condition_capacity = max_conditions;
  struct Forcing {
    double time;
    const double* white = nullptr;
  };
  struct Jacobian {
    /// Only a large one is on the heap, since a step holds one for each stage.
    class Columns {
    public:
      // NOLINTNEXTLINE(*-member-init, *-use-equals-default): linearize() fills what is used
      Columns() {}
      void resize(int size) { large_.resize(size > max_linearized ? size : 0); }
      double* operator[](int j) { return large_.empty() ? small_[j] : large_[j].data(); }
      const double* operator[](int j) const {
        return large_.empty() ? small_[j] : large_[j].data();
      }

    private:
      double small_[max_linearized][max_linearized];
      std::vector<std::array<double, max_variables>> large_;
    } column;
    double trace;
    std::vector<double> pushes; ///< What its past adds to each tangent vector's rate.
  };

  InterpretedModel(const Model& model, const ModelParts& parts);
  /// Takes up the parameters of one trajectory.
  void load(const kernel::Columns<double>& columns, kernel::i64 row);
  std::vector<double>& parameters() { return parameters_; }

  [[nodiscard]] int size() const { return size_; }
  [[nodiscard]] int tangents() const { return parts_.tangents; }
  [[nodiscard]] int processes() const { return static_cast<int>(noise_.size()); }
  [[nodiscard]] int conditions() const { return static_cast<int>(model_.conditions.size()); }
  [[nodiscard]] bool is_strict(int c) const { return model_.conditions[c].is_strict; }
  [[nodiscard]] bool is_discrete(int i) const { return model_.is_discrete(i); }
  [[nodiscard]] kernel::u64 group_of(int i) const { return model_.variables[i].group; }
  [[nodiscard]] bool is_population(int i) const { return model_.variables[i].is_population; }
  [[nodiscard]] bool saturates(int i) const { return model_.variables[i].saturates; }
  [[nodiscard]] bool is_map() const { return model_.is_map(); }
  static Forcing at(double time) { return {time}; }
  void drift(Forcing forcing, const double* x, double* rate) const;
  void linearize(Forcing forcing, const double* x, double* rate, Jacobian& jacobian) const;
  void apply(const Jacobian& jacobian, const double* v, double* out) const;
  void confine(double* x) const;
  [[nodiscard]] bool has_walls() const { return model_.has_walls(); }
  void find_pinned(Forcing forcing, const double* x, double* pinned) const;
  void event_functions(Forcing forcing, const double* x, double* value, double* variance) const;

  static constexpr int series_capacity = kernel::Taylor::highest_order;
  [[nodiscard]] int series_order() const { return parts_.series_order; }
  void expand(Forcing forcing, const double* x, const double* in, double* terms) const;

  [[nodiscard]] int lead(int i) const { return model_.variables[i].lead; }
  [[nodiscard]] bool is_on_cylinder() const { return model_.is_on_cylinder; }
  [[nodiscard]] double wide_circle(int i) const { return circles_[i].value; }
  [[nodiscard]] double circle(int i) const { return wide_circle(i); }

  static constexpr int signal_capacity = max_signals;
  [[nodiscard]] int signals() const { return static_cast<int>(model_.signals.traits.size()); }
  [[nodiscard]] int quantities() const { return static_cast<int>(model_.quantities.size()); }
  [[nodiscard]] bool has_polynomial_signals() const { return model_.signals.are_polynomials; }
  [[nodiscard]] int signal_traits(int k) const { return model_.signals.traits[k]; }
  void read_signals(Forcing forcing, const double* x, const double* in, double* out) const {
    run(signals_, forcing.time, x, in, out);
  }

  static constexpr bool events_follow_steps = true;
  [[nodiscard]] bool has_modes() const { return model_.has_modes(); }
  [[nodiscard]] bool has_events() const { return model_.switching && !model_.has_modes(); }
  template <kernel::Hybrid Which>
  void evaluate(Forcing forcing, const double* x, const double* in, double* out) const {
    run(functions_[static_cast<int>(Which)], forcing.time, x, in, out);
  }
  template <kernel::Timed Which>
  void evaluate(double time, double* out) const {
    run(functions_[static_cast<int>(kernel::Hybrid::count) + static_cast<int>(Which)], time,
        nullptr, nullptr, out);
  }

  static constexpr int reaction_capacity = max_processes;
  static constexpr int event_capacity = max_events;
  [[nodiscard]] int reactions() const { return static_cast<int>(model_.reactions.size()); }
  [[nodiscard]] int events() const { return static_cast<int>(model_.events.size()); }
  [[nodiscard]] bool has_flow() const { return model_.jumps && model_.jumps->has_flow; }
  [[nodiscard]] int jump_traits(int i) const {
    return model_.jump_traits.empty() ? 0 : model_.jump_traits[i];
  }
  template <kernel::Reacting Which>
  void reacting(Forcing forcing, const double* x, const double* in, double* out) const {
    run(functions_[static_cast<int>(Which)], forcing.time, x, in, out);
  }
  void due_times(double time, double* out) const {
    run(functions_.back(), time, nullptr, nullptr, out);
  }

  // These are in interpreted_past.cpp.
  static constexpr int read_capacity = max_delays;
  [[nodiscard]] int reads() const { return reads_; }
  [[nodiscard]] const kernel::PastLayout& past_layout() const { return parts_.past; }
  [[nodiscard]] int variable_of(int read) const { return model_.delays[read].variable; }
  [[nodiscard]] int read_traits(int read) const { return model_.delays[read].traits; }
  [[nodiscard]] int slot_of(int i) const { return slots_[i]; }
  [[nodiscard]] int shown_reads() const { return static_cast<int>(model_.shown_delays.size()); }
  [[nodiscard]] int variable_shown(int k) const { return variable_of(model_.shown_delays[k]); }
  void attach_past(const kernel::Launch& launch, kernel::i64 column) const;
  template <class Starts>
  void history(int i, double time, const Starts& starts, double* out) const {
    std::vector<double> values(size_);
    for (int j = 0; j < size_; ++j) {
      values[j] = starts[j];
    }
    history_of(i, time, values, out);
  }
  void lags(Forcing forcing, const double* x, double* out) const {
    run(lags_, forcing.time, x, nullptr, out);
  }
  void show_reads(Forcing forcing, const double* x, double* out) const {
    run(shown_, forcing.time, x, nullptr, out);
  }
  void add_past(const Jacobian& jacobian, int k, double* rate) const;
  mutable kernel::PastState<double, max_delays, max_past_values, max_past_vectors, 8> past;

  using Slots = InterpretedSlots;
  [[nodiscard]] int slots() const { return implicit().slots; }
  [[nodiscard]] int entries() const { return implicit().entries; }
  [[nodiscard]] bool is_forced() const { return implicit().is_forced; }
  template <kernel::Sparse Which, class Visit>
  void each(Visit visit) const {
    for (const Sparsity::Item& item : implicit().lists[static_cast<int>(Which)]) {
      visit(item[0], item[1], item[2]);
    }
  }
  void sparse_jacobian(Forcing forcing, const double* x, double* rate, Slots& out) const {
    drift(forcing, x, rate);
    run(InterpretedImplicit::jacobian, forcing, x, nullptr, out);
  }
  void bend(Forcing forcing, const double* x, const double* in, Slots& out) const {
    run(InterpretedImplicit::bend, forcing, x, in, out);
  }
  void time_slopes(Forcing forcing, const double* x, double* out) const {
    run(implicit().functions[InterpretedImplicit::time_slopes], forcing.time, x, nullptr, out);
  }
  void rate_roundings(Forcing forcing, const double* x, double* out) const {
    run(implicit().functions[InterpretedImplicit::roundings], forcing.time, x, nullptr, out);
  }
  void fastest_growth(Forcing forcing, const double* x, const double* in, double* out) const {
    run(implicit().functions[InterpretedImplicit::growth], forcing.time, x, in, out);
  }

  kernel::OwnRows own_rows{};
  mutable double turns[capacity] = {};
  mutable double mode[2 * (max_switches + max_events)] = {};
  mutable double clock[max_switches + 1] = {};

  using Vector = std::array<double, capacity>;
  /// A process's coefficients at x or, if a `direction` is given, how fast they change along it.
  Vector coefficients(int process, double time, const double* x,
                      const double* direction = nullptr) const;

protected:
  [[nodiscard]] const Switching& switching() const { return *model_.switching; }

private:
  void run(Interpreter& function, double time, const double* x, const double* in,
           double* out) const;
  void run(InterpretedImplicit::Function which, Forcing forcing, const double* x, const double* in,
           Slots& out) const;
  InterpretedImplicit& implicit() const;
  /// Evaluates a function with the modes, the clocks and the past.
  void evaluate(Interpreter& function, double time, const double* x, const double* direction,
                OtherLeaves others = {}) const;
  void history_of(int i, double time, const std::vector<double>& starts, double* out) const;
  void push_by_past(Forcing forcing, const double* x, Jacobian& jacobian) const;
  /// It leaves the trace alone, which nothing reads under noise.
  void add_noise_slopes(Forcing forcing, const double* x, Jacobian& jacobian) const;

  const Model& model_;
  ModelParts parts_;
  int size_;
  std::vector<double> parameters_;
  mutable Interpreter drift_;
  mutable Interpreter confined_;
  mutable Interpreter pinned_;
  mutable Interpreter events_;
  mutable std::vector<Interpreter> noise_;
  Interpreter circles_;
  mutable Interpreter signals_;
  int reads_;
  std::vector<int> slots_;
  mutable Interpreter lags_;
  mutable Interpreter shown_;
  mutable std::vector<Interpreter> histories_;
  mutable std::optional<InterpretedImplicit> implicit_; ///< Made at its first use,
  mutable std::optional<Interpreter> series_;           ///< as this is.
  mutable std::shared_ptr<const Graph> series_graph_;
  mutable std::vector<Interpreter>
      functions_; ///< Those of the switching or the jumps, in the state and then in time.
};

/// The same for a model whose steps end on its switches and events.
class InterpretedModes : public InterpretedModel {
public:
  static constexpr int trigger_capacity = max_switches + max_events;
  static constexpr int guard_capacity = 2 * max_switches + max_events;
  static constexpr int clock_capacity = max_switches;

  using InterpretedModel::InterpretedModel;
  [[nodiscard]] int triggers() const { return switching().triggers(); }
  [[nodiscard]] int guards() const { return static_cast<int>(switching().guard_traits.size()); }
  [[nodiscard]] int clocks() const { return switching().clocks; }
  [[nodiscard]] int switches() const { return switching().switches; }
  [[nodiscard]] int traits() const { return switching().traits(); }
  [[nodiscard]] int traits(int k) const { return switching().trigger_traits[k]; }
  [[nodiscard]] int traits_of_guard(int g) const { return switching().guard_traits[g]; }
};

} // namespace shoal
