#pragma once

#include "host/model/delays.hpp"
#include "host/model/parser.hpp"

namespace shoal {

/// A model's names. Each is resolved on first use, so that definitions may come in any order.
class Symbols : public Scope {
public:
  Symbols(const ModelSource& source, Graph& graph);

  std::optional<NodeId> find(const std::string& name) override;
  [[nodiscard]] std::vector<std::string> names() const override;

  [[nodiscard]] int arity(const std::string& name) const override;
  NodeId call(const std::string& name, const std::vector<NodeId>& arguments) override;

  NodeId delay(NodeId value, NodeId lag, NodeId longest, const Place& place) override;
  [[nodiscard]] const std::vector<Delay>& delays() const { return delays_.all(); }

  [[nodiscard]] bool has(const std::string& name) const override;
  NodeId fix_parameter(int index) override;
  /// The parameters that indices and tables have been made from.
  [[nodiscard]] const std::set<std::string>& structural() const { return structural_; }

  /// Whether some expression has used the name.
  [[nodiscard]] bool is_read(const std::string& name) const { return symbols_.at(name).is_read; }

  /// Puts a table's rows into the graph, unless they are there.
  void load_table(int number);

  /// What a name is defined as: for a variable, its starting value.
  NodeId value_of(const std::string& name) { return value_of(symbols_.at(name)); }
  NodeId parse(const Located& expression);
  /// Parses what must not depend on the time or the state. `what` names it in messages.
  NodeId parse_fixed(const Located& expression, const std::string& what,
                     const std::string& advice = "");
  /// From now on the variable's name stands for this node.
  void read_as(const std::string& variable, NodeId node) { symbols_.at(variable).reading = node; }

  /// Lets a name stand for a node, unless it is taken.
  void add_name(const std::string& name, NodeId node) {
    symbols_.try_emplace(name, Symbol{nullptr, Role::piece, no_node, node});
  }

private:
  enum class Role { parameter, variable, piece, noise };
  struct Symbol {
    const Definition* definition;
    Role role;
    NodeId reading; ///< What the name stands for, unless it is a piece.
    NodeId value = no_node;
    bool is_read = false;
  };

  void declare(const std::vector<Definition>& definitions, Role role);
  NodeId value_of(Symbol& symbol);
  void declare(const UserFunction& function);
  void enter(const std::string& name, const Place& place);

  void declare(const TableSource& table);
  double fixed_number(const Located& expression);
  std::vector<double> sample(const TableSource& table, const std::vector<double>& points);

  const ModelSource& source_;
  Graph& graph_;
  DelayedValues delays_{graph_, source_};
  std::map<std::string, int> tables_;
  std::set<std::string> structural_;
  std::map<std::string, Symbol> symbols_;
  std::map<std::string, const UserFunction*> functions_;
  std::map<std::pair<std::string, std::vector<NodeId>>, NodeId> calls_;
  std::map<std::string, NodeId> arguments_; ///< Of the function that is being read.
  std::size_t expanded_ = 0;
  std::vector<std::string> open_;
};

} // namespace shoal
