#include "host/analysis/equilibria/stability.hpp"

#include <Eigen/Eigenvalues>

#include <algorithm>

namespace shoal {
namespace {

double size_of(std::complex<double> z) {
  return std::sqrt(z.real() * z.real() + z.imag() * z.imag());
}

/// With delays, a root has more eigenvalues than variables. Its kind is that of the first as many,
/// which a short delay leaves as they are.
std::span<const std::complex<double>> first_eigenvalues(const Root& root) {
  return std::span(root.eigenvalues).first(std::min(root.eigenvalues.size(), root.state.size()));
}

/// The index of the nearest root other than `from` itself, or -1.
int nearest(const Root& from, const std::vector<Root>& among, const std::vector<double>& scale) {
  int best = -1;
  double least = INFINITY;
  for (int index = 0; index < std::ssize(among); ++index) {
    double square = 0;
    for (std::size_t i = 0; i < scale.size(); ++i) {
      const double difference = (from.state[i] - among[index].state[i]) / scale[i];
      square += difference * difference;
    }
    if (&among[index] != &from && square < least) {
      least = square;
      best = index;
    }
  }
  return best;
}

} // namespace

double Stability::growth(std::complex<double> eigenvalue) const {
  return is_map ? size_of(eigenvalue) - 1 : eigenvalue.real();
}

double Stability::noise(const Root& root) const {
  return zero * (is_map ? 1 : size_of(std::ranges::max(first_eigenvalues(root), {}, size_of)));
}

int Stability::unstable(const Root& root) const {
  return static_cast<int>(std::ranges::count_if(
      root.eigenvalues, [&](auto value) { return growth(value) > noise(root); }));
}

std::vector<std::complex<double>> Stability::eigenvalues(std::span<const double> jacobian,
                                                         int variables) const {
  const Eigen::Map<const Eigen::MatrixXd> matrix(jacobian.data(), variables, variables);
  std::vector<std::complex<double>> values(variables, NAN);
  if (matrix.allFinite()) {
    const Eigen::EigenSolver<Eigen::MatrixXd> solver(matrix, false);
    std::copy_n(solver.eigenvalues().data(), variables, values.begin());
    std::ranges::sort(values, std::greater(),
                      [&](auto value) { return std::pair(growth(value), value.imag()); });
  }
  return values;
}

Kind Stability::kind(const Root& root) const {
  const auto turns = [&](std::complex<double> value) {
    return std::abs(value.imag()) > std::sqrt(zero) * 1e-2 * size_of(value);
  };
  int stable = 0;
  int spinning = 0;
  const std::span<const std::complex<double>> values = first_eigenvalues(root);
  for (const auto value : values) {
    stable += growth(value) < -noise(root) ? 1 : 0;
    spinning += std::abs(growth(value)) <= noise(root) && turns(value) ? 1 : 0;
  }
  const int growing = std::min(unstable(root), static_cast<int>(values.size()));
  const bool has_turns = std::ranges::any_of(values, turns);
  if (growing > 0 && stable > 0) {
    return has_turns ? Kind::saddle_focus : Kind::saddle;
  }
  if (growing + stable < std::ssize(values)) {
    return growing == 0 && stable + spinning == std::ssize(values) ? Kind::centre
                                                                   : Kind::degenerate;
  }
  return growing > 0 ? (has_turns ? Kind::unstable_focus : Kind::unstable_node)
         : has_turns ? Kind::stable_focus
                     : Kind::stable_node;
}

bool Stability::splits(const Root& root, const std::vector<Root>& there,
                       const std::vector<double>& scale) const {
  const int first = nearest(root, there, scale);
  if (first < 0) {
    return false;
  }
  std::vector<Root> others = there;
  others.erase(others.begin() + first);
  const int second = nearest(root, others, scale);
  if (second < 0 || std::abs(unstable(there[first]) - unstable(others[second])) != 1) {
    return false;
  }
  double off_middle = 0;
  double apart = 0;
  for (std::size_t i = 0; i < scale.size(); ++i) {
    const double a = (there[first].state[i] - root.state[i]) / scale[i];
    const double b = (others[second].state[i] - root.state[i]) / scale[i];
    off_middle += (a + b) * (a + b) / 4;
    apart += (a - b) * (a - b);
  }
  return 64 * off_middle < apart; // Within an eighth of their distance.
}

std::vector<Bifurcation> Stability::changes(const std::vector<Root>& here,
                                            const std::vector<Root>& there,
                                            const std::vector<double>& scale,
                                            bool wins_ties) const {
  const auto partner_of = [&](int index) {
    const int other = nearest(here[index], there, scale);
    return other >= 0 && nearest(there[other], here, scale) == index ? other : -1;
  };
  std::vector<Bifurcation> marks(here.size());
  for (int index = 0; index < std::ssize(here); ++index) {
    const Root& root = here[index];
    const int partner = partner_of(index);
    if (partner < 0) {
      // In a fold, two roots that are nearest to each other both vanish, and differ by one unstable
      // direction. A root that vanishes alone has left the box.
      const int twin = nearest(root, here, scale);
      const bool meet = twin >= 0 && partner_of(twin) < 0 &&
                        nearest(here[twin], here, scale) == index &&
                        std::abs(unstable(root) - unstable(here[twin])) == 1;
      marks[index] = meet || kind(root) == Kind::degenerate ? Bifurcation::fold : Bifurcation::none;
    } else if (const Root& other = there[partner]; unstable(root) != unstable(other)) {
      const int crossing = std::min(unstable(root), unstable(other));
      if (crossing >= std::min(std::ssize(root.eigenvalues), std::ssize(other.eigenvalues))) {
        continue;
      }
      const auto value = root.eigenvalues[crossing];
      const double ours = std::abs(growth(value));
      const double theirs = std::abs(growth(other.eigenvalues[crossing]));
      if (ours < theirs || (ours == theirs && wins_ties)) {
        marks[index] = value.imag() != 0            ? Bifurcation::hopf
                       : is_map && value.real() < 0 ? Bifurcation::flip
                                                    : Bifurcation::branch_point;
      }
    }
  }
  return marks;
}

} // namespace shoal
