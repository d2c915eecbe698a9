// `orbit` for a given transient and time. The returns suggest a period, and a decision from the
// last state confirms or corrects it.
#include "host/analysis/orbit/period.hpp"
#include "host/analysis/orbit/records.hpp"
#include "host/device/reference.hpp"

#include <algorithm>

namespace shoal {
namespace {

bool is_confirmed(const Setup& setup, const OrbitSettings& settings) {
  return setup.can_decide && !settings.match.is_given();
}

class OrbitForGivenTimes : public OrbitAnalysis {
public:
  OrbitForGivenTimes(Setup& setup, const OrbitSettings& settings)
      : OrbitAnalysis(setup, settings, is_confirmed(setup, settings)) {
    const double unit = model_.is_map() ? std::max(strobe_time_, 1.0) : strobe_time_;
    transient_ = setup.transient(unit > 0 ? (model_.is_map() ? 2000 : 500) * unit : 500);
    observed_ = setup.observed(unit > 0 ? settings_.ring * unit : 500);
    // A followed cell starts at t = 0, so the one before has to end at the same phase.
    if (setup.follow && strobe_time_ > 0) {
      const double periods = std::ceil((transient_ + observed_) / strobe_time_ * (1 - 1e-12));
      observed_ = setup.on_step(periods * strobe_time_ - transient_);
    }
    setup.limit_step(observed_ / 100);
    if (is_confirmed(setup, settings)) {
      confirmer_.emplace(setup);
    }
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = confirmer_ ? confirmer_->kernel() : KernelSpec{};
    spec.entries.merge(kernel_for<Observer>("Orbit", "kernels/observers/orbit.hpp").entries);
    return spec;
  }

private:
  /// What the returns suggest in each cell, or `failed`.
  using Claims = std::vector<int>;
  static constexpr int failed = -2;

  [[nodiscard]] double duration() const override { return transient_ + observed_; }

  [[nodiscard]] Cells measure(Batch& batch) const override {
    seed_observer(batch);
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      batch.at(rows_.next_strobe(), place) =
          std::floor(transient_ / batch.at(rows_.period(), place) * (1 + 1e-12)) + 1;
    }
    if (confirmer_) {
      confirmer_->seed(batch);
    }
    const auto claims = batch.play<Claims>({}, [&](std::int64_t round, Claims& kept) {
      if (round > Observer::parts) {
        return confirmer_->round(batch, round - Observer::parts - 1);
      }
      observe(batch, static_cast<int>(round) - 1);
      if (round == Observer::parts) {
        batch.edit([&] { kept = claim(batch); });
      }
      return round < Observer::parts || confirmer_.has_value();
    });
    batch.fetch(rows_.count());
    Cells cells;
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      const bool is_ok = claims[place] != failed;
      add_cell(is_ok ? kernel::ok : batch.status(place),
               is_ok ? record_of(batch, place, claims[place]) : OrbitRecord(), cells);
    }
    return cells;
  }

  void observe(Batch& batch, int part) const {
    const auto start_of = [&](int which) {
      return which < 0 ? 0 : transient_ + setup_.on_step(observed_ * which / Observer::parts);
    };
    Observer::Settings settings = settings_;
    settings.part = part;
    batch.advance(start_of(part), start_of(part + 1), settings);
  }

  [[nodiscard]] bool rests(Batch& batch, std::int64_t place, int i) const {
    std::array<double, Observer::parts> ranges{};
    for (int part = 0; part < Observer::parts; ++part) {
      ranges[part] = batch.at(rows_.high(part, i), place) - batch.at(rows_.low(part, i), place);
    }
    const double size = std::abs(batch.at(kernel::state_row + i, place));
    return is_at_rest(ranges, settings_.ripple * size, match_ * size);
  }

  [[nodiscard]] int suggested_period(Batch& batch, std::int64_t place) const {
    const OrbitRecord record = read_record(batch, place);
    std::vector<double> allowed = allowed_mismatch(record);
    for (int i = 0; i < n_; ++i) {
      allowed[i] = rests(batch, place, i) ? INFINITY : allowed[i];
    }
    if (std::ranges::all_of(allowed, [](double value) { return std::isinf(value); })) {
      return 0;
    }
    const int period = period_of(record.states, allowed, longest_);
    return period == 1 && returns_are_iterates() ? 0 : period;
  }

  [[nodiscard]] Claims claim(Batch& batch) const {
    Claims claims;
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      claims.push_back(batch.status(place) == kernel::ok ? suggested_period(batch, place) : failed);
      if (confirmer_ && claims.back() == failed) {
        confirmer_->leave_out(batch, place);
      } else if (confirmer_) {
        confirmer_->reopen(batch, place, duration());
        // A cell without a claim gets a glance, which finds a point that ripple has hidden.
        confirmer_->at(batch, kernel::Value::work_limit, place) = claims.back() < 0 ? 256 : 1 << 17;
      }
    }
    return claims;
  }

  /// Also puts back the last observed state, from which a followed axis goes on.
  [[nodiscard]] OrbitRecord record_of(Batch& batch, std::int64_t place, int claim) const {
    const std::optional verdict =
        confirmer_ ? std::optional(confirmer_->verdict(batch, place)) : std::nullopt;
    for (int i = 0; confirmer_ && i < n_; ++i) {
      batch.at(kernel::state_row + i, place) =
          batch.at(confirmer_->rows().of(kernel::Each::start, i), place);
    }
    batch.at(kernel::status_row, place) = kernel::ok;
    OrbitRecord record = read_record(batch, place);
    if (rests(batch, place, settings_.observed)) {
      record.turns.fill({record.end[settings_.observed]});
    }
    if (verdict ? verdict->regime == Regime::fixed_point : claim == 0) {
      set_fixed(duration(), record);
    } else if (verdict && claim >= 0 && std::isfinite(verdict->period)) {
      set_closed_period(batch, place, verdict->period, record);
      if (record.period == claim) {
        record.set_period(claim); // Many returns time it better than one shot.
      }
    } else if (claim > 0 && (!verdict || verdict->regime == Regime::periodic)) {
      record.set_period(claim);
    }
    return record;
  }

  double transient_ = 0;
  double observed_ = 0;
  std::optional<Decider> confirmer_;
};

} // namespace

std::unique_ptr<Analysis> orbit_for_given_times(Setup& setup, const OrbitSettings& settings) {
  return std::make_unique<OrbitForGivenTimes>(setup, settings);
}

} // namespace shoal
