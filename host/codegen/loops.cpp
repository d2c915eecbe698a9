#include "host/codegen/loops.hpp"

#include "host/base/error.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>
#include <map>

namespace shoal {
namespace {

/// In a compiler's time, the most that a block and a function without calls may cost.
constexpr int most_in_block = 600;
constexpr int most_in_piece = 400;
constexpr int most_side_by_side = 128;
constexpr int most_kept = 30'000; ///< They lie on the stack.

/// Code with a {} for each thing that it reads or writes, and an @ after each name of its own.
struct Block {
  std::string form;
  std::vector<Operand> gaps;
  int cost = 0;
};

/// What differs between the rounds of one loop, as functions of their number k.
class RoundTables {
public:
  /// `column` has what one gap holds in each round.
  std::string text_for(const std::vector<Operand>& column) {
    const Operand& first = column[0];
    const bool is_same = std::ranges::all_of(column, [&](const Operand& own) {
      return own.index == first.index && text_of(own) == text_of(first);
    });
    if (is_same) {
      return text_of(first);
    }
    return text_around(first, first.number ? numbers(column)
                                           : fmt::format("{}[{}]", first.array, indices(column)));
  }

  [[nodiscard]] const std::string& declarations() const { return declarations_; }

private:
  std::string numbers(const std::vector<Operand>& column) {
    std::vector<double> values(column.size());
    std::ranges::transform(column, values.begin(),
                           [](const Operand& own) { return own.number.value_or(0); });
    declarations_ += fmt::format("      static const double c{}[] = {{{:a}}};\n", count_,
                                 fmt::join(values, ", "));
    return fmt::format("c{}[k@]", count_++);
  }

  /// Columns that differ by a constant share a table, and one with even steps needs none.
  std::string indices(const std::vector<Operand>& column) {
    std::vector<int> offsets;
    offsets.reserve(column.size());
    bool is_even = true;
    for (const Operand& own : column) {
      is_even = is_even && own.index - column[0].index ==
                               std::ssize(offsets) * (column[1].index - column[0].index);
      offsets.push_back(own.index - column[0].index);
    }
    if (is_even) {
      return fmt::format("{} + {} * k@", column[0].index, offsets[1]);
    }
    const auto [table, is_new] = tables_.try_emplace(offsets, count_);
    if (is_new) {
      declarations_ += fmt::format("      static const int c{}[] = {{{}}};\n", count_++,
                                   fmt::join(offsets, ", "));
    }
    return fmt::format("{} + i64(c{}[k@])", column[0].index, table->second);
  }

  std::string declarations_;
  std::map<std::vector<int>, int> tables_;
  int count_ = 0;
};

/// Each term of a long sum waits for the last, so several rounds run side by side.
int width_for(const std::vector<Block>& rounds) {
  const int cost = rounds[0].cost;
  const bool is_plain = std::ranges::count(rounds[0].form, '\n') > cost / 2;
  return is_plain && cost >= 24 && rounds.size() >= 16 ? std::clamp(most_side_by_side / cost, 1, 4)
                                                       : 1;
}

/// Each line so many times, with another ending in place of each @.
std::string interleaved(std::string_view code, int width) {
  std::string text;
  for (std::size_t at = 0, end = 0; at < code.size(); at = end) {
    end = code.find('\n', at) + 1;
    for (int k = 0; k < width; ++k) {
      for (const char c : code.substr(at, end - at)) {
        text += c == '@' ? fmt::format("_{}", k) : std::string(1, c);
      }
    }
  }
  return text;
}

/// The blocks must have one form, and gaps of the same kinds.
std::string loop_over(const std::vector<Block>& rounds) {
  RoundTables tables;
  std::vector<std::string> gaps;
  for (std::size_t gap = 0; gap < rounds[0].gaps.size(); ++gap) {
    std::vector<Operand> column;
    column.reserve(rounds.size());
    for (const Block& round : rounds) {
      column.push_back(round.gaps[gap]);
    }
    gaps.push_back(tables.text_for(column));
  }
  const std::string code = filled_in(rounds[0].form, gaps);
  if (rounds.size() == 1) {
    return fmt::format("    {{\n{}    }}\n", interleaved(code, 1));
  }
  // A last pass that would be short repeats some rounds of the one before.
  const int width = width_for(rounds);
  std::string numbers;
  for (int k = 0; k < width; ++k) {
    numbers += fmt::format("        const i64 k_{0} = (k < {1} ? k : {1}) + {0};\n", k,
                           std::ssize(rounds) - width);
  }
  return fmt::format("    {{\n{}      SHOAL_NO_UNROLL\n      for (i64 k = 0; k < {}; k += {}) "
                     "{{\n{}{}      }}\n    }}\n",
                     tables.declarations(), rounds.size(), width,
                     width > 1 ? numbers : "        const i64 k_0 = k;\n",
                     interleaved(code, width));
}

/// What two operands must have in common to stand in one gap.
std::string kind_of(const Operand& operand) {
  return text_around(operand, operand.number ? "#" : operand.array);
}

std::string kind_of(const Block& block) {
  std::string kind = block.form;
  for (const Operand& gap : block.gaps) {
    kind += kind_of(gap) + ';';
  }
  return kind;
}

/// "rate[3]" as an element of an array. Any other target is plain text.
Operand target_of(const std::string& text) {
  const std::size_t open = text.rfind('[');
  int index = -1;
  if (open != std::string::npos) {
    std::from_chars(text.data() + open + 1, text.data() + text.size(), index);
  }
  return index >= 0 ? Operand{text.substr(0, open), index} : Operand{.before = text};
}

class LoopWriter {
public:
  explicit LoopWriter(const Body& body)
      : statements_(body.statements), outcomes_(body.assignments), owners_(statements_.size(), -1),
        levels_(statements_.size()), hashes_(statements_.size()), places_(statements_.size()) {}

