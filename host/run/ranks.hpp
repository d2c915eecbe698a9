// The processes that mpirun or srun started. Rank 0 leads: it owns the file and deals out tiles.
#pragma once

#include "host/base/library.hpp"
#include "host/device/cuda/gpu.hpp"
#include "host/run/mpi/transport.hpp"
#include "host/run/packet.hpp"

namespace shoal {

struct Message {
  enum Kind : char {
    // From the leader.
    study,
    pass,
    part,
    stop,
    quit,
    // To it.
    ready,
    report,
    failure,
    farewell
  };

  int from;
  Kind kind;
  std::string body;
};

class Ranks {
public:
  /// Starts MPI only if a launcher started several processes. Throws if it is known that it cannot.
  Ranks();
  /// This process's number among those, without MPI.
  static int launched_rank();
  Ranks(const Ranks&) = delete;
  Ranks& operator=(const Ranks&) = delete;
  /// The leader dismisses the others.
  ~Ranks();

  [[nodiscard]] bool is_leader() const { return rank_ == 0; }
  [[nodiscard]] int size() const { return transport_ ? transport_->size : 1; }
  /// Why the other processes take no part, if they do not.
  [[nodiscard]] const std::string& problem() const { return problem_; }

  template <class T = char>
  void send(int to, Message::Kind kind, const T& body = {}) {
    Packer packet;
    packet(body, kind);
    transport_->send(to, std::move(packet.bytes));
  }
  template <class T = char>
  void send_to_all(Message::Kind kind, const T& body = {}) {
    for (int to = 1; to < size(); ++to) {
      send(to, kind, body);
    }
  }
  std::optional<Message> receive();

  /// This rank's share of its node: 0 threads if it has the node to itself.
  int threads = 0;
  /// The ordinals of its GPUs. With `only`, every rank asks for no card but the one of that
  /// ordinal.
  [[nodiscard]] std::vector<int> own_gpus(std::optional<int> only) const;

private:
  void share_node();

  int rank_ = 0;
  std::vector<std::vector<GpuIdentity>> gpus_; ///< That each rank of this node sees.
  std::string problem_;
  std::optional<Library> library_;
  std::unique_ptr<Transport> transport_;
};

} // namespace shoal
