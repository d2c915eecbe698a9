// Short ways to write a model, and to run it without compiling.
#pragma once

#include "tests/support/study.hpp"

#include <fmt/core.h>

namespace shoal::test {

/// The tables are lists such as "x = 1; v = 0". `rest` follows as it is.
inline std::string flow(const std::string& state, const std::string& equations,
                        const std::string& rest = "") {
  return fmt::format("[state]\n{}\n[equations]\n{}\n{}\n", join(split(state, ';'), "\n"),
                     join(split(equations, ';'), "\n"), rest);
}

inline std::string event(const std::string& trigger, const std::string& set) {
  return fmt::format("[[events]]\n{}\nset = {{ {} }}\n", trigger, set);
}

/// The cross-check shows that the compiled kernels agree with the reference.
class Interpreted : public Computed {
public:
  Interpreted(const std::string& command, const std::string& model, const std::string& flags = "")
      : Computed(command, model, "--device reference " + flags) {}
};

inline auto near(const std::vector<double>& expected, double error) {
  return testing::Pointwise(testing::DoubleNear(error), expected);
}

} // namespace shoal::test
