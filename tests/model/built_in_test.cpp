// The built-in models against the equations of their studies, written out apart from the files.
#include "host/device/interpreted_model.hpp"
#include "tests/support/models.hpp"

#include <cmath>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

/// Gives the value of a parameter, a variable or t.
using ByName = std::function<double(const char*)>;

struct Published {
  const char* model;
  /// The right-hand sides, and then the coefficient of each variable's own noise.
  std::vector<double> (*terms)(const ByName& v);
  Calculus calculus = Calculus::none;
};

/// dX = f X dt + sigma X o dW.
std::vector<double> random_growth(const ByName& v, double f) {
  return {v("r") * f * v("X"), v("sigma") * v("X")};
}

using Sides = std::vector<double>;

const Published published_models[] = {
    {"two-predators",
     [](const ByName& v) -> Sides {
       const double x = v("x");
       const double first = 1 / (v("beta1") + x);
       const double second = 1 / (v("beta2") + x);
       return {x * (1 - x - first * v("y") - second * v("z")) / v("zeta"),
               v("y") * (first * x - v("c")), v("z") * (second * x - v("d") - v("h") * v("z"))};
     }},
    {"lorenz",
     [](const ByName& v) -> Sides {
       return {v("sigma") * (v("y") - v("x")), v("rho") * v("x") - v("y") - v("x") * v("z"),
               v("x") * v("y") - v("beta") * v("z")};
     }},
    {"logistic-map", [](const ByName& v) -> Sides { return {v("r") * v("x") * (1 - v("x"))}; }},
    {"basin-example",
     [](const ByName& v) -> Sides {
       return {(v("y") - v("x")) * (1 - v("x") - v("y")), v("x") * (2 + v("y"))};
     }},
    {"food-supply",
     [](const ByName& v) -> Sides {
       const double u = v("f") / v("rho");
       const double g = 1 - (1 + u) * std::exp(-u);
       const double supply = v("F0") + v("A") * std::cos(std::numbers::pi * v("t") / 50);
       return {v("rho") * (v("lambda") * g - std::exp(-u)),
               supply - v("kappa") * v("f") - v("rho") * (u * std::exp(-u) + 2 * g)};
     }},
    {"saddle-node", [](const ByName& v) -> Sides { return {v("r") - v("x") * v("x")}; }},
    {"transcritical", [](const ByName& v) -> Sides { return {v("x") * (v("r") - v("x"))}; }},
    {"pitchfork", [](const ByName& v) -> Sides { return {v("x") * (v("r") - v("x") * v("x"))}; }},
    {"generalized-logistic",
     [](const ByName& v) -> Sides {
       return {v("r") * std::pow(v("N"), v("alpha")) *
               std::pow(1 - std::pow(v("N") / v("K"), v("beta")), v("gamma"))};
     }},
    {"budworm",
     [](const ByName& v) -> Sides {
       const double mu = v("mu");
       return {mu * (v("R") * (1 - mu / v("Q")) - mu / (1 + mu * mu))};
     }},
    {"lotka-volterra",
     [](const ByName& v) -> Sides {
       return {v("x") * (1 - v("y")), v("gamma") * v("y") * (v("x") - 1)};
     }},
    {"gallopin",
     [](const ByName& v) -> Sides {
       const double c = -v("a") * v("M") * std::expm1(-v("alpha") * v("A") / v("M"));
       return {v("beta") * c - v("k") * v("M"), v("F") - c};
     }},
    {"forced-decay", [](const ByName& v) -> Sides { return {std::sin(v("t")) - v("y")}; }},
    {"holling",
     [](const ByName& v) -> Sides {
       const double response = v("P") / (v("P") + v("H"));
       return {v("P") * (1 - v("P")) - response * v("Q"), v("k") * v("Q") * (response - v("p")),
               v("eta"), v("eta")};
     }},
    {"malthus",
     [](const ByName& v) -> Sides {
       return {v("a") * v("N"), v("eta") * v("N")};
     },
     Calculus::ito},
    {"competition",
     [](const ByName& v) -> Sides {
       const double first = v("b1") * v("u") + v("c1") * v("v");
       const double second = v("b2") * v("u") + v("c2") * v("v");
       return {v("u") * (v("a1") - first), v("v") * (v("a2") - second),
               std::sqrt(v("u") * (v("a1") + first)), std::sqrt(v("v") * (v("a2") + second))};
     },
     Calculus::ito},
    {"logistic", [](const ByName& v) { return random_growth(v, 1 - v("X") / v("K")); },
     Calculus::stratonovich},
    {"gompertz", [](const ByName& v) { return random_growth(v, std::log(v("K") / v("X"))); },
     Calculus::stratonovich},
    {"allee-logistic",
     [](const ByName& v) {
       return random_growth(v, (1 - v("X") / v("K")) * (v("X") / v("E") - 1));
     },
     Calculus::stratonovich},
    {"allee-gompertz",
     [](const ByName& v) {
       return random_growth(v, std::log(v("K") / v("X")) * std::log(v("X") / v("E")));
     },
     Calculus::stratonovich},
    {"weak-allee",
     [](const ByName& v) {
       return random_growth(v, (1 - v("X") / v("K")) * (v("X") / v("E") + 1));
     },
     Calculus::stratonovich}};

