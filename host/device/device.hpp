// A device runs one kernel over a tile for a slice of time. It knows no analysis.
#pragma once

#include "host/codegen/program.hpp"
#include "host/device/methods.hpp"
#include "host/device/tile.hpp"
#include "kernels/launch.hpp"

#include <atomic>
#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <stdexcept>

namespace shoal {

/// A kernel's entry points. On a GPU each has its own registers: within the step loop, finding out
/// why trajectories failed would cost half as many again. The last three make a decision.
enum class Routine { observe, diagnose, watch, stretch, judge };
inline constexpr int routine_count = 5;

class InterpretedModel;
using ReferenceEntry = void (*)(const Method&, InterpretedModel&, const kernel::Launch&,
                                const void* settings);
/// In reference.hpp.
template <class Observer>
void run_on_reference(const Method& method, InterpretedModel& model, const kernel::Launch& launch,
                      const void* settings);

/// What an analysis asks of a kernel.
struct KernelSpec {
  struct Entry {
    std::string observer; ///< The type in shoal::kernel, and its header.
    std::string header;
    ReferenceEntry reference = nullptr; ///< The same observer, compiled into the program.
  };

  template <class Observer>
  void add(Routine routine, std::string name, std::string header) {
    entries[routine] = {std::move(name), std::move(header), run_on_reference<Observer>};
  }

  std::map<Routine, Entry> entries{};
  ModelParts parts{};
  Method method = methods[0];
  Precision precision = Precision::double_precision;
  bool keep_subnormals = false; ///< Even where the model could not tell.
};

/// The settings of a routine, as the bytes that it takes.
using SettingsBytes = std::span<const std::byte>;

template <class T>
SettingsBytes settings_of(const T& settings) {
  return std::as_bytes(std::span(&settings, 1));
}

/// A tile does not fit on the device. A smaller one may.
class OutOfDeviceMemory : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// One thread's hold on a device. It has one tile at a time.
class Worker {
public:
  virtual ~Worker() = default;
  /// Takes all of a tile, and the launch's table. Both must outlive the work on them.
  virtual void load(Tile& tile, std::span<const double> table) = 0;
  /// Runs one slice to its end, on the first `launch.count` columns. Fills in the launch's
  /// pointers.
  virtual void run(Routine routine, kernel::Launch launch, SettingsBytes settings) = 0;
  /// Of the first `count` columns, moves those whose status is ok to the front, and counts them.
  virtual std::int64_t compact(std::int64_t count) = 0;
  /// Brings rows up to date in the host's tile.
  virtual void fetch(Span rows) = 0;
};

/// The terms in the parameters that a kernel reads from a tile's last rows.
struct Coefficients {
  const Graph* graph = nullptr;
  std::vector<NodeId> nodes;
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
      : integrator_rows_(spec.method.kept_rows(model.size())) {}
  virtual ~Device() = default;
  /// For the summary and the result file.
  [[nodiscard]] virtual std::string description() const = 0;
  /// For --dry-run.
  [[nodiscard]] virtual std::string kernel_description() const = 0;
  [[nodiscard]] virtual Coefficients coefficients() const = 0;
  [[nodiscard]] virtual TileAdvice advise(std::int64_t rows) const = 0;
  [[nodiscard]] virtual int workers() const = 0;
  /// Call from the thread that will use it.
  [[nodiscard]] virtual std::unique_ptr<Worker> worker(int index) const = 0;

  /// The layout of a tile whose observer needs this many rows.
  [[nodiscard]] kernel::TileRows tile_rows(std::int64_t observer_rows) const {
    return kernel::tile_rows(observer_rows, integrator_rows_, std::ssize(coefficients().nodes));
  }

private:
  int integrator_rows_;
};

struct DeviceChoice {
  enum Kind { automatic, gpu, cpu, reference };
  Kind kind = automatic;
  std::optional<int> ordinal{}; ///< Of the one GPU to use.
  std::string vectors = "auto"; ///< The name of a CPU's instruction set.
  int threads = 1;
  std::optional<int> capability{}; ///< Such as 80: compile for that GPU, to plan without it.
  bool is_narrow = false; ///< So few trajectories run at a time that one vector holds them.
  int gpu_turn = 0;       ///< This process is one of `gpu_sharers` that see the same GPUs.
  int gpu_sharers = 1;
  const std::atomic<bool>* interrupt = nullptr; ///< Setting it stops the host's compiler.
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
