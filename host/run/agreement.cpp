#include "host/run/agreement.hpp"

#include "host/base/embedded.hpp"
#include "host/base/error.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <thread>

namespace shoal {
namespace {

struct Readiness {
  std::string build;
  std::string host;
  bool interprets = false;
  int workers = 0;

  template <class P>
  void fields(P& p) {
    p(build, host, interprets, workers);
  }
};

Readiness readiness_of(const Device& device) {
  std::array<char, 256> host{};
  gethostname(host.data(), host.size() - 1);
  return {std::string(source_id()), host.data(), device.kind() == Device::Kind::reference,
          device.workers()};
}

void compare(const std::vector<Readiness>& all) {
  const bool any_compiles = std::ranges::count(all, false, &Readiness::interprets) > 0;
  for (std::size_t rank = 0; rank < all.size(); ++rank) {
    const std::string name = fmt::format("rank {} (on {})", rank, printable(all[rank].host));
    if (all[rank].build != all[0].build) {
      throw std::runtime_error(name + " runs another build of shoal than rank 0, which may give "
                                      "other bits. Start the same program on all nodes.");
    }
    if (all[rank].interprets && any_compiles) {
      throw std::runtime_error(
          name + " has no C++ compiler that works. It would run the reference interpreter, whose "
                 "last bits differ from those of the other ranks. Install g++ there, or name a "
                 "compiler in SHOAL_CXX.");
    }
  }
}

} // namespace

void report_ready(Ranks& ranks, const Device& device) {
  ranks.send(0, Message::ready, readiness_of(device));
}

std::vector<int> await_agreement(Ranks& ranks, const Device& device,
                                 const std::atomic<bool>* interrupt) {
  std::vector<Readiness> all(ranks.size());
  all[0] = readiness_of(device);
  for (int missing = ranks.size() - 1; missing > 0;) {
    const std::optional<Message> message = ranks.receive();
    const std::string cause =
        message && message->kind == Message::failure ? unpack<std::string>(message->body) : "";
    if (!cause.empty()) {
      throw std::runtime_error(fmt::format("rank {}: {}", message->from, cause));
    }
    if ((message && message->kind == Message::failure) || (interrupt != nullptr && *interrupt)) {
      throw Interrupted();
    }
    if (message && message->kind == Message::ready) {
      all.at(message->from) = unpack<Readiness>(message->body);
      --missing;
    } else {
      std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
  }
  compare(all);
  std::vector<int> workers(all.size());
  std::ranges::transform(all, workers.begin(), &Readiness::workers);
  return workers;
}

} // namespace shoal
