// A device runs one kernel over a tile for a slice of time. It knows no analysis.
#pragma once

#include "host/codegen/program.hpp"
#include "host/device/methods.hpp"
#include "host/device/tile.hpp"
#include "kernels/launch.hpp"

#include <functional>
#include <memory>

namespace shoal {

class InterpretedModel;
using ReferenceEntry = void (*)(const Method&, InterpretedModel&, const kernel::Launch&,
                                const void* settings);

/// What an analysis asks of a kernel. Make one with kernel_for(), in reference.hpp.
struct KernelSpec {
  std::string observer; ///< The type in shoal::kernel, and its header.
  std::string header;
  ReferenceEntry reference = nullptr; ///< The same observer, compiled into the program.
  ModelParts parts{};
  Method method{};
  Precision precision = Precision::double_precision;
  bool keep_subnormals = false; ///< Even where the model could not tell.
};

/// One thread's hold on a device. It has one tile at a time.
class Worker {
public:
  virtual ~Worker() = default;
  /// Takes all of a tile, and the launch's table. Both must outlive the work on them.
  virtual void load(Tile& tile, std::span<const double> table) = 0;
  /// Runs one slice to its end. The launch's pointers and sizes are filled in here.
  virtual void run(kernel::Launch launch, const void* settings) = 0;
  /// Brings rows up to date in the host's tile.
  virtual void fetch(Span rows) = 0;
};

/// The terms in the parameters that a kernel reads from a tile's last rows.
struct Coefficients {
  const Graph* graph = nullptr;
  std::vector<NodeId> nodes;
};

struct TileAdvice {
  std::int64_t granule = 1; ///< Trajectories that advance together.
  std::int64_t most = 1;    ///< Beyond this a tile gains nothing, or does not fit.
};

class Device {
public:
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
};

struct DeviceChoice {
  std::string name = "auto";    ///< As --device takes it.
  std::string vectors = "auto"; ///< As --vectors takes it.
  int threads = 1;
};

using Notify = std::function<void(const std::string&)>;

/// Compiles the kernel for the chosen device, or for the next best with a warning.
/// The model must outlive the device.
std::unique_ptr<Device> open_device(const Model& model, const KernelSpec& spec,
                                    const DeviceChoice& choice, const Notify& warn);

} // namespace shoal
