#include "host/model/xpp/phrase.hpp"

#include <fmt/core.h>

namespace shoal::xpp {

Phrase Phrase::of(double number) {
  return {fmt::format("{}", number + 0.0), number < 0 ? sign : atom};
}

Phrase joined(Phrase a, const std::string& op, const Phrase& b) {
  const auto with = [&](Phrase::Level left, const std::string& middle, Phrase::Level right,
                        Phrase::Level result) {
    std::string text = a.level >= left ? std::move(a.text) : a.at_least(left);
    text += middle + b.at_least(right);
    return Phrase{std::move(text), result};
  };
  if (op == "and" || op == "or") {
    return with(Phrase::comparison, " " + op + " ", Phrase::comparison, Phrase::logic);
  }
  if (op == "+" || op == "-") {
    return with(Phrase::sum, " " + op + " ", Phrase::product, Phrase::sum);
  }
  if (op == "*" || op == "/") {
    return with(Phrase::product, op, Phrase::power, Phrase::product);
  }
  return op == "^" ? with(Phrase::atom, op, Phrase::atom, Phrase::power)
                   : with(Phrase::sum, " " + op + " ", Phrase::sum, Phrase::comparison);
}

Phrase negated(const Phrase& a) {
  return {"-" + a.at_least(Phrase::power), Phrase::sign};
}

Phrase called(const std::string& function, const std::vector<Phrase>& arguments) {
  std::string text = function + "(";
  for (const Phrase& argument : arguments) {
    text += (&argument == arguments.data() ? "" : ", ") + argument.text;
  }
  return {text + ")"};
}

} // namespace shoal::xpp
