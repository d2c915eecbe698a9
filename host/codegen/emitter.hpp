// Writes graph nodes as C++ statements, and places the fused multiply-adds.
//
// A node is computed as rarely as what it needs allows: on the host if it needs only parameters,
// in Model::at() in double precision if it needs the time too, and in the step if it needs the
// state.
#pragma once

#include "host/codegen/statements.hpp"
#include "host/model/graph.hpp"

#include <string>

namespace shoal {

/// Values that one stage computes for a later one, numbered in order of first use.
struct Slots {
  std::vector<NodeId> nodes;
  std::map<NodeId, int> numbers;

  int slot(NodeId id);
};

/// What all functions of one model share.
struct Inputs {
  Slots coefficients;      ///< `coefficient[i]`, in the working precision.
  Slots wide_coefficients; ///< `wide_coefficient[i]`, for the forcing.
  Slots common;            ///< `common[i]`, of which all cells share one copy.
  Slots forcing;           ///< `forcing.term[i]`.
  Slots jacobian;          ///< `jacobian.entry[i]`.
                           /// Reciprocals that share one division, each under both of its nodes.
  std::map<NodeId, std::pair<NodeId, NodeId>> pairs;
  std::vector<bool> common_parameters; ///< See ModelParts.
  std::map<NodeId, bool> known_common;
  bool interleaves = false; ///< See Body::text().
  bool has_past = false;    ///< Without one, as in a probe, a delayed value is the present one.

  /// Whether a term in the parameters is the same in all cells.
  bool is_common(const Graph& graph, NodeId id);
};

/// The body of one function.
class Emitter {
public:
  enum Stage { step, forcing, tangent };

  Emitter(const Graph& graph, Inputs& inputs, Stage stage)
      : graph_(graph), inputs_(inputs), stage_(stage) {}

  /// `target = node;` as a value of this type.
  void assign(const std::string& target, NodeId id, const std::string& type = "R");
  /// The temporaries, then the assignments, so that no output is written before an input is read.
  [[nodiscard]] std::string body() const { return body_.text(inputs_.interleaves); }
  [[nodiscard]] int operations() const { return operations_; }

private:
  /// A node with its sign taken off.
  struct Term {
    NodeId id;
    bool negative;
  };

  [[nodiscard]] std::string type_of(NodeId id) const;
  [[nodiscard]] bool is_computed_here(NodeId id) const;
  Operand value(NodeId id, const std::string& type);
  Operand coefficient(NodeId id);
  Operand temporary(NodeId id);
  void share_division(NodeId first, NodeId second);
  Statement formula(NodeId id);
  Statement sum(NodeId id);

  const Graph& graph_;
  Inputs& inputs_;
  Stage stage_;
  std::map<NodeId, Operand> names_;
  Body body_;
  int operations_ = 0;
};

} // namespace shoal
