#include "host/run/progress.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

namespace shoal {

std::string progress_line(double share, double steps, double seconds) {
  constexpr int width = 24;
  share = std::clamp(share, 0.0, 1.0);
  return fmt::format("[{:<{}}] {:3.0f} %  {}{} left",
                     std::string(static_cast<int>(share * width), '#'), width, 100 * share,
                     steps > 0 ? with_prefix(steps / seconds) + "steps/s  " : "",
                     share > 0 ? duration_text(seconds * (1 - share) / share) : "?");
}

void ProgressBar::update(double covered, double steps) {
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count();
  const double pause = is_terminal_ ? 0.2 : std::clamp(last_drawn_, 2.0, 60.0);
  if (seconds < last_drawn_ + pause) {
    return;
  }
  last_drawn_ = seconds;
  const double share = total_ > 0 ? std::clamp(covered / total_, 0.0, 1.0) : 0;
  const std::string line = progress_line(share, steps, seconds);
  if (listener_) {
    listener_(share, line);
  }
  if (stream_ != nullptr) {
    *stream_ << (is_terminal_ ? "\r" : "") << line << (is_terminal_ ? "\x1b[K" : "\n")
             << std::flush;
  }
}

ProgressBar::~ProgressBar() {
  if (stream_ != nullptr && is_terminal_ && last_drawn_ > 0) {
    *stream_ << "\r\x1b[K" << std::flush;
  }
}

} // namespace shoal
