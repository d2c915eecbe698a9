// Carries out a tape of instructions in each column. This is how a trajectory gets its start and
// its parameters from its number. The tape is data, so one compiled kernel serves every model and
// grid.
#pragma once

#include "kernels/math/apply.hpp"
#include "kernels/math/table.hpp"
#include "kernels/operation.hpp"
#include "kernels/random/sobol.hpp"

namespace shoal::kernel {

struct Operand {
  enum Kind {
    constant,
    argument,
    column,      ///< The column's number.
    row,         ///< Of the tile,
    shifted_row, ///< counted from the launch's shift,
    temporary    ///< or of the scratch.
  };
  Kind kind = constant;
  int index = 0;
  double value = 0;
};

struct Instruction {
  enum Code {
    apply,   ///< target = op(a, b, c)
    copy,    ///< target = a
    look_up, ///< target = entry a of table b, or a itself without that table
    draw,    ///< target = point a of the SobolDimension at entry b of the design
    repeat,  ///< target = cycles_to_repeat(a, b, c)
    read,    ///< target = op(a, b, c), for an operation on the model's tables
    put,     ///< output[b] = a, unless c is zero
    clear    ///< All rows before the coefficients become zero, unless they are idle.
  };
  Code code = apply;
  Op op = Op::add;
  Operand target{};
  Operand operands[3] = {};
};

/// The least multiple of `cycles` periods of the `slowest` frequency in which `frequency` repeats
/// too. It is infinite if there is none up to 1024.
SHOAL_CALLED double cycles_to_repeat(double cycles, double slowest, double frequency) {
  for (int times = 1; times * cycles <= 1024; ++times) {
    const double turns = frequency * (times * cycles / slowest);
    // What is typed as a ratio is one to within some tens of roundings.
    if (abs(turns - floor(turns + 0.5)) <= 1e-14 * turns) {
      return times * cycles;
    }
  }
  return infinity<double>();
}

struct Evaluate {
  static constexpr OperationKind kind{"Evaluate", "kernels/tile/evaluate.hpp", Shape::columns};
  static constexpr int argument_count = 8;
  enum TableNumber { list_table, input_table, design_table, table_count };

  struct Settings {
    const Instruction* tape;
    i64 length;
    i64 first; ///< The columns before this one are left alone.
    i64 shift;
    double* output;
    const double* tables[table_count];
    double arguments[argument_count];
    IdleRows idle;
  };

  template <class R>
  struct Machine {
    const Settings& settings;
    const double* model_tables;
    Columns<R> tile;
    Columns<R> scratch;
    R column;
    Mask<R> active;

    [[nodiscard]] SHOAL_INLINE R read(const Operand& from) const {
      switch (from.kind) {
      case Operand::constant: return R(from.value);
      case Operand::argument: return R(settings.arguments[from.index]);
      case Operand::column: return column;
      case Operand::row: return tile.load(from.index);
      case Operand::shifted_row: return tile.load(from.index + settings.shift);
      default: return scratch.load(from.index);
      }
    }

    /// The instructions that lanes carry out one by one.
    SHOAL_INLINE R by_lane(Instruction::Code code, Op op, R a, R b, R c) const {
      const R acts = select(active, R(1), R(0));
      SHOAL_NO_UNROLL
      for (int i = 0; i < LaneTraits<R>::count; ++i) {
        if (lane(acts, i) == 0) {
          continue;
        }
        if (code == Instruction::repeat) {
          set_lane(a, i, cycles_to_repeat(lane(a, i), lane(b, i), lane(c, i)));
        } else if (code == Instruction::read) {
          set_lane(a, i, apply_table(model_tables, op, lane(a, i), lane(b, i), lane(c, i)));
        } else if (code == Instruction::draw) {
          const SobolDimension dimension{settings.tables[design_table] +
                                         static_cast<i64>(lane(b, i))};
          set_lane(a, i, dimension.at(static_cast<u32>(static_cast<i64>(lane(a, i)))));
        } else if (code == Instruction::put) {
          if (lane(c, i) != 0) {
            settings.output[static_cast<i64>(lane(b, i))] = lane(a, i);
          }
        } else if (const double* table = settings.tables[static_cast<int>(lane(b, i))]) {
          set_lane(a, i, table[static_cast<i64>(lane(a, i))]);
        }
      }
      return a;
    }
  };

  template <class R>
  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 first) {
    if (first + LaneTraits<R>::count <= settings.first) {
      return;
    }
    const R column =
        from_lanes<R>([&](int i) SHOAL_LAMBDA { return static_cast<double>(first + i); });
    const Machine<R> machine{settings,
                             launch.model_tables,
                             {launch, first},
                             {launch.scratch + first, launch.stride},
                             column,
                             column >= R(static_cast<double>(settings.first)) &&
                                 column < R(static_cast<double>(launch.items))};
    for (const Instruction* next = settings.tape; next != settings.tape + settings.length; ++next) {
      R value = machine.read(next->operands[0]);
      if (next->code == Instruction::clear) {
        clear(machine.tile, machine.active, 0, settings.idle.first);
        clear(machine.tile, machine.active, settings.idle.first + settings.idle.count,
              launch.layout.coefficients);
      } else if (next->code != Instruction::copy) {
        const R b = machine.read(next->operands[1]);
        const R c = machine.read(next->operands[2]);
        value = next->code == Instruction::apply
                    ? apply(next->op, value, b, c)
                    : machine.by_lane(next->code, next->op, value, b, c);
      }
      if (next->target.kind == Operand::row) {
        machine.tile.store_where(machine.active, next->target.index, value);
      } else if (next->target.kind == Operand::temporary) {
        machine.scratch.store(next->target.index, value);
      }
    }
  }

  template <class R>
  SHOAL_INLINE static void clear(const Columns<R>& tile, Mask<R> active, i64 first, i64 end) {
    const bool is_partial = any(!active);
    for (i64 row = first; row < end; ++row) {
      if (is_partial) {
        tile.store_where(active, row, R(0));
      } else {
        tile.store(row, R(0));
      }
    }
  }
};

struct Fill {
  static constexpr OperationKind kind{"Fill", "kernels/tile/evaluate.hpp", Shape::items};

  struct Settings {
    double* values;
    double value;
  };

  SHOAL_INLINE static void run(const Launch& /*launch*/, const Settings& settings, i64 item) {
    settings.values[item] = settings.value;
  }
};

} // namespace shoal::kernel
