#include "shoal/shoal.hpp"

#include "host/base/text.hpp"
#include "host/check/check.hpp"
#include "host/device/device.hpp"

namespace shoal {

std::string describe_devices() {
  return join(device_lines(), "\n") + "\n";
}

CheckOutcome check(const ModelFile* model, const std::string& only, std::ostream& report) {
  std::vector<CheckRow> rows = model != nullptr ? rows_for(*model->source_) : standard_rows();
  const std::vector<std::string> names = names_of(rows);
  std::erase_if(rows,
                [&](const CheckRow& row) { return row.name.find(only) == std::string::npos; });
  if (rows.empty()) {
    throw InputError("no row's name holds '" + printable(only) + "'." + suggest(only, names));
  }
  return {static_cast<int>(rows.size()), run_check(rows, report)};
}

} // namespace shoal
