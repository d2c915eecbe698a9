#include "host/device/cpu.hpp"

#include "host/base/lazy.hpp"
#include "host/base/library.hpp"
#include "host/base/text.hpp"
#include "host/device/compiler.hpp"
#include "host/device/cpu_operations.hpp"
#include "host/device/host_worker.hpp"
#include "host/device/kernel_source.hpp"
#include "kernels/observers/diagnosis.hpp"

#include <fmt/core.h>
#include <sched.h>

#include <fstream>
#include <future>
#include <thread>

namespace shoal {
namespace {

struct InstructionSet {
  std::string name;
  int bytes;
  std::vector<std::string> flags;
  const CpuOperation* operations;
};

std::vector<InstructionSet> instruction_sets() {
  std::vector<InstructionSet> sets;
#if defined(__x86_64__)
  if (__builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq") &&
      __builtin_cpu_supports("avx512vl")) {
    sets.push_back({"avx512",
                    64,
                    {"-mavx512f", "-mavx512dq", "-mavx512vl", "-mfma", "-mtune=skylake-avx512",
                     "-mprefer-vector-width=512"},
                    avx512_operations});
  }
  if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
    sets.push_back({"avx2", 32, {"-mavx2", "-mfma", "-mtune=skylake"}, avx2_operations});
  }
#endif
  sets.push_back({"portable", 16, {}, portable_operations});
  return sets;
}

/// Enough to hide latency, but not so many that spills and compile time take the gain back.
int vectors_in_flight(const Program& program, const KernelSpec& spec, const InstructionSet& set,
                      bool is_narrow) {
  if (spec.method.jumps) {
    // Each reaction waits for the last, whatever the model's size.
    return is_narrow ? 1 : spec.method.stages > 1 || !program.is_small() ? 2 : 4;
  }
  if (program.is_noisy) {
    // Normal variates are computed in single precision, where one vector serves two of double.
    return program.is_small() && !is_narrow ? 4 : 2;
  }
  if (spec.method.is_implicit) {
    return !is_narrow && program.is_small() && program.state_values <= 4 && !spec.parts.jacobian
               ? 2
               : 1;
  }
  if (is_narrow || spec.method.is_adaptive) {
    // A decision's routine with tangent vectors takes one vector, whatever the others do.
    const bool has_tangents = spec.parts.jacobian && !spec.entries.contains(Routine::stretch);
    // A step that looks for crossings waits on more latency.
    const bool is_light = program.triggers > 0 && program.state_values <= 6;
    const bool gains =
        is_light || ((program.operations > 20 || set.name != "avx512") && !has_tangents);
    return gains && program.is_small() && !is_narrow ? 2 : 1;
  }
  return program.operations <= 20 ? 4 : program.is_small() ? 2 : 1;
}

/// Makes the hardware treat subnormal numbers as zero while it lives. Intel CPUs need over a
/// hundred cycles for an operation on one.
class FlushSubnormals {
public:
#if defined(__x86_64__)
  explicit FlushSubnormals(bool enabled) : saved_(__builtin_ia32_stmxcsr()) {
    constexpr unsigned flush_results_and_inputs = 0x8040;
    __builtin_ia32_ldmxcsr(enabled ? saved_ | flush_results_and_inputs : saved_);
  }
  ~FlushSubnormals() {
    __builtin_ia32_ldmxcsr(saved_);
  }

private:
  unsigned saved_;
#else
  explicit FlushSubnormals(bool /*enabled*/) {}
#endif
};

/// With fixed steps, the diagnosis is compiled only once a trajectory has failed.
bool diagnoses_late(const KernelSpec& spec) {
  return !spec.method.is_adaptive && spec.entries.contains(Routine::diagnose);
}

KernelSpec only(KernelSpec spec, Routine routine) {
  std::erase_if(spec.entries, [&](const auto& entry) { return entry.first != routine; });
  return spec;
}

/// A decision's routines are large. Compiled apart, they use several cores, and each command finds
/// those that it shares with another in the cache.
std::vector<KernelSpec> units_of(KernelSpec spec) {
  if (diagnoses_late(spec)) {
    spec.entries.erase(Routine::diagnose);
  }
  std::vector<KernelSpec> units;
  for (const Routine routine : {Routine::watch, Routine::stretch, Routine::judge}) {
    if (spec.entries.contains(routine)) {
      units.push_back(only(spec, routine));
      spec.entries.erase(routine);
    }
  }
  if (!spec.entries.empty()) {
    units.push_back(spec);
  }
  return units;
}

/// Compiled sources, with their entry points.
class Routines {
public:
  using Entry = void(const kernel::Launch&, const void*);

