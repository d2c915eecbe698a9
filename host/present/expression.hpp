// What --x, --y and --z name in a result: an axis, a variable, a dataset or an expression of those.
#pragma once

#include "host/model/graph.hpp"
#include "host/present/view.hpp"

namespace shoal {

/// A part of each of some axes. Values over it come in row-major order.
using Region = std::vector<std::pair<std::string, Selection>>;

/// A dataset, with some of its axes fixed.
struct Slice {
  std::string dataset;
  Indices at{};
};

class ResultExpression {
public:
  /// Throws InputError, with the names that would do, for one that the result does not have.
  ResultExpression(const ResultFile& result, const Located& text);

  [[nodiscard]] const std::string& label() const { return label_; }
  [[nodiscard]] const Place& place() const { return place_; }
  /// Those along which it varies.
  [[nodiscard]] const std::vector<std::string>& axes() const { return axes_; }
  /// What it is, if it is nothing but a part of one dataset.
  [[nodiscard]] const Slice* slice() const;
  /// The axis that it is, or null.
  [[nodiscard]] const DatasetInfo* axis() const;
  /// The same with one dataset in place of another. Nothing if the result lacks that one, or if
  /// this does not use the other.
  [[nodiscard]] std::optional<ResultExpression> with(const std::string& dataset,
                                                     const std::string& in_place_of) const;

  /// The region must have all of axes().
  [[nodiscard]] std::vector<double> over(const Region& region) const;

private:
  void find_axes();

  const ResultFile* result_;
  Place place_;
  std::string label_;
  Graph graph_;
  std::vector<Slice> slices_; ///< The graph's parameters.
  NodeId root_ = no_node;
  std::vector<std::string> axes_;
};

} // namespace shoal
