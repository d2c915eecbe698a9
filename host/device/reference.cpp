#include "host/device/reference.hpp"

#include "host/base/text.hpp"
#include "host/device/host_worker.hpp"

namespace shoal {
namespace {

std::vector<NodeId> drift_of(const Model& model) {
  std::vector<NodeId> roots;
  for (const Variable& variable : model.variables) {
    roots.push_back(variable.drift);
  }
  return roots;
}

class ReferenceDevice : public Device {
public:
  ReferenceDevice(const Model& model, KernelSpec spec, int threads)
      : model_(model), spec_(std::move(spec)), threads_(threads) {
    for (std::size_t i = 0; i < model.parameters.size(); ++i) {
      parameters_.push_back(graph_.parameter(static_cast<int>(i)));
    }
  }

  [[nodiscard]] std::string description() const override {
    return "reference (" + count_of(threads_, "thread") + ")";
  }
  [[nodiscard]] std::string kernel_description() const override {
    return "interpreted, in double precision";
  }
  [[nodiscard]] Coefficients coefficients() const override { return {&graph_, parameters_}; }
  [[nodiscard]] TileAdvice advise(std::int64_t /*rows*/) const override { return {1, 16}; }
  [[nodiscard]] int workers() const override { return threads_; }
  [[nodiscard]] std::unique_ptr<Worker> worker(int /*index*/) const override {
    return std::make_unique<HostWorker>(
        [this, model = InterpretedModel(model_, spec_.parts)](const kernel::Launch& launch,
                                                              const void* settings) mutable {
          spec_.reference(spec_.method, model, launch, settings);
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

InterpretedModel::InterpretedModel(const Model& model, const ModelParts& parts)
    : model_(model), parts_(parts), size_(model.size()), parameters_(model.parameters.size()),
      drift_(model.graph, drift_of(model)) {}

void InterpretedModel::load(const kernel::Columns<double>& columns, kernel::i64 row) {
  for (double& parameter : parameters_) {
    parameter = columns.load(row++);
  }
}

void InterpretedModel::drift(Forcing time, const double* x, double* rate) const {
  drift_.evaluate(parameters_.data(), time, x, nullptr);
  for (int i = 0; i < size_; ++i) {
    rate[i] = drift_[i].value;
  }
}

void InterpretedModel::linearize(Forcing time, const double* x, double* rate,
                                 Jacobian& jacobian) const {
  std::array<double, capacity> direction{};
  jacobian.trace = 0;
  for (int j = 0; j < size_; ++j) {
    direction[j] = 1;
    drift_.evaluate(parameters_.data(), time, x, direction.data());
    direction[j] = 0;
    for (int i = 0; i < size_; ++i) {
      rate[i] = drift_[i].value;
      jacobian.column[j][i] = drift_[i].slope;
    }
    jacobian.trace += is_map() ? 0 : jacobian.column[j][j];
  }
}

void InterpretedModel::apply(const Jacobian& jacobian, const double* v, double* out) const {
  for (int i = 0; i < size_; ++i) {
    out[i] = 0;
    for (int j = 0; j < size_; ++j) {
      out[i] += jacobian.column[j][i] * v[j];
    }
  }
}

std::unique_ptr<Device> open_reference(const Model& model, const KernelSpec& spec, int threads) {
  return std::make_unique<ReferenceDevice>(model, spec, threads);
}

} // namespace shoal