  Routines(const std::vector<KernelSource>& sources, const InstructionSet& set,
           const DeviceChoice& choice) {
    const HostCompiler compiler = find_host_compiler();
    std::vector<std::future<CachedKernel>> compiled;
    compiled.reserve(sources.size());
    for (const KernelSource& source : sources) {
      compiled.push_back(std::async(
          choice.threads == 1 ? std::launch::deferred : std::launch::async, compile_for_host,
          compiler, source.text, set.flags, source.tuning, choice.interrupt));
    }
    for (std::size_t k = 0; k < sources.size(); ++k) {
      const CachedKernel kernel = compiled[k].get();
      was_cached_ = was_cached_ && kernel.was_cached;
      const Library& library = libraries_.emplace_back(Library::from_bytes(kernel.bytes));
      for (const std::string& symbol : sources[k].symbols) {
        entries_[symbol] = library.function<Entry>(symbol.c_str());
      }
    }
  }

  [[nodiscard]] bool was_cached() const { return was_cached_; }

  Entry* operator[](std::string_view symbol) const {
    const auto found = entries_.find(symbol);
    return found != entries_.end()
               ? found->second
               : throw std::logic_error(std::string(symbol) + " was not compiled");
  }

private:
  bool was_cached_ = true;
  std::vector<Library> libraries_;
  std::map<std::string, Entry*, std::less<>> entries_;
};

class CpuDevice : public Device {
public:
  CpuDevice(const Model& model, const KernelSpec& spec, InstructionSet set,
            const DeviceChoice& choice)
      : Device(model, spec), spec_(spec), program_(generate_program(model, spec.parts)),
        set_(std::move(set)), choice_(choice),
        vectors_(vectors_in_flight(program_, spec, set_, choice.side_by_side <= 8)),
        lanes_(vectors_ * set_.bytes / (spec.precision == Precision::double_precision ? 8 : 4)),
        flush_(may_flush_subnormals(program_, spec)), routines_(sources(), set_, choice),
        stiff_spec_(spec.for_stiff_lanes(model.size())),
        stiff_program_([&model, this] { return generate_program(model, stiff_spec_.parts); }),
        stiff_routines_([this] { return Routines(stiff_sources(), set_, choice_); }),
        diagnosis_([this] {
          return Routines({cpu_source(program_, only(spec_, Routine::diagnose), vectors_)}, set_,
                          choice_);
        }) {
    for (const CpuOperation* operation = set_.operations; operation->name != nullptr; ++operation) {
      operations_[operation->name] = operation;
    }
  }

  [[nodiscard]] Kind kind() const override { return Kind::cpu; }

