#include "host/exact/chain/truncation.hpp"

#include <algorithm>
#include <optional>

namespace shoal::exact {
namespace {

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
  std::optional<Converged> best;
  const auto is_within = [&](double tolerance) {
    return best && std::ranges::all_of(best->errors, [&](double e) { return e <= tolerance; });
  };
  try {
    // A power-law tail gains few digits from each doubling.
    const auto tolerance = [&] {
      return best && best->chain.network().size() > 100'000 ? 1e-7 : 1e-9;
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
      best.emplace(Converged{std::move(truncated), std::move(values), std::move(errors), raw});
    }
  } catch (const TooLarge&) {
    if (!is_within(1e-4)) {
      throw;
    }
  }
  if (!best->chain.on_both_sides(&Fate::is_known) && chain.conditions() > 0 &&
      !best->chain.solver.traps.empty()) {
    throw Unsolvable("the rates do not show whether the count returns from far out. Give it a "
                     "threshold or [bounds] on that side.");
  }
  return std::move(*best);
}

} // namespace shoal::exact