TEST(BuiltInModels, HaveTheEquationsOfTheirStudies) {
  std::mt19937 random(1);
  std::uniform_real_distribution<double> uniform(0.1, 3);
  for (const auto& [name, terms, calculus] : published_models) {
    const Model model = build_model(builtin_model(name));
    EXPECT_EQ(model.source.calculus, calculus) << name;
    InterpretedModel interpreted(model, {.calculus = Calculus::ito});
    for (int point = 0; point < 40; ++point) {
      std::map<std::string, double> values{{"t", 50 * uniform(random)}};
      for (int i = 0; const Parameter& parameter : model.parameters) {
        // A negative number has only whole powers.
        interpreted.parameters()[i++] = values[parameter.name] =
            parameter.name == "gamma" && point < 20 ? point % 5 : uniform(random);
      }
      std::vector<double> x;
      x.reserve(model.size());
      for (const Variable& variable : model.variables) {
        x.push_back(values[variable.name] = uniform(random));
      }
      std::vector<double> found(x.size());
      interpreted.drift({values["t"]}, x.data(), found.data());
      for (int j = 0; j < interpreted.processes(); ++j) {
        found.push_back(interpreted.coefficients(j, values["t"], x.data()).at(j));
      }
      const Sides expected = terms([&](const char* symbol) { return values.at(symbol); });
      if (!std::isnan(expected[0])) {
        EXPECT_THAT(found, near(expected, 1e-11 * (1 + std::abs(expected[0])))) << name;
      }
    }
  }
}

TEST(BuiltInModels, GeneralizedLogisticGrowthKeepsItsSignUnlessGammaIsEven) {
  // N' = r (K - N)^2, so 1/(K - N) grows by r t.
  EXPECT_THAT(Interpreted("simulate", "generalized-logistic",
                          "--set r=0.001 --set N=10 --set K=100 --set alpha=2 --set beta=-1 "
                          "--set gamma=2 --at 1 --tolerance 1e-11")["state"],
              near({100 - 1 / (1.0 / 90 + 0.001)}, 1e-8));
  // N' = -(N - 1)^1.5 above K = 1, so 1/sqrt(N - 1) grows by t/2.
  EXPECT_THAT(
      Interpreted("simulate", "generalized-logistic",
                  "--set N=2 --set alpha=0 --set gamma=1.5 --at 2 --tolerance 1e-11")["state"],
      near({1.25}, 1e-8));
  // The slope of r N (1 - N/K) at K is -r.
  const Computed roots("equilibria", "generalized-logistic",
                       "--set r=0.5 --within N=0.5:2 --device reference");
  EXPECT_NEAR(roots["eigenvalue_real"].at(0), -0.5, 1e-12);
}

TEST(BuiltInModels, ForcedDecayFollowsItsSolution) {
  EXPECT_THAT(Interpreted("simulate", "forced-decay", "--at 3 --tolerance 1e-11")["state"],
              near({1.5 * std::exp(-3) + (std::sin(3) - std::cos(3)) / 2}, 1e-8));
}

} // namespace
} // namespace shoal::test
