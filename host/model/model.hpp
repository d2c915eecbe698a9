// A checked model: every name resolved, every expression in one graph, exactly as written.
#pragma once

#include "host/model/jumps.hpp"
#include "host/model/source.hpp"
#include "host/model/switching/switching.hpp"

namespace shoal {

inline constexpr int max_variables = 256;
inline constexpr int max_linearized = 64; ///< The same for analyses that need the Jacobian.
inline constexpr int max_processes = 512;
inline constexpr int max_conditions = 16;
inline constexpr int max_events = 64;
inline constexpr int max_event_times = 1000; ///< In one list.
/// Through the list of events, at the end of one step of a map or of a noisy path.
inline constexpr int most_event_passes = 4;

struct Parameter {
  std::string name;
  NodeId value = no_node; ///< May depend on other parameters.
  Place place;
};

struct Variable {
  std::string name;
  NodeId start = no_node; ///< May depend on parameters.
  NodeId drift = no_node; ///< The time derivative or, in a map, the next value.
  Place place;
  NodeId lower = no_node; ///< Its bounds, if it has them,
  NodeId upper = no_node;
  NodeId confined = no_node;  ///< and its value once they are applied after a step.
  bool is_population = false; ///< Its drift vanishes with it, so that it never passes through zero.
  /// Whether that drift is smooth and divides by the variable, as Monod's uptake does. A step could
  /// then pass through zero without any sign of error.
  bool saturates = false;
  /// For any other, a bit for each variable of a least set with this one whose drifts vanish
  /// together. 0 if there is none, or if that takes all variables.
  std::uint64_t group = 0;
  bool absorbs = false;
  NodeId free_drift = no_node; ///< Before an absorbing bound stops it.
  NodeId pinned = no_node;     ///< Whether a bound holds it in place; see make_walls().
  NodeId clamped = no_node;    ///< What its name stands for, if it has bounds.
  NodeId circle = no_node;     ///< The length of an angle's circle.
  int lead = -1; ///< The first of the angles that can go round only together, or else this one.
  bool counts_turns = true;  ///< False where a map or a reset stretches the circle.
  NodeId equation = no_node; ///< The drift without the reactions, if the model states one.
  NodeId history = no_node;  ///< Before t = 0, if not the start. Clock i is variable i's start.

  [[nodiscard]] bool is_angle() const { return circle != no_node; }
};

/// It has one of `when`, `period` and `times`.
struct Event {
  NodeId when = no_node; ///< A truth value.
  NodeId period = no_node;
  std::vector<NodeId> times;
  std::map<int, NodeId> resets; ///< By variable.
  /// Where an axis is followed: a state just outside its threshold, from one inside.
  std::vector<NodeId> outside;
  NodeId is_inside = no_node; ///< By more than rounding, since a state may rest on the threshold.
  /// With noise: how far its reset goes from each threshold, in standard deviations of a step.
  std::vector<NodeId> gaps;
};

/// A Wiener process. That of a map is a standard normal in each iteration, and has no coefficients,
/// since its leaf stands in the drift itself.
struct Process {
  Calculus calculus = Calculus::none;
  std::map<int, NodeId> coefficients; ///< By variable.
};

/// One of the [[reactions]], as a jump.
struct Channel {
  NodeId rate = no_node;
  std::map<int, NodeId> changes; ///< By variable.
  Place place;
};

/// A delayed value: a variable, as it was a lag earlier.
struct Delay {
  int variable = 0;
  NodeId lag = no_node;
  NodeId longest = no_node; ///< The lag itself, or what the user states for one that varies.
  NodeId value = no_node;
  Place place;
  int traits = 0; ///< Its kernel::ReadTrait bits, which a study decides.
};

/// An inequality, as an event function that is positive until it holds.
struct Condition {
  NodeId event = no_node;
  bool is_strict = false; ///< Whether it still fails where that is zero.
  /// With noise: whether an event would catch a path before it could cross this unseen.
  NodeId is_shielded = no_node;
};

/// An expression that the host evaluates on results.
struct Output {
  std::string name;
  NodeId value = no_node;
};

struct Quantity {
  kernel::Statistic statistic;
  NodeId argument;
  NodeId signal = no_node; ///< See kernels/observers/measure_layout.hpp.
  bool is_exact = false;   ///< An inequality on the threshold of an event, or on a bound.
};

/// What a kernel reads of the quantities.
struct Signals {
  std::vector<int> traits;
  std::vector<NodeId> values;  ///< A kernel::SignalValue's for each.
  bool are_polynomials = true; ///< Then a step that resolves the state resolves them too.
};

struct Model {
  ModelSource source;
  Graph graph;
  std::vector<Parameter> parameters;
  std::vector<Variable> variables;
  std::vector<Process> processes;
  std::vector<Channel> reactions;
  std::vector<Condition> conditions;
  std::vector<Output> outputs;
  std::vector<NodeId> extras; ///< Those of the source, in its order.
  std::vector<Event> events;  ///< Those of a map are part of its drift too.
  std::vector<Quantity> quantities;
  std::vector<Delay> delays;

