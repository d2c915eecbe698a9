#include "host/exact/chain/truncation.hpp"

#include <algorithm>
#include <optional>

namespace shoal::exact {
namespace {

constexpr double loosest = 1e-4;
constexpr const char* unknown_fate = "the rates do not show whether the count returns from far "
                                     "out. Give it a threshold or [bounds] on that side.";

/// One number from windows that double.
class Limit {
public:
  void add(double next) {
    const double change = next == last_ ? 0 : next - last_;
    const double ratio = change / change_;
    // A tail that falls as a power of n leaves errors in a geometric series, which Aitken's rule
    // sums. Its own error is how much that sum still moves.
    const double sum = ratio > 0 && ratio < 0.97 ? next + change * ratio / (1 - ratio) : NAN;
    const double sum_error = std::abs(sum - sum_) / (1 - ratio);
    const bool is_rounding =
        std::abs(change) <= 1e-11 + 1e-15 * std::abs(next) && std::isfinite(change);
    value = next;
    error = is_rounding || std::abs(ratio) < 0.4 ? std::abs(change) : INFINITY;
    if (sum_error < error) {
      value = sum;
      error = sum_error;
    }
    last_ = next;
    change_ = change;
    sum_ = sum;
  }

  double value = NAN;
  double error = INFINITY;

private:
  double last_ = NAN;
  double change_ = NAN;
  double sum_ = NAN;
};

/// The next window's edge on one side. It takes in every jump that this one cut.
double widened(double start, double edge, double overshoot, double needed) {
  const double direction = edge > start ? 1 : -1;
  const double far = std::fmax(direction * overshoot, direction * needed);
  return direction * std::min(std::max(direction * (2 * edge - start), far), largest_count);
}

/// Whether further doublings are in vain: the errors fall too slowly to be small at the limit, or
/// have not begun to fall in a wide window whose rates tell nothing of what lies beyond.
bool is_hopeless(const Converged& now, double last_error, int limit) {
  const int size = now.chain.network().size();
  double error = std::ranges::max(now.errors);
  if (size < 250'000 || error <= loosest) {
    return false;
  }
  if (!now.chain.on_both_sides(&Fate::is_known)) {
    return std::isinf(error);
  }
  const double ratio = error / last_error;
  for (std::int64_t states = 2L * size; states <= limit; states *= 2) {
    error *= ratio;
  }
  return ratio > 0.6 && ratio < 1 && error > loosest && now.chain.beyond[0].is_settled &&
         now.chain.beyond[1].is_settled;
}

/// Throws the cause, if it is the far tail and not the size of the population.
void explain_slow_tail(const std::optional<Converged>& best) {
  if (!best || best->chain.network().size() < 250'000) {
    return;
  }
  if (!best->chain.on_both_sides(&Fate::is_known)) {
    throw TooLarge(unknown_fate);
  }
  if (best->chain.beyond[0].fate.escapes || best->chain.beyond[1].fate.escapes ||
      !best->chain.on_both_sides(&Fate::has_variance)) {
    throw TooLarge("the chain is so close to critical that paths still return from beyond the "
                   "counts that can be solved. Give it a threshold or [bounds] on the open side.");
  }
}

} // namespace

bool Truncated::is_inner(double state) const {
  const double start = network().states.back();
  const int side = state > start ? 1 : 0;
  return !network().is_cut(side) ||
         2 * std::abs(state - start) <= std::abs(network().window[side] - start);
}

Converged converge(const Chain& chain,
                   const std::function<std::vector<double>(const Truncated&)>& measure, int limit) {
  chain.check_start();
  const auto width = static_cast<double>(256 * stride_of(chain));
  std::array window{chain.start - width, chain.start + width};
  std::vector<Limit> limits;
  int windows = 0; // That those limits have seen.
  std::optional<Converged> best;
  const auto is_within = [&](double tolerance) {
    return best && std::ranges::all_of(best->errors, [&](double e) { return e <= tolerance; });
  };
  try {
    // A power-law tail gains few digits from each doubling.
    const auto tolerance = [&] {
      const int size = best ? best->chain.network().size() : 0;
      return size > 250'000 ? 1e-5 : size > 100'000 ? 1e-7 : 1e-9;
    };
    for (bool is_settled = false; !is_settled || !is_within(tolerance());) {
      Network network(chain, window, limit);
      const bool is_whole = !network.is_cut(0) && !network.is_cut(1);
      const std::array<double, 2> before = window;
      std::array<Outlook, 2> beyond;
      for (const int side : {0, 1}) {
        if (network.is_cut(side)) {
          beyond[side] = Outlook(chain, window[side], side);
          window[side] =
              widened(chain.start, window[side], network.overshoot[side], beyond[side].needed);
        }
      }
      for (const int side : {0, 1}) { // Widening one side by little would cost as much as by this.
        const double least = std::floor((window[1] - window[0]) / 16);
        if (network.is_cut(side) && std::abs(window[side] - chain.start) < least) {
          window[side] = chain.start + (2 * side - 1) * least;
        }
      }
      if (!is_whole && window == before) {
        throw TooLarge("the chain reaches counts beyond 1e15. Give it an upper threshold.");
      }
      if (!std::isnan(beyond[0].needed) || !std::isnan(beyond[1].needed)) {
        limits.clear();
        windows = 0;
        best.reset();
        continue;
      }
      is_settled = beyond[0].is_settled && beyond[1].is_settled;
      Truncated truncated{{std::move(network), {beyond[0].fate.escapes, beyond[1].fate.escapes}},
                          beyond};
      const std::vector<double> raw = measure(truncated);
      std::vector<double> values = raw;
      std::vector<double> errors(values.size());
      limits.resize(values.size());
      for (std::size_t k = 0; k < values.size() && !is_whole; ++k) {
        limits[k].add(values[k]);
        values[k] = limits[k].value;
        errors[k] = limits[k].error;
      }
      const double last_error = best ? std::ranges::max(best->errors) : INFINITY;
      best.emplace(Converged{std::move(truncated), std::move(values), std::move(errors), raw});
      if (++windows > 3 && is_hopeless(*best, last_error, limit)) {
        throw TooLarge("the results converge too slowly as larger counts are taken in. Give the "
                       "chain a threshold or [bounds] on the open side.");
      }
    }
  } catch (const TooLarge&) {
    if (!is_within(loosest)) {
      explain_slow_tail(best);
      throw;
    }
  }
  if (!best->chain.on_both_sides(&Fate::is_known) && chain.conditions() > 0 &&
      !best->chain.solver.traps.empty()) {
    throw Unsolvable(unknown_fate);
  }
  return std::move(*best);
}

} // namespace shoal::exact
