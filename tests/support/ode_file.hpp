// An XPPAUT file in a scratch folder.
#pragma once

#include "tests/support/models.hpp"

namespace shoal::test {

class OdeFile {
public:
  explicit OdeFile(const std::string& text) { add("m.ode", text); }

  /// A file beside it.
  void add(const std::string& name, const std::string& text) const {
    write_bytes(folder.path() / name, text);
  }
  [[nodiscard]] std::string path() const { return folder.path() / "m.ode"; }
  [[nodiscard]] std::string toml() const { return ModelFile::load(path()).toml(); }
  [[nodiscard]] std::string warnings() const {
    return join(ModelFile::load(path()).warnings(), "\n");
  }
  /// Empty if the file is read.
  [[nodiscard]] std::string refusal() const {
    try {
      static_cast<void>(toml());
    } catch (const std::invalid_argument& error) {
      return error.what();
    }
    return "";
  }

  /// The state and then the outputs at one time. The converted model must give the same.
  [[nodiscard]] std::vector<double> at(double time, const std::string& flags = "") const {
    const auto values = [&](const std::string& model) {
      const Interpreted run("simulate", model, "--at " + std::to_string(time) + " " + flags);
      std::vector<double> all = run["state"];
      if (std::ranges::count(run.result().datasets(), "outputs") > 0) {
        std::ranges::copy(run["outputs"], std::back_inserter(all));
      }
      return all;
    };
    std::vector<double> direct = values(path());
    EXPECT_EQ(values(toml()), direct) << toml();
    return direct;
  }

  TemporaryFolder folder;
};

} // namespace shoal::test