  // A study decides these, by its command and its method.
  Signals signals;
  std::optional<Switching> switching;
  std::optional<Jumps> jumps;
  /// With those, and where a diffusion stands in for them: each variable's kernel::JumpTrait bits.
  std::vector<int> jump_traits;
  std::vector<int> shown_delays; ///< Those that a sample records for the outputs.
  bool is_on_cylinder = false;   ///< Whether results count whole turns of an angle as no change.

  [[nodiscard]] int size() const { return static_cast<int>(variables.size()); }
  [[nodiscard]] bool is_map() const { return source.is_map; }
  /// stepped_drift() of each variable.
  [[nodiscard]] std::vector<NodeId> stepped_drifts() const;
  [[nodiscard]] bool has_walls() const;
  [[nodiscard]] bool has_angles() const;
  [[nodiscard]] bool has_groups() const;
  /// Whether the study reads any, so that each trajectory keeps its past.
  [[nodiscard]] bool has_delays() const;
  /// Whether it has located switches, events, angles or a singularity that was removed.
  [[nodiscard]] bool is_hybrid() const;
  /// Whether this variable of a flow has neither drift nor noise, so that only events change it.
  /// Reactions that jump are neither.
  [[nodiscard]] bool is_discrete(int i) const;
  /// Whether an event's condition is one inequality in the state.
  [[nodiscard]] bool is_threshold(const Event& event) const;
  /// Whether the steps end on switches and events, and so keep their modes fixed.
  [[nodiscard]] bool has_modes() const { return switching && !switching->follows_steps(); }
  /// The drift that a kernel takes.
  [[nodiscard]] NodeId stepped_drift(int i) const {
    return jumps ? jumps->flows[i] : has_modes() ? switching->drifts[i] : variables[i].drift;
  }
  /// Whether this variable holds the whole numbers of a jump path.
  [[nodiscard]] bool is_count(int i) const {
    return jumps && (jump_traits[i] & kernel::is_count) != 0;
  }
  /// Rows of a tile that its angles, impacts or counts need. They follow the observer's.
  [[nodiscard]] int own_rows() const;
  /// Of those, the mark of few individuals. The rows of a past lie just before it.
  [[nodiscard]] int mark_rows() const { return !jump_traits.empty() && !jumps ? 1 : 0; }
  [[nodiscard]] bool is_forced() const;
  /// The same if the marked parameters, among which may be an amplitude, are zero.
  [[nodiscard]] bool is_forced_without(const std::vector<bool>& zeros) const;
  /// "map", "noisy map", "ODE", "forced ODE", "SDE", "jump process".
  [[nodiscard]] std::string kind() const;
};

Model build_model(ModelSource source);

/// The parameter or starting value of this name. Throws InputError, at `place`, if there is none.
Definition& settable(ModelSource& source, const std::string& name, const Place& place);

} // namespace shoal
