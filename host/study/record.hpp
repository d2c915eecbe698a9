// A study as the user gave it: enough for another rank, or a later run, to set up the same one.
#pragma once

#include "host/io/result_file.hpp"
#include "host/model/source.hpp"
#include "host/study/setup.hpp"

namespace shoal {

struct Record {
  std::string command;
  std::string model_file;
  std::string model_text;
  std::vector<std::string> flags;        ///< NAME=VALUE, from the command line,
  std::vector<std::string> config_flags; ///< and from a --config file.
  CaseTable cases{};
  ModelFiles::Copies files{}; ///< Those that the model has read.

  template <class P>
  void fields(P& p) {
    p(command, model_file, model_text, flags, config_flags, cases, files);
  }

  static Record of(const std::string& command, const ModelSource& model, const FlagText& flags);
  static Record of(const ResultFile& result);
  /// Without the flags that concern only one machine or one call.
  [[nodiscard]] Attributes attributes() const;

  [[nodiscard]] ModelSource model() const;
  [[nodiscard]] FlagText flag_text() const;
  /// For a picture that needs the equations.
  [[nodiscard]] Setup setup(Commands commands) const;
};

/// The flags that `resume` takes. None of them changes a result.
const std::vector<std::string>& machine_flags();

} // namespace shoal
