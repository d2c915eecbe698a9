// Expressions as a graph of nodes linked by index. Equal nodes are made once, which is all that
// the removal of common subexpressions takes.
#pragma once

#include "kernels/math/op.hpp"

#include <array>
#include <cstdint>
#include <map>
#include <memory>
#include <tuple>
#include <vector>

namespace shoal {

using kernel::Op;

using NodeId = int;
inline constexpr NodeId no_node = -1;

/// The bits of Node::needs.
enum Needs : std::uint8_t {
  needs_parameters = 1,
  needs_time = 2,
  needs_state = 4,
  needs_tangent = 8
};

struct Node {
  Op op = Op::constant;
  std::array<NodeId, 3> arguments{no_node, no_node, no_node}; ///< Always earlier nodes.
  int arity = 0;
  double value = 0; ///< Of a constant. A past has its read's number here.
  int index = 0;    ///< Of a leaf.
  unsigned needs = 0;
  int depth = 0;
  std::uint64_t shape = 0; ///< A hash of the expression that ignores the order nodes were made in.

  [[nodiscard]] bool varies_along_path() const { return (needs & (needs_time | needs_state)) != 0; }
};

class Graph {
public:
  /// Limits that keep recursion, memory and compile time bounded.
  static constexpr int max_nodes = 200'000;
  static constexpr int max_depth = 3'000;

  NodeId constant(double value);
  NodeId parameter(int index);
  NodeId variable(int index);
  NodeId time();
  /// dW/dt of a Wiener process.
  NodeId noise(int index);
  /// A component of a tangent vector: a variable that also has needs_tangent.
  NodeId tangent(int index);
  /// The side of a switch, which stays the same within a step. A clock is that of a switch in time.
  NodeId mode(int index);
  NodeId clock(int index);
  /// A further argument of one of a model's functions.
  NodeId input(int index);
  /// The past of a variable, as one of the model's delayed values reads it.
  NodeId past(int variable, int read);
  /// Adds the node as given; see Expr for arithmetic that simplifies.
  NodeId apply(Op op, NodeId a, NodeId b = no_node, NodeId c = no_node);

  Node operator[](NodeId id) const { return nodes_[id]; }
  [[nodiscard]] int size() const { return static_cast<int>(nodes_.size()); }

  /// The nodes that the roots are made of, arguments before their users.
  [[nodiscard]] std::vector<NodeId> reachable(const std::vector<NodeId>& roots) const;

  /// The value of an operation, with the kernels' own bits.
  [[nodiscard]] double evaluate(Op op, double a, double b, double c) const;

  /// The model's tables, as kernels/math/table.hpp lays them out. Null if it has none.
  std::shared_ptr<std::vector<double>> tables; // NOLINT(misc-non-private-member-*)

private:
  NodeId intern(Node node);

  std::vector<Node> nodes_;
  std::map<std::tuple<Op, std::array<NodeId, 3>, std::uint64_t, int>, NodeId> known_;
};

} // namespace shoal
