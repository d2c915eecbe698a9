#include "host/run/scheduler.hpp"

#include "host/run/thread_pool.hpp"

#include <algorithm>
#include <numeric>
#include <utility>

namespace shoal {
namespace {

using namespace std::chrono_literals;
using Clock = std::chrono::steady_clock;

struct Announcement {
  std::int64_t pass = 0;
  Partial given;

  template <class P>
  void fields(P& p) {
    p(pass, given);
  }
};

class Leader {
public:
  Leader(RunState& run, const Schedule& schedule, Checkpoint& checkpoint, Sink& out,
         ProgressBar& progress, Ranks* ranks)
      : run_(run), schedule_(schedule), checkpoint_(checkpoint), out_(out), progress_(progress),
        ranks_(ranks != nullptr && ranks->size() > 1 ? ranks : nullptr),
        workers_(ranks_ != nullptr ? schedule.workers : std::vector{run.device.workers()}),
        busy_(workers_.size()), main_pool_(run, run.device) {}

  void run() {
    ticked_ = saved_ = Clock::now();
    while ((pass_ = schedule_.passes(checkpoint_.pass, checkpoint_.given))) {
      if (!run_pass()) {
        wind_up();
      }
      pass_->finish(checkpoint_.totals, out_);
      checkpoint_.given = checkpoint_.totals;
      checkpoint_.committed = 0;
      ++checkpoint_.pass;
    }
    tick();
  }

private:
  [[nodiscard]] int all_workers() const {
    return std::max(std::reduce(takers_.begin(), takers_.end()), 1);
  }

  const Device* choose_device() {
    const Device* narrow = nullptr;
    try {
      narrow = run_.is_stopping() ? nullptr : schedule_.narrow_device(pass_->work);
    } catch (const Interrupted&) { // It was compiling, and the pass ends before it begins.
    }
    takers_ = workers_;
    pool_ = &main_pool_;
    if (narrow == nullptr) {
      return &run_.device;
    }
    std::ranges::fill(takers_, 0);
    takers_[0] = narrow->workers();
    pool_ = narrow_pool_ ? &*narrow_pool_ : &narrow_pool_.emplace(run_, *narrow);
    return narrow;
  }

  /// False if the run has to stop.
  bool run_pass() {
    const Device* device = choose_device();
    if (ranks_ != nullptr) {
      ranks_->send_to_all(Message::pass, Announcement{checkpoint_.pass, checkpoint_.given});
    }
    tile_ = plan_tiles(pass_->work, *device, all_workers(), schedule_.tile_size).size;
    next_ = checkpoint_.committed;
    for (commit(); checkpoint_.committed < pass_->work.units; commit()) {
      if (run_.is_stopping()) {
        return false;
      }
      deal();
      listen();
      deal();
      tick();
      progress_.update(run_.covered, run_.steps);
      if (std::exchange(holds_large_snapshot_, false) ||
          std::chrono::duration<double>(ticked_ - saved_).count() > run_.checkpoint_seconds) {
        schedule_.save();
        saved_ = Clock::now();
      }
    }
    return true;
  }

  void tick() {
    const auto before = std::exchange(ticked_, Clock::now());
    checkpoint_.seconds += std::chrono::duration<double>(ticked_ - before).count();
  }

  /// The next part to compute: one that an earlier run had begun, or a tile up to the next such.
  std::optional<Part> take() {
    auto known = checkpoint_.parts.lower_bound(next_);
    for (; known != checkpoint_.parts.end() && known->first == next_; ++known) {
      next_ = known->second.span.end();
      if (!known->second.finished) {
        const Part part = known->second;
        known->second.snapshot = part.is_stored ? Snapshot() : part.snapshot;
        return part;
      }
    }
    const std::int64_t end = known != checkpoint_.parts.end() ? known->first : pass_->work.units;
    if (next_ == end || next_ - checkpoint_.committed >=
                            std::max(tile_, pass_->work.grain) * tiles_ahead * all_workers()) {
      return std::nullopt;
    }
    const Span span = pass_->work.first_tile({next_, end - next_}, tile_);
    next_ = span.end();
    return Part{span, false,
                pass_->brief ? pass_->brief(span, checkpoint_.committed, checkpoint_.totals)
                             : Partial()};
  }

  /// Each worker gets a tile in reserve, except near the end, where that could leave others idle.
  void deal() {
    for (const int depth : {1, 2}) {
      for (std::size_t rank = 0; rank < workers_.size(); ++rank) {
        while (busy_[rank] < depth * takers_[rank] &&
               (depth == 1 || pass_->work.units - next_ > 2 * tile_ * all_workers())) {
          std::optional<Part> part = take();
          if (!part) {
            return;
          }
          ++busy_[rank];
          if (rank == 0) {
            pool_->assign(*pass_, std::move(*part));
          } else {
            ranks_->send(static_cast<int>(rank), Message::part, *part);
          }
        }
      }
    }
  }

