#pragma once

#include <random>
#include <string>

namespace shoal::test {

/// An expression in x, y, the parameter p and t that is smooth almost everywhere and stays
/// moderate, so that two ways to evaluate it differ only by rounding.
inline std::string random_expression(std::mt19937& random, int depth) {
  static const char* const leaves[] = {"x", "y", "x", "y", "p", "t", "0.75", "2", "1", "0"};
  static const char* const forms[] = {"(# + #)",
                                      "(# - #)",
                                      "(# * #)",
                                      "(-#)",
                                      "(#/(2 + #^2))",
                                      "(#/p)",
                                      "exp(sin(#))",
                                      "log(1.5 + cos(#))",
                                      "sqrt(1 + #^2)",
                                      "tan(tanh(#))",
                                      "atan2(#, 3 + sin(#))",
                                      "log10(cosh(atan(#)))",
                                      "sinh(atan(#))",
                                      "asin(sin(#)/2)*acos(cos(#)/2)",
                                      "asinh(#)*acosh(2 + cos(#))",
                                      "atanh(erf(#)/2)",
                                      "log1p(erfc(#))",
                                      "expm1(sin(#))*exprel(2*cos(#))",
                                      "(ceil(x) + round(y) + #)",
                                      "abs(# + 0.1)",
                                      "min(#, # + 0.1)",
                                      "max(# - 0.1, #)",
                                      "(2 + sin(#))^cos(#)",
                                      "(2 + cos(#))^-1.5",
                                      "if(x < y or not x > 0, #, #)",
                                      "mod(# + 0.123, 3)",
                                      "(floor(x)*sign(y)*heav(x - p) + #)"};
  if (depth == 0) {
    return leaves[random() % std::size(leaves)];
  }
  std::string text;
  for (const char c : std::string(forms[random() % std::size(forms)])) {
    text += c == '#' ? random_expression(random, depth - 1) : std::string(1, c);
  }
  return text;
}

} // namespace shoal::test
