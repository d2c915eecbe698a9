// The kernels' own linear algebra, against matrices whose eigenvalues are built in.
#include "kernels/math/eigenvalues.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <random>

namespace shoal::kernel {
namespace {

constexpr int most_rows = 9;
using TestMatrix = Matrix<most_rows>;

/// Adds multiples of rows to others and takes those columns back, which keeps the eigenvalues.
void scramble(TestMatrix& a, std::mt19937& random) {
  std::uniform_real_distribution<double> factor(-0.7, 0.7);
  for (int round = 0; round < 3 * a.n; ++round) {
    const int i = static_cast<int>(random() % a.n);
    const int j = static_cast<int>(random() % a.n);
    const double c = i == j ? 0 : factor(random);
    for (int k = 0; k < a.n; ++k) {
      a[i][k] += c * a[j][k];
    }
    for (int k = 0; k < a.n; ++k) {
      a[k][j] -= c * a[k][i];
    }
  }
}

TestMatrix zero_matrix(int n) {
  TestMatrix a(n);
  for (int i = 0; i < n; ++i) {
    std::fill_n(a[i], n, 0.0);
  }
  return a;
}

TEST(Eigenvalues, AreThoseOfASimilarMatrixInAnyUnits) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> part(-3, 3);
  for (int trial = 0; trial < 500; ++trial) {
    TestMatrix a = zero_matrix(1 + trial % most_rows);
    std::vector<Eigenvalue> known;
    for (int i = 0; i < a.n; ++i) {
      known.push_back({a[i][i] = part(random), 0});
      if (i + 1 < a.n && random() % 2 == 0) {
        a[i + 1][i + 1] = a[i][i];
        a[i + 1][i] = -(a[i][i + 1] = known.back().imaginary = part(random));
        known.push_back({a[i][i], a[i + 1][i]});
        ++i;
      }
    }
    scramble(a, random);
    for (int i = 0; i < a.n; ++i) {
      const double unit = std::pow(10, 2 * part(random));
      for (int k = 0; k < a.n; ++k) {
        a[i][k] *= unit;
        a[k][i] /= unit;
      }
    }
    std::vector<Eigenvalue> found(a.n);
    find_eigenvalues(a, found.data());
    for (const Eigenvalue& value : known) {
      double nearest = INFINITY;
      for (const Eigenvalue& other : found) {
        nearest = std::fmin(nearest,
                            std::hypot(other.real - value.real, other.imaginary - value.imaginary));
      }
      EXPECT_LT(nearest, 1e-9) << "trial " << trial;
    }
  }
}

TEST(Eigenvalues, OfAPermutationLieOnTheUnitCircle) {
  for (int n = 2; n <= most_rows; ++n) { // The usual shifts make no progress on these.
    TestMatrix a = zero_matrix(n);
    for (int i = 0; i < n; ++i) {
      a[(i + 1) % n][i] = 1;
    }
    std::vector<Eigenvalue> found(n);
    find_eigenvalues(a, found.data());
    for (const Eigenvalue& value : found) {
      EXPECT_NEAR(value.modulus(), 1, 1e-12) << n;
    }
  }
}

TEST(Eigenvalues, OfEqualFociThatDiffuseShareOneImaginaryPart) {
  constexpr int cells = 4;
  for (const double rate : {0.7, 16.0, 160.0, 640.0, 3e3, 1e5}) {
    TestMatrix a = zero_matrix(2 * cells);
    for (int i = 0; i < cells; ++i) {
      a[i][i] = 0.5;
      a[i][cells + i] = 1;
      a[cells + i][i] = -1.5;
      a[cells + i][cells + i] = -1;
    }
    for (int i = 0; i + 1 < a.n; ++i) {
      const double link = i + 1 == cells ? 0 : rate;
      a[i][i + 1] = a[i + 1][i] = link;
      a[i][i] -= link;
      a[i + 1][i + 1] -= link;
    }
    std::vector<Eigenvalue> found(a.n);
    find_eigenvalues(a, found.data());
    std::ranges::sort(found, std::greater(), &Eigenvalue::real);
    for (int k = 0; k < a.n; ++k) {
      const int mode = k / 2;
      EXPECT_NEAR(found[k].real, -0.25 - 2 * rate * (1 - std::cos(M_PI * mode / cells)), 1e-9);
      EXPECT_NEAR(std::abs(found[k].imaginary), std::sqrt(15.0) / 4, 1e-9);
    }
  }
}

TEST(Eigenvalues, AreNotSplitWhereOnlyTheSingularValuesAreApart) {
  // diag(e^10, e^-10) times a quarter turn has the eigenvalues i and -i.
  TestMatrix w(2);
  w[0][0] = w[1][1] = 1e-7;
  w[0][1] = -1;
  w[1][0] = 1;
  std::vector<double> logs{10, -10};
  graded_log_moduli(w, logs.data());
  EXPECT_THAT(logs, testing::Each(testing::DoubleNear(0, 1e-12)));
}

TEST(Eigenvalues, KeepAMultiplierFarBelowUnderflow) {
  // With D = diag(1, e^-2000), D W has the eigenvalues 2 and e^-2000 det(W)/2.
  TestMatrix w(2);
  w[0][0] = 2;
  w[0][1] = w[1][0] = 1;
  w[1][1] = 3;
  std::vector<double> logs{0, -2000};
  graded_log_moduli(w, logs.data());
  EXPECT_THAT(
      logs, testing::Pointwise(testing::DoubleNear(1e-12), {std::log(2.0), -2000 + std::log(2.5)}));
}

} // namespace
} // namespace shoal::kernel
