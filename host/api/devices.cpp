#include "shoal/shoal.hpp"

#include "host/base/text.hpp"
#include "host/check/check.hpp"
#include "host/check/speed.hpp"
#include "host/device/device.hpp"

namespace shoal {

std::string describe_devices() {
  return join(device_lines(), "\n") + "\n";
}

namespace {

template <class Row>
std::vector<Row> rows_with(const std::string& only, std::vector<Row> rows) {
  const std::vector<std::string> names = names_of(rows);
  std::erase_if(rows, [&](const Row& row) { return row.name.find(only) == std::string::npos; });
  if (rows.empty()) {
    throw InputError("no row's name holds '" + printable(only) + "'." + suggest(only, names));
  }
  return rows;
}

} // namespace

CheckOutcome check(const ModelFile* model, const std::string& only, std::ostream& report) {
  const auto rows = rows_with(only, model != nullptr ? rows_for(*model->source_) : standard_rows());
  return {static_cast<int>(rows.size()), run_check(rows, report)};
}

CheckOutcome check_speed(const std::string& only, std::ostream& report) {
  const auto rows = rows_with(only, speed_rows());
  return {static_cast<int>(rows.size()), run_speed_check(rows, report)};
}

} // namespace shoal
