#include "host/run/ranks.hpp"

#include "host/base/process.hpp"

#include <sched.h>

#include <cmath>
#include <thread>

namespace shoal {
namespace {

/// The variables in which each kind of launcher gives the number of processes and a process's own.
constexpr std::pair<const char*, const char*> launchers[] = {
    {"OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"},
    {"PMI_SIZE", "PMI_RANK"},
    {"SLURM_STEP_NUM_TASKS", "SLURM_PROCID"}};

struct Seat {
  cpu_set_t cpus;
  std::size_t gpus; ///< A hash of which ones it sees.
};

} // namespace

Ranks::Ranks() {
  int launched = 0;
  for (const auto& [size, rank] : launchers) {
    if (launched == 0 && environment("SHOAL_MPI") != "0") {
      launched = std::atoi(environment(size).c_str());
      rank_ = launched > 1 ? std::atoi(environment(rank).c_str()) : 0;
    }
  }
  if (launched <= 1) {
    return;
  }
  library_ = Library::plug_in("libshoal_mpi.so");
  if (!library_) {
    problem_ = "this shoal was built without MPI, so only the first process works. Install an MPI, "
               "such as libopenmpi-dev, and build again.";
    return;
  }
  transport_.reset(library_->function<decltype(shoal_start_mpi)>("shoal_start_mpi")());
  if (transport_->size == 1) {
    problem_ = "MPI does not see the other processes, so only the first one works. Launch with the "
               "mpirun of the MPI that shoal was built with, or with srun --mpi=pmix.";
    transport_.reset();
    return;
  }
  rank_ = transport_->rank;
  share_node();
}

/// Each CPU is split evenly among the ranks that may run on it.
void Ranks::share_node() {
  Seat own{{}, std::hash<std::string>()(environment("CUDA_VISIBLE_DEVICES"))};
  sched_getaffinity(0, sizeof own.cpus, &own.cpus);
  std::vector<int> users(CPU_SETSIZE);
  gpu_sharers = 0;
  int index = 0;
  for (const std::string& bytes :
       transport_->share_on_node({reinterpret_cast<const char*>(&own), sizeof own})) {
    Seat seat{};
    std::memcpy(&seat, bytes.data(), sizeof seat);
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      users[cpu] += CPU_ISSET(cpu, &seat.cpus) ? 1 : 0;
    }
    gpu_turn = index++ == transport_->rank_on_node ? gpu_sharers : gpu_turn;
    gpu_sharers += seat.gpus == own.gpus ? 1 : 0;
  }
  double share = 0;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    share += CPU_ISSET(cpu, &own.cpus) ? 1.0 / users[cpu] : 0;
  }
  threads = std::max(static_cast<int>(std::floor(share + 1e-6)), 1);
}

std::optional<Message> Ranks::receive() {
  auto letter = transport_ ? transport_->receive() : std::nullopt;
  if (!letter) {
    return std::nullopt;
  }
  const auto kind = static_cast<Message::Kind>(letter->bytes.back());
  letter->bytes.pop_back();
  return Message{letter->from, kind, std::move(letter->bytes)};
}

// NOLINTNEXTLINE(bugprone-exception-escape): without memory for a byte, MPI cannot end anyway
Ranks::~Ranks() {
  if (!is_leader() || !transport_) {
    return;
  }
  send_to_all(Message::quit);
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::seconds(20);
  for (int left = size() - 1; left > 0;) {
    if (const auto message = receive()) {
      left -= message->kind == Message::farewell ? 1 : 0;
    } else if (std::chrono::steady_clock::now() > deadline) {
      [[maybe_unused]] const Transport* left_open =
          transport_.release(); // Ending MPI would wait for a rank that is gone.
      return;
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
}

} // namespace shoal
