// `orbit` for a given transient and time. The returns suggest a period, and a decision from the
// last state confirms or corrects it.
#include "host/analysis/orbit/records.hpp"
#include "host/device/reference.hpp"

#include <algorithm>

namespace shoal {
namespace {

bool is_confirmed(const Setup& setup, const OrbitSettings& settings) {
  return setup.can_decide && !settings.match.is_given() && !setup.model.has_delays();
}

class OrbitForGivenTimes : public OrbitAnalysis {
public:
  OrbitForGivenTimes(Setup& setup, const OrbitSettings& settings)
      : OrbitAnalysis(setup, settings, is_confirmed(setup, settings)) {
    const double unit = model_.is_map() ? std::max(strobe_time_, 1.0) : strobe_time_;
    const double usual = std::max(500.0, 200 * setup.longest_lag);
    transient_ = setup.transient(unit > 0 ? (model_.is_map() ? 2000 : 500) * unit : usual);
    observed_ = setup.observed(unit > 0 ? settings_.ring * unit : usual);
    // A followed cell starts at t = 0, so the one before has to end at the same phase.
    if (setup.is_followed() && strobe_time_ > 0) {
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
    spec.add_operations<kernel::SuggestPeriods, kernel::ReadGivenOrbits>();
    return spec;
  }

private:
  [[nodiscard]] double duration() const override { return transient_ + observed_; }

  void seed(TapeWriter& tape) const override {
    OrbitAnalysis::seed(tape);
    tape.store(rows_.slot(), tape.place());
    tape.store(rows_.next_strobe(),
               whole_part(transient_ / tape.row(rows_.period()) * (1 + 1e-12)) + 1);
    if (confirmer_) {
      confirmer_->seed(tape);
    }
  }

  void measure(Batch& batch) const override {
    const kernel::SuggestPeriods::Settings own{reading(batch), confirmer_.has_value(),
                                               returns_are_iterates(), duration()};
    batch.play({}, [&](std::int64_t round) {
      if (round > Observer::parts) {
        return confirmer_->round(batch, round - Observer::parts - 1);
      }
      observe(batch, static_cast<int>(round) - 1);
      if (round == 0) {
        rotation().start(batch);
      }
      if (round == Observer::parts) {
        batch.diagnose();
        batch.run_on_columns<kernel::SuggestPeriods>(own, n_);
      }
      return round < Observer::parts || confirmer_.has_value();
    });
    batch.run_on_columns<kernel::ReadGivenOrbits>(own, n_);
    rotation().read(batch, outputs_in(batch));
  }

  void observe(Batch& batch, int part) const {
    const auto start_of = [&](int which) {
      return which < 0 ? 0 : transient_ + setup_.on_step(observed_ * which / Observer::parts);
    };
    Observer::Settings settings = settings_;
    settings.part = part;
    batch.advance(start_of(part), start_of(part + 1), settings);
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
