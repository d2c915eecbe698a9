#pragma once

#include <chrono>
#include <functional>
#include <iosfwd>
#include <string>

namespace shoal {

/// "[#####     ]  42 %  1.2 G steps/s  3 min 5 s left"
std::string progress_line(double share, double steps, double seconds);

/// A bar that redraws itself on a terminal, and an occasional line in a log.
class ProgressBar {
public:
  using Listener = std::function<void(double share, const std::string& line)>;

  /// Silent without a stream or a listener.
  ProgressBar(std::ostream* stream, Listener listener, bool is_terminal, double total)
      : stream_(stream), listener_(std::move(listener)), is_terminal_(is_terminal), total_(total) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  /// `covered` is the part of the total that is done, whether it took steps or ended early.
  void update(double covered, double steps);

private:
  std::ostream* stream_;
  Listener listener_;
  bool is_terminal_;
  double total_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
  double last_drawn_ = 0;
};

} // namespace shoal