  std::string run() {
    find_blocks();
    order_operands();
    std::map<int, std::vector<int>> by_level;
    int kept_values = 0;
    for (int k = 0; k < std::ssize(statements_); ++k) {
      if (owners_[k] == k) {
        by_level[levels_[k]].push_back(k);
        ++kept_values;
      }
    }
    if (kept_values > most_kept) {
      throw InputError(fmt::format("the model is too large: its equations share {} terms with each "
                                   "other, and the limit is {}.",
                                   kept_values, most_kept));
    }
    for (const auto& [level, roots] : by_level) {
      write_level(roots);
    }
    write_outcomes();
    std::string arrays;
    for (const auto& [type, array] : arrays_) {
      arrays += fmt::format("    {} {}[{}];\n", type == "auto" ? "Reciprocals<R>" : type,
                            array.array, array.index);
    }
    return arrays + text_ + piece_;
  }

private:
  template <class Visit>
  void for_each_source(int k, Visit visit) const {
    for (const Operand& operand : statements_[k].arguments) {
      if (operand.is_statement()) {
        visit(operand.index);
      }
    }
  }

  /// A statement belongs to the block of its users if they have only one, and there is room.
  void find_blocks() {
    for (const Outcome& outcome : outcomes_) {
      if (outcome.value.is_statement()) {
        owners_[outcome.value.index] = outcome.value.index;
      }
    }
    const std::vector<bool> is_cut = cuts();
    for (int k = static_cast<int>(statements_.size()) - 1; k >= 0; --k) {
      owners_[k] = owners_[k] < 0 || is_cut[k] ? k : owners_[k];
      for_each_source(k, [&](int source) {
        owners_[source] =
            owners_[source] < 0 || owners_[source] == owners_[k] ? owners_[k] : source;
      });
    }
    for (int k = 0; k < std::ssize(statements_); ++k) {
      for_each_source(k, [&](int source) {
        levels_[k] = std::max(levels_[k], levels_[source] + (owners_[source] == source ? 1 : 0));
      });
    }
  }

  /// Ends a block where it has grown too large, and where two long terms meet, as the rows of a
  /// double sum do. The choice looks only at what a statement is made of, so that like terms are
  /// cut alike.
  [[nodiscard]] std::vector<bool> cuts() const {
    constexpr int long_term = 40;
    std::vector<int> uses(statements_.size());
    std::vector<int> sizes(statements_.size()); // Without what is cut off, or shared.
    std::vector<int> wholes(statements_.size());
    std::vector<bool> is_cut(statements_.size());
    for (int k = 0; k < std::ssize(statements_); ++k) {
      for_each_source(k, [&](int source) { ++uses[source]; });
    }
    for (int k = 0; k < std::ssize(statements_); ++k) {
      int long_sources = 0;
      for_each_source(k, [&](int source) {
        long_sources += uses[source] == 1 && wholes[source] >= long_term ? 1 : 0;
      });
      sizes[k] = statements_[k].cost;
      wholes[k] = 1;
      for_each_source(k, [&](int source) {
        is_cut[source] = is_cut[source] || (long_sources > 1 && sizes[source] >= long_term);
        sizes[k] += uses[source] == 1 && !is_cut[source] ? sizes[source] : 0;
        wholes[k] += uses[source] == 1 ? wholes[source] : 0;
      });
      is_cut[k] = sizes[k] > most_in_block;
    }
    return is_cut;
  }

