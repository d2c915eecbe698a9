#include "host/run/mpi/transport.hpp"

#include <mpi.h>

#include <climits>
#include <list>
#include <stdexcept>

namespace shoal {
namespace {

class Mpi : public Transport {
public:
  Mpi() {
    int provided = 0;
    MPI_Init_thread(nullptr, nullptr, MPI_THREAD_FUNNELED, &provided);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank);
    MPI_Comm_size(MPI_COMM_WORLD, &size);
    MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, rank, MPI_INFO_NULL, &node_);
    MPI_Comm_rank(node_, &rank_on_node);
  }

  ~Mpi() override {
    for (Sending& sending : sending_) {
      MPI_Wait(&sending.request, MPI_STATUS_IGNORE);
    }
    MPI_Comm_free(&node_);
    MPI_Finalize();
  }

  std::vector<std::string> share_on_node(const std::string& bytes) override {
    int ranks = 0;
    MPI_Comm_size(node_, &ranks);
    const auto length = static_cast<int>(bytes.size());
    std::string all(bytes.size() * ranks, '\0');
    MPI_Allgather(bytes.data(), length, MPI_BYTE, all.data(), length, MPI_BYTE, node_);
    std::vector<std::string> each;
    for (std::size_t at = 0; at < all.size(); at += length) {
      each.push_back(all.substr(at, length));
    }
    return each;
  }

  void send(int to, std::string bytes) override {
    if (bytes.size() > INT_MAX) {
      throw std::runtime_error("a tile's results exceed MPI's 2 GB. Ask for fewer samples.");
    }
    Sending& sending = sending_.emplace_back(Sending{std::move(bytes), MPI_REQUEST_NULL});
    MPI_Isend(sending.bytes.data(), static_cast<int>(sending.bytes.size()), MPI_BYTE, to, 0,
              MPI_COMM_WORLD, &sending.request);
  }

  std::optional<Letter> receive() override {
    sending_.remove_if([](Sending& sending) {
      int done = 0;
      MPI_Test(&sending.request, &done, MPI_STATUS_IGNORE);
      return done != 0;
    });
    int found = 0;
    MPI_Status status;
    // A probe that fails may still bring in the message for the next one.
    for (int probe = 0; probe < 2 && found == 0; ++probe) {
      MPI_Iprobe(MPI_ANY_SOURCE, 0, MPI_COMM_WORLD, &found, &status);
    }
    if (found == 0) {
      return std::nullopt;
    }
    int length = 0;
    MPI_Get_count(&status, MPI_BYTE, &length);
    Letter letter{status.MPI_SOURCE, std::string(length, '\0')};
    MPI_Recv(letter.bytes.data(), length, MPI_BYTE, letter.from, 0, MPI_COMM_WORLD,
             MPI_STATUS_IGNORE);
    return letter;
  }

private:
  struct Sending {
    std::string bytes;
    MPI_Request request;
  };

  MPI_Comm node_ = MPI_COMM_NULL;
  std::list<Sending> sending_;
};

} // namespace
} // namespace shoal

shoal::Transport* shoal_start_mpi() {
  return new shoal::Mpi;
}
