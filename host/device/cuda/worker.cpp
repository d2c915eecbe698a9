#include "host/device/cuda/worker.hpp"

#include "host/device/cuda/across.hpp"
#include "host/device/cuda/stream.hpp"
#include "host/device/kernel_source.hpp"

#include <algorithm>
#include <bit>
#include <deque>
#include <list>
#include <utility>

namespace shoal::cuda {
namespace {

class GpuWorker : public Worker {
public:
  GpuWorker(const Card& card, Notify note)
      : card_(card), driver_(card.context.driver), note_(std::move(note)), stream_(card.context),
        notes_(driver_) {
    for (int area = 0; area < area_count; ++area) {
      areas_.emplace_back(driver_);
    }
    notes_.reserve(sizeof(kernel::Notes));
  }

  double* reserve(Area area, std::int64_t size) override {
    return static_cast<double*>(grow(areas_.at(area), size * sizeof(double)));
  }

  const void* share(const std::shared_ptr<const void>& owner,
                    std::span<const std::byte> bytes) override {
    for (const Copy& copy : copies_) {
      if (copy.owner.lock() == owner) {
        return copy.memory.pointer();
      }
    }
    // The memory of a table that is gone serves the next, in the order of the stream.
    const std::size_t room = std::bit_ceil(bytes.size());
    const auto free = std::ranges::min_element(copies_, {}, [&](const Copy& copy) {
      return std::pair(!copy.owner.expired(), copy.memory.bytes() - room);
    });
    Copy& copy =
        free != copies_.end() && free->owner.expired() ? *free : copies_.emplace_back(driver_);
    stream_.upload(bytes, grow(copy.memory, room));
    copy.owner = owner;
    return copy.memory.pointer();
  }

  void run(Routine routine, kernel::Launch launch, SettingsBytes settings) override {
    launch.starts_clock = launch.end > launch.begin && !std::exchange(is_timing_, true);
    const Card::Functions& functions = card_.hands_over(launch) ? *card_.stiff : card_.functions;
    spread(functions.find(symbol_of(routine))->second, launch.count, launch, settings);
  }

  void run(const Operation& operation, Work work, kernel::Launch launch,
           SettingsBytes settings) override {
    const Card::Function& function = card_.functions.at(symbol_of(operation));
    launch.items = work.items;
    if (operation.kind.shape != kernel::Shape::teams) {
      launch.scratch = reserve(scratch, work.scratch);
      spread(function, work.items, launch, settings);
      return;
    }
    // Teams take one item after the other, so that their scratch stays within bounds.
    constexpr std::int64_t most_scratch = 1 << 26;
    const std::int64_t members = std::clamp<std::int64_t>(work.width, 1, function.block);
    launch.team_scratch = (work.scratch + work.scratch_per_lane * members + 15) / 16 * 16;
    const std::int64_t teams = std::min({work.items, std::int64_t{32} * card_.info.multiprocessors,
                                         most_scratch / (launch.team_scratch + 1) + 1});
    launch.scratch = reserve(scratch, teams * launch.team_scratch);
    enqueue(function, teams, members, launch, settings);
  }

  void rank_columns(const kernel::Launch& launch, const kernel::Compaction& compaction) override {
    static const std::optional<Library> thrust = Library::plug_in("libshoal_thrust.so");
    if (thrust && thrust_works_) {
      // CUB's scan needs about 20 bytes for every thousand values.
      const std::int64_t room = launch.stride / 64 + 512;
      const ShoalRanking ranking{launch.rows,      launch.count,           compaction.statuses,
                                 compaction.ranks, reserve(scratch, room), room * sizeof(double),
                                 stream_.handle()};
      if (thrust->function<decltype(shoal_rank_columns)>("shoal_rank_columns")(&ranking)) {
        return;
      }
    }
    if (std::exchange(thrust_works_, false)) {
      note_("libshoal_thrust.so is missing or does not run on this GPU, so one thread counts the "
            "trajectories that go on, which is slower.");
    }
    Worker::rank_columns(launch, compaction);
  }

