// What goes wrong with reactions, and what a user is told.
#include "tests/support/reactions.hpp"

namespace shoal::test {
namespace {

using testing::AllOf;
using testing::ElementsAre;

std::string jump_refusal(const std::string& model, const std::string& flags = "") {
  return refusal("simulate", model, "--method gillespie " + flags);
}

TEST(JumpFaults, ARefusalNamesItsCause) {
  const std::string& chain = linear_chain;
  EXPECT_THAT(jump_refusal(chain, "--set n=2.5"),
              AllOf(HasSubstr("'n'"), HasSubstr("starts at 2.5"), HasSubstr("whole number")));
  EXPECT_THAT(jump_refusal(chain, "--vary n=1:2:3"), AllOf(HasSubstr("--vary"), HasSubstr("1.5")));
  EXPECT_THAT(jump_refusal(chain + "[noise]\nn = 1\n"),
              AllOf(HasSubstr(":14"), HasSubstr("[noise]")));
  EXPECT_THAT(jump_refusal(chain, "--set d=-1"),
              AllOf(HasSubstr(":11"), HasSubstr("'d*n' is negative: -10 at n = 10")));
  EXPECT_THAT(jump_refusal(chain + reaction("1", "n = 0.5")), HasSubstr("would change by 0.5"));
  EXPECT_THAT(jump_refusal(chain + "[[events]]\nevery = 1\nset = { n = 'n/2' }\n"),
              HasSubstr("round()"));
  EXPECT_THAT(jump_refusal("lorenz"), HasSubstr("this model has none"));
  EXPECT_THAT(jump_refusal(chain, "--no-noise"), HasSubstr("this run has none"));
  EXPECT_THAT(refusal("simulate", chain, "--max-count 5"), HasSubstr("is for --method gillespie"));
  for (const char* command : {"lyapunov", "convergence"}) {
    EXPECT_THAT(refusal(command, chain, "--method gillespie"), HasSubstr("takes no jump paths"));
  }
}

TEST(JumpFaults, AStartThatRoundingHasMovedIsWhole) {
  EXPECT_EQ(jump_paths("simulate", linear_chain, "--set n=0.1*3*10 --at 0")["state"][0], 3);
}

TEST(JumpFaults, ARateThatTurnsNegativeMarksItsCellAndIsNamed) {
  const std::string model =
      "[parameters]\nK = 5\n[state]\nn = 1\n" + reaction("1", "n = 0") + reaction("K - n", "n = 1");
  const Computed run = jump_paths("simulate", model, "--vary K=5,5.5 --at 0,100");
  EXPECT_THAT(run.names("status"), ElementsAre("ok", "negative_rate"));
  EXPECT_TRUE(std::isnan(run["state"][3]));
  EXPECT_THAT(run.warnings,
              HasSubstr(":9: the rate 'K - n' is negative: -0.5 at n = 6 where K = 5.5"));
}

TEST(JumpFaults, ARateThatIsUndefinedAtExtinctionIsNamed) {
  const Computed run =
      jump_paths("simulate", "[state]\nn = 2\n" + reaction("n^2/n", "n = -1"), "--samples 3");
  EXPECT_THAT(run.names("status"), ElementsAre("not_a_number"));
  EXPECT_THAT(run.warnings, HasSubstr(":4: the rate 'n^2/n' is not a number at n = 0"));
}

TEST(JumpFaults, APopulationBelowZeroIsRemarkedOn) {
  EXPECT_THAT(jump_paths("simulate", linear_chain + reaction("1", "n = -1"), "--set d=0").warnings,
              HasSubstr("ended below"));
}

TEST(JumpFaults, AnExplosionEndsAtAStatedLimit) {
  const Computed run = jump_paths("simulate", linear_chain, "--set b=2 --set n=100 --samples 3");
  EXPECT_THAT(run.names("status"), ElementsAre("diverged"));
  EXPECT_THAT(run.warnings,
              AllOf(HasSubstr("exploded"), HasSubstr("1,000,000"), HasSubstr("--max-count")));
  // A population that is meant to be large is no explosion.
  EXPECT_THAT(
      jump_paths("simulate", linear_chain, "--set a=2e6 --time 1 --samples 3").names("status"),
      ElementsAre("ok"));
  const Computed limited = jump_paths("simulate", linear_chain, "--set a=100 --max-steps 1000");
  EXPECT_THAT(limited.names("status"), ElementsAre("stiff"));
  EXPECT_THAT(limited.warnings, HasSubstr("limit of 1,000 reactions"));
}

TEST(JumpFaults, AFractionThatArisesOnTheWayFailsItsPath) {
  const Computed run =
      jump_paths("simulate", "[state]\nn = 8\n" + reaction("1", "n = '-n/2'"), "--samples 3");
  EXPECT_THAT(run.names("status"), ElementsAre("not_whole"));
}

TEST(JumpFaults, ADiffusionNearZeroNamesTheExactMethod) {
  const auto warnings = [](const std::string& command, const std::string& flags) {
    return Computed(command, "birth-death", "--paths 100 " + flags).warnings;
  };
  const auto names_it = HasSubstr("--method gillespie");
  EXPECT_THAT(warnings("simulate", ""), names_it);
  EXPECT_THAT(warnings("measure", "--of mean(n)"), names_it);
  EXPECT_THAT(warnings("passage", "--until n<=0"), names_it);
  EXPECT_THAT(warnings("simulate", "--set K=1000 --set n=2"), names_it);
  EXPECT_THAT(warnings("simulate", "--set K=1000 --set n=500"), testing::Not(names_it));
}

} // namespace
} // namespace shoal::test
