#include "host/model/parser.hpp"

#include "host/model/functions.hpp"
#include "tests/support/study.hpp"

#include <cmath>

namespace shoal::test {
namespace {

double value_of(const std::string& text) {
  return parse_number({text, {"here"}});
}

TEST(Parser, FollowsTheUsualPrecedence) {
  const std::pair<const char*, double> cases[] = {{"1/2", 0.5},
                                                  {"1 + 2*3", 7},
                                                  {"8/4/2", 1},
                                                  {"1 - 2 - 3", -4},
                                                  {"-2^2", -4},
                                                  {"2^3^2", 512},
                                                  {"2**-1", 0.5},
                                                  {"2*-3", -6},
                                                  {".5 + 1.", 1.5},
                                                  {"1e3 + 1E-1", 1000.1},
                                                  {"1 + 1 < 3", 1},
                                                  {"2 >= 3", 0},
                                                  {"2 != 3", 1},
                                                  {"not 1 > 2", 1},
                                                  {"1 or 0 and 0", 1},
                                                  {"2 and 3", 1},
                                                  {"if(1 == 2, 3, 4)", 4},
                                                  {"mod(-1, 3)", 2},
                                                  {"heav(0)", 1},
                                                  {"ln(1) + cos(pi)", -1}};
  for (const auto& [text, expected] : cases) {
    EXPECT_DOUBLE_EQ(value_of(text), expected) << text;
  }
}

TEST(Parser, ReadsSignsPastedFromAPaper) {
  EXPECT_EQ(value_of("3 × 2 − 1"), 5);
  EXPECT_EQ(value_of("3²·2⁻¹"), 4.5);
  EXPECT_EQ(value_of("1e−2\u00a0÷ 2"), 0.005);
  EXPECT_EQ(value_of("π ≤ 4"), 1);
}

TEST(Parser, ShowsThePlaceAndTheRightSpelling) {
  const std::pair<const char*, const char*> cases[] = {
      {"2x", "Did you mean '2*x'?"},
      {"x(1 - x)", "Did you mean 'x*('?"},
      {"0,5*x", "Did you mean '0.5'?"},
      {"ratex", "Did you mean 'rate*x'?"},
      {"rtae*x", "unknown name 'rtae'. Did you mean 'rate'?"},
      {"sqr(x)", "Did you mean 'sqrt'?"},
      {"e^x", "write exp(x)"},
      {"sin x", "Write sin(...)"},
      {"max(x)", "max takes 2 arguments, not 1"},
      {"x*(1 - x", "never closed.\n    x*(1 - x\n      ^"},
      {"x)", "closes nothing"},
      {"x +", "ends where a value should be"},
      {"", "a value is missing"},
      {"0 < x < 1", "do not chain"},
      {"x = 1", "right-hand side alone"},
      {"1e999", "not a number that double precision can hold"}};
  for (const auto& [text, message] : cases) {
    const std::string model =
        std::string("[parameters]\nrate = 1\n[state]\nx = 1\n[equations]\nx = '") + text + "'\n";
    EXPECT_THAT(refusal("simulate", model),
                testing::AllOf(HasSubstr("m.toml:6: "), HasSubstr(message)));
  }
}

TEST(Parser, RefusesRunawayNesting) {
  EXPECT_THROW(value_of(std::string(100'000, '(')), InputError);
  EXPECT_THROW(value_of(std::string(100'000, '-') + "1"), InputError);
}

TEST(Functions, RowsAreInTheOrderOfTheirOperations) {
  for (auto op = static_cast<int>(Op::add); op <= static_cast<int>(Op::heav); ++op) {
    EXPECT_EQ(function_of(static_cast<Op>(op)).op, static_cast<Op>(op));
  }
}

} // namespace
} // namespace shoal::test
