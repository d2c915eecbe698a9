#include "host/device/reference.hpp"

#include "host/base/text.hpp"
#include "host/device/host_worker.hpp"
#include "kernels/observers/diagnosis.hpp"

namespace shoal {
namespace {

class ReferenceDevice : public Device {
public:
  ReferenceDevice(const Model& model, KernelSpec spec, int threads)
      : Device(model, spec), model_(model), spec_(std::move(spec)), threads_(threads) {
    for (std::size_t i = 0; i < model.parameters.size(); ++i) {
      parameters_.push_back(graph_.parameter(static_cast<int>(i)));
    }
  }

  [[nodiscard]] std::string description() const override {
    return (spec_.entries.empty() ? "host (" : "reference (") + count_of(threads_, "thread") + ")";
  }
  [[nodiscard]] std::string kernel_description() const override {
    return spec_.entries.empty() ? "none" : "interpreted, in double precision";
  }
  [[nodiscard]] Coefficients coefficients() const override { return {&graph_, parameters_}; }
  [[nodiscard]] Coefficients stiff_coefficients() const override { return {&graph_, {}}; }
  [[nodiscard]] TileAdvice advise(std::int64_t /*rows*/) const override { return {1, 16}; }
  [[nodiscard]] Kind kind() const override { return Kind::reference; }
  [[nodiscard]] int workers() const override { return threads_; }
  [[nodiscard]] std::unique_ptr<Worker> worker(int /*index*/) const override {
    return std::make_unique<HostWorker>(
        [this, model = InterpretedModes(model_, spec_.parts)](
            Routine routine, const kernel::Launch& launch, const void* settings) mutable {
          spec_.entries.at(routine).reference(spec_.hands_over(launch) ? stiff_method
                                                                       : spec_.method_of(routine),
                                              model, launch, settings);
        },
        [](const Operation& operation, const kernel::Launch& launch, const void* settings) {
          operation.on_host(launch, settings);
        });
  }

private:
  const Model& model_;
  KernelSpec spec_;
  int threads_;
  Graph graph_;
  std::vector<NodeId> parameters_;
};

} // namespace

void add_diagnosis(KernelSpec& spec) {
  spec.add<kernel::Diagnosis>(Routine::diagnose, "Diagnosis", "kernels/observers/diagnosis.hpp");
}

std::unique_ptr<Device> open_reference(const Model& model, const KernelSpec& spec, int threads) {
  return std::make_unique<ReferenceDevice>(model, spec, threads);
}

} // namespace shoal
