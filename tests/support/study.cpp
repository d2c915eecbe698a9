#include "tests/support/study.hpp"

#include "host/base/text.hpp"

#include <algorithm>
#include <bit>
#include <set>

#include <fmt/core.h>

namespace shoal::test {

Study make_study(const std::string& command, const std::string& model, const std::string& flags) {
  const bool is_text = model.find('\n') != std::string::npos;
  Study study(command, is_text ? ModelFile::parse(model, "m.toml")
                               : ModelFile::load(model.ends_with(".toml")
                                                     ? SHOAL_SOURCE "/tests/cases/" + model
                                                     : model));
  for (std::size_t at = flags.find("--"); at != std::string::npos;) {
    const std::size_t next = flags.find(" --", at);
    const std::string flag = trim(flags.substr(at + 2, next - at - 2));
    const std::size_t space = flag.find(' ');
    study.with(flag.substr(0, space), space == std::string::npos ? "true" : flag.substr(space + 1));
    at = next == std::string::npos ? next : next + 1;
  }
  return study;
}

Computed::Computed(const std::string& command, const std::string& model, const std::string& flags) {
  outcome = make_study(command, model, "--no-plot " + flags)
                .with("output", file("result.h5"))
                .run({[&](const std::string& text) { warnings += text + "\n"; }});
}

std::vector<std::string> Computed::names(const std::string& dataset) const {
  const Array array = result().read(dataset);
  std::vector<std::string> names;
  names.reserve(array.values.size());
  for (const double code : array.values) {
    names.push_back(array.categories.at(static_cast<std::size_t>(code)));
  }
  return names;
}

std::string refusal(const std::string& command, const std::string& model,
                    const std::string& flags) {
  try {
    const Computed run(command, model, "--device reference " + flags);
  } catch (const std::invalid_argument& error) {
    return error.what();
  }
  return "";
}

testing::AssertionResult same_bits(const Result& a, const Result& b) {
  if (a.datasets() != b.datasets()) {
    return testing::AssertionFailure() << "the datasets differ";
  }
  for (const std::string& name : a.datasets()) {
    if (std::set<std::string>{"variable", "other_variable", "condition", "direction", "side",
                              "output", "quantity", "factor", "run", "case", "name"}
            .contains(name)) {
      continue;
    }
    const std::vector<double> first = a.read(name).values;
    const std::vector<double> second = b.read(name).values;
    const auto [here, there] = std::ranges::mismatch(first, second, [](double x, double y) {
      return std::bit_cast<std::uint64_t>(x) == std::bit_cast<std::uint64_t>(y);
    });
    if (here != first.end() || there != second.end()) {
      return testing::AssertionFailure() << name << " differs at " << here - first.begin();
    }
  }
  return testing::AssertionSuccess();
}

ProcessResult run_program(const TemporaryFolder& folder, std::vector<std::string> arguments) {
  const auto command = std::ranges::find_if(
      arguments, [](const std::string& word) { return word.find('=') == std::string::npos; });
  arguments.insert(command, SHOAL_PROGRAM);
  arguments.insert(arguments.begin(), "env");
  return run_process(arguments, folder.path());
}

std::string mpirun(int ranks) {
  return fmt::format("env OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 "
                     "OMPI_MCA_rmaps_base_oversubscribe=1 "
                     "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe mpirun -n {}",
                     ranks);
}

} // namespace shoal::test
