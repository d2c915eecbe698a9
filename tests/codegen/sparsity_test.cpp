#include "host/codegen/sparsity.hpp"

#include "host/device/interpreted_model.hpp"
#include "kernels/implicit/sparse_matrix.hpp"
#include "kernels/math/eigenvalues.hpp"

#include <algorithm>
#include <fmt/core.h>
#include <gtest/gtest.h>
#include <numeric>
#include <random>

namespace shoal::test {
namespace {

using DenseRows = std::vector<std::vector<double>>;

/// The constant keeps a variable from counting as a population.
Model model_with_jacobian(const DenseRows& a) {
  std::string starts = "[state]\n";
  std::string equations = "[equations]\n";
  for (std::size_t i = 0; i < a.size(); ++i) {
    starts += fmt::format("x{} = 1\n", i);
    equations += fmt::format("x{} = '1", i);
    for (std::size_t j = 0; j < a.size(); ++j) {
      equations += a[i][j] == 0 ? "" : fmt::format(" + {}*x{}", a[i][j], j);
    }
    equations += "'\n";
  }
  return build_model(read_toml_model(starts + equations, "linear.toml"));
}

DenseRows random_rows(std::mt19937& random, int n, double density) {
  std::uniform_real_distribution<double> uniform(-1, 1);
  DenseRows a(n, std::vector<double>(n));
  for (std::vector<double>& row : a) {
    std::ranges::generate(
        row, [&] { return std::abs(uniform(random)) < density ? uniform(random) : 0; });
  }
  return a;
}

TEST(Sparsity, TheFactorsSolveAnyPattern) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 40; ++trial) {
    const int n = 1 + trial / 2;
    const DenseRows a = random_rows(random, n, trial % 2 == 0 ? 0.15 : 0.6);
    const Model model = model_with_jacobian(a);
    const InterpretedModel interpreted(model, {});
    InterpretedModel::Vector x{};
    InterpretedModel::Slots jacobian;
    interpreted.sparse_jacobian({0}, x.data(), x.data(), jacobian);
    kernel::Factors<InterpretedModel, double> factors(interpreted);
    factors.factorize(jacobian, n + 1, 1);
    for (int i = 0; i < n; ++i) {
      x[i] = i + 1;
    }
    factors.solve(x.data());
    for (int i = 0; i < n; ++i) {
      const double product = std::inner_product(a[i].begin(), a[i].end(), x.begin(), 0.0);
      EXPECT_NEAR((n + 1) * x[i] - product, i + 1, 1e-12) << trial;
    }
  }
}

TEST(Sparsity, AStarHasNoFillWhereverItsHubIs) {
  DenseRows star(30, std::vector<double>(30));
  for (int i = 0; i < 30; ++i) {
    star[0][i] = star[i][0] = 1;
  }
  const Sparsity sparsity(model_with_jacobian(star));
  EXPECT_EQ(sparsity.slots().size(), 30 + 2 * 29);
  EXPECT_FALSE(sparsity.is_guarded());
}

TEST(Sparsity, GrowthIsFoundJustWhereAnEigenvalueGrows) {
  std::mt19937 random(2);
  int unstable = 0;
  for (int trial = 0; trial < 200; ++trial) {
    const int n = 1 + trial % 5;
    DenseRows a = random_rows(random, n, 0.8);
    kernel::Matrix<5> matrix(n);
    for (int i = 0; i < n; ++i) {
      a[i][i] -= i == 0 && trial % 2 == 0 ? 1e8 : 0.4;
      std::ranges::copy(a[i], matrix[i]);
    }
    std::array<kernel::Eigenvalue, 5> values{};
    kernel::find_eigenvalues(matrix, values.data());
    const auto lead = *std::max_element(values.begin(), values.begin() + n,
                                        [](auto p, auto q) { return p.real < q.real; });
    const Model model = model_with_jacobian(a);
    const InterpretedModel::Vector x{};
    const std::array inputs{1e-3, 0x1p-46};
    double growth = 0;
    InterpretedModel(model, {}).fastest_growth({0}, x.data(), inputs.data(), &growth);
    if (lead.real < 0) {
      EXPECT_LE(growth, 0) << trial;
    } else if (lead.real > 0.05) {
      EXPECT_GT(growth, lead.modulus() / 4) << trial;
      ++unstable;
    }
  }
  EXPECT_GT(unstable, 30);
}

TEST(Sparsity, GrowthStaysNearTheModulusAsTheTraceVanishes) {
  // The eigenvalues are +-2 at the saddle and +-2i at the focus, both moved by half the trace.
  for (const double coupling : {4.0, -4.0}) {
    for (const double trace : {-1e-9, 0.0, 1e-9, 1e-4}) {
      if (coupling < 0 && trace <= 0) {
        continue;
      }
      const Model model = model_with_jacobian({{trace, 1}, {coupling, 0}});
      const InterpretedModel::Vector x{};
      const std::array inputs{1.0, 0x1p-46};
      double growth = 0;
      InterpretedModel(model, {}).fastest_growth({0}, x.data(), inputs.data(), &growth);
      EXPECT_GT(growth, 1.999) << coupling << " " << trace;
      EXPECT_LT(growth, 4 * 2.001) << coupling << " " << trace;
    }
  }
}

} // namespace
} // namespace shoal::test
