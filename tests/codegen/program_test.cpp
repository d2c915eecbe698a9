#include "host/codegen/program.hpp"

#include "host/device/probe.hpp"
#include "tests/support/random_expression.hpp"
#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

Model model_of(const std::string& text) {
  return build_model(read_toml_model(text, "m.toml"));
}

int occurrences(const std::string& text, const std::string& part) {
  int count = 0;
  for (auto at = text.find(part); at != std::string::npos; at = text.find(part, at + 1)) {
    ++count;
  }
  return count;
}

TEST(Codegen, RandomExpressionsAndTheirDerivativesMatchTheReference) {
  std::mt19937 random(7);
  std::string state = "[parameters]\np = 0.6\n[state]\nx = 0\ny = 0\n";
  std::string equations = "[equations]\nx = 'x*y'\ny = 'x/(1 + y^2) - y/(p + x^2)'\n";
  for (int i = 0; i < 30; ++i) {
    state += "v" + std::to_string(i) + " = 0\n";
    equations += "v" + std::to_string(i) + " = '" + random_expression(random, 3) + "'\n";
  }
  const Model model = model_of(state + equations);
  std::vector<std::vector<double>> points(50, std::vector<double>(model.size()));
  std::uniform_real_distribution<double> uniform(-2, 2);
  for (auto& point : points) {
    point[0] = uniform(random);
    point[1] = uniform(random);
  }
  const auto ours = probe(model, {DeviceChoice::cpu}, Precision::double_precision, 0.4, points);
  const auto theirs =
      probe(model, {DeviceChoice::reference}, Precision::double_precision, 0.4, points);
  ASSERT_EQ(ours.size(), 50 * 32 * 33);
  for (std::size_t i = 0; i < ours.size(); ++i) {
    ASSERT_NEAR(ours[i], theirs[i], 1e-12 * (1 + std::abs(theirs[i]))) << "value " << i;
  }
}

TEST(Codegen, ComputesSharedTermsOnceAndParameterTermsNotAtAll) {
  const Program program =
      generate_program(model_of("[parameters]\na = 2\n[state]\nx = 1\ny = 1\n[equations]\nx = "
                                "'exp(x*y)/sqrt(a)'\ny = '1 - exp(y*x)'\n"),
                       {});
  EXPECT_EQ(occurrences(program.source, "exp("), 1);
  EXPECT_EQ(occurrences(program.source, "sqrt("), 0);
  EXPECT_EQ(occurrences(program.source, " / "), 0);
}

TEST(Codegen, HoldsNoTextAndNoParameterValueOfTheUsers) {
  const auto source = [](const std::string& title, const std::string& name,
                         const std::string& value) {
    return generate_program(model_of("title = '" + title + "'\n[parameters]\n" + name + " = " +
                                     value + "\n[state]\nx = 1\n[equations]\nx = '" + name +
                                     "*x'\n"),
                            {true, 1})
        .source;
  };
  EXPECT_EQ(source("a", "a", "1"), source("*/ $(boom) \"", "system", "2"));
}

TEST(Codegen, DividesExactlyUnderAJump) {
  const Computed run("simulate",
                     "[parameters]\nn = 49\n[state]\nx = 49\n[map]\nx = 'floor(x/n) + mod(x, n)'\n",
                     "--at 1");
  EXPECT_EQ(run["state"][0], 1);
}

TEST(Codegen, KeepsSubnormalsOnlyWhereTheyCouldMatter) {
  const auto matters = [](const std::string& drift) {
    return generate_program(model_of("[state]\nx = 1\n[equations]\nx = '" + drift + "'\n"), {})
        .magnifies_tiny_values;
  };
  EXPECT_FALSE(matters("-x^3/(1 + x)"));
  EXPECT_TRUE(matters("-x^3/(x + x^2)"));
  EXPECT_TRUE(matters("-sqrt(x*x)"));
}

} // namespace
} // namespace shoal::test
