// What it takes to estimate Lyapunov exponents. The observed time is cut into blocks, and
// each record is averaged over each block. Such means are free of the aliasing that single samples
// of a cycle would have.
#pragma once

#include "kernels/integrate/observer.hpp"
#include "kernels/observers/tangent_frame.hpp"

namespace shoal::kernel {

/// One launch stays within one phase.
struct LyapunovPhase {
  static constexpr int settling = -2; ///< The state alone.
  static constexpr int aligning = -1; ///< With tangents, which turn into their directions.
  int phase;       ///< One of those, or a block. Adaptive lanes run through all blocks from 0.
  double from = 0; ///< When the first block starts.
  double longest_gap = 0; ///< See PastFrame.
};

struct LyapunovRows {
  static constexpr int blocks = 33;
  /// The host keeps adaptive steps so short that no block goes without a record.
  static constexpr int attempts_per_record = 8;

  int variables;
  int tangents;

  // The records. Record k < tangents is ln |v_k|.
  [[nodiscard]] SHOAL_SHARED int volume() const { return tangents; }
  [[nodiscard]] SHOAL_SHARED int motion() const { return tangents + 1; }
  [[nodiscard]] SHOAL_SHARED int time() const { return tangents + 2; }
  [[nodiscard]] SHOAL_SHARED int weight() const { return tangents + 3; }

  // The rows.
  [[nodiscard]] SHOAL_SHARED int vector(int k, int i) const {
    return state_row + (k + 1) * variables + i;
  }
  /// All doublings of a vector so far, or the logarithm of the volume.
  [[nodiscard]] SHOAL_SHARED int growth(int record) const { return vector(tangents, 0) + record; }
  /// A record's weighted sum over a block.
  [[nodiscard]] SHOAL_SHARED int sum(int block, int record) const {
    return growth(tangents + 1) + block * (tangents + 4) + record;
  }
  /// How many records an adaptive lane has taken.
  [[nodiscard]] SHOAL_SHARED int tally() const { return sum(blocks, 0); }
  /// Whether the equations of this cell depend on time.
  [[nodiscard]] SHOAL_SHARED int is_forced() const { return tally() + 1; }
  [[nodiscard]] SHOAL_SHARED int count() const { return tally() + 2; }
};

template <class Model, class R>
struct GrowthRecords {
  const Model& model;
  const Columns<R>& columns;
  const Launch& launch;
  const LyapunovPhase& settings;
  Wide<R> last_time = Wide<R>(0); ///< Of an adaptive lane's last record.
  R jumped = R(0);                ///< How far events have moved the state since then,
  bool has_jumps = false;         ///< if there can be any.

  SHOAL_INLINE void add_jump(const Jump<R>& jump) {
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      largest = larger(abs(jump.to[i] - jump.from[i]), largest);
    }
    jumped = jumped + select(jump.lanes, largest, R(0));
    has_jumps = true;
  }

  /// After these fixed steps, whose number is the weight.
  template <class Frame>
  SHOAL_INLINE void add_for_steps(const Frame& frame, i64 begin, i64 end) {
    const R jump_rate = take_jump_rate(Wide<R>(static_cast<double>(end - begin) * launch.dt));

    if (settings.phase >= 0) {
      const Wide<R> weight(static_cast<double>(end - begin));
      const int block = settings.phase;
      take(frame, static_cast<double>(end) * launch.dt, jump_rate,
           [&](int record, Wide<R> value)
               SHOAL_LAMBDA { columns.add(rows().sum(block, record), weight * value); });
    }
  }

  /// For the block in which each lane's time falls. The weight is the time since the last record.
  template <class Frame>
  SHOAL_INLINE void add_at_own_time(const Frame& frame, Wide<R> time) {
    constexpr int blocks = LyapunovRows::blocks;
    const Wide<R> weight = time - last_time;
    last_time = time;
    const R jump_rate = take_jump_rate(weight);

    if (settings.phase < 0) {
      return;
    }
    Wide<R> values[Model::tangent_capacity + 4];
    take(frame, time, jump_rate,

         [&](int record, Wide<R> value) SHOAL_LAMBDA { values[record] = weight * value; });
    const Wide<R> block =
        smaller((time - Wide<R>(settings.from)) * Wide<R>(blocks / (launch.until - settings.from)),
                Wide<R>(blocks - 1));
    columns.each(narrow<R>(weight > Wide<R>(0)), [&](int index, auto column) SHOAL_LAMBDA {
      column(rows().tally()) += 1;
      const int first = rows().sum(static_cast<int>(lane(block, index)), 0);
      SHOAL_UNROLL
      for (int record = 0, last = rows().weight(); record <= last; ++record) {
        column(first + record) += lane(values[record], index);
      }
    });
  }

  [[nodiscard]] SHOAL_INLINE LyapunovRows rows() const { return {model.size(), model.tangents()}; }

  /// A state can move by its jumps alone, as under kicks.
  SHOAL_INLINE R take_jump_rate(Wide<R> span) {
    const R rate = has_jumps ? select(jumped > R(0), jumped / convert<R>(span), R(0)) : R(0);
    jumped = R(0);
    return rate;
  }

  /// Adds the frame's growth to the totals, and hands `add` each record's number and value.
  template <class Frame, class Time, class Add>
  SHOAL_INLINE void take(const Frame& frame, Time time, R jump_rate, Add add) const {
    SHOAL_UNROLL
    for (int k = 0, count = model.tangents(); k < count; ++k) {
      const R fraction = frame.log_length(k);
      columns.add(rows().growth(k), frame.doublings[k]);
      add(k, fma(columns.template load<Wide<R>>(rows().growth(k)), ln2_high<Wide<R>>(),
                 convert<Wide<R>>(fraction)));
    }
    columns.add(rows().growth(rows().volume()), frame.log_volume());
    add(rows().volume(), columns.template load<Wide<R>>(rows().growth(rows().volume())));
    const R speed = motion(frame.values, time);
    add(rows().motion(), convert<Wide<R>>(has_jumps ? speed + flush_tiny(jump_rate) : speed));
    add(rows().time(), convert<Wide<R>>(time));
    add(rows().weight(), Wide<R>(1));
  }

  /// The largest rate of any variable or, for a map, its largest jump. Noise leaves it none.
  template <class Time>
  SHOAL_INLINE R motion(const R* state, Time time) const {
    if (model.processes() > 0) {
      return R(0);
    }
    R x[Model::capacity];
    R rate[Model::capacity];
    copy(model, state, x);
    model.drift(model.at(time), x, rate);
    R largest(0);
    SHOAL_UNROLL
    for (int i = 0, n = model.size(); i < n; ++i) {
      largest = larger(abs(model.is_map() ? rate[i] - x[i] : rate[i]), largest);
    }
    return flush_tiny(largest);
  }
};

} // namespace shoal::kernel
