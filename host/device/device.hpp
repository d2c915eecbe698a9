// A device runs one kernel over a tile for a slice of time. It knows no analysis.
#pragma once

#include "host/codegen/program.hpp"
#include "host/device/methods.hpp"
#include "host/device/worker.hpp"
#include "host/model/evaluator.hpp"

#include <atomic>
#include <cmath>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>

namespace shoal {

class InterpretedModes;
using ReferenceEntry = void (*)(const Method&, InterpretedModes&, const kernel::Launch&,
                                const void* settings);
/// In reference.hpp.
template <class Observer>
void run_on_reference(const Method& method, InterpretedModes& model, const kernel::Launch& launch,
                      const void* settings);

template <class Observer>
inline constexpr bool observer_has_tangents = requires {
  Observer::carries_tangents;
};

/// What an analysis asks of a kernel.
struct KernelSpec {
  struct Entry {
    std::string observer; ///< The type in shoal::kernel, and its header.
    std::string header;
    ReferenceEntry reference = nullptr; ///< The same observer, compiled into the program.
    bool carries_tangents = false;
  };

  template <class Observer>
  void add(Routine routine, std::string name, std::string header) {
    entries[routine] = {std::move(name), std::move(header), run_on_reference<Observer>,
                        observer_has_tangents<Observer>};
  }

  template <class... T>
  void add_operations() {
    (operations.push_back(operation<T>), ...);
  }

  std::map<Routine, Entry> entries{};
  std::vector<Operation> operations{}; ///< Beyond those that every tile needs.
  ModelParts parts{};
  Method method = methods[0];
  Precision precision = Precision::double_precision;
  bool keep_subnormals = false; ///< Even where the model could not tell.

  void set_method(const Method& chosen, int variables) {
    method = chosen;
    parts.kept_rows = method.kept_rows(variables);
    parts.stages = method.stages;
    parts.calculus = method.calculus;
    parts.implicit = method.is_implicit;
  }

  [[nodiscard]] const Method& method_of(Routine routine) const {
    return method.expands && routine != Routine::observe && routine != Routine::diagnose
               ? usual_pair
               : method;
  }

  /// Of the routines that take steps, with the stiff method.
  [[nodiscard]] KernelSpec for_stiff_lanes(int variables) const {
    KernelSpec spec = *this;
    spec.set_method(stiff_method, variables);
    spec.parts.series_order = 0;
    spec.entries.erase(Routine::diagnose);
    spec.entries.erase(Routine::judge);
    return spec;
  }
  /// Whether a launch is meant for those.
  [[nodiscard]] bool hands_over(const kernel::Launch& launch) const {
    return launch.stiff == kernel::StiffLanes::all && !method.is_implicit;
  }
};

/// The terms in the parameters that a kernel reads from a tile's last rows.
struct Coefficients {
  const Graph* graph = nullptr;
  std::vector<NodeId> nodes;
  std::vector<NodeId> common{}; ///< Those that are the same in all cells, and take no rows.

  /// For kernel::Launch::common. `parameters` gives their values.
  [[nodiscard]] std::vector<double> common_values(const Evaluator::Leaves& parameters) const;
};

struct TileAdvice {
  std::int64_t granule = 1;            ///< Trajectories that advance together.
  std::int64_t most = 1;               ///< Beyond this a tile gains nothing, or does not fit.
  std::int64_t least = 1;              ///< Fewer leave the device idle.
  std::int64_t most_results = 1 << 20; ///< Values that a tile should leave behind.
};

class Device {
public:
  Device(const Model& model, const KernelSpec& spec)
      : integrator_rows_(spec.method.kept_rows(model.size()) + model.own_rows()),
        past_(spec.parts.past), ring_size_(spec.parts.ring) {}
  virtual ~Device() = default;
  /// For the summary and the result file.
  [[nodiscard]] virtual std::string description() const = 0;
  /// For --dry-run.
  [[nodiscard]] virtual std::string kernel_description() const = 0;
  [[nodiscard]] virtual Coefficients coefficients() const = 0;
  /// Of the routines for stiff lanes, which are compiled when they are first needed.
  [[nodiscard]] virtual Coefficients stiff_coefficients() const = 0;
  [[nodiscard]] virtual TileAdvice advise(std::int64_t rows) const = 0;
  [[nodiscard]] virtual int workers() const = 0;
  /// The reference has other bits than the devices that compile, which all have the same.
  enum class Kind { gpu, cpu, reference };
  [[nodiscard]] virtual Kind kind() const = 0;
  /// Call from the thread that will use it.
  [[nodiscard]] virtual std::unique_ptr<Worker> worker(int index) const = 0;

  /// The layout of a tile whose observer needs this many rows.
  [[nodiscard]] kernel::TileRows tile_rows(std::int64_t observer_rows) const {
    return kernel::tile_rows(observer_rows + past_.rows(), integrator_rows_,
                             std::ssize(coefficients().nodes));
  }
  [[nodiscard]] const kernel::PastLayout& past() const { return past_; }
  [[nodiscard]] const RingSize& ring_size() const { return ring_size_; }
  /// That a trajectory usually has in the pool.
  [[nodiscard]] std::int64_t past_values() const {
    return past_.kept > 0 ? std::llround(ring_size_.usual_records()) * past_.record_size() : 0;
  }

private:
  int integrator_rows_;
  kernel::PastLayout past_;
  RingSize ring_size_;
};

struct DeviceChoice {
  enum Kind { automatic, gpu, cpu, reference };
  Kind kind = automatic;
  std::optional<int> ordinal{}; ///< Of the one GPU to use.
  std::string vectors = "auto"; ///< The name of a CPU's instruction set.
  int threads = 1;
  std::optional<int> capability{}; ///< Such as 80: compile for that GPU, to plan without it.
  double side_by_side = INFINITY;  ///< The most trajectories that run at a time.
  /// The GPUs that are this process's, if it shares a node with others.
  std::optional<std::vector<int>> own_gpus{};
  const std::atomic<bool>* interrupt = nullptr; ///< Setting it stops the host's compiler.

  /// Whether `automatic` gives so few trajectories to the CPU. They leave a GPU waiting on the
  /// latency of each instruction, and a core then does about 128 in the time that a thread does
  /// one.
  [[nodiscard]] bool prefers_cpu_for(double trajectories) const {
    return kind == automatic && trajectories <= 128.0 * std::max(threads, 4);
  }
};

using Notify = std::function<void(const std::string&)>;

/// Compiles the kernel for the chosen device, or for the next best with a note or a warning.
/// The model must outlive the device.
std::unique_ptr<Device> open_device(const Model& model, const KernelSpec& spec,
                                    const DeviceChoice& choice, const Notify& warn,
                                    const Notify& note);

/// For `shoal devices`.
std::vector<std::string> device_lines();

} // namespace shoal
