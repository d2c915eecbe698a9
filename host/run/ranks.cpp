#include "host/run/ranks.hpp"

#include "host/base/process.hpp"

#include <fcntl.h>
#include <sched.h>
#include <sys/wait.h>
#include <unistd.h>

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
  std::size_t gpu_count;
  std::array<GpuIdentity, 64> gpus;
};

struct Launched {
  int size = 0;
  int rank = 0;
  bool is_by_slurm = false;
};

Launched launched() {
  for (const auto& [size, rank] : launchers) {
    const int count = environment("SHOAL_MPI") == "0" ? 0 : std::atoi(environment(size).c_str());
    if (count > 0) {
      return {count, count > 1 ? std::atoi(environment(rank).c_str()) : 0,
              std::string_view(size).starts_with("SLURM")};
    }
  }
  return {};
}

constexpr std::string_view mpi_cure =
    "Launch with 'srun --mpi=pmix' ('srun --mpi=list' shows the choices) or with mpirun. To run "
    "separate studies, set SHOAL_MPI=0.";

/// Whether the launcher offers a process management interface, through which MPI finds the others.
bool offers_pmi() {
  for (char** variable = environ; *variable != nullptr; ++variable) {
    if (const std::string_view name(*variable); name.starts_with("PMI_") ||
                                                name.starts_with("PMIX_RANK") ||
                                                name.starts_with("I_MPI_PMI")) {
      return true;
    }
  }
  return false;
}

/// An MPI that cannot start ends the process, so only another process can then name the cure.
class LastWords {
public:
  explicit LastWords(const std::string& text) {
    if (pipe2(ends_.data(), O_CLOEXEC) == 0 && (child_ = fork()) == 0) {
      close(ends_[1]);
      char byte = 0;
      _exit(read(ends_[0], &byte, 1) == 0 && write(STDERR_FILENO, text.data(), text.size()) < 0
                ? 1
                : 0);
    }
  }
  LastWords(const LastWords&) = delete;
  LastWords& operator=(const LastWords&) = delete;
  ~LastWords() {
    if (child_ > 0 && write(ends_[1], "", 1) == 1) {
      waitpid(child_, nullptr, 0);
    }
    close(ends_[0]);
    close(ends_[1]);
  }

private:
  std::array<int, 2> ends_{-1, -1};
  pid_t child_ = -1;
};

} // namespace

int Ranks::launched_rank() {
  return launched().rank;
}

Ranks::Ranks() : rank_(launched_rank()) {
  if (launched().size <= 1) {
    return;
  }
  library_ = Library::plug_in("libshoal_mpi.so");
  if (!library_) {
    problem_ = "this shoal was built without MPI, so only the first process works. Install an MPI, "
               "such as libopenmpi-dev, and build again.";
    return;
  }
  if (launched().is_by_slurm && !offers_pmi() && environment("SHOAL_MPI") != "1") {
    throw std::runtime_error("MPI cannot start, since srun offers its tasks no PMI. " +
                             std::string(mpi_cure) + " If this MPI needs none, set SHOAL_MPI=1.");
  }
  {
    const LastWords cure("error: MPI could not start. " + std::string(mpi_cure) + "\n");
    transport_.reset(library_->function<decltype(shoal_start_mpi)>("shoal_start_mpi")());
  }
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
  Seat own{};
  const std::vector<GpuIdentity> gpus = gpu_identities();
  own.gpu_count = std::min(gpus.size(), own.gpus.size());
  std::copy_n(gpus.begin(), own.gpu_count, own.gpus.begin());
  sched_getaffinity(0, sizeof own.cpus, &own.cpus);
  std::vector<int> users(CPU_SETSIZE);

  for (const std::string& bytes :
       transport_->share_on_node({reinterpret_cast<const char*>(&own), sizeof own})) {
    Seat seat{};
    std::memcpy(&seat, bytes.data(), sizeof seat);
    for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
      users[cpu] += CPU_ISSET(cpu, &seat.cpus) ? 1 : 0;
    }
    gpus_.emplace_back(seat.gpus.begin(), seat.gpus.begin() + seat.gpu_count);
  }
  double share = 0;
  for (int cpu = 0; cpu < CPU_SETSIZE; ++cpu) {
    share += CPU_ISSET(cpu, &own.cpus) ? 1.0 / users[cpu] : 0;
  }
  threads = std::max(static_cast<int>(std::floor(share + 1e-6)), 1);
}

// Each card goes to the rank with the fewest so far among those that see it. The cards that few
// ranks see are dealt first.
std::vector<int> Ranks::own_gpus(std::optional<int> only) const {
  struct Viewer {
    int rank;
    int ordinal;
  };
  std::map<GpuIdentity, std::vector<Viewer>> viewers;
  for (int rank = 0; rank < std::ssize(gpus_); ++rank) {
    for (int ordinal = 0; ordinal < std::ssize(gpus_[rank]); ++ordinal) {
      if (ordinal == only.value_or(ordinal)) {
        viewers[gpus_[rank][ordinal]].push_back({rank, ordinal});
      }
    }
  }
  std::multimap<std::pair<std::size_t, int>, std::vector<Viewer>> cards;
  for (const auto& [identity, seen_by] : viewers) {
    cards.emplace(std::pair(seen_by.size(), seen_by[0].ordinal), seen_by);
  }
  std::vector<std::vector<int>> dealt(gpus_.size());
  for (const auto& [order, seen_by] : cards) {
    const Viewer taker = std::ranges::min(
        seen_by, {}, [&](const Viewer& viewer) { return dealt[viewer.rank].size(); });
    dealt[taker.rank].push_back(taker.ordinal);
  }
  return dealt.at(transport_->rank_on_node);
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
