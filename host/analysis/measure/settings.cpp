#include "host/analysis/measure/settings.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

QuantitySource MeasureSettings::parse_quantity(const Located& text) {
  // In the order of kernel::Statistic.
  const std::vector<std::string> names{"mean",  "sd",       "min",   "max",
                                       "final", "integral", "count", "fraction"};
  const std::string whole = trim(text.text);
  const std::size_t open = whole.find('(');
  std::size_t close = open;
  for (int depth = 0; close < whole.size(); ++close) {
    depth += static_cast<int>(whole[close] == '(') - static_cast<int>(whole[close] == ')');
    if (depth == 0) {
      break;
    }
  }
  if (open == 0 || open == std::string::npos) {
    throw InputError(
        text.place,
        fmt::format(
            "a quantity is a statistic of an expression, such as \"mean({})\". Choose from: {}.",
            printable(whole), join(names)));
  }
  if (close == whole.size()) {
    throw InputError(text.place, "a '(' is never closed.");
  }
  const std::string name = trim(whole.substr(0, open));
  if (close + 1 < whole.size() || name.find_first_of("+-*/^") != std::string::npos) {
    throw InputError(text.place, "a quantity is one statistic, with all arithmetic inside its "
                                 "brackets, as in \"mean(2*x)\". For several, repeat --of.");
  }
  const int statistic = checked_choice({name, text.place}, "statistic", names);
  const std::string argument = whole.substr(open + 1, close - open - 1);
  if (split(argument, ',').size() > 1) {
    throw InputError(text.place, fmt::format("{0} is over time here, and takes one expression, as "
                                             "in \"{0}(min(x, y))\". Decimals take a point.",
                                             name));
  }
  return {static_cast<kernel::Statistic>(statistic), {argument, text.place}};
}

void MeasureSettings::amend(ModelSource& source) {
  if (!of.is_given()) {
    throw InputError(fmt::format("measure needs a quantity, such as --of \"mean({})\".",
                                 source.state.empty() ? "x" : printable(source.state[0].name)));
  }
  for (const auto& given : of.in_top_layer()) {
    source.quantities.push_back(*given);
    if (std::ranges::count(labels, trim(given.text.text)) > 0) {
      throw InputError(given.text.place, "this quantity is given twice. Keep one of the two.");
    }
    labels.push_back(trim(given.text.text));
  }
  if (labels.size() > kernel::max_quantities) {
    throw InputError(of.place(),
                     fmt::format("the limit is {} quantities.", kernel::max_quantities));
  }
  of.record(labels);
}

} // namespace shoal
