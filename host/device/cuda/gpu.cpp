#include "host/device/cuda/gpu.hpp"

#include "host/base/text.hpp"
#include "host/device/cuda/worker.hpp"

#include <fmt/core.h>

#include <future>
#include <list>
#include <mutex>

namespace shoal {
namespace {

using namespace cuda;

std::string describe_code(const GpuCode& code, int capability) {
  const std::string resources =
      code.cubin.empty() ? "PTX, which the driver compiles"
                         : fmt::format("{} registers, {} bytes spilled, {} bytes of stack",
                                       code.registers, code.spilled_bytes, code.stack_bytes);
  return fmt::format("sm_{}: {}, {}", capability, resources,
                     code.was_cached ? "from the cache" : "compiled now");
}

class CompiledForGpu : public Device {
public:
  CompiledForGpu(const Model& model, const KernelSpec& spec)
      : Device(model, spec), spec_(spec), program_(generate_program(model, spec.parts)),
        stiff_spec_(spec.for_stiff_lanes(model.size())),
        stiff_program_([&model, this] { return generate_program(model, stiff_spec_.parts); }) {}

  [[nodiscard]] std::string kernel_description() const override {
    std::vector<std::string> parts;
    for (const auto& [capability, codes] : codes_) {
      parts.push_back(describe_code(codes.front(), capability));
    }
    return join(parts, "; ");
  }
  [[nodiscard]] Coefficients coefficients() const override {
    return {&program_.graph, program_.coefficients, program_.common};
  }
  [[nodiscard]] Coefficients stiff_coefficients() const override {
    return {&stiff_program_->graph, stiff_program_->coefficients, stiff_program_->common};
  }

  [[nodiscard]] Kind kind() const override { return Kind::gpu; }

protected:
  /// The model's code, and then that of these operations.
  const std::vector<GpuCode>& compile(const KernelSpec& spec,
                                      const std::vector<std::vector<Operation>>& units,
                                      int driver_version, int capability) {
    if (!codes_.contains(capability)) {
      const Nvrtc nvrtc = Nvrtc::find(driver_version, capability);
      std::vector<std::future<GpuCode>> others;
      others.reserve(units.size());
      for (const std::vector<Operation>& unit : units) {
        others.push_back(std::async(std::launch::async, [&] {
          return nvrtc.compile(gpu_source(unit), false, capability);
        }));
      }
      std::vector codes{nvrtc.compile(gpu_source(program_, spec),
                                      may_flush_subnormals(program_, spec), capability)};
      for (std::future<GpuCode>& other : others) {
        codes.push_back(other.get());
      }
      codes_[capability] = std::move(codes);
    }
    return codes_[capability];
  }

  [[nodiscard]] StiffCode stiff_code(int driver_version, int capability) const {
    return {[this](const kernel::Launch& launch) { return spec_.hands_over(launch); },
            [this, driver_version, capability] {
              return Nvrtc::find(driver_version, capability)
                  .compile(gpu_source(*stiff_program_, stiff_spec_),
                           may_flush_subnormals(*stiff_program_, stiff_spec_), capability);
            }};
  }

private:
  KernelSpec spec_;
  Program program_;
  KernelSpec stiff_spec_;
  Lazy<Program> stiff_program_;
  std::map<int, std::vector<GpuCode>> codes_;
};

/// A GPU that is only planned for, with the size of a typical one.
class PlannedGpu : public CompiledForGpu {
public:
  PlannedGpu(const Model& model, const KernelSpec& spec, int capability)
      : CompiledForGpu(model, spec), capability_(capability) {
    compile(spec, {}, 0, capability);
  }

