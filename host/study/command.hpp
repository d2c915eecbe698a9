// What a command provides. A new one implements this in a folder of host/analysis, and adds a line
// to commands.cpp there.
#pragma once

#include "host/study/settings.hpp"

#include <span>

namespace shoal {

class Analysis;
struct Setup;

/// How a command differs from the others in what they share.
struct Traits {
  enum Noise { refused, optional, ignored };
  Noise noise = refused;
  std::int64_t default_paths = 1; ///< With noise.
  bool follows = false;
  bool steps = true;           ///< Whether it integrates at all.
  bool is_on_cylinder = false; ///< Whether whole turns of an angle are no change to it.
  double tolerance = 1e-6;     ///< Of adaptive steps in double precision, unless one is given.
  bool varies_time = false;    ///< Whether --vary may name t.
  bool jumps = false;          ///< Whether it takes --method gillespie.
  /// Whether tangent vectors share the noise. Each cell then chooses its step, unless one is given.
  bool linearizes_noise = false;
  bool has_outputs = false; ///< Whether it records the model's [outputs].
  /// When it takes Taylor's method, for given times.
  enum Series { never, on_request, by_default } series = never;
};

/// The flags of a command that runs each cell until it is decided, unless it is given times.
struct DecisionFlags {
  explicit DecisionFlags(Settings& settings)
      : accuracy(settings.number("accuracy", "EPS",
                                 "Average until every exponent's error is below this (default: a "
                                 "share of the cell's own exponents)")),
        max_time(settings.number("max-time", "T",
                                 "Leave a cell undecided at this time (default: after 2.1e6 "
                                 "steps)")) {}

  Number accuracy;
  Number max_time;
};

/// A command's own flags, as members.
class CommandSettings : public Settings {
public:
  using Settings::Settings;
  virtual ~CommandSettings() = default;

  [[nodiscard]] virtual Traits traits() const = 0;
  [[nodiscard]] virtual const DecisionFlags* decision_flags() const { return nullptr; }
  /// Adds the expressions that the flags give to the model, before that is built.
  virtual void amend(ModelSource& /*source*/) {}
  /// Checks the flags against the setup. Both outlive the analysis.
  [[nodiscard]] virtual std::unique_ptr<Analysis> prepare(Setup& setup) const = 0;
  /// The flag that decides how much memory one cell takes, if there is one.
  [[nodiscard]] virtual const Given* size_flag() const { return nullptr; }
};

/// A change that gives a command's results other bits.
struct MethodChange {
  const char* text;
  enum Scope {
    all_runs,
    single_precision,
    hybrid_models,
    default_method,
    walls,
    decided,
    groups,
    series,
    adaptive
  };
  Scope scope = all_runs;
};

inline constexpr MethodChange time_in_floats{
    "the time between steps is summed in single precision, which changes the last bits",
    MethodChange::single_precision};
inline constexpr MethodChange switches_and_angles{"steps end on switches, angles lose their whole "
                                                  "turns, and x/(exp(x) - 1) has its limit at zero",
                                                  MethodChange::hybrid_models};
inline constexpr MethodChange rare_groups{
    "variables that become rare together keep their accuracy beside larger ones",
    MethodChange::groups};
inline constexpr MethodChange stiff_cells{"a cell that proves stiff goes on with the stiff method",
                                          MethodChange::default_method};
inline constexpr MethodChange located_walls{"adaptive steps end on bounds", MethodChange::walls};
inline constexpr MethodChange shifted_eigenvalues{
    "eigenvalues that converge slowly take another shift", MethodChange::decided};

inline constexpr MethodChange taylor_steps{
    "smooth equations take Taylor's method where it is faster", MethodChange::series};
inline constexpr MethodChange repeated_orbits{
    "a closed orbit is recorded for three periods, which are then repeated", MethodChange::decided};
inline constexpr MethodChange unseen_by_steps{
    "steps pass over no pole, periodic pulse or grazed threshold", MethodChange::adaptive};

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  std::unique_ptr<CommandSettings> (*read)(const FlagText&, std::shared_ptr<Attributes> used);
  /// Each change that gave the command's results other bits, oldest first. A run that is resumed
  /// across one says so.
  std::vector<MethodChange> method_changes{};
  /// Adjusts a setup before its analysis is prepared.
  void (*survey)(Setup&) = nullptr;
};

template <class T>
std::unique_ptr<CommandSettings> read_settings(const FlagText& text,
                                               std::shared_ptr<Attributes> used) {
  return std::make_unique<T>(text, std::move(used));
}

using Commands = std::span<const Command>;

/// Throws InputError for an unknown name.
const Command& find_command(Commands commands, const std::string& name);

/// The command's own flags, then the shared ones, then those of its picture.
std::vector<Flag> flags_of(const Command& command);

} // namespace shoal
