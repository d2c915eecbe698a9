// The part of a study that all analyses share: model, grid, stepper and device.
#pragma once

#include "host/run/batch.hpp"
#include "host/run/options.hpp"

namespace shoal {

inline constexpr double max_steps = 1e15;
inline constexpr std::int64_t max_paths = 4'000'000'000; ///< The generator counts them in 32 bits.

/// How a command differs from the others in what they share.
struct Traits {
  enum Noise { refused, optional, ignored };
  Noise noise = refused;
  std::int64_t default_paths = 1; ///< With noise.
  bool follows = false;
  bool steps = true;       ///< Whether it integrates at all.
  double tolerance = 1e-6; ///< Of adaptive steps in double precision, unless one is given.
  /// Adds the expressions that its flags give to the model, before that is built.
  void (*amend)(ModelSource&, Options&) = nullptr;
};

struct Follow {
  int axis = 0;
  bool up = true;
  bool down = false;

  [[nodiscard]] int directions() const { return up && down ? 2 : 1; }
};

struct Setup {
  std::string command;
  Options options;
  Model model;
  Grid grid;
  std::optional<Follow> follow;
  Method method;
  Stepping stepping;
  std::int64_t paths = 1; ///< In each cell.
  Precision precision = Precision::double_precision;
  DeviceChoice device;
  std::int64_t tile_size = 0; ///< 0 to choose one.
  std::vector<std::string> warnings;

  [[nodiscard]] bool is_noisy() const { return method.is_noisy(); }
  [[nodiscard]] bool is_single() const { return precision == Precision::single_precision; }
  /// Adaptive lanes end at different times, so a tile needs enough of them to refill its packs.
  [[nodiscard]] std::int64_t least_paths() const { return method.is_adaptive ? 256 : 1; }

  /// A time in fixed steps, where the flag of this name gave it.
  [[nodiscard]] double in_steps(double time, const std::string& flag) const;
  /// The time that a flag gives, rounded up to whole steps if those are fixed.
  double time(const std::string& flag, double fallback, bool may_be_zero);
  /// The step nearest to a time; the time itself if steps are adaptive.
  [[nodiscard]] double on_step(double time) const;
  /// Keeps adaptive steps from growing beyond this.
  void limit_step(double longest);
  /// The expression that `amend` added for a flag. It may depend on parameters only.
  [[nodiscard]] NodeId fixed_flag(const std::string& flag) const;
  /// Up to `count` cells, spread over the grid, with the first and the last.
  [[nodiscard]] std::vector<std::int64_t> spread_cells(std::int64_t count) const;
};

/// Applies and checks the shared flags.
Setup make_setup(const std::string& command, const Traits& traits, ModelSource source,
                 Options options);

} // namespace shoal