  [[nodiscard]] std::string description() const override {
    return fmt::format("gpu (any sm_{})", capability_);
  }
  [[nodiscard]] TileAdvice advise(std::int64_t rows) const override {
    return gpu_tile_advice(rows, 1 << 16, 8e9);
  }
  [[nodiscard]] int workers() const override { return workers_per_gpu; }
  [[nodiscard]] std::unique_ptr<Worker> worker(int /*index*/) const override {
    throw std::logic_error("a planned GPU cannot run");
  }

private:
  int capability_;
};

class GpuDevice : public CompiledForGpu {
public:
  GpuDevice(const Model& model, const KernelSpec& spec, const DeviceChoice& choice, Driver driver,
            Notify note)
      : CompiledForGpu(model, spec), driver_(std::move(driver)), note_(std::move(note)) {
    const bool all = !choice.ordinal;
    const int first = choice.ordinal.value_or(0);
    if (first >= driver_.gpus) {
      throw GpuUnavailable(fmt::format(
          "there is no gpu:{}: this machine has {}, numbered from 0. See 'shoal devices'.", first,
          count_of(driver_.gpus, "GPU")));
    }
    // One old or busy card must not keep the others from working.
    std::vector<std::string> problems;
    for (int ordinal = first; ordinal < (all ? driver_.gpus : first + 1); ++ordinal) {
      if (choice.own_gpus && std::ranges::count(*choice.own_gpus, ordinal) == 0) {
        continue;
      }
      try {
        const GpuInfo info = driver_.info(ordinal);
        cards_.emplace_back(driver_, ordinal, info,
                            compile(spec, operation_units(spec), driver_.version, info.capability),
                            stiff_code(driver_.version, info.capability));
      } catch (const std::runtime_error& error) {
        problems.push_back(fmt::format("gpu:{} cannot be used: {}", ordinal, error.what()));
      }
    }
    // With more ranks than GPUs, the last ones get none and stay idle.
    if (cards_.empty() && !problems.empty()) {
      throw GpuUnavailable(problems[0]);
    }
    for (const std::string& problem : problems) {
      note_(problem);
    }
  }

  [[nodiscard]] std::string description() const override {
    std::vector<std::string> names;
    for (const Card& card : cards_) {
      names.push_back(card.info.name);
    }
    return "gpu (" + join(names) + ")";
  }

  [[nodiscard]] TileAdvice advise(std::int64_t rows) const override {
    std::int64_t resident = 1;
    std::size_t free_bytes = cards_.front().free_bytes;
    for (const Card& card : cards_) {
      const Card::Function& main = card.main;
      resident = std::max(resident, std::int64_t{main.blocks} * main.block);
      free_bytes = std::min(free_bytes, card.free_bytes);
    }
    return gpu_tile_advice(rows, resident, static_cast<double>(free_bytes));
  }

  [[nodiscard]] int workers() const override {
    return workers_per_gpu * static_cast<int>(cards_.size());
  }
  [[nodiscard]] std::unique_ptr<Worker> worker(int index) const override {
    return make_worker(*std::next(cards_.begin(), index % std::ssize(cards_)),
                       [this](const std::string& text) { std::call_once(noted_, note_, text); });
  }

private:
  Driver driver_;
  Notify note_;
  mutable std::once_flag noted_;
  std::list<Card> cards_;
};

} // namespace

std::vector<GpuIdentity> gpu_identities() try {
  const Driver driver;
  std::vector<GpuIdentity> identities;
  identities.reserve(driver.gpus);
  for (int ordinal = 0; ordinal < driver.gpus; ++ordinal) {
    identities.push_back(driver.identity(ordinal));
  }
  return identities;
} catch (const std::runtime_error&) {
  return {};
}

GpuInventory find_gpus() {
  const Driver driver;
  GpuInventory inventory;
  for (int ordinal = 0; ordinal < driver.gpus; ++ordinal) {
    inventory.gpus.push_back(driver.info(ordinal));
  }
  inventory.software =
      fmt::format("driver for CUDA {}.{}", driver.version / 1000, driver.version % 1000 / 10);
  try {
    inventory.software +=
        ", NVRTC " + Nvrtc::find(driver.version, inventory.gpus[0].capability).version();
  } catch (const GpuUnavailable& error) {
    inventory.software += fmt::format(", but {}", error.what());
  }
  return inventory;
}

std::unique_ptr<Device> open_gpu(const Model& model, const KernelSpec& spec,
                                 const DeviceChoice& choice, const Notify& note) {
  if (choice.capability) {
    return std::make_unique<PlannedGpu>(model, spec, *choice.capability);
  }
  return std::make_unique<GpuDevice>(model, spec, choice, Driver(), note);
}

} // namespace shoal
