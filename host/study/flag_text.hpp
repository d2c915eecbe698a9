// Flags as they were typed: on the command line, in a --config file or in a model's [defaults].
// Only a Settings struct reads this text.
#pragma once

#include "host/model/document.hpp"

#include <map>

namespace shoal {

struct Flag {
  std::string name;
  std::string value; ///< How help shows the value; empty for a switch.
  std::string help;
  bool repeatable = false;
};

/// Where a value comes from. A later layer overrides an earlier one.
enum class Layer { none, model_defaults, command_defaults, config_file, command_line };

/// "--name value" for a message, with only the start of a very long value.
Place flag_place(const std::string& name, const std::string& value, char separator = ' ');

class FlagText {
public:
  using Layers = std::map<Layer, std::vector<Located>>;

  void add(const std::string& name, Located value, Layer layer = Layer::command_line);
  /// Adds a TOML table's entry, whose name is that of `flag`.
  void add(const Entry& entry, const Flag& flag, Layer layer);

  [[nodiscard]] Layers layers(const std::string& name) const;
  /// The value that prevails, or null.
  [[nodiscard]] const Located* find(const std::string& name) const;
  /// Every value in a layer, as NAME=VALUE.
  [[nodiscard]] std::vector<std::string> spelt(Layer layer) const;

private:
  std::map<std::string, Layers> values_;
};

} // namespace shoal
