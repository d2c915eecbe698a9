#include "host/io/csv.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <ostream>

namespace shoal {

std::string csv_text(const std::string& text) {
  const bool could_run = text.find_first_of("=+-@\t\r") == 0;
  if (!could_run && text.find_first_of(",;\"\r\n") == std::string::npos) {
    return text;
  }
  std::string quoted = could_run ? "\"'" : "\"";
  for (const char c : text) {
    quoted.append(c == '"' ? 2 : 1, c);
  }
  return quoted + '"';
}

void write_csv(const ResultFile& result, const std::string& dataset, std::ostream& out) {
  const DatasetInfo& info = result.info(dataset);
  const auto fields_of = [&](const std::string& axis) {
    std::vector<std::string> fields = result.labels(axis);
    if (result.info(axis).is_text) {
      std::ranges::transform(fields, fields.begin(), csv_text);
    }
    return fields;
  };
  if (info.is_axis || info.is_text) {
    out << csv_text(dataset) << '\n';
    for (const std::string& field : fields_of(dataset)) {
      out << field << '\n';
    }
    return;
  }
  std::vector<std::vector<std::string>> places;
  for (const std::string& axis : info.axes) {
    std::vector<std::string>& fields = places.emplace_back(fields_of(axis));
    out << csv_text(axis) << ',';
    // A case or a draw comes with the values that it sets.
    for (const std::string& factor :
         info.stands_for.empty() ? result.info(axis).factors : std::vector<std::string>()) {
      out << csv_text(factor) << ',';
      result.scan(factor, [&](std::int64_t row, double value) {
        fields[row] += fmt::format(",{}", value);
      });
    }
  }
  out << csv_text(dataset) << '\n';
  result.scan(dataset, [&](std::int64_t position, double value) {
    std::int64_t run = info.size();
    for (const auto& fields : places) {
      run /= std::ssize(fields);
      out << fields[position / run % std::ssize(fields)] << ',';
    }
    const bool is_named = value >= 0 && value < static_cast<double>(info.categories.size());
    out << (is_named ? csv_text(info.categories[static_cast<std::size_t>(value)])
                     : fmt::format("{}", value))
        << '\n';
  });
}

} // namespace shoal
