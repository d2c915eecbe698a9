#include "host/device/cuda/worker.hpp"

#include "host/device/cuda/across.hpp"
#include "host/device/kernel_source.hpp"

#include <filesystem>
#include <utility>

namespace shoal::cuda {
namespace {

class GpuWorker : public Worker {
public:
  GpuWorker(const Card& card, Notify note)
      : card_(card), driver_(card.context.driver), note_(std::move(note)), values_(driver_),
        table_(driver_) {
    card.context.enter();
    CUstream stream = nullptr;
    driver_.check(driver_.create_stream(&stream, CU_STREAM_NON_BLOCKING), "creating a stream");
    stream_ = card.context.own(stream, driver_.destroy_stream);
  }

  void load(Tile& tile, std::span<const double> table) override {
    tile_ = &tile;
    table_.reserve(table.size_bytes());
    values_.reserve(bytes(tile.rows() + scratch_rows));
    if (!table.empty()) {
      driver_.check(
          driver_.upload(table_.address(), table.data(), table.size_bytes(), stream_.get()),
          "receiving a tile");
    }
    upload();
  }

  void run(Routine routine, kernel::Launch launch, SettingsBytes settings) override {
    launch.rows = values_.pointer();
    launch.table = table_.pointer();
    launch.stride = tile_->stride();
    const Card::Function& function = card_.routines.at(static_cast<int>(routine));
    // A small tile is spread thinly over all multiprocessors.
    constexpr std::int64_t warp = 32;
    const std::int64_t block = std::min<std::int64_t>(
        function.block, (launch.count / card_.info.multiprocessors / warp + 1) * warp);
    const auto blocks = static_cast<unsigned>((launch.count + block - 1) / block);
    std::array<void*, 2> arguments{&launch, const_cast<std::byte*>(settings.data())};
    driver_.check(driver_.launch(function.handle, blocks, 1, 1, block, 1, 1, 0, stream_.get(),
                                 arguments.data(), nullptr),
                  "launching a kernel");
    wait("running a kernel");
  }

  std::int64_t compact(std::int64_t count) override {
    static const std::optional<Library> thrust = Library::plug_in("libshoal_thrust.so");
    if (thrust && thrust_works_) {
      const ShoalTile tile{values_.pointer(), tile_->rows(), tile_->stride(),
                           values_.pointer() + tile_->rows() * tile_->stride(), stream_.get()};
      const std::int64_t running =
          thrust->function<decltype(shoal_compact)>("shoal_compact")(&tile, count);
      wait("compacting a tile");
      if (running < -1) {
        throw std::runtime_error("the GPU failed while compacting a tile");
      }
      if (running >= 0) {
        return running;
      }
    }
    if (std::exchange(thrust_works_, false)) {
      note_("libshoal_thrust.so is missing or does not run on this GPU, so the host compacts "
            "tiles, which is slower.");
    }
    fetch({0, tile_->rows()});
    const std::int64_t running = tile_->partition(count);
    upload();
    return running;
  }

  void fetch(Span rows) override {
    driver_.check(driver_.download(tile_->row(rows.first), values_.address() + bytes(rows.first),
                                   bytes(rows.count), stream_.get()),
                  "returning a tile");
    wait("returning a tile");
  }

private:
  static constexpr int scratch_rows = 2;

  [[nodiscard]] std::size_t bytes(std::int64_t rows) const {
    return rows * tile_->stride() * sizeof(double);
  }
  void wait(const char* doing) const { driver_.check(driver_.synchronize(stream_.get()), doing); }
  void upload() const {
    driver_.check(
        driver_.upload(values_.address(), tile_->row(0), bytes(tile_->rows()), stream_.get()),
        "receiving a tile");
    wait("receiving a tile");
  }

  const Card& card_;
  const Driver& driver_;
  Notify note_;
  Buffer values_;
  Buffer table_;
  std::shared_ptr<CUstream_st> stream_;
  Tile* tile_ = nullptr;
  bool thrust_works_ = true;
};

} // namespace

Card::Card(const Driver& driver, int ordinal, GpuInfo described, const GpuCode& code)
    : info(std::move(described)), context(driver, ordinal) {
  const char* const doing = "loading the kernel";
  context.enter();
  CUmodule handle = nullptr;
  driver.check(driver.load_module(&handle, (code.cubin.empty() ? code.ptx : code.cubin).c_str()),
               doing);
  module = context.own(handle, driver.unload_module);
  for (const Routine routine : code.routines) {
    Function& function = routines.at(static_cast<int>(routine));
    driver.check(driver.get_function(&function.handle, handle, symbol_of(routine)), doing);
    // Threads never cooperate, and small blocks let a finished one's place be taken sooner.
    constexpr int largest_block = 256;
    driver.check(driver.best_block_size(&function.blocks, &function.block, function.handle, nullptr,
                                        0, largest_block),
                 doing);
  }
  main = routines.at(static_cast<int>(main_routine(code.routines)));
  std::size_t total = 0;
  driver.check(driver.memory_info(&free_bytes, &total), doing);
}

std::unique_ptr<Worker> make_worker(const Card& card, const Notify& note) {
  return std::make_unique<GpuWorker>(card, note);
}

} // namespace shoal::cuda
