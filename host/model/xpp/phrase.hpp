// Pieces of shoal's expressions as text, with no more parentheses than they need.
#pragma once

#include <string>
#include <vector>

namespace shoal::xpp {

struct Phrase {
  /// How tightly a text binds in shoal's grammar.
  enum Level { logic, comparison, sum, product, sign, power, atom };

  std::string text;
  Level level = atom;

  static Phrase of(double number);
  [[nodiscard]] std::string at_least(Level needed) const {
    return level >= needed ? text : "(" + text + ")";
  }
};

Phrase joined(Phrase a, const std::string& op, const Phrase& b);
Phrase negated(const Phrase& a);
Phrase called(const std::string& function, const std::vector<Phrase>& arguments);

} // namespace shoal::xpp
