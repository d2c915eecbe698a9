#include "host/model/xpp/table_file.hpp"

#include "host/base/text.hpp"
#include "host/model/tables.hpp"
#include "host/model/xpp/lists.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cmath>
#include <sstream>

namespace shoal::xpp {
namespace {

Table table_over(double rows, double from, double to, const Place& place) {
  if (rows < 2 || rows > max_table_rows || !(from < to) || !std::isfinite(to - from)) {
    throw InputError(place, fmt::format("a table starts with its number of values, from 2 to {}, "
                                        "and then its lowest and its highest argument.",
                                        with_commas(max_table_rows)));
  }
  return {static_cast<int>(rows), from, to};
}

/// Each line starts with one number, and a remark may follow it. Messages quote none of them.
class NumberLines {
public:
  NumberLines(const std::string& text, const std::string& file) : lines_(text), place_{file} {}

  [[nodiscard]] const Place& place() const { return place_; }

  double next() {
    std::string line;
    ++place_.line;
    if (!std::getline(lines_, line)) {
      throw InputError(place_,
                       "the table ends here, with fewer values than its first line counts.");
    }
    line = trim(line);
    const std::string word = line.substr(0, line.find_first_of(" \t#"));
    double value = 0;
    const char* end = word.data() + word.size();
    const auto [stop, error] =
        std::from_chars(word.data() + (word.starts_with('+') ? 1 : 0), end, value);
    if (error != std::errc() || stop != end || !std::isfinite(value)) {
      throw InputError(place_, "each line of an XPPAUT table starts with one plain number, such as "
                               "-1.5e-3, and this one does not.");
    }
    return value;
  }

private:
  std::istringstream lines_;
  Place place_;
};

Table read_table_file(const Located& name, ModelFiles& files) {
  const std::string& text = files.read(name);
  if (text.starts_with('s')) {
    throw InputError(name.place, "shoal cannot run a table of cubic splines, which an s at the "
                                 "start of its file asks for. Without the s, it is linear.");
  }
  NumberLines lines(text.substr(text.starts_with('i') ? 1 : 0), files.label(name.text));
  const double rows = lines.next();
  const double from = lines.next();
  const double to = lines.next();
  Table table = table_over(rows, from, to, {lines.place().source, 1});
  table.has_steps = text.starts_with('i');
  while (std::ssize(table.values) < table.rows) {
    table.values.push_back(lines.next());
  }
  return table;
}

} // namespace

Table read_table(const Located& definition, ModelFiles& files) {
  const auto& [text, place] = definition;
  if (text.starts_with('@')) {
    throw InputError(place, "shoal cannot run tables of two arguments.");
  }
  if (!text.starts_with('%')) {
    return read_table_file({text.substr(0, text.find_first_of(" \t")), place}, files);
  }
  std::istringstream words(text.substr(1));
  std::string rows;
  std::string from;
  std::string to;
  std::string formula;
  std::getline(words >> rows >> from >> to, formula);
  Table table = table_over(leading_number(rows), leading_number(from), leading_number(to), place);
  table.formula = {formula, place};
  return table;
}

} // namespace shoal::xpp
