// The box in which equilibria are sought, and the starts within it.
#pragma once

#include "host/study/setup.hpp"

#include <set>

namespace shoal {

/// Each list holds the lower and the upper end for each variable in turn.
struct Box {
  std::vector<double> ends;
  /// How far the wide search may go: the user's --within, a bound, or infinity.
  std::vector<double> limits;
  /// Roots beyond these are reported, but not stored. They add the model's own `within` to
  /// `limits`.
  std::vector<double> kept;
  std::set<int> is_unrolled{}; ///< An angle with a range of its own keeps the turns of its roots.
  std::set<int> is_chosen{};   ///< The variables whose range the user gave.
  bool is_from_user = true;    ///< In every variable, so that there is no wide search.

  [[nodiscard]] int size() const { return static_cast<int>(ends.size() / 2); }
  [[nodiscard]] double width(int i) const { return ends[2 * i + 1] - ends[2 * i]; }
};

struct BoxSettings {
  struct Range {
    std::string variable;
    double low;
    double high;
  };

  explicit BoxSettings(Settings& settings);

  /// Takes the bounds out of the model, for the box. As bounds they would flatten the Jacobian
  /// where they hold.
  void lift_bounds(ModelSource& source);
  /// From --within, or else from each variable's bounds and ten times its start.
  [[nodiscard]] Box box(const Setup& setup) const;

  Setting<Range> within;
  std::vector<Extra> bounds; ///< In the order of the box's ends.
};

/// One state after the other. Every other one is drawn towards zero, where roots tend to crowd.
std::vector<double> starts_in(const std::vector<double>& box, std::int64_t count);

/// A start of the wide search, which looks for roots on other scales than that of the box.
struct WideStart {
  enum Kind {
    outward,    ///< In a magnified box. It may go anywhere within the limits.
    near_zero,  ///< In a box that is shrunk towards zero,
    near_start, ///< or towards the model's start.
    origin      ///< At zero, or as near to it as the box allows.
  };
  Kind kind;
  std::vector<double> point; ///< For near_start, before the box is shrunk.
  double zoom;               ///< The factor by which the box is shrunk, or 1.
};

/// Half of them are outward, and come first. Boxes are scaled by up to 10^decades.
std::vector<WideStart> wide_starts(const Box& box, std::int64_t count, double decades);

} // namespace shoal
