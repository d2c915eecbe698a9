// The cells of a study: every combination of the values on its axes, the last axis running fastest.
#pragma once

#include "host/base/sequence.hpp"

#include "host/model/evaluator.hpp"
#include "host/model/model.hpp"
#include "host/run/draws.hpp"
#include "kernels/math/apply.hpp"
#include <span>

namespace shoal {

inline constexpr std::int64_t max_cells = 10'000'000'000;
inline constexpr std::int64_t max_axis_values = 10'000'000;
inline constexpr int max_axes = 24;

/// Evenly spaced values. One formula serves the host's doubles and the terms of a tape.
struct AxisRange {
  double first;
  double last;
  double count;
  bool logarithmic;

  template <class T>
  [[nodiscard]] T at(T index) const {
    const auto call = [](Op op, T a, T b, T c = 0) {
      using kernel::apply;
      return apply(op, a, b, c);
    };
    const double from = logarithmic ? kernel::log10(first) : first;
    const double to = logarithmic ? kernel::log10(last) : last;
    // Weighting the ends keeps a range such as -1:1 symmetric, with an exact zero in it.
    const T even = (from * (count - 1 - index) + to * index) / (count - 1);
    const T inner = logarithmic ? call(Op::pow, 10, even) : even;
    return call(Op::choose, index, call(Op::choose, count - 1 - index, inner, last), first);
  }
};

/// A parameter or a start that a table of cases or a draw sets.
struct Factor {
  std::string name;
  Sequence values;
  bool is_start = false;
  std::optional<DrawLaw> law{};
  std::int64_t entry = 0; ///< In the grid's design: of its first value, or of its Sobol dimension.
};

struct GridAxis {
  /// An axis of cases or draws only counts, and its factors have the values.
  enum Kind { varied, cases, draws };

  std::string name;
  Sequence values;
  std::optional<AxisRange> range; ///< What gives the values, unless they are listed.
  bool logarithmic = false;
  bool is_in_order = true; ///< Rising or falling.
  bool is_start = false;   ///< Of variables alone, and of no parameter.
  Kind kind = varied;
  std::vector<Factor> factors{};
  std::vector<std::string> labels{}; ///< The names of the cases, if they have any.
};

/// Where a grid sets a name.
struct Varied {
  int axis;
  const Factor* factor; ///< Null on an axis of its own.
  const Sequence& values;
};

class Grid {
public:
  /// Throws InputError, at `place`, if the axis is there already or the grid grows too large.
  void add(GridAxis axis, const Place& place);

  /// The numbers that the factors of cases and draws refer to.
  [[nodiscard]] const std::shared_ptr<const std::vector<double>>& design() const { return design_; }
  void set_design(std::shared_ptr<const std::vector<double>> design) {
    design_ = std::move(design);
  }

  [[nodiscard]] std::optional<Varied> find(const std::string& name) const;
  [[nodiscard]] std::optional<int> axis_of(GridAxis::Kind kind) const;
  /// All that it sets.
  [[nodiscard]] std::vector<std::string> varied_names() const;

  [[nodiscard]] const std::vector<GridAxis>& axes() const { return axes_; }
  [[nodiscard]] std::int64_t cells() const { return cells_; }
  /// The value of a name in each of these cells, if the grid sets it.
  [[nodiscard]] std::optional<Column> column(const std::string& name,
                                             std::span<const std::int64_t> cells) const;
  /// How many consecutive cells share a value on an axis.
  [[nodiscard]] std::int64_t run_of(int axis) const;

private:
  std::vector<GridAxis> axes_;
  std::shared_ptr<const std::vector<double>> design_;
  std::int64_t cells_ = 1;
};

/// The parameters and starting values in some cells, computed as they are asked for.
class CellValues {
public:
  CellValues(const Model& model, const Grid& grid, std::vector<std::int64_t> cells);
  CellValues(const CellValues&) = delete;
  CellValues& operator=(const CellValues&) = delete;

  Column parameter(int index);
  Column start(int variable);
  /// All parameters of the first cell.
  std::vector<double> first_parameters();
  /// A term of the model's own graph in the parameters.
  const Column& operator()(NodeId id) { return values_(id); }
  /// An evaluator for such terms in another graph.
  Evaluator evaluator(const Graph& graph);

private:
  const Model& model_;
  const Grid& grid_;
  std::vector<std::int64_t> cells_;
  Evaluator values_;
};

} // namespace shoal
