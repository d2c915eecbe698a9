// A model's delayed values, and its history before t = 0.
#pragma once

#include "host/model/expr.hpp"
#include "host/model/model.hpp"
#include "kernels/delays/layout.hpp"

namespace shoal {

inline constexpr int max_delays = 256;       ///< Each is one variable at one lag.
inline constexpr int max_past_vectors = 32;  ///< Tangent vectors,
inline constexpr int max_past_values = 1024; ///< and their components together with the state.

/// Collects them while a model is read.
class DelayedValues {
public:
  struct Lag {
    NodeId value;
    NodeId longest; ///< no_node if the user states none.
  };

  DelayedValues(Graph& graph, const ModelSource& source) : graph_(graph), source_(source) {}

  /// An expression as it was a lag earlier. `readings` holds what each variable's name stands for.
  NodeId earlier(NodeId value, Lag lag, const std::vector<NodeId>& readings, const Place& place);
  [[nodiscard]] const std::vector<Delay>& all() const { return all_; }

private:
  Expr read(int variable, Lag lag, NodeId present, const Place& place);

  Graph& graph_;
  const ModelSource& source_;
  std::vector<Delay> all_;
};

/// An entry of [history], in which a variable stands for its start, as Variable::history has it.
NodeId history_from(Model& model, NodeId value, const Place& place);

/// Throws this message at the first delay that the study reads, if there is one.
void refuse_delays(const Model& model, const std::string& message);
void refuse_delays_in_map_events(const Model& model);

/// The numbers of the delayed values that these expressions read.
std::vector<int> reads_in(const Model& model, const std::vector<NodeId>& roots);
/// How an expression changes with one of them.
Expr slope_by_read(const Model& model, Expr e, int read);

/// Whether the study reads one whose lag depends on the time or the state.
bool has_own_lags(const Model& model);
/// Each variable's place in a record of the past, or -1 if nothing reads that.
std::vector<int> slots_of(const Model& model);
/// For `basins`, which takes 64 coordinates at the most. There are none without delays.
kernel::Echoes echoes_of(const Model& model);
/// Those of Model::shown_delays.
std::vector<NodeId> shown_values(const Model& model);

} // namespace shoal
