#include "host/analysis/equilibria/box.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {

void lift_bounds(ModelSource& source, Options& /*options*/) {
  build_model(source); // For its checks.
  for (const Bound& bound : source.bounds) {
    for (const auto& [side, text] : {std::pair{"lower ", bound.lower}, {"upper ", bound.upper}}) {
      if (text) {
        source.flags.push_back({side + bound.variable, *text});
      }
    }
  }
  source.bounds.clear();
}

std::vector<double> read_box(Setup& setup) {
  const Model& model = setup.model;
  CellValues values(model, setup.grid, setup.spread_cells(4096));
  std::vector<double> box;
  for (int i = 0; i < model.size(); ++i) {
    const std::string& name = model.variables[i].name;
    const auto [least, most] = std::ranges::minmax(values.start(i).values);
    const double reach = 10 * std::max({-least, most, 1.0});
    box.push_back(model.flags.contains("lower " + name)
                      ? std::ranges::min(values(setup.fixed_flag("lower " + name)).values)
                      : -reach);
    box.push_back(model.flags.contains("upper " + name)
                      ? std::ranges::max(values(setup.fixed_flag("upper " + name)).values)
                      : reach);
  }
  for (const auto layer : {Options::model_defaults, Options::command_defaults, Options::config_file,
                           Options::command_line}) {
    for (const Located& text : setup.options.all("within", layer)) {
      const auto [name, range] = parse_assignment(text, "VAR=A:B");
      const auto i = index_of(model.variables, name);
      const std::vector<std::string> ends = split(range.text, ':');
      if (!i || ends.size() != 2) {
        throw InputError(text.place,
                         i ? fmt::format("give both ends, as in {}=0:1.", name)
                           : fmt::format("the model has no variable '{}'.{}", printable(name),
                                         suggest(name, names_of(model.variables))));
      }
      box[2 * *i] = parse_number({ends[0], text.place});
      box[2 * *i + 1] = parse_number({ends[1], text.place});
      if (box[2 * *i] >= box[2 * *i + 1]) {
        throw InputError(text.place, "the range is empty. Give the lower end first.");
      }
    }
  }
  std::vector<std::string> texts;
  texts.reserve(model.size());
  for (int i = 0; i < model.size(); ++i) {
    texts.push_back(fmt::format("{}={}:{}", model.variables[i].name, box[2 * i], box[2 * i + 1]));
  }
  setup.options.note("within", texts);
  return box;
}

/// Multiples of the roots of primes fill a box evenly (Richtmyer's sequence).
std::vector<double> starts_in(const std::vector<double>& box, std::int64_t count) {
  std::vector<int> primes;
  for (int number = 2; 2 * primes.size() < box.size(); ++number) {
    if (std::ranges::none_of(primes, [&](int prime) { return number % prime == 0; })) {
      primes.push_back(number);
    }
  }
  std::vector<double> starts;
  for (std::int64_t k = 0; k < count; ++k) {
    const std::int64_t turn = k / 2 + 1;
    for (std::size_t i = 0; i < primes.size(); ++i) {
      const double low = box[2 * i];
      const double high = box[2 * i + 1];
      const double even =
          low + (high - low) * std::fmod(static_cast<double>(turn) * std::sqrt(primes[i]), 1.0);
      const double zero = std::clamp(0.0, low, high);
      const double share = (even - zero) / (even < zero ? zero - low : high - zero);
      starts.push_back(k % 2 == 0 ? even : zero + (even - zero) * std::abs(share * share * share));
    }
  }
  return starts;
}

} // namespace shoal
