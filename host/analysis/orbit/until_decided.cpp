// `orbit` without given times. Each cell is decided just as `lyapunov` decides it, and then
// recorded.
#include "host/analysis/lyapunov/spectrum.hpp"
#include "host/analysis/orbit/period.hpp"
#include "host/analysis/orbit/records.hpp"
#include "host/base/append.hpp"
#include "host/device/reference.hpp"
#include "kernels/decision/recording.hpp"

namespace shoal {
namespace {

class OrbitUntilDecided : public OrbitAnalysis {
public:
  OrbitUntilDecided(Setup& setup, const OrbitSettings& settings)
      : OrbitAnalysis(setup, settings, true), decider_(setup), verdicts_(layout_) {
    decider_.settings().records = true;
    settings_.part = 0;
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = decider_.kernel();
    spec.add<kernel::RecordOrbit>(Routine::observe, "RecordOrbit",
                                  "kernels/decision/recording.hpp");
    return spec;
  }

private:
  [[nodiscard]] const Decider* decider() const override { return &decider_; }

  [[nodiscard]] Cells measure(Batch& batch) const override {
    seed_observer(batch);
    const kernel::RecordOrbit::Settings recording{settings_,
                                                  is_match_given_ ? settings_.ring : samples_};
    batch.play({}, [&](std::int64_t round) {
      return decider_.round(batch, round, settings_of(recording));
    });
    batch.fetch(rows_.count());
    Cells cells;
    for (std::int64_t place = 0; place < batch.count(); ++place) {
      const Decider::Verdict verdict = decider_.verdict(batch, place);
      const bool has_orbit = verdict.status == kernel::ok &&
                             verdict.grounds != Grounds::underflow &&
                             verdict.grounds != Grounds::drifting;
      add_cell(verdict.status, has_orbit ? record_of(batch, place, verdict) : OrbitRecord(), cells);
      cells[regime_].push_back(static_cast<double>(verdict.regime));
      verdicts_.add(verdict, cells);
    }
    return cells;
  }

  [[nodiscard]] OrbitRecord record_of(Batch& batch, std::int64_t place,
                                      const Decider::Verdict& verdict) const {
    OrbitRecord record = read_record(batch, place);
    if (verdict.regime == Regime::fixed_point || verdict.grounds == Grounds::unstable_point) {
      rest(batch, place, record);
      record.period = verdict.regime == Regime::fixed_point ? 0 : -1;
      return record;
    }
    if (record.turns[0].empty() && record.turns[1].empty() &&
        record.ranges[settings_.observed].width() <= mismatch_at_rest(batch, place)) {
      record.turns.fill({record.end[settings_.observed]});
    }
    if (is_match_given_ || (verdict.regime == Regime::periodic && std::isnan(verdict.period))) {
      record.set_period(period_of(record.states, allowed_but_for_angles(record), longest_));
    } else if (verdict.regime == Regime::periodic) {
      set_closed_period(batch, place, verdict.period, record);
    }
    return record;
  }

  [[nodiscard]] double mismatch_at_rest(Batch& batch, std::int64_t place) const {
    return match_ *
           (batch.at(decider_.rows().of(kernel::Each::highest, settings_.observed), place) -
            batch.at(decider_.rows().of(kernel::Each::lowest, settings_.observed), place));
  }

  /// An angle that has wound through most of its range since the first return need not repeat.
  [[nodiscard]] std::vector<double> allowed_but_for_angles(const OrbitRecord& record) const {
    std::vector<double> allowed = allowed_mismatch(record);
    for (int i = 0; i < n_ && !record.states.empty(); ++i) {
      const bool winds =
          (decider_.settings().winding >> i & 1) != 0 &&
          std::abs(record.end[i] - record.states[i]) > 0.9 * record.ranges[i].width();
      allowed[i] = winds ? INFINITY : allowed[i];
    }
    return allowed;
  }

  /// A point needs no recording: every strobe would show it.
  void rest(Batch& batch, std::int64_t place, OrbitRecord& record) const {
    const double time = decider_.at(batch, kernel::Value::time, place);
    const double strobe = batch.at(rows_.period(), place);
    for (int k = 1; k <= samples_ && settings_.returns == Observer::by_strobe; ++k) {
      append(record.states, record.end);
      record.times.push_back((std::floor(time / strobe) + k) * strobe);
    }
    record.returns = static_cast<double>(record.times.size());
    for (int i = 0; i < n_; ++i) {
      record.ranges[i] = {record.end[i], record.end[i]};
    }
    set_fixed(time, record);
  }

  Decider decider_;
  DatasetId regime_ = layout_.add(regime_dataset("regime"));
  VerdictDatasets verdicts_;
};

} // namespace

std::unique_ptr<Analysis> orbit_until_decided(Setup& setup, const OrbitSettings& settings) {
  return std::make_unique<OrbitUntilDecided>(setup, settings);
}

} // namespace shoal
