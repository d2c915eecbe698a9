// The pool in which the trajectories of a batch keep their past. Each ring has a region of its own,
// which its column takes along and leaves to the next trajectory there.
#include "host/run/batch.hpp"

#include <algorithm>
#include <utility>

namespace shoal {

using kernel::PastRow;

std::int64_t Batch::first_past_row(const TileShape& shape) const {
  return shape.rows + run_.model.own_rows() - run_.model.mark_rows();
}

std::int64_t Batch::past_row(PastRow row) const {
  return first_past_row(shape_) + static_cast<int>(row);
}

std::vector<double> Batch::read_row(PastRow row) {
  return read(rows_ + past_row(row) * stride_, padded(count_));
}

void Batch::write_row(PastRow row, const std::vector<double>& values) {
  write(values, rows_ + past_row(row) * stride_);
}

Tape Batch::write_past_tape(const TileShape& shape) const {
  const Model& model = run_.model;
  const std::int64_t first = first_past_row(shape);
  return write_tape(model, run_.grid, [&](TapeWriter& tape) {
    tape.depart(shape.departure);
    const TapeWriter::Terms terms = tape.terms_of(model.graph);
    Term reach = 0;
    Term shortest = INFINITY;
    for (const Delay& delay : model.delays) {
      if (delay.traits != 0) {
        const Term longest = terms(delay.longest);
        reach = larger(choose(is_finite(longest), longest, 0), reach);
        shortest = (delay.traits & kernel::has_own_lag) != 0
                       ? 0
                       : smaller(choose(less(0, longest), longest, INFINITY), shortest);
      }
    }
    tape.store(first + static_cast<int>(PastRow::reach), reach);
    tape.store(first + static_cast<int>(PastRow::shortest), shortest);
    tape.store(first + static_cast<int>(PastRow::level), device_.past().depth);
    // An event at t = 0 has already changed the state, but not the history.
    const bool may_have_fired =
        std::ranges::any_of(model.events, [](const Event& event) { return !event.times.empty(); });
    for (int i = 0; i < model.size(); ++i) {
      tape.store(first + kernel::PastLayout::start_row(i),
                 may_have_fired ? tape.start(i) : tape.row(kernel::state_row + i));
    }
  });
}

void Batch::start_rings(std::int64_t kept, Regions regions) {
  const std::vector<double> reach = read_row(PastRow::reach);
  regions.first.resize(reach.size());
  regions.capacity.resize(reach.size());
  pool_used_ = kept > 0 ? pool_used_ : 0;
  const std::int64_t before = pool_used_;
  for (std::int64_t column = kept; column < count_; ++column) {
    const double records = device_.ring_size().first_records(reach[column]);
    if (regions.capacity[column] < records) {
      regions.capacity[column] = records;
      regions.first[column] = take_region(records);
    }
  }
  enlarge_pool(before);
  write_row(PastRow::region, regions.first);
  write_row(PastRow::capacity, regions.capacity);
}

double Batch::take_region(double records) {
  // A line of the cache apart, or all rings would compete for the same few sets.
  const auto size = static_cast<std::int64_t>(records) * device_.past().record_size() + 8;
  return static_cast<double>(std::exchange(pool_used_, pool_used_ + size));
}

void Batch::enlarge_pool(std::int64_t kept) {
  if (pool_used_ <= pool_size_) {
    return;
  }
  Buffer held(kept);
  if (kept > 0) {
    worker_->read(pool_, held);
  }
  pool_size_ = 0; // The old one is lost, even if there is no memory for the new.
  const std::int64_t size = kept > 0 ? pool_used_ + pool_used_ / 2 : pool_used_;
  pool_ = worker_->reserve(Worker::past, size);
  pool_size_ = size;
  if (kept > 0) {
    worker_->write(held, pool_);
  }
}

void Batch::make_room() {
  if (!std::exchange(needs_room_, false)) {
    return;
  }
  room_mark_ = ++mark_;
  std::vector<double> next = read_row(PastRow::next_region);
  const std::vector<double> capacity = read_row(PastRow::capacity);
  const std::int64_t before = pool_used_;
  for (std::int64_t column = 0; column < count_; ++column) {
    next[column] = next[column] < 0 ? take_region(2 * capacity[column]) : next[column];
  }
  // A GPU says itself when it is full. A CPU would only start to swap.
  if (constexpr std::int64_t most = 1 << 26;
      device_.kind() != Device::Kind::gpu && pool_used_ > most && count_ > 64) {
    throw OutOfDeviceMemory("the past of a tile's trajectories has outgrown the memory.");
  }
  enlarge_pool(before);
  write_row(PastRow::next_region, next);
}

kernel::CarriedPast Batch::carried_past(std::int64_t carried, std::int64_t offset) const {
  return {device_.past(), first_past_row(shape_), carried, offset};
}

} // namespace shoal
