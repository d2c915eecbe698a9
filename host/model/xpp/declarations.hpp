// What an .ode file declares, with its formulas still in XPPAUT's words.
#pragma once

#include "host/model/xpp/settings.hpp"

namespace shoal::xpp {

struct Symbol {
  enum Role {
    // XPPAUT stores these three side by side, in the file's order,
    parameter,
    derived,
    wiener,
    // and these one role after the other.
    variable,
    temporary,
    markov,
    function,
    table,
    network,
    algebraic,
  };
  /// A word of prose after a keyword declares a name too. It gives way to a firmer declaration.
  enum Standing { firm, without_value, in_comment };

  Role role;
  std::string name; ///< As shoal spells it.
  Located formula;  ///< Of a parameter, its number. Of a table, all that follows its name.
  Standing standing = firm;
  bool is_number = false;               ///< A parameter that no set can change.
  std::vector<std::string> arguments{}; ///< In lower case.
  Located start{"0", formula.place};    ///< A number.
  std::optional<Located> history{};     ///< x(0)= as a formula, which is the past of a delay.
  std::optional<Located> array_start{}; ///< x[1..3](0)= is a formula, and overrides `start`.
};

/// A `global` statement.
struct Flag {
  int sign = 0;
  Located condition;
  std::vector<Definition> resets;
};

class Declarations {
public:
  std::vector<Symbol> symbols; ///< In the file's order.
  std::vector<Definition> outputs;
  std::vector<Flag> flags;
  std::vector<Definition> sets; ///< Each with its list.
  AtOptions options;

  /// Settles which declaration of a name counts, and how shoal spells it.
  void name_symbols(ModelSource& source);

  /// Letter case is free.
  [[nodiscard]] const Symbol* find(const std::string& name) const;
  /// The name in the file that starts the text, if shoal's expressions could not hold it.
  [[nodiscard]] std::string odd_name_at(std::string_view lower_text) const;
  /// A name like this one that nothing has yet.
  std::string fresh_name(const std::string& wish);

private:
  void drop_losers();
  void respell(Symbol& symbol, ModelSource& source);

  std::map<std::string, std::size_t> positions_;
  std::set<std::string> odd_names_;
  std::set<std::string> taken_;
};

/// Also says whether the source is a map.
Declarations declarations_of(ModelSource& source);

} // namespace shoal::xpp
