// Arithmetic on a graph that simplifies as it goes.
#pragma once

#include "host/model/graph.hpp"

#include <functional>
#include <optional>
#include <unordered_map>

namespace shoal {

struct Expr {
  Graph* graph = nullptr;
  NodeId id = no_node;

  [[nodiscard]] Node node() const { return (*graph)[id]; }
  [[nodiscard]] Op op() const { return node().op; }
  [[nodiscard]] Expr argument(int i) const { return {graph, node().arguments[i]}; }
  [[nodiscard]] bool is(double value) const {
    return op() == Op::constant && node().value == value;
  }
  /// A constant in the same graph.
  [[nodiscard]] Expr number(double value) const { return {graph, graph->constant(value)}; }
};

Expr operator+(Expr a, Expr b);
Expr operator-(Expr a, Expr b);
Expr operator*(Expr a, Expr b);
/// Multiplies by a reciprocal, which other terms can share or the host can compute once.
Expr operator/(Expr a, Expr b);
Expr operator-(Expr a);
inline Expr operator+(double a, Expr b) {
  return b.number(a) + b;
}
inline Expr operator-(double a, Expr b) {
  return b.number(a) - b;
}
inline Expr operator*(double a, Expr b) {
  return b.number(a) * b;
}
inline Expr operator/(double a, Expr b) {
  return b.number(a) / b;
}

/// Any operation, simplified.
Expr call(Op op, Expr a, Expr b = {}, Expr c = {});

/// Copies expressions from one graph into another, simplified.
class Simplifier {
public:
  /// The parameters marked in `zeros` are taken to be zero, and so is the variable `absent`.
  Simplifier(const Graph& from, Graph& to, std::vector<bool> zeros = {}, int absent = -1)
      : from_(from), to_(to), zeros_(std::move(zeros)), absent_(absent) {
    to.tables = from.tables;
  }
  Expr operator()(NodeId id) { return copy(id, false); }

private:
  Expr copy(NodeId id, bool literal);

  const Graph& from_;
  Graph& to_;
  std::vector<bool> zeros_;
  int absent_;
  std::map<std::pair<NodeId, bool>, Expr> done_;
};

/// Copies expressions within their graph, with some of their parts replaced. What contains none of
/// those stays the same node.
class Rewriter {
public:
  /// Gives what stands for a part, if anything does.
  using Rule = std::function<std::optional<Expr>(Expr)>;

  explicit Rewriter(Rule rule) : rule_(std::move(rule)) {}
  Expr operator()(Expr e);
  /// The same without asking the rule about `e` itself.
  Expr inside(Expr e);

private:
  Rule rule_;
  std::unordered_map<NodeId, Expr> done_;
};

/// Symbolic derivatives in one direction.
class Differentiator {
public:
  /// For the derivative along a tangent vector.
  static constexpr int along_tangent = -1;

  explicit Differentiator(int variable);
  /// `slope_of` gives the slope of each leaf that has one of these `needs`.
  Differentiator(unsigned needs, std::function<Expr(Expr)> slope_of)
      : needs_(needs), slope_of_(std::move(slope_of)) {}
  /// With respect to any leaf.
  static Differentiator by(Expr leaf);

  Expr operator()(Expr e);

private:
  unsigned needs_;
  std::function<Expr(Expr)> slope_of_;
  std::unordered_map<NodeId, Expr> done_;
};

} // namespace shoal
