// A study's settings by flag name, from the command line, a --config file or a model's [defaults].
#pragma once

#include "host/model/document.hpp"

#include <cstdint>
#include <map>
#include <optional>
#include <variant>

namespace shoal {

struct Flag {
  std::string name;
  std::string value; ///< How help shows the value; empty for a switch.
  std::string help;
  bool repeatable = false;
};

/// A setting as it was used in the end.
using Setting = std::variant<std::int64_t, double, std::string, std::vector<std::string>>;

class Options {
public:
  /// Where a value comes from. The first of these that gives a flag wins.
  enum Layer { command_line, config_file, command_defaults, model_defaults };

  void add(const std::string& name, Located value, Layer layer = command_line);
  /// Adds a TOML table's entry, whose name is that of `flag`.
  void add(const Entry& entry, const Flag& flag, Layer layer);

  [[nodiscard]] bool has(const std::string& name) const { return values_.contains(name); }
  /// The winning layer, if the flag is given.
  [[nodiscard]] std::optional<Layer> layer_of(const std::string& name) const;
  /// The values in the winning layer.
  [[nodiscard]] std::vector<Located> all(const std::string& name) const;
  [[nodiscard]] std::vector<Located> all(const std::string& name, Layer layer) const;
  /// Every value in a layer, as NAME=VALUE.
  [[nodiscard]] std::vector<std::string> spelt(Layer layer) const;
  /// For a message: where the flag was given, or else the flag's name.
  [[nodiscard]] Place place(const std::string& name) const;
  [[nodiscard]] std::string text(const std::string& name, const std::string& fallback = "") const;
  [[nodiscard]] bool is_on(const std::string& name) const { return text(name) == "true"; }

  // These check the value, and note it for the result file.
  double positive(const std::string& name, double fallback);
  double non_negative(const std::string& name, double fallback);
  std::int64_t count(const std::string& name, std::int64_t fallback, std::int64_t least,
                     std::int64_t most);
  std::string choice(const std::string& name, const std::string& fallback,
                     const std::vector<std::string>& choices);
  void note(const std::string& name, Setting value) { used_[name] = std::move(value); }

  [[nodiscard]] const std::map<std::string, Setting>& used() const { return used_; }

private:
  double number(const std::string& name, double fallback, bool may_be_zero);

  std::map<std::string, std::map<Layer, std::vector<Located>>> values_;
  std::map<std::string, Setting> used_;
};

/// A whole number from `least` to `most`, which may be written 1e6. `what` names it in messages.
std::int64_t parse_count(const Located& text, const std::string& what, std::int64_t least,
                         std::int64_t most);

/// Splits NAME=VALUE. `form` shows the right spelling in messages.
std::pair<std::string, Located> parse_assignment(const Located& text, const std::string& form);

} // namespace shoal
