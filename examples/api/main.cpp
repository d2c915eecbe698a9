#include <shoal/shoal.hpp>

#include <iostream>

int main() {
  try {
    const shoal::Outcome outcome = shoal::Study("lyapunov", shoal::ModelFile::builtin("lorenz"))
                                       .with("vary", "rho=10,28")
                                       .with("output", "lorenz.h5")
                                       .with("force")
                                       .run();
    const shoal::Array regimes = shoal::Result(outcome.result).read("regime");
    for (const double code : regimes.values) {
      std::cout << regimes.categories.at(static_cast<std::size_t>(code)) << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
