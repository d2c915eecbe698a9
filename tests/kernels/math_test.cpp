// The elementary functions against the C library's long double ones.
#include "kernels/math/functions.hpp"

#include <boost/math/quadrature/gauss.hpp>
#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <random>

namespace {

namespace k = shoal::kernel;
using Exact = long double;

template <class T>
double ulps(T value, Exact exact) {
  const T rounded = static_cast<T>(exact);
  if (std::isnan(exact) || std::isinf(rounded)) {
    return (std::isnan(exact) ? std::isnan(value) : value == rounded) ? 0 : INFINITY;
  }
  const T size = std::abs(rounded);
  const Exact unit =
      size == 0 ? std::numeric_limits<T>::denorm_min() : size - std::nextafter(size, T(0));
  const auto error = static_cast<double>(std::abs(value - exact) / unit);
  return std::isnan(error) ? INFINITY : error;
}

template <class T>
std::vector<T> special_values() {
  using Limits = std::numeric_limits<T>;
  std::vector<T> values;
  for (const T value : {T(0), T(0.5), T(1), T(2), T(3), T(2.5), Limits::infinity(),
                        Limits::quiet_NaN(), Limits::max(), Limits::min(), Limits::denorm_min()}) {
    values.insert(values.end(), {value, -value});
  }
  return values;
}

/// Special values, every size from subnormal to huge, the everyday range, the edges of overflow
/// and underflow, and the neighbours of multiples of pi/2.
template <class T>
std::vector<T> arguments() {
  using Limits = std::numeric_limits<T>;
  std::mt19937_64 random(1);
  std::uniform_real_distribution<double> unit(-1, 1);
  std::uniform_int_distribution<int> exponent(Limits::min_exponent - Limits::digits,
                                              Limits::max_exponent);
  std::vector<T> values = special_values<T>();
  for (int i = 0; i < 40'000; ++i) {
    values.push_back(static_cast<T>(std::ldexp(unit(random), exponent(random))));
    values.push_back(static_cast<T>(4 * unit(random)));
    values.push_back(static_cast<T>(1 + unit(random) / 1000));
    values.push_back(static_cast<T>(1.05 * std::log(Limits::denorm_min()) * unit(random)));
    values.push_back(
        static_cast<T>(std::round(std::ldexp(unit(random), i % 60)) * std::acos(Exact(0))));
  }
  values.push_back(
      static_cast<T>(0x1.6ac5b262ca1ffp+849)); // The double nearest to such a multiple.
  return values;
}

template <class T>
class Math : public testing::Test {
protected:
  static void check(const char* name, T (*ours)(T), Exact (*exact)(Exact), double bound) {
    static const std::vector<T> values = arguments<T>();
    double worst = 0;
    T where = 0;
    for (const T x : values) {
      if (const double error = ulps(ours(x), exact(x)); error > worst) {
        worst = error;
        where = x;
      }
    }
    EXPECT_LE(worst, bound) << name << " at " << std::hexfloat << where;
  }
};

using Precisions = testing::Types<double, float>;
TYPED_TEST_SUITE(Math, Precisions, );

TYPED_TEST(Math, ExponentialFunctionsKeepTheirBounds) {
  using T = TypeParam;
  this->check("exp", k::exp<T>, expl, 1.5);
  this->check("log", k::log<T>, logl, 1.5);
  this->check("log10", k::log10<T>, log10l, 1);
  this->check("sinh", k::sinh<T>, sinhl, 4);
  this->check("cosh", k::cosh<T>, coshl, 2);
  this->check("tanh", k::tanh<T>, tanhl, 4);
}

TYPED_TEST(Math, TrigonometricFunctionsKeepTheirBoundsAtAnySize) {
  using T = TypeParam;
  this->check("sin", k::sin<T>, sinl, 2);
  this->check("cos", k::cos<T>, cosl, 2);
  this->check("tan", k::tan<T>, tanl, 4);
  this->check("atan", k::atan<T>, atanl, 2.5);
}

TYPED_TEST(Math, InverseFunctionsKeepTheirBounds) {
  using T = TypeParam;
  this->check("asin", k::asin<T>, asinl, 3.5);
  this->check("acos", k::acos<T>, acosl, 3.5);
  this->check("asinh", k::asinh<T>, asinhl, 3);
  this->check("acosh", k::acosh<T>, acoshl, 3);
  this->check("atanh", k::atanh<T>, atanhl, 3);
  this->check("log1p", k::log1p<T>, log1pl, 2);
}

TYPED_TEST(Math, SpecialFunctionsKeepTheirBounds) {
  using T = TypeParam;
  this->check("expm1", k::expm1<T>, expm1l, 2.5);
  this->check(
      "exprel", k::exprel<T>,
      [](Exact x) { return x == 0    ? 1
                           : x > 1e4 ? x * INFINITY
                                     : expm1l(x) / x; }, 3.5);
  this->check("erf", k::erf<T>, erfl, 2);
  this->check("erfc", k::erfc<T>, erfcl, 6);
}

TYPED_TEST(Math, TheDerivativesOfExprelAreItsIntegrals) {
  using T = TypeParam;
  for (int n = 1; n <= 4; ++n) {
    for (const T x : {-9.0, -0.51, -0.49, -1e-9, 0.0, 1e-5, 0.49, 0.51, 7.0}) {
      const Exact exact = boost::math::quadrature::gauss<Exact, 30>::integrate(
          [&](Exact s) { return std::pow(s, n) * std::exp(x * s); }, 0, 1);
      // Each step of the recurrence loses a factor of n/x.
      EXPECT_LE(ulps(k::exprel_derivative(x, T(n)), exact), 8 * std::tgamma(n + 2) * (1 << n)) << x;
    }
  }
}

TYPED_TEST(Math, FloorAndAbsAreExact) {
  this->check("ceil", k::ceil<TypeParam>, ceill, 0);
  this->check("round", k::round<TypeParam>, roundl, 0);
  this->check("floor", k::floor<TypeParam>, floorl, 0);
  this->check("abs", k::abs<TypeParam>, fabsl, 0);
}

TYPED_TEST(Math, PowAndAtan2FollowCInSpecialCases) {
  for (const TypeParam x : special_values<TypeParam>()) {
    for (const TypeParam y : special_values<TypeParam>()) {
      EXPECT_LE(ulps(k::pow(x, y), powl(x, y)), 2) << x << "^" << y;
      EXPECT_LE(ulps(k::atan2(x, y), atan2l(x, y)), 2) << x << ", " << y;
    }
  }
}

TYPED_TEST(Math, FunctionsOfTwoArgumentsKeepTheirBounds) {
  using T = TypeParam;
  std::mt19937_64 random(2);
  std::uniform_real_distribution<T> unit(-1, 1);
  for (int i = 0; i < 100'000; ++i) {
    const T x = std::ldexp(unit(random), i % 9 - 3);
    const T y = std::ldexp(unit(random), i % 11 - 2);
    const T base = std::abs(x);
    ASSERT_LE(ulps(k::pow(base, y), powl(base, y)), 2 + std::abs(y * std::log(base)) / 8)
        << base << "^" << y;
    ASSERT_LE(ulps(k::atan2(x, y), atan2l(x, y)), 3) << x << ", " << y;
    if (std::abs(x / y) < 1e6) {
      const Exact rest = fmodl(x, y);
      ASSERT_LE(ulps(k::mod(x, y), rest != 0 && (rest < 0) != (y < 0) ? rest + y : rest), 1)
          << x << ", " << y;
    }
  }
}

TYPED_TEST(Math, PiecewiseFunctionsPassNanOn) {
  const TypeParam nan = std::numeric_limits<TypeParam>::quiet_NaN();
  const TypeParam one = 1;
  for (const auto value : {k::min(nan, one), k::min(one, nan), k::max(nan, one), k::max(one, nan),
                           k::sign(nan), k::heav(nan)}) {
    EXPECT_TRUE(std::isnan(value));
  }
  EXPECT_EQ(k::heav(TypeParam(0)), 1);
  EXPECT_EQ(k::sign(TypeParam(0)), 0);
}

} // namespace
