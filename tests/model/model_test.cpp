#include "host/model/model.hpp"

#include "tests/support/study.hpp"

namespace shoal::test {
namespace {

using testing::ElementsAre;

const std::string decay = "[state]\nx = 1\n[equations]\nx = '-x'\n";

TEST(Model, KeepsTheFilesOrderAndTakesAnyName) {
  const Computed run(
      "simulate",
      "[parameters]\nlambda = 'e + β1'\ne = 2\nβ1 = 3\n[state]\nint = 'lambda'\nI = 0\nE = 0\n"
      "[define]\nlater = 'gamma*2'\ngamma = 'int'\n[map]\nE = 'later'\nI = '1/2'\nint = 'int'\n",
      "--at 1");
  EXPECT_THAT(run.result().labels("variable"), ElementsAre("int", "I", "E"));
  EXPECT_THAT(run["state"], ElementsAre(5, 0.5, 10));
}

TEST(Model, FaultsComeWithTheirLineAndAFix) {
  const std::pair<std::string, const char*> cases[] = {
      {"[paramters]\na = 1\n" + decay,
       "m.toml:1: unknown table 'paramters'. Did you mean 'parameters'?"},
      {"titel = 'a'\n" + decay, "m.toml:1: unknown key 'titel'. Did you mean 'title'?"},
      {decay + "[defaults]\ntransiant = 1\n",
       "m.toml:6: unknown key 'transiant'. Did you mean 'transient'?"},
      {decay + "[defaults]\ndt = 0\n", "m.toml:6: dt must be positive"},
      {decay + "[defaults]\nforce = true\n", "m.toml:6: 'force' cannot be set here"},
      {decay + "[define]\na = 'b'\nb = 'a + 1'\n",
       "m.toml:6: 'a' is defined in a circle: a -> b -> a"},
      {decay + "X = 'x'\n",
       "m.toml:5: 'X' is not in [state]. Give it a starting value there. Did you mean 'x'?"},
      {"[state]\nx = 1\ny = 2\n[equations]\nx = 'y'\n",
       "m.toml:3: the variable 'y' has no equation"},
      {"[parameters]\nx = 1\n" + decay, "m.toml:4: 'x' is already defined at m.toml:2"},
      {"[parameters]\nt = 1\n" + decay, "m.toml:2: 't' has its own meaning"},
      {"[parameters]\n'a/*' = 1\n" + decay, "m.toml:2: 'a/*' cannot be a name"},
      {"[parameters]\na = 'x'\n" + decay, "m.toml:2: 'a' may depend on parameters only"},
      {"[parameters]\na = '1/0'\n" + decay, "m.toml:2: 'a' comes out as infinite"},
      {"[parameters]\na = nan\n" + decay, "m.toml:2: 'a' needs a finite number"},
      {"[parameters]\na = { b = 1 }\n" + decay, "m.toml:2: 'a' needs a single value"},
      {"[parameters]\na = 8/3\n" + decay, "goes in quotes: a = \"8/3\""},
      {"[parameters]\na = 0,5\n" + decay, "a = 0.5"},
      {"[parameters]\na = −1\n" + decay, "typographic minus sign"},
      {"[state]\nx = 1\n[equations]\nx = “-x”\n", "curly quotes"},
      {"[state]\nx = 1\n[equations]\ndx/dt = '-x'\n", "Name the variable alone"},
      {decay + "[map]\nx = 'x'\n", "not both"},
      {"\n", "the model has no variables"},
      {"[=]\n" + decay, "m.toml:1: this is not valid TOML"},
      {"title = 'caf\xe9'\n" + decay, "m.toml:1: this is not UTF-8 text"}};
  for (const auto& [text, message] : cases) {
    EXPECT_THAT(refusal("simulate", text), HasSubstr(message));
  }
}

TEST(Model, ReadsTheSameHoweverTheFileWasSaved) {
  const std::string windows = "[state]\r\nx = 1\r\n[equations]\r\nx = '-x'\r\n";
  std::string little;
  std::string big;
  for (const char c : windows) {
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& bytes : {windows, "\xef\xbb\xbf" + windows, "\xff\xfe" + little,
                                   "\xfe\xff" + big, little, "\x1b[1;32m" + windows + "\x1b[m"}) {
    EXPECT_EQ(ModelFile::parse(bytes).text(), decay);
  }
}

TEST(Model, EveryBuiltInIsAnOrdinaryValidFile) {
  EXPECT_THAT(builtin_model_names(),
              testing::IsSupersetOf({"two-predators", "lorenz", "logistic-map", "henon"}));
  for (const std::string& name : builtin_model_names()) {
    EXPECT_GE(build_model(read_toml_model(builtin_model(name).text, name)).size(), 1);
  }
  EXPECT_THAT(refusal("simulate", "lorentz"), HasSubstr("Did you mean 'lorenz'?"));
}

} // namespace
} // namespace shoal::test
