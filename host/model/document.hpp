// A TOML file as a plain tree, in the file's own order and with the place of every entry.
#pragma once

#include "host/base/error.hpp"

#include <string>
#include <vector>

namespace shoal {

struct Entry {
  enum Kind { scalar, boolean, table, array };
  std::string name; ///< The key; empty for the root and in an array.
  Kind kind = table;
  Located value{}; ///< A number comes as text that reads back exactly.
  std::vector<Entry> children{};
  bool is_quoted = false;

  [[nodiscard]] const Place& place() const { return value.place; }
  [[nodiscard]] const Entry* find(const std::string& key) const;

  // These refuse an entry of another kind, and show `example` as the right form.
  [[nodiscard]] const Located& as_scalar(const std::string& example) const;
  [[nodiscard]] const std::vector<Entry>& as_table(const std::string& example) const;
  /// Refuses any other key, as a misspelling of one of these.
  void allow_only(const std::vector<std::string>& keys) const;
};

/// `text` is decoded already; `name` is the file's name in messages.
Entry parse_document(const std::string& text, const std::string& name);

} // namespace shoal
