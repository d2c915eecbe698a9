// All that shoal asks of MPI. It lives in a library of its own, so that a plain run neither needs
// MPI nor pays for loading it.
#pragma once

#include <optional>
#include <string>
#include <vector>

namespace shoal {

/// For one thread's use. No call waits for another rank, except the first two.
class Transport {
public:
  struct Letter {
    int from;
    std::string bytes;
  };

  /// Ends MPI.
  virtual ~Transport() = default;
  /// What each rank of this node gave, in their order. All must give the same number of bytes.
  virtual std::vector<std::string> share_on_node(const std::string& bytes) = 0;
  virtual void send(int to, std::string bytes) = 0;
  virtual std::optional<Letter> receive() = 0;

  int rank = 0;
  int size = 1;
  int rank_on_node = 0;
};

} // namespace shoal

extern "C" shoal::Transport* shoal_start_mpi();
