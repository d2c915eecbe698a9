#include "host/codegen/statements.hpp"

#include "host/codegen/loops.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// When a core could start each statement, at two in a cycle and three cycles for
/// each. Written depth first, a long sum would wait on its own last term all the time.
std::vector<int> starting_cycles(const std::vector<Statement>& statements) {
  constexpr int latency = 3;
  std::vector<int> cycles(statements.size());
  std::vector<int> started(latency * statements.size() + 1);
  for (std::size_t k = 0; k < statements.size(); ++k) {
    for (const Operand& argument : statements[k].arguments) {
      cycles[k] =
          std::max(cycles[k], argument.is_statement() ? cycles[argument.index] + latency : 0);
    }
    while (started[cycles[k]] == 2) {
      ++cycles[k];
    }
    ++started[cycles[k]];
  }
  return cycles;
}

} // namespace

Operand Body::add(Statement statement) {
  statements.push_back(std::move(statement));
  return {.index = static_cast<int>(statements.size()) - 1};
}

std::string text_around(const Operand& argument, const std::string& name) {
  return argument.before + name + argument.after;
}

std::string text_of(const Operand& argument) {
  return text_around(argument, argument.number           ? fmt::format("{:a}", *argument.number)
                               : argument.is_statement() ? fmt::format("v{}", argument.index)
                               : argument.index >= 0
                                   ? fmt::format("{}[{}]", argument.array, argument.index)
                                   : "");
}

std::string filled_in(const std::string& form, const std::vector<std::string>& arguments) {
  std::string text;
  std::size_t at = 0;
  for (const std::string& argument : arguments) {
    const std::size_t gap = form.find("{}", at);
    text.append(form, at, gap - at).append(argument);
    at = gap + 2;
  }
  return text.append(form, at);
}

std::string Body::text(bool interleaves) const {
  // Up to here a compiler keeps values in registers, and takes well under a second.
  constexpr int most_written_out = 800;
  int cost = 0;
  for (const Statement& statement : statements) {
    cost += statement.cost;
  }
  if (cost > most_written_out && statements.size() > 200) {
    return in_loops(*this);
  }
  std::vector<int> order(statements.size());
  std::iota(order.begin(), order.end(), 0);
  if (interleaves && order.size() > 100) { // A compiler orders fewer well enough.
    const std::vector<int> cycles = starting_cycles(statements);
    std::ranges::stable_sort(order, {}, [&](int k) { return cycles[k]; });
  }
  std::string text;
  for (const int k : order) {
    const Statement& statement = statements[k];
    std::vector<std::string> arguments(statement.arguments.size());
    std::ranges::transform(statement.arguments, arguments.begin(),
                           [](const Operand& argument) { return text_of(argument); });
    text += fmt::format("    const {} v{} = {};\n", statement.type, k,
                        filled_in(statement.form, arguments));
  }
  for (const auto& [target, value] : assignments) {
    text += fmt::format("    {} = {};\n", target, text_of(value));
  }
  return text;
}

} // namespace shoal
