// Writes the tapes that kernel::Evaluate carries out in each column of a tile.
#pragma once

#include "host/device/worker.hpp"
#include "host/run/grid.hpp"
#include "host/run/results.hpp"
#include "kernels/tile/evaluate.hpp"

#include <map>

namespace shoal {

struct Tape {
  Table<kernel::Instruction> code;
  Table<> lists; ///< The values of listed axes, and the like.
  int temporaries = 0;
};

/// What a tape is given each time that it runs.
struct TapeInputs {
  std::array<double, 2> arguments{};
  Table<> table{};
  std::int64_t shift = 0;
};

/// The arguments after those, which Batch sets. See Paths for the last four.
enum class Argument { units = 2, count, place_offset, first_path, paths_per_cell, first_cell };

class TapeWriter;

/// A value in each column. Its arithmetic is exactly that of doubles, and is never rearranged.
struct Term {
  Term(double constant = 0) : operand{kernel::Operand::constant, 0, constant} {}
  Term(TapeWriter* writer, kernel::Operand operand) : writer(writer), operand(operand) {}

  [[nodiscard]] bool is_constant() const { return operand.kind == kernel::Operand::constant; }
  [[nodiscard]] bool is(double value) const { return is_constant() && operand.value == value; }

  TapeWriter* writer = nullptr;
  kernel::Operand operand;
};

Term apply(Op op, Term a, Term b = {}, Term c = {});
/// See kernel::cycles_to_repeat().
Term cycles_to_repeat(Term cycles, Term slowest, Term frequency);

// Truth values are 1 and 0.
// clang-format off
inline Term operator+(Term a, Term b) { return apply(Op::add, a, b); }
inline Term operator-(Term a, Term b) { return apply(Op::subtract, a, b); }
inline Term operator*(Term a, Term b) { return apply(Op::multiply, a, b); }
inline Term operator/(Term a, Term b) { return apply(Op::divide, a, b); }
inline Term operator-(Term a) { return apply(Op::negate, a); }
inline Term less(Term a, Term b) { return apply(Op::less, a, b); }
inline Term equal(Term a, Term b) { return apply(Op::equal, a, b); }
inline Term choose(Term condition, Term yes, Term no) { return apply(Op::choose, condition, yes, no); }
inline Term smaller(Term a, Term b) { return apply(Op::min, a, b); }
inline Term larger(Term a, Term b) { return apply(Op::max, a, b); }
inline Term magnitude(Term a) { return apply(Op::abs, a); }
inline Term whole_part(Term a) { return apply(Op::floor, a); }
inline Term modulo(Term a, Term b) { return apply(Op::mod, a, b); }
inline Term power(Term a, Term b) { return apply(Op::pow, a, b); }
inline Term is_finite(Term a) { return less(magnitude(a), INFINITY); }
// clang-format on

/// Gives trajectories other values than the grid has for their cells. It is asked for each name
/// that the grid sets, and may read the column's rows.
using Departure = std::function<std::optional<Term>(TapeWriter&, const std::string& name)>;

/// Instructions run in the order in which they are written, and a row is read where it is used.
class TapeWriter {
public:
  TapeWriter(const Model& model, const Grid& grid) : model_(model), grid_(grid) {}
  TapeWriter(const TapeWriter&) = delete;
  TapeWriter& operator=(const TapeWriter&) = delete;

  /// Call it before anything is written, and give the tile's shape the same.
  void depart(const Departure* departure) { departure_ = departure; }

  /// Says that the variables of terms_of() are followed by the delayed values of a sample. Without
  /// those, the present stands in for the past.
  void read_samples() { has_samples_ = true; }

  /// Begins a tape for Batch::start(). It clears the column, numbers its trajectory and sets the
  /// model's start. `cell_of` gives the cell from the number that Paths counts.
  void begin_trajectory(const std::function<Term(Term)>& cell_of = {});

  Term row(std::int64_t index) { return leaf(kernel::Operand::row, index); }
  Term shifted_row(std::int64_t index) { return leaf(kernel::Operand::shifted_row, index); }
  Term column() { return leaf(kernel::Operand::column, 0); }
  Term place() { return row(kernel::place_row); }
  Term argument(int index) { return leaf(kernel::Operand::argument, index); }
  Term argument(Argument which) { return argument(static_cast<int>(which)); }
  /// The status, where a trajectory that has arrived counts as ok.
  Term status();
  /// An entry of the inputs' table, or the index itself if there is none.
  Term look_up(Term index);
  /// Adds numbers to the tape's own list, and gives the index of the first.
  Term add_list(std::span<const double> list);
  Term listed(Term index);
  Term look_up(std::span<const double> list, Term index) { return listed(add_list(list) + index); }

  /// The index on an axis of the column's cell, and what follows from the cell.
  Term index_on(int axis);
  Term parameter(int index);
  Term start(int variable);
  /// A value from this law, by the column's draw on the Sobol dimension at this entry of the
  /// design.
  Term draw(const DrawLaw& law, Term entry);

  using Terms = std::function<Term(NodeId)>;
  /// The nodes of a graph as terms. `variable` and `time` give those leaves, if there are any.
  Terms terms_of(const Graph& graph, std::function<Term(int)> variable = {}, Term time = {});

  void store(std::int64_t row, Term value);
  /// Writes a value to the output, unless the condition is zero.
  void put(Term index, Term value, Term condition = 1);
  /// The same within a field, where the output is the results.
  void put(const Field& field, Term index, Term value, Term condition = 1);

  [[nodiscard]] Tape finish() const;

  /// For the operators.
  Term add(kernel::Instruction::Code code, Op op, Term a, Term b = {}, Term c = {});

private:
  Term leaf(kernel::Operand::Kind kind, std::int64_t index) {
    return {this, {kind, static_cast<int>(index)}};
  }
  [[nodiscard]] Term past(const Node& leaf, const std::function<Term(int)>& variable) const;
  /// If 0 is among its times.
  void fire_at_start(const Event& event);
  /// The value on the named axis, or else that of a node of the model.
  Term varied_or(const std::string& name, NodeId otherwise);

  const Model& model_;
  const Grid& grid_;
  std::vector<kernel::Instruction> code_; ///< A temporary has its instruction's number here.
  std::vector<double> lists_;
  std::map<int, Term> parameters_;
  const Departure* departure_ = nullptr;
  bool has_samples_ = false;
  Terms model_terms_ = terms_of(model_.graph);
};

/// The tape that `write(writer)` writes.
template <class Write>
Tape write_tape(const Model& model, const Grid& grid, Write write) {
  TapeWriter writer(model, grid);
  write(writer);
  return writer.finish();
}

} // namespace shoal
