// A stretch of a trajectory on the host, as a line for a picture.
#pragma once

#include "host/analysis/common/host_integrator.hpp"

namespace shoal {

class Track {
public:
  /// Lengths are in units of each variable's `scale`.
  explicit Track(std::vector<double> scale) : scale_(std::move(scale)) {}

  /// Adds a step, up to this theta.
  void add(const HostStep& step, double end = 1);
  [[nodiscard]] double length() const { return length_; }
  /// States one after the other, from the first to the last, or NaN without steps. Two thirds of
  /// them are spread by length, and the rest by steps, which are short where the line bends.
  [[nodiscard]] std::vector<double> points(std::int64_t count) const;

private:
  struct Piece {
    HostStep step;
    double end;
    double length;
  };

  std::vector<double> scale_;
  std::vector<Piece> pieces_;
  double length_ = 0;
};

/// The distance of two states in units of `scale`.
double scaled_distance(const HostState& a, const HostState& b, const std::vector<double>& scale);

/// One period of the closed orbit through a state of an unforced flow, if there is one. It must
/// close to within a thousandth of its own size, and whole turns of an angle do not count.
std::optional<Track> closed_orbit_through(HostModel& model, const HostState& start,
                                          const std::vector<double>& scale, std::int64_t attempts);

} // namespace shoal
