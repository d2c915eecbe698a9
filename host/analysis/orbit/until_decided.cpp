// `orbit` without given times. Each cell is decided just as `lyapunov` decides it, and then
// recorded.
#include "host/analysis/lyapunov/spectrum.hpp"
#include "host/analysis/orbit/records.hpp"
#include "host/device/reference.hpp"
#include "kernels/decision/recording.hpp"

namespace shoal {
namespace {

class OrbitUntilDecided : public OrbitAnalysis {
public:
  OrbitUntilDecided(Setup& setup, const OrbitSettings& settings)
      : OrbitAnalysis(setup, settings, true), decider_(setup), verdicts_(setup.model, layout_) {
    decider_.record_in_slots(rows_.slot());
    settings_.part = 0;
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override {
    KernelSpec spec = decider_.kernel();
    spec.add<kernel::RecordOrbit>(Routine::observe, "RecordOrbit",
                                  "kernels/decision/recording.hpp");
    spec.add_operations<kernel::ReadDecidedOrbits>();
    return spec;
  }

private:
  [[nodiscard]] const Decider* decider() const override { return &decider_; }

  void measure(Batch& batch) const override {
    const kernel::RecordOrbit::Settings recording{
        settings_, is_match_given_ ? settings_.ring : samples_,
        !is_match_given_ && !model_.is_map() && !model_.has_delays() && model_.events.empty()};
    batch.play({}, [&](std::int64_t round) {
      return decider_.round(batch, round, settings_of(recording));
    });
    batch.run_on_columns<kernel::ReadDecidedOrbits>(
        {reading(batch),
         is_match_given_,
         decider_.settings().winding,
         output(batch, regime_),
         {output(batch, verdicts_.decided_at), output(batch, verdicts_.grounds)}},
        n_);
    rotation().read(batch, outputs_in(batch));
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