  void note(int rank, PartReport report) {
    busy_[rank] -= report.is_last ? 1 : 0;
    run_.remark.offer(report.remark);
    if (rank != 0 && report.part.finished) {
      run_.steps += report.part.effort.steps;
      run_.covered += report.part.effort.covered;
    }
    if (const Span span = report.part.span; span.count > 0) {
      holds_large_snapshot_ =
          holds_large_snapshot_ || report.part.snapshot.bytes() > Part::most_bytes;
      checkpoint_.parts[span.first] = std::move(report.part);
    }
  }

  void listen() {
    for (PartReport& report : pool_->collect(ranks_ != nullptr ? 1ms : 50ms)) {
      note(0, std::move(report));
    }
    while (const auto message = ranks_ != nullptr ? ranks_->receive() : std::nullopt) {
      if (message->kind == Message::report) {
        note(message->from, unpack<PartReport>(message->body));
      } else if (message->kind == Message::failure) {
        const auto cause = unpack<std::string>(message->body);
        remote_failure_ = cause.empty() ? remote_failure_
                                        : "rank " + std::to_string(message->from) + ": " + cause;
        run_.abandoned = true;
      }
    }
  }

  /// If a commit throws, the totals may be half changed, and only the last checkpoint holds.
  void commit() {
    for (auto first = checkpoint_.parts.begin();
         first != checkpoint_.parts.end() && first->first == checkpoint_.committed &&
         first->second.finished;
         first = checkpoint_.parts.erase(first)) {
      Part& part = first->second;
      pass_->commit(part.span, part.partial, checkpoint_.totals, out_);
      checkpoint_.committed = part.span.end();
      checkpoint_.effort += part.effort;
      checkpoint_.stiff += pass_->is_trial ? 0 : part.stiff;
      next_ = std::max(next_, checkpoint_.committed);
    }
  }

  /// Gathers what the workers have. Another rank may be gone, so it gets only a moment.
  [[noreturn]] void wind_up() {
    run_.abandoned = true;
    if (ranks_ != nullptr) {
      ranks_->send_to_all(Message::stop);
    }
    const auto deadline = Clock::now() + 300ms;
    while (busy_[0] > 0 ||
           (std::reduce(busy_.begin(), busy_.end()) > 0 && Clock::now() < deadline)) {
      listen();
    }
    commit();
    tick();
    schedule_.save();
    if (pool_->failure()) {
      std::rethrow_exception(pool_->failure());
    }
    if (!remote_failure_.empty()) {
      throw std::runtime_error(remote_failure_);
    }
    throw Interrupted();
  }

  RunState& run_;
  const Schedule& schedule_;
  Checkpoint& checkpoint_;
  Sink& out_;
  ProgressBar& progress_;
  Ranks* ranks_;
  std::vector<int> workers_; ///< By rank.
  std::vector<int> busy_;
  std::string remote_failure_;
  bool holds_large_snapshot_ = false; ///< Which is saved at once, to free its memory.
  std::int64_t tile_ = 1;
  std::int64_t next_ = 0;
  Clock::time_point ticked_;
  Clock::time_point saved_;
  std::optional<Pass> pass_;
  std::vector<int> takers_; ///< The workers that take part in this pass, by rank.
  // Last, so that their threads end before anything that they use.
  ThreadPool main_pool_;
  std::optional<ThreadPool> narrow_pool_;
  ThreadPool* pool_ = &main_pool_;
};

} // namespace

void lead(RunState& run, const Schedule& schedule, Checkpoint& checkpoint, Sink& out,
          ProgressBar& progress, Ranks* ranks) {
  Leader(run, schedule, checkpoint, out, progress, ranks).run();
}

void assist(RunState& run, const Passes& passes, Ranks& ranks) {
  Announcement current;
  std::optional<Pass> pass;
  ThreadPool pool(run, run.device);
  bool has_complained = false;

  for (;;) {
    for (const PartReport& report : pool.collect(1ms)) {
      // At a stop, the leader could not take in a large one in time.
      if (!run.is_stopping() || report.part.snapshot.bytes() <= 4 * Part::most_bytes) {
        ranks.send(0, Message::report, report);
      }
    }
    if (run.is_stopping() && !std::exchange(has_complained, true)) {
      std::string cause; // Empty for an interruption.
      try {
        if (pool.failure()) {
          std::rethrow_exception(pool.failure());
        }
      } catch (const std::exception& error) {
        cause = error.what();
      }
      ranks.send(0, Message::failure, cause);
    }
    while (const auto message = ranks.receive()) {
      if (message->kind == Message::pass) {
        current = unpack<Announcement>(message->body);
        pass = passes(current.pass, current.given);
      } else if (message->kind == Message::part) {
        pool.assign(pass.value(), unpack<Part>(message->body));
      } else if (message->kind == Message::stop) {
        run.abandoned = true;
      } else if (message->kind == Message::quit) {
        return;
      }
    }
  }
}

} // namespace shoal
