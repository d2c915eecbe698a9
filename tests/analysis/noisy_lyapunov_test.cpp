// Lyapunov exponents under noise. The tests share a few models, since each takes a compilation.
#include "host/device/cpu.hpp"
#include "tests/support/models.hpp"
#include "tests/support/statistics.hpp"

namespace shoal::test {
namespace {

using testing::Each;
using testing::ElementsAre;

void expect_within_errors(const Computed& run, const std::vector<double>& expected, double most) {
  const std::vector<double> values = run["exponents"];
  const std::vector<double> errors = run["exponent_error"];
  ASSERT_EQ(values.size(), expected.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    EXPECT_NEAR(values[k], expected[k], sigmas * errors[k]) << k;
    EXPECT_LT(errors[k], most) << k;
  }
  EXPECT_THAT(run.names("status"), Each("ok"));
}

/// k is the unit of rate, and nothing reads `copy`.
const std::string tilted_wells = flow("x = 0", "x = 'k*(x - x^3 + tilt)'",
                                      "[noise]\nx = 's*sqrt(k)'\n"
                                      "[parameters]\ns = 0.7\nk = 1\ntilt = 0\ncopy = 0");
/// The mean of f' = 1 - 3 x^2 in the density exp((x^2 - x^4/2)/s^2), by mpmath.
constexpr double exponent_of_wells = -1.496699;

// The exponent of dX = a X dt + s X dW is a - s^2/2 for Ito, and a for Stratonovich. The state
// leaves the range of a double, upwards or downwards, well within these runs.
TEST(NoisyLyapunov, GeometricMotionInItosCalculus) {
  const Computed run("lyapunov", geometric_motion("ito"), "--set s=1 --vary a=-1,0.3,1");
  expect_within_errors(run, {-1.5, -0.2, 0.5}, 0.016);
  EXPECT_THAT(run.names("regime"), ElementsAre("synchronised", "synchronised", "chaotic"));
  EXPECT_THAT(run.names("caution"), ElementsAre("none", "none", "unbounded"));
  EXPECT_GT(run["decided_at"][2] * 0.5, 710);
  // The noise vanishes at zero, but the slope of the term that converts the drift does not.
  const Computed at_zero("lyapunov", geometric_motion("ito"), "--set s=1 --set X=0 --set a=1");
  expect_within_errors(at_zero, {0.5}, 0.01);
  EXPECT_THAT(at_zero.names("caution"), ElementsAre("invariant_set"));
}

TEST(NoisyLyapunov, GeometricMotionInStratonovichsCalculus) {
  expect_within_errors(
      Computed("lyapunov", geometric_motion("stratonovich"),
               "--set s=1 --vary a=-1,1 --method euler-maruyama --precision single"),
      {-1, 1}, 0.016);
}

TEST(NoisyLyapunov, OneVariableAgreesWithItsStationaryDensityInAnyUnitOfTime) {
  for (const double k : {1e-6, 1.0, 1e3}) {
    const Computed run("lyapunov", tilted_wells, fmt::format("--set k={}", k));
    expect_within_errors(run, {exponent_of_wells * k}, 0.016 * k);
    EXPECT_THAT(run["decided_at"][0] * k, testing::AllOf(testing::Gt(100), testing::Lt(1e4)));
    EXPECT_EQ(run.warnings, "");
  }
}

TEST(NoisyLyapunov, StatedErrorsAreCalibrated) {
  for (const char* flags : {"", "--time 200", "--time 1000 --paths 1", "--time 200 --dt 0.1"}) {
    const Computed run("lyapunov", tilted_wells, std::string("--vary copy=1:100:100 ") + flags);
    const std::vector<double> errors = run["exponent_error"];
    double squares = 0;
    for (std::size_t k = 0; const double value : run["exponents"]) {
      const double z = (value - exponent_of_wells) / errors[k++];
      squares += z * z / 100;
    }
    // The root mean square of 100 normals has the error 0.07. The allowance for bias lowers it.
    EXPECT_LT(std::sqrt(squares), 1 + sigmas * 0.07) << flags;
    EXPECT_GT(std::sqrt(squares), 0.4) << flags;
  }
}

TEST(NoisyLyapunov, HonoursTheAccuracyAndTheLimitOfTime) {
  expect_within_errors(Computed("lyapunov", tilted_wells, "--accuracy 0.002"), {exponent_of_wells},
                       0.002);
  const Computed cut("lyapunov", tilted_wells, "--accuracy 0.002 --max-time 300");
  EXPECT_LE(cut["decided_at"][0], 300);
  EXPECT_THAT(cut.warnings, HasSubstr("Raise --max-time"));
}

TEST(NoisyLyapunov, SaysWhenPathsDisagreeOrRestWhereOthersLeave) {
  const Computed split("lyapunov", tilted_wells,
                       "--set s=0.1 --set tilt=0.1 --set x=-0.1 --max-time 2000");
  EXPECT_THAT(split.names("grounds"), ElementsAre("paths_disagree"));
  EXPECT_THAT(split.names("regime"), ElementsAre("undecided"));
  const Computed calm("lyapunov", tilted_wells, "--set s=0 --vary x=0,0.5");
  expect_within_errors(calm, {1, -2}, 0.02);
  EXPECT_THAT(calm.names("caution"), ElementsAre("invariant_set", "none"));
}

// The first exponents are from an independent stochastic Heun at dt = 2e-4, to within 0.01. The
// sum is the mean trace 2 - 4 u, where u = r^2 has the density exp(u - u^2/2) whatever the shear.
TEST(NoisyLyapunov, ShearTurnsSynchronyIntoChaos) {
  const Computed run("lyapunov", "shear", "--vary b=2,10");
  expect_within_errors(run, {-0.62, -3.1504 + 0.62, 0.67, -3.1504 - 0.67}, 0.04);
  EXPECT_LT(run["exponent_error"][2], 0.012);
  EXPECT_THAT(run.names("regime"), ElementsAre("synchronised", "chaotic"));
  EXPECT_THAT(run["kaplan_yorke"], near({0, 1 + 0.67 / 3.82}, 0.01));
  EXPECT_EQ(run.warnings, "");
}

TEST(NoisyLyapunov, ACycleWithoutNoiseHasNoSign) {
  const Computed run("lyapunov", "shear", "--set b=2 --set sigma=0");
  expect_within_errors(run, {0, -2}, 0.02);
  EXPECT_THAT(run.names("grounds"), ElementsAre("near_zero"));
  EXPECT_THAT(run.warnings, HasSubstr("--no-noise"));
}

TEST(NoisyLyapunov, WarnsOfAGivenStepThatIsTooLong) {
  EXPECT_THAT(Computed("lyapunov", "shear", "--dt 0.01 --time 300").warnings,
              HasSubstr("Lower --dt"));
}

// The density and its current solve the Fokker-Planck equation, by Fourier collocation in NumPy.
// The exponent is the mean of -(s sin th)^2/2.
TEST(NoisyLyapunov, NoiseSynchronisesAPhaseOscillator) {
  const Computed run("lyapunov", "calculus = 'stratonovich'\n" +
                                     flow("th = 0", "th = 1",
                                          "[noise]\nth = '0.8*sin(th)'\n[angles]\nth = '2*pi'"));
  expect_within_errors(run, {-0.156746}, 0.003);
  EXPECT_NEAR(run["rotation"][0], 0.160963, sigmas * run["rotation_error"][0]);
  EXPECT_LT(run["rotation_error"][0], 0.001);
}

// Cox, Ingersoll and Ross's process has a gamma density, and the exponent -1 - D/(4 (1 - D)).
TEST(NoisyLyapunov, ARootInTheNoiseIsRightOrFlagged) {
  const std::string model =
      "calculus = 'ito'\n" + flow("x = 1", "x = '1 - x'",
                                  "[noise]\nx = 'sqrt(2*D*x)'\n[parameters]\nD = 0\n"
                                  "[bounds]\nx = { lower = 0, rule = 'reflect' }");
  expect_within_errors(Computed("lyapunov", model, "--vary D=0,0.2"), {-1, -1.0625}, 0.011);
  EXPECT_THAT(Computed("lyapunov", model, "--set D=2 --max-steps 100000").names("caution"),
              ElementsAre("overshoot"));
  const Computed reached("lyapunov", model, "--set D=5 --max-steps 100000");
  EXPECT_THAT(reached.names("grounds"), ElementsAre("singular"));
  EXPECT_TRUE(std::isnan(reached["exponents"][0]));
}

TEST(NoisyLyapunov, AMapMultipliesItsSlopes) {
  const std::string model = "wiener = ['w']\n[parameters]\nr = 0\n[state]\nx = 1\n"
                            "[map]\nx = 'x*exp(r + w)'\n";
  expect_within_errors(Computed("lyapunov", model, "--vary r=-0.3,0.3"), {-0.3, 0.3}, 0.004);
}

const std::string few_paths = "--paths 4 --dt 0.02 --transient 4 --time 40";

// The Ito exponent of one variable is the mean of f' - g'^2/2, here -25/24 in the density
// (1 + x^2/2)^-3. Both steppers meet a second derivative of the noise, in one calculus each.
TEST(NoisyLyapunov, DualNumbersConvertTheCalculusToo) {
  const std::string noise = "[noise]\nx = 'sqrt(1 + x^2/2)'";
  expect_within_errors(
      Interpreted("lyapunov", "calculus = 'ito'\n" + flow("x = 0", "x = '-x'", noise), few_paths),
      {-25.0 / 24}, 0.06);
  expect_within_errors(
      Interpreted("lyapunov", "calculus = 'stratonovich'\n" + flow("x = 0", "x = '-1.25*x'", noise),
                  few_paths + " --method euler-maruyama"),
      {-25.0 / 24}, 0.06);
}

TEST(NoisyLyapunov, ABoundJoinsThePathsThatMeetIt) {
  const auto with_rule = [](const char* rule) {
    return flow("x = 0.5; y = 0", "x = '-x'; y = 'x - 2*y'",
                fmt::format("[noise]\nx = 1\n[bounds]\nx = {{ lower = 0, rule = '{}' }}", rule));
  };
  for (const char* rule : {"reflect", "absorb"}) {
    const Interpreted run("lyapunov", with_rule(rule), few_paths + " --transient 10");
    EXPECT_THAT(run["exponents"], ElementsAre(testing::DoubleNear(-2, 0.01), -INFINITY));
    EXPECT_THAT(run.warnings, HasSubstr(rule));
  }
  const Interpreted lost("lyapunov",
                         flow("N = 2", "N = 0",
                              "[[reactions]]\nrate = 'N'\nchange = { N = -1 }\n"
                              "[bounds]\nN = { lower = 0, rule = 'absorb' }"),
                         few_paths);
  EXPECT_THAT(lost.names("regime"), ElementsAre("absorbed"));
  EXPECT_THAT(lost["absorbed"], ElementsAre(4));
}

TEST(NoisyLyapunov, ATimedEventAddsTheLogarithmOfItsSlope) {
  expect_within_errors(Interpreted("lyapunov",
                                   flow("x = 1", "x = '0.5*x'",
                                        "[noise]\nx = 1\n" + event("every = 0.5", "x = 'x/2'")),
                                   few_paths),
                       {0.5 - std::log(2.0) / 0.5}, 0.05);
}

TEST(NoisyLyapunov, RefusesWhatWouldGiveAWrongExponent) {
  const std::string noise = "[noise]\nx = 1\n";
  EXPECT_THAT(refusal("lyapunov", flow("x = 1", "x = '-sign(x)'", noise)), HasSubstr("jumps"));
  EXPECT_THAT(refusal("lyapunov", flow("x = 1", "x = 'if(x < 1, 1, -x)'", noise)),
              HasSubstr("jumps"));
  EXPECT_EQ(refusal("lyapunov", flow("x = 1", "x = 'if(x < 1, -x^3, -x) + heav(sin(t))'", noise),
                    few_paths + " --device reference"),
            "");
  EXPECT_THAT(refusal("lyapunov", flow("x = 0", "x = 1", noise + event("when = 'x > 1'", "x = 0"))),
              HasSubstr("only events at given times"));
  EXPECT_THAT(refusal("lyapunov",
                      "calculus = 'ito'\n" + flow("x = 1", "x = '-x'", "[noise]\nx = '1 + abs(x)'"),
                      "--method stochastic-heun"),
              HasSubstr("kink"));
  EXPECT_THAT(refusal("lyapunov", "shear", "--vary b=1,2 --follow b:up"), HasSubstr("no axis"));
  EXPECT_THAT(refusal("lyapunov", "lorenz", "--paths 3"), HasSubstr("no noisy paths"));
}

TEST(NoisyLyapunov, BitsDependOnNoTileThreadOrVector) {
  const std::string flags = "--vary s=0:1:7 --set x=0.3 --paths 5 --accuracy 0.03 --max-time 4000 ";
  const Computed first("lyapunov", tilted_wells, flags + "--threads 1");
  for (const std::string& other : {std::string("--threads 3 --tile 1"), std::string("--tile 15"),
                                   "--vectors " + supported_vectors().back()}) {
    EXPECT_TRUE(
        same_bits(first.result(), Computed("lyapunov", tilted_wells, flags + other).result()))
        << other;
  }
}

} // namespace
} // namespace shoal::test
