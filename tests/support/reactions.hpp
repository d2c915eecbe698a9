// Models of reactions, and the laws that their master equations give.
#pragma once

#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {

inline std::string reaction(const std::string& rate, const std::string& change) {
  return "[[reactions]]\nrate = '" + rate + "'\nchange = { " + change + " }\n";
}

/// Immigration, birth and death. Parameters that are zero leave Poisson's and the binomial law.
inline const std::string linear_chain = "[parameters]\na = 0\nb = 0\nd = 1\n[state]\nn = 10\n" +
                                        reaction("a + b*n", "n = 1") + reaction("d*n", "n = -1");

inline const std::string small_epidemic = "[parameters]\nN = 20\n[state]\nS = 'N - 1'\nI = 1\n" +
                                          reaction("2*S*I/N", "S = -1, I = 1") +
                                          reaction("I", "I = -1");

inline Computed jump_paths(const std::string& command, const std::string& model,
                           const std::string& flags) {
  return {command, model, "--method gillespie " + flags};
}

inline double poisson(double mean, int k) {
  return std::exp(k * std::log(mean) - mean - std::lgamma(k + 1));
}

/// Pearson's test of one histogram of an ensemble against a law on the whole numbers from 0 up.
/// Bins are pooled until they expect ten paths.
inline testing::AssertionResult follows_law(const Computed& run, std::size_t series,
                                            const std::function<double(int)>& law) {
  const std::size_t bins = run["bin"].size();
  const std::vector<double> counts = run["histogram"];
  const std::vector<double> edges = run["bin_edges"];
  const double paths = run["count"][0];
  double statistic = 0;
  double freedom = 0;
  double seen = 0;
  double expected = 0;
  double left = paths;
  int k = 0;
  for (std::size_t bin = 0; bin < bins; ++bin) {
    seen += counts[series * bins + bin];
    for (; k < edges[series * (bins + 1) + bin + 1]; ++k) {
      expected += paths * law(k);
    }
    const bool is_last = bin + 1 == bins;
    expected = is_last ? left : expected;
    if (is_last || (expected >= 10 && left - expected >= 10)) {
      statistic += (seen - expected) * (seen - expected) / expected;
      freedom += is_last ? 0 : 1;
      left -= expected;
      seen = expected = 0;
    }
  }
  // Wilson and Hilferty's normal form of the chi-squared law.
  const double variance = 2 / (9 * freedom);
  const double score = (std::cbrt(statistic / freedom) - 1 + variance) / std::sqrt(variance);
  return (score < sigmas ? testing::AssertionSuccess() : testing::AssertionFailure())
         << "chi-squared is " << statistic << " for " << freedom << " degrees of freedom";
}

/// Whether an entry of a dataset is within its stated error of a value.
inline testing::AssertionResult is_within_error(const Computed& run, const std::string& dataset,
                                                std::size_t at, double expected) {
  const double value = run[dataset].at(at);
  const double error = run[dataset + "_error"].at(at);
  return (std::abs(value - expected) <= sigmas * error ? testing::AssertionSuccess()
                                                       : testing::AssertionFailure())
         << dataset << " is " << value << " +- " << error << " in place of " << expected;
}

} // namespace shoal::test