  [[nodiscard]] std::string description() const override {
    return fmt::format("cpu ({}, {})", set_.name, count_of(choice_.threads, "thread"));
  }
  [[nodiscard]] std::string kernel_description() const override {
    return fmt::format("{} lanes in flight per thread, {}", lanes_,
                       routines_.was_cached() ? "from the cache" : "compiled now");
  }
  [[nodiscard]] Coefficients coefficients() const override {
    return {&program_.graph, program_.coefficients, program_.common};
  }
  [[nodiscard]] Coefficients stiff_coefficients() const override {
    return {&stiff_program_->graph, stiff_program_->coefficients, stiff_program_->common};
  }
  [[nodiscard]] TileAdvice advise(std::int64_t rows) const override {
    return HostWorker::advise(rows, lanes_);
  }
  [[nodiscard]] int workers() const override { return choice_.threads; }
  [[nodiscard]] std::unique_ptr<Worker> worker(int /*index*/) const override {
    return std::make_unique<HostWorker>(
        [this](Routine routine, const kernel::Launch& launch, const void* settings) {
          if (spec_.hands_over(launch)) {
            (*stiff_routines_)[symbol_of(routine)](launch, settings);
            return;
          }
          [[maybe_unused]] const FlushSubnormals mode(flush_ && routine != Routine::judge);
          if (routine != Routine::diagnose || !diagnoses_late(spec_)) {
            routines_[symbol_of(routine)](launch, settings);
          } else if (std::any_of(launch.rows, launch.rows + launch.count,
                                 kernel::awaits_diagnosis<double>)) {
            (*diagnosis_)[symbol_of(routine)](launch, settings);
          }
        },
        [this](const Operation& operation, const kernel::Launch& launch, const void* settings) {
          operations_.at(symbol_of(operation))->run(&launch, settings);
        });
  }

private:
  [[nodiscard]] std::vector<KernelSource> sources() const {
    std::vector<KernelSource> all;
    for (const KernelSpec& unit : units_of(spec_)) {
      all.push_back(cpu_source(program_, unit, vectors_));
    }
    return all;
  }

  /// A tile is padded for the explicit method and the operations, so these packs may be no wider.
  [[nodiscard]] std::vector<KernelSource> stiff_sources() const {
    const int most = std::max(lanes_, kernel::widest_pack) * vectors_ / lanes_;
    const int vectors = std::min(
        most, vectors_in_flight(*stiff_program_, stiff_spec_, set_, choice_.side_by_side <= 8));
    std::vector<KernelSource> all;
    for (const KernelSpec& unit : units_of(stiff_spec_)) {
      all.push_back(cpu_source(*stiff_program_, unit, vectors));
    }
    return all;
  }

  KernelSpec spec_;
  Program program_;
  InstructionSet set_;
  DeviceChoice choice_;
  int vectors_;
  int lanes_;
  bool flush_;
  Routines routines_;
  KernelSpec stiff_spec_;
  Lazy<Program> stiff_program_;
  Lazy<Routines> stiff_routines_;
  Lazy<Routines> diagnosis_;
  std::map<std::string_view, const CpuOperation*> operations_;
};

} // namespace

std::vector<std::string> supported_vectors() {
  return names_of(instruction_sets());
}

int available_threads() {
  cpu_set_t allowed;
  if (sched_getaffinity(0, sizeof allowed, &allowed) == 0) {
    return CPU_COUNT(&allowed);
  }
  return std::max(1, static_cast<int>(std::thread::hardware_concurrency()));
}

std::string cpu_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) {
      return trim(line.substr(line.find(':') + 1));
    }
  }
  return "CPU";
}

std::unique_ptr<Device> open_cpu(const Model& model, const KernelSpec& spec,
                                 const DeviceChoice& choice) {
  const std::vector<InstructionSet> sets = instruction_sets();
  const auto index = choice.vectors == "auto" ? 0 : index_of(sets, choice.vectors);
  if (!index) {
    throw std::runtime_error(fmt::format("this CPU has no {}. Give --vectors one of: {}.",
                                         choice.vectors, join(names_of(sets))));
  }
  KernelSpec own = spec;
  own.parts.is_for_cpu = true;
  return std::make_unique<CpuDevice>(model, own, sets[*index], choice);
}

std::unique_ptr<Device> open_cpu_if_compiler(const Model& model, const KernelSpec& spec,
                                             const DeviceChoice& choice) {
  try {
    return open_cpu(model, spec, choice);
  } catch (const NoCompiler&) {
    return nullptr;
  }
}

} // namespace shoal
