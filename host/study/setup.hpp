// The part of a study that all analyses share: model, grid, stepper and device.
#pragma once

#include "host/run/batch.hpp"
#include "host/study/cases.hpp"
#include "host/study/command.hpp"
#include "host/study/shared_settings.hpp"

namespace shoal {

inline constexpr double max_steps = 1e15;
inline constexpr std::int64_t max_paths = 4'000'000'000; ///< The generator counts them in 32 bits.

class MemorySink;
struct Substudy;

struct Follow {
  int axis = 0;
  bool up = true;
  bool down = false;

  [[nodiscard]] int directions() const { return up && down ? 2 : 1; }
};

struct Setup {
  std::string command;
  std::shared_ptr<Attributes> used; ///< What the settings record, for the result.
  SharedSettings settings;
  std::unique_ptr<CommandSettings> own_settings;
  Traits traits;
  Model model{};
  CaseTable cases{};
  Grid grid{};
  std::vector<Follow> followed{}; ///< Each has sweeps of its own.
  bool can_decide = false;        ///< Whether the command and the model allow a decision,
  bool decides = false;   ///< and whether each cell runs until it has one, in place of given times.
  std::string obstacle{}; ///< Why they do not allow one.
  Method method{};
  Stepping stepping{};
  std::int64_t paths = 1; ///< In each cell.
  double longest_lag = 0; ///< Of the delays that it reads, in all cells.
  Precision precision = Precision::double_precision;
  DeviceChoice device{};
  std::int64_t tile_size = 0; ///< 0 to choose one.
  std::vector<std::string> warnings{};
  /// For an analysis that is made of other studies. It works once the study runs.
  std::function<MemorySink(const Substudy&)> run_substudy{};

  [[nodiscard]] bool is_noisy() const { return method.is_noisy(); }
  /// Whether the noise is that of a differential equation, whose paths run on between the steps.
  [[nodiscard]] bool is_diffusion() const { return is_noisy() && !model.is_map() && !method.jumps; }
  /// Whether each noisy cell finds its own fixed step. The stepping's dt is then 0.
  [[nodiscard]] bool chooses_steps() const {
    return traits.linearizes_noise && is_diffusion() && !settings.dt.is_from_user() &&
           !model.has_delays();
  }
  [[nodiscard]] bool is_followed() const { return !followed.empty(); }
  [[nodiscard]] bool is_single() const { return precision == Precision::single_precision; }
  /// Adaptive lanes end at different times, so a tile needs enough of them to refill its packs.
  [[nodiscard]] std::int64_t least_paths() const {
    return method.jumps ? 2048 : method.is_adaptive ? 256 : 1;
  }

  /// A time in fixed steps, where this flag gave it.
  [[nodiscard]] double in_steps(double time, const Given& flag) const;
  /// The time that a flag gives, rounded up to whole steps if those are fixed.
  [[nodiscard]] double time(const Number& flag, double fallback, bool may_be_zero) const;
  [[nodiscard]] double transient(double fallback) const {
    return time(settings.transient, fallback, true);
  }
  [[nodiscard]] double observed(double fallback) const {
    return time(settings.time, fallback, false);
  }
  /// The step nearest to a time; the time itself if steps are adaptive.
  [[nodiscard]] double on_step(double time) const;
  /// The tape that `write(writer)` writes for this model and grid.
  template <class Write>
  [[nodiscard]] Tape tape(Write write) const {
    return write_tape(model, grid, write);
  }
  /// Keeps adaptive steps from growing beyond this.
  void limit_step(double longest);
  /// Of the flag by which the grid sets this name.
  [[nodiscard]] const Place& place_of(const std::string& name) const;

  /// Up to `count` cells, spread over the grid, with the first and the last.
  [[nodiscard]] std::vector<std::int64_t> spread_cells(std::int64_t count) const;
};

/// Parses the flags, with those from files among them, and applies and checks the shared ones.
/// `cases` is the table of an earlier run, which then stands for the file that the flags name.
Setup make_setup(const Command& command, ModelSource source, const FlagText& flags,
                 CaseTable cases = {});

} // namespace shoal
