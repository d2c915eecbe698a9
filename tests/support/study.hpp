// Runs studies through the public interface, in scratch folders.
#pragma once

#include "host/base/files.hpp"
#include "host/base/process.hpp"
#include "host/base/text.hpp"
#include "shoal/shoal.hpp"

#include <gmock/gmock.h>

namespace shoal::test {

using testing::HasSubstr;

/// A result whose folder lives as long as it does.
class Computed {
public:
  /// `model` is a built-in name, the name of a file in tests/cases, or a model's text.
  /// `flags` are as on the command line; a value ends at the next " --".
  Computed(const std::string& command, const std::string& model, const std::string& flags = "");

  std::vector<double> operator[](const std::string& dataset) const {
    return result().read(dataset).values;
  }
  /// The categories of a dataset by name.
  [[nodiscard]] std::vector<std::string> names(const std::string& dataset) const;
  [[nodiscard]] Result result() const { return Result(outcome.result); }
  [[nodiscard]] std::filesystem::path file(const std::string& name) const {
    return folder_.path() / name;
  }

  Outcome outcome;
  std::string warnings;

private:
  TemporaryFolder folder_;
};

Study make_study(const std::string& command, const std::string& model, const std::string& flags);

/// The message with which a study is refused as bad input; empty if it is not.
std::string refusal(const std::string& command, const std::string& model,
                    const std::string& flags = "");

/// Whether every dataset of numbers has the same bits in both.
testing::AssertionResult same_bits(const Result& a, const Result& b);

/// Runs the shoal program in a folder. Leading NAME=VALUE arguments go to its environment.
ProcessResult run_program(const TemporaryFolder& folder, std::vector<std::string> arguments);

/// The words that start this many ranks on one machine.
std::string mpirun(int ranks);

} // namespace shoal::test