  Report wait() override {
    kernel::Notes notes{};
    stream_.download(notes_.pointer(), std::as_writable_bytes(std::span(&notes, 1)),
                     "running a kernel");
    const bool was_timing = std::exchange(is_timing_, false);
    return {notes.count, was_timing ? static_cast<double>(notes.ended - notes.began) * 1e-9 : 0,
            notes.mark};
  }

  void read(const double* from, std::span<double> to) override {
    is_timing_ = false;
    stream_.download(from, std::as_writable_bytes(to), "running a kernel");
  }

  void write(std::span<const double> from, double* to) override {
    stream_.upload(std::as_bytes(from), to);
  }

  shoal::Buffer take_results(std::int64_t size) override {
    shoal::Buffer values = pool_.take(size);
    read(reserve(results, 0), values);
    return values;
  }

private:
  struct Copy {
    explicit Copy(const Driver& driver) : memory(driver) {}

    std::weak_ptr<const void> owner;
    Memory memory;
  };

  /// If memory runs out, the tile is given up, and a smaller one starts with all of it.
  void* grow(Memory& memory, std::size_t bytes) {
    try {
      memory.reserve(bytes);
    } catch (const OutOfDeviceMemory&) {
      std::ranges::for_each(areas_, &Memory::clear);
      throw;
    }
    return memory.pointer();
  }

  /// A thread for each item. A few are spread thinly over all multiprocessors.
  void spread(const Card::Function& function, std::int64_t threads, const kernel::Launch& launch,
              SettingsBytes settings) {
    constexpr std::int64_t warp = 32;
    const std::int64_t block = std::min<std::int64_t>(
        function.block, (threads / card_.info.multiprocessors / warp + 1) * warp);
    enqueue(function, kernel::divide_up(threads, block), block, launch, settings);
  }

  void enqueue(const Card::Function& function, std::int64_t blocks, std::int64_t block,
               kernel::Launch launch, SettingsBytes settings) {
    launch.notes = static_cast<kernel::Notes*>(notes_.pointer());
    std::array<void*, 2> arguments{&launch, const_cast<std::byte*>(settings.data())};
    if (blocks > 0) {
      driver_.check(driver_.launch(function.handle, blocks, 1, 1, block, 1, 1, 0, stream_.handle(),
                                   arguments.data(), nullptr),
                    "launching a kernel");
    }
  }

  const Card& card_;
  const Driver& driver_;
  Notify note_;
  Stream stream_;
  Memory notes_;
  std::deque<Memory> areas_;
  std::list<Copy> copies_;
  BufferPool pool_;
  bool is_timing_ = false;
  bool thrust_works_ = true;
};

} // namespace

Card::Card(const Driver& driver, int ordinal, GpuInfo described, const std::vector<GpuCode>& codes,
           StiffCode stiff_code)
    : info(std::move(described)), context(driver, ordinal), functions(load(codes)),
      main(functions.at(codes.front().symbols.front())), hands_over(std::move(stiff_code.is_for)),
      stiff([this, compile = std::move(stiff_code.compile)] { return load({compile()}); }) {
  std::size_t total = 0;
  driver.check(driver.memory_info(&free_bytes, &total), "loading the kernel");
}

Card::Functions Card::load(const std::vector<GpuCode>& codes) {
  const char* const doing = "loading the kernel";
  const Driver& driver = context.driver;
  context.enter();
  Functions loaded;
  for (const GpuCode& code : codes) {
    CUmodule handle = nullptr;
    driver.check(driver.load_module(&handle, (code.cubin.empty() ? code.ptx : code.cubin).c_str()),
                 doing);
    modules.push_back(context.own(handle, driver.unload_module));
    for (const std::string& symbol : code.symbols) {
      Function& function = loaded[symbol];
      driver.check(driver.get_function(&function.handle, handle, symbol.c_str()), doing);
      // Small blocks let a finished one's place be taken sooner.
      constexpr int largest_block = 256;
      driver.check(driver.best_block_size(&function.blocks, &function.block, function.handle,
                                          nullptr, 0, largest_block),
                   doing);
    }
  }
  return loaded;
}

std::unique_ptr<Worker> make_worker(const Card& card, const Notify& note) {
  return std::make_unique<GpuWorker>(card, note);
}

} // namespace shoal::cuda
