#include "host/model/table_reader.hpp"

#include "host/base/text.hpp"
#include "host/model/members.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

[[noreturn]] void refuse_table(const Entry& entry) {
  throw InputError(entry.place(), fmt::format(R"*(a table has one of these forms:
    {0} = "data.csv"
    {0} = {{ file = "data.csv", x = "day", y = "rain" }}
    {0} = {{ x = [0, 1, 3], y = [5, 2, 4] }}
    {0} = {{ from = 0, to = 2, y = [5, 2, 4] }}
    {0} = {{ from = 0, to = 2, points = 21, formula = "exp(-t)" }})*",
                                              printable(entry.name)));
}

std::vector<double> listed_numbers(const Entry& table, const char* key) {
  const Entry* list = table.find(key);
  if (list != nullptr && list->kind != Entry::array) {
    refuse_table(table);
  }
  std::vector<double> numbers;
  for (const Entry& entry : list != nullptr ? list->children : std::vector<Entry>()) {
    numbers.push_back(parse_number(entry.as_scalar("y = [5, 2, 4]")));
  }
  return numbers;
}

bool has_a_known_form(const Entry& entry) {
  std::vector<std::string> keys = names_of(entry.children);
  std::ranges::sort(keys);
  const std::string form = join(keys, " ");
  return entry.find("file") != nullptr
             ? std::ranges::includes(std::vector<std::string>{"file", "gaps", "x", "y"}, keys)
             : form == "x y" || form == "from to y" || form == "formula from points to";
}

TableSource read_table_entry(const Entry& entry) {
  TableSource table{plain_key(entry.name), entry.place()};
  if (entry.name.find("..") != std::string::npos) {
    throw InputError(entry.place(), R"(a table takes no range. Give each its own key, as in )"
                                    R"("rain[1]" = { file = "data.csv", y = "north" }.)");
  }
  if (entry.kind == Entry::scalar) {
    table.file = entry.value;
    return table;
  }
  if (entry.kind != Entry::table) {
    refuse_table(entry);
  }
  entry.allow_only({"file", "x", "y", "gaps", "from", "to", "points", "formula"});
  if (!has_a_known_form(entry)) {
    refuse_table(entry);
  }
  const auto value = [&](const char* key) {
    const Entry* own = entry.find(key);
    if (own != nullptr && own->kind != Entry::scalar) {
      refuse_table(entry);
    }
    return own != nullptr ? std::optional(own->value) : std::nullopt;
  };
  if (const std::optional<Located> gaps = value("gaps"); gaps && gaps->text != "interpolate") {
    throw InputError(gaps->place, R"(the only choice is gaps = "interpolate".)");
  }
  table.bridges_gaps = value("gaps").has_value();
  table.file = value("file");
  if (table.file) {
    const auto column = [&](const char* key) {
      const std::optional<Located> name = value(key);
      return name ? ColumnName{name->text, entry.find(key)->is_quoted} : ColumnName();
    };
    table.x_column = column("x");
    table.y_column = column("y");
    return table;
  }
  table.x = listed_numbers(entry, "x");
  table.y = listed_numbers(entry, "y");
  table.from = value("from");
  table.to = value("to");
  table.points = value("points");
  table.formula = value("formula");
  return table;
}

} // namespace

std::vector<TableSource> read_tables(const Entry& tables) {
  std::vector<TableSource> found;
  std::ranges::transform(tables.as_table("[tables]"), std::back_inserter(found), read_table_entry);
  return found;
}

} // namespace shoal
