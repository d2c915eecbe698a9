// What the eigenvalues say of an equilibrium, and of how it changes between two cells.
#pragma once

#include <complex>
#include <span>
#include <string>
#include <vector>

namespace shoal {

inline const std::vector<std::string> kind_names{"none",          "stable_node",    "stable_focus",
                                                 "unstable_node", "unstable_focus", "saddle",
                                                 "saddle_focus",  "centre",         "degenerate"};
enum class Kind {
  none,
  stable_node,
  stable_focus,
  unstable_node,
  unstable_focus,
  saddle,
  saddle_focus,
  centre,
  degenerate
};

inline const std::vector<std::string> bifurcation_names{"none", "fold", "hopf", "branch_point",
                                                        "flip"};
enum class Bifurcation { none, fold, hopf, branch_point, flip };

struct Root {
  std::vector<double> state;
  std::vector<std::complex<double>> eigenvalues; ///< The least stable first.
};

struct Stability {
  bool is_map;
  double zero; ///< A growth rate below this share of the largest counts as none.

  /// `jacobian` comes column by column.
  [[nodiscard]] std::vector<std::complex<double>> eigenvalues(std::span<const double> jacobian,
                                                              int variables) const;
  [[nodiscard]] Kind kind(const Root& root) const;
  /// What happens to each root of `here` on the way to the neighbouring cell `there`. `scale`
  /// makes the variables comparable. A change is marked in the cell that is nearer to it.
  [[nodiscard]] std::vector<Bifurcation> changes(const std::vector<Root>& here,
                                                 const std::vector<Root>& there,
                                                 const std::vector<double>& scale,
                                                 bool wins_ties) const;
  /// Whether a root lies midway between the two nearest of `there`, which differ by one unstable
  /// direction. So it does at a fold, while at a branch point one branch runs on through it.
  [[nodiscard]] bool splits(const Root& root, const std::vector<Root>& there,
                            const std::vector<double>& scale) const;

private:
  [[nodiscard]] double growth(std::complex<double> eigenvalue) const;
  [[nodiscard]] int unstable(const Root& root) const;
  [[nodiscard]] double noise(const Root& root) const;
};

} // namespace shoal
