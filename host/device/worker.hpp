// One thread's hold on a device: memory there, and a queue of kernels.
#pragma once

#include "host/base/buffer.hpp"
#include "kernels/tile/compaction.hpp"

#include <memory>
#include <span>
#include <stdexcept>
#include <string_view>
#include <vector>

namespace shoal {

/// A model's entry points. On a GPU each has its own registers: within the step loop, finding out
/// why trajectories failed would cost half as many again. The last three make a decision.
enum class Routine { observe, diagnose, watch, stretch, judge };
inline constexpr int routine_count = 5;

/// An operation of kernels/operation.hpp.
struct Operation {
  kernel::OperationKind kind;
  /// The same code, compiled into the program. It gives the same bits.
  void (*on_host)(const kernel::Launch& launch, const void* settings);
};

template <class T>
inline constexpr Operation operation{T::kind, kernel::operate_in_turn<T, double>};

/// How much an operation has to do, and the doubles of scratch that it needs.
struct Work {
  std::int64_t items = 0;
  std::int64_t scratch = 0;          ///< For each team, if it has teams.
  std::int64_t width = 1;            ///< A team can use up to this many members,
  std::int64_t scratch_per_lane = 0; ///< and needs this much more for each of their lanes.
};

/// The settings of a kernel, as the bytes that it takes.
using SettingsBytes = std::span<const std::byte>;

template <class T>
SettingsBytes settings_of(const T& settings) {
  return std::as_bytes(std::span(&settings, 1));
}

/// Values that kernels only read. They never change, so a device copies them once.
template <class T = double>
using Table = std::shared_ptr<const std::vector<T>>;

template <class T>
Table<T> table_of(std::vector<T> values) {
  return std::make_shared<const std::vector<T>>(std::move(values));
}

/// A tile does not fit on the device. A smaller one may.
class OutOfDeviceMemory : public std::runtime_error {
public:
  using std::runtime_error::runtime_error;
};

/// All pointers are the device's. Kernels run in the order of the calls, which may return before
/// they have. Only wait(), read() and take_results() wait for them.
class Worker {
public:
  enum Area { tile, store, results, scratch, spare, stiff_terms, past, area_count };

  virtual ~Worker() = default;

  /// Room for this many doubles. What an area held is lost if it has to grow.
  virtual double* reserve(Area area, std::int64_t size) = 0;
  /// The device's copy of a table's bytes, which lasts as long as their `owner`.
  virtual const void* share(const std::shared_ptr<const void>& owner,
                            std::span<const std::byte> bytes) = 0;

  /// These fill in the launch's notes, items and scratch.
  virtual void run(Routine routine, kernel::Launch launch, SettingsBytes settings) = 0;
  virtual void run(const Operation& operation, Work work, kernel::Launch launch,
                   SettingsBytes settings) = 0;
  virtual void rank_columns(const kernel::Launch& launch, const kernel::Compaction& compaction) {
    run(operation<kernel::RankColumns>, {1}, launch, settings_of(compaction));
  }

  struct Report {
    std::int64_t count; ///< See kernel::Notes.
    double seconds;     ///< That the slices since the last wait took, without any time in a queue.
    std::int64_t mark;  ///< See kernel::Notes.
  };
  virtual Report wait() = 0;

  virtual void read(const double* from, std::span<double> to) = 0;
  virtual void write(std::span<const double> from, double* to) = 0;
  /// The first values of the results. That area has to be reserved again afterwards.
  virtual Buffer take_results(std::int64_t size) = 0;
};

} // namespace shoal