  /// Gives like terms one order, and so one form.
  void order_operands() {
    for (int k = 0; k < std::ssize(statements_); ++k) {
      Statement& statement = statements_[k];
      const auto hash_of = [&](const Operand& operand) {
        const bool is_inner = operand.is_statement() && owners_[operand.index] != operand.index;
        return std::hash<std::string>()(kind_of(operand)) + (is_inner ? hashes_[operand.index] : 0);
      };
      if (statement.commutes && hash_of(statement.arguments[0]) > hash_of(statement.arguments[1])) {
        std::swap(statement.arguments[0], statement.arguments[1]);
      }
      hashes_[k] = std::hash<std::string>()(statement.form);
      for (const Operand& operand : statement.arguments) {
        hashes_[k] = hashes_[k] * 0x9e3779b97f4a7c15U + hash_of(operand);
      }
    }
  }

  [[nodiscard]] Operand kept(Operand operand) const {
    if (operand.is_statement()) {
      operand.array = places_[operand.index].array;
      operand.index = places_[operand.index].index;
    }
    return operand;
  }

  /// Adds a statement to a block, after those that it needs, and gives its name there.
  std::string write(int k, Block& block, std::map<int, std::string>& names) const {
    if (const auto known = names.find(k); known != names.end()) {
      return known->second;
    }
    const Statement& statement = statements_[k];
    std::vector<std::string> arguments;
    std::vector<Operand> gaps;
    for (const Operand& operand : statement.arguments) {
      const bool is_inner = operand.is_statement() && owners_[operand.index] != operand.index;
      arguments.push_back(is_inner ? text_around(operand, write(operand.index, block, names))
                                   : "{}");
      gaps.insert(gaps.end(), is_inner ? 0 : 1, kept(operand));
    }
    const std::string name = fmt::format("v{}@", names.size());
    block.form += fmt::format("        const {} {} = {};\n", statement.type, name,
                              filled_in(statement.form, arguments));
    block.gaps.insert(block.gaps.end(), gaps.begin(), gaps.end());
    block.cost += statement.cost;
    return names[k] = name;
  }

  /// Groups items by their kind, in the order in which those first come.
  template <class Item>
  struct Groups {
    void add(const std::string& kind, Item item) {
      const auto [entry, is_new] = numbers.try_emplace(kind, all.size());
      (is_new ? all.emplace_back() : all[entry->second]).push_back(std::move(item));
    }

    std::map<std::string, std::size_t> numbers;
    std::vector<std::vector<Item>> all;
  };

  void write_level(const std::vector<int>& roots) {
    Groups<std::pair<int, Block>> groups;
    for (const int root : roots) {
      Block block;
      std::map<int, std::string> names;
      const std::string value = write(root, block, names);
      block.form += "        {} = " + value + ";\n";
      groups.add(kind_of(block), {root, block});
    }
    for (auto& group : groups.all) {
      std::vector<Block> rounds;
      for (auto& [root, block] : group) {
        const Operand fresh{fmt::format("w{}", arrays_.size()), 0};
        Operand& next = arrays_.try_emplace(statements_[root].type, fresh).first->second;
        block.gaps.push_back(places_[root] = next);
        ++next.index;
        rounds.push_back(std::move(block));
      }
      add_loop(rounds);
    }
  }

  void write_outcomes() {
    Groups<Block> groups;
    for (const auto& [target, value] : outcomes_) {
      const Block block{"        {} = {};\n", {target_of(target), kept(value)}, 1};
      groups.add(kind_of(block), block);
    }
    std::ranges::for_each(groups.all, [&](const std::vector<Block>& rounds) { add_loop(rounds); });
  }

  void add_loop(const std::vector<Block>& rounds) {
    if (piece_cost_ > 0 && piece_cost_ + rounds[0].cost > most_in_piece) {
      text_ += fmt::format("    [&]() SHOAL_PIECE {{\n{}    }}();\n", piece_);
      piece_.clear();
      piece_cost_ = 0;
    }
    piece_ += loop_over(rounds);
    piece_cost_ += rounds[0].cost * width_for(rounds) + (rounds.size() > 1 ? 4 : 0);
  }

  std::vector<Statement> statements_;
  std::vector<Outcome> outcomes_;
  std::vector<int> owners_; ///< The last statement of each one's block.
  std::vector<int> levels_; ///< The most blocks that each waits on, one after another.
  std::vector<std::size_t> hashes_;
  std::vector<Operand> places_;           ///< Where each block's value is kept.
  std::map<std::string, Operand> arrays_; ///< For each type, the next free place.
  std::string text_;
  std::string piece_;
  int piece_cost_ = 0;
};

} // namespace

std::string in_loops(const Body& body) {
  return LoopWriter(body).run();
}

} // namespace shoal
