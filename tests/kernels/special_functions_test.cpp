// The Bessel, gamma and drawing functions against Boost's, in long double.
#include "host/model/evaluator.hpp"
#include "host/model/expr.hpp"
#include "host/model/model.hpp"
#include "kernels/math/functions.hpp"
#include "tests/support/statistics.hpp"
#include "tests/support/study.hpp"

#include <boost/math/distributions/poisson.hpp>
#include <boost/math/special_functions/bessel.hpp>
#include <boost/math/special_functions/polygamma.hpp>

#include <numbers>
#include <random>

namespace shoal::test {
namespace {

namespace exact_math = boost::math;

TEST(SpecialFunctions, BesselFunctionsKeepTheirBounds) {
  std::mt19937_64 random(3);
  std::uniform_real_distribution<double> decades(-3, 2.7);
  for (int draw = 0; draw < 1500; ++draw) {
    const int n = draw % 5 == 0 ? draw % 41 : draw % 4;
    const double x = std::pow(10, decades(random));
    const auto j = static_cast<double>(exact_math::cyl_bessel_j<long double>(n, x));
    const auto y = static_cast<double>(exact_math::cyl_neumann<long double>(n, x));
    const auto i = static_cast<double>(exact_math::cyl_bessel_i<long double>(n, x));
    // Where J and Y oscillate, the error is relative to their amplitude.
    const double amplitude = std::hypot(j, y);
    ASSERT_NEAR(kernel::bessel_j(n, x), j, 2e-14 * (x > n ? amplitude : j)) << n << ", " << x;
    ASSERT_NEAR(kernel::bessel_y(n, x), y, 2e-14 * amplitude) << n << ", " << x;
    ASSERT_NEAR(kernel::bessel_i(n, x), i, 2e-14 * i) << n << ", " << x;
  }
  EXPECT_EQ(kernel::bessel_j(0, 0), 1);
  EXPECT_EQ(kernel::bessel_j(-3, 2), kernel::bessel_j(3.9, -2));
  EXPECT_EQ(kernel::bessel_i(0, 1e300), INFINITY);
  EXPECT_TRUE(std::isnan(kernel::bessel_y(0, -1)));
  EXPECT_TRUE(std::isnan(kernel::bessel_j(1e9, 1)));
}

TEST(SpecialFunctions, GammaFunctionsKeepTheirBounds) {
  std::mt19937_64 random(4);
  std::uniform_real_distribution<double> decades(-4, 4);
  for (int draw = 0; draw < 1500; ++draw) {
    const double x = std::pow(10, decades(random));
    for (const double at : {x, -x}) {
      const auto value = static_cast<double>(lgammal(at));
      ASSERT_NEAR(kernel::log_gamma(at), value, 2e-14 * std::max(std::abs(value), 1.0)) << at;
    }
    const int n = draw % 4;
    const auto slope = static_cast<double>(exact_math::polygamma<long double>(n, x));
    ASSERT_NEAR(kernel::log_gamma_derivative(n, x), slope,
                2e-14 * std::max(std::abs(slope), n == 0 ? 1.0 : 0.0))
        << n << ", " << x;
  }
  EXPECT_EQ(kernel::log_gamma(-2), INFINITY);
}

TEST(SpecialFunctions, APoissonCountIsTheQuantile) {
  for (const double mean : {0.01, 1.0, 12.5, 4000.0}) {
    const exact_math::poisson_distribution<double> law(mean);
    for (const double share : {1e-6, 0.2, 0.5, 0.93, 1 - 1e-6}) {
      const double count = kernel::poisson_count(mean, share);
      EXPECT_GE(cdf(law, count), share) << mean;
      EXPECT_LT(count > 0 ? cdf(law, count - 1) : 0, share) << mean;
    }
  }
}

TEST(SpecialFunctions, NeighbouringArgumentsGiveIndependentUniforms) {
  constexpr int count = 20'000;
  for (int argument = 0; argument < 3; ++argument) {
    const auto centred = [&](double k) {
      return kernel::hashed_uniform(argument == 0 ? k : 1, argument == 1 ? k : 1,
                                    argument == 2 ? k : 1) -
             0.5;
    };
    double mean = 0;
    double variance = 0;
    double covariance = 0;
    for (int k = 0; k < count; ++k) {
      mean += centred(k) / count;
      variance += centred(k) * centred(k) / count;
      covariance += centred(k) * centred(k + 1) / count;
    }
    EXPECT_NEAR(mean, 0, sigmas / std::sqrt(12.0 * count));
    EXPECT_NEAR(variance, 1.0 / 12, sigmas / std::sqrt(180.0 * count));
    EXPECT_NEAR(covariance, 0, sigmas / 12 / std::sqrt(count));
  }
}

TEST(SpecialFunctions, HaveTheirDerivatives) {
  const std::pair<std::string, double> cases[] = {
      {"besselj(0, #)", -exact_math::cyl_bessel_j(1, 2.0)},
      {"bessely(0, #)", -exact_math::cyl_neumann(1, 2.0)},
      {"besseli(1, #)", exact_math::cyl_bessel_i(0, 2.0) - exact_math::cyl_bessel_i(1, 2.0) / 2},
      {"lgamma(#)", 1 - std::numbers::egamma},
      {"polygamma(0, #)", std::numbers::pi * std::numbers::pi / 6 - 1}};
  for (const auto& [call, slope] : cases) {
    const auto at = [text = call](const char* x) {
      return std::string(text).replace(text.find('#'), 1, x);
    };
    const Model model = build_model(
        read_toml_model("[state]\nx = 2\n[equations]\nx = '" + at("x") + "'\n", "m.toml"));
    Graph graph = model.graph;
    const NodeId id = Differentiator(0)({&graph, model.variables[0].drift}).id;
    EXPECT_NEAR(Evaluator(graph, [](const Node&) { return Column{{2}}; })(id)[0], slope, 1e-14)
        << call;
  }
}

} // namespace
} // namespace shoal::test
