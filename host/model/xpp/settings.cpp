#include "host/model/xpp/settings.hpp"

#include "host/base/text.hpp"
#include "host/model/xpp/statements.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>
#include <sstream>

namespace shoal::xpp {
namespace {

Entry scalar(const std::string& name, const std::string& value, const Place& place) {
  return {name, Entry::scalar, {value, place}};
}

std::string method_for(const Definition& option, ModelSource& source) {
  const std::string given = lower_case(option.expression.text);
  const char letter = given.empty() ? '?' : given[0];
  if (letter == 'd' || letter == 'e' || letter == 'm' || letter == 'r') {
    return letter == 'd' ? "iterate" : letter == 'e' ? "euler" : letter == 'm' ? "heun" : "rk4";
  }
  if (std::string_view("qsgc258abyv").find(letter) == std::string_view::npos) {
    throw InputError(option.expression.place,
                     fmt::format("XPPAUT has no method '{}'. Choose from: discrete, euler, "
                                 "modeuler, rungekutta, qualrk.",
                                 printable(given)));
  }
  if (std::string_view("q58").find(letter) == std::string_view::npos) {
    source.warnings.push_back(
        fmt::format("{}: shoal has no method '{}', and takes explicit adaptive steps instead.",
                    option.expression.place.to_string(), printable(given)));
  }
  return "adaptive";
}

} // namespace

std::vector<Definition> items_of(const Located& list) {
  std::string text = list.text;
  std::ranges::replace(text, ',', ' ');
  std::istringstream words(text);
  std::vector<std::string> items;
  for (std::string word; words >> word;) {
    if (!items.empty() && (word[0] == '=' || items.back().back() == '=')) {
      items.back() += word;
    } else {
      items.push_back(word);
    }
  }
  std::vector<Definition> definitions;
  for (const std::string& item : items) {
    const std::size_t equals = std::min(item.find('='), item.size());
    definitions.push_back(
        {item.substr(0, equals), {item.substr(std::min(equals + 1, item.size())), list.place}});
  }
  return definitions;
}

double number_of(const Definition& item, ModelSource& source) {
  const std::string& text = item.expression.text;
  if (std::ranges::any_of(text, [](unsigned char c) { return c > 127; })) {
    throw InputError(
        item.expression.place,
        fmt::format("'{}' holds a typographic sign. Type the number plainly, as in -1.5e-3.",
                    printable(text)));
  }
  double value = 0;
  const char* end = text.data() + text.size();
  const auto [stop, error] =
      std::from_chars(text.data() + (text.starts_with('+') ? 1 : 0), end, value);
  if (!std::isfinite(value) || error == std::errc::result_out_of_range) {
    throw InputError(item.expression.place,
                     fmt::format("'{}' is not a finite number.", printable(text)));
  }
  if (stop != end) {
    source.warnings.push_back(fmt::format(
        "{}: XPPAUT takes only a plain number here, so {}={} is read as {}.",
        item.expression.place.to_string(), printable(item.name), printable(text), value));
  }
  return value;
}

void add_options(const Located& list, AtOptions& options, ModelSource& source) {
  std::string packed = list.text;
  std::ranges::replace(packed, ',', ' ');
  for (const Definition& item : items_of(list)) {
    const std::string name = lower_case(item.name);
    if (name.starts_with("dll_") ||
        (name.starts_with("poimap") && !lower_case(item.expression.text).starts_with('n'))) {
      throw InputError(list.place,
                       fmt::format("shoal cannot run {} ({}).",
                                   name[0] == 'd' ? "compiled libraries"
                                                  : "XPPAUT's Poincare maps; use orbit --section",
                                   printable(name)));
    }
    for (const std::string known :
         {"meth", "dt", "total", "trans", "t0", "nout", "njmp", "toler", "seed"}) {
      if (!name.starts_with(known) || (known == "dt" && name != known)) {
        continue;
      }
      if (packed.find(item.name + "=" + item.expression.text) == std::string::npos) {
        source.warnings.push_back(fmt::format("{}: XPPAUT passes over an option with spaces around "
                                              "its '=', and so '{}' has no effect.",
                                              list.place.to_string(), printable(name)));
      } else {
        options[known == "njmp" ? "nout" : known] = item;
      }
    }
  }
}

double apply_options(const AtOptions& options, ModelSource& source) {
  const auto number = [&](const std::string& name, double fallback) {
    return options.contains(name) ? number_of(options.at(name), source) : fallback;
  };
  const auto place = [&](const std::string& name) {
    return options.contains(name) ? options.at(name).expression.place : Place{source.file};
  };
  const auto entry = [&](const std::string& flag, double value, const std::string& option) {
    return scalar(flag, fmt::format("{}", value), place(option));
  };
  std::string method = source.is_map              ? "iterate"
                       : options.contains("meth") ? method_for(options.at("meth"), source)
                                                  : "rk4";
  source.is_map = method == "iterate";
  const double dt = source.is_map ? 1 : number("dt", 0.05);
  if (dt <= 0) {
    throw InputError(
        place("dt"),
        "shoal runs forwards in time only. Give a positive dt, and negate the equations.");
  }
  std::vector<Entry>& defaults = source.defaults.children;
  if (!source.wiener.empty() && !source.is_map) {
    // XPPAUT holds a wiener fixed across a step's stages, which all but Euler's method read as
    // Stratonovich does.
    source.calculus = method == "euler" ? Calculus::ito : Calculus::stratonovich;
    method = method == "euler" ? "euler-maruyama" : "stochastic-heun";
  }
  if (!source.is_map) {
    defaults = {scalar("method", method, place("meth")), entry("dt", dt, "dt")};
  }
  if (method == "adaptive") {
    defaults.push_back(entry("tolerance", std::clamp(number("toler", 1), 1e-13, 1e-8), "toler"));
  }
  if (options.contains("seed")) {
    defaults.push_back(entry("seed", std::abs(std::trunc(number("seed", 1))), "seed"));
  }
  const double start = number("t0", 0);
  const double total = std::abs(number("total", 20));
  const double given = number("trans", start) - start;
  const double transient = given > 0 && given < total ? given : 0;
  std::vector<Entry> window{
      entry("time", source.is_map ? std::floor(total) - std::ceil(transient) : total - transient,
            "total")};
  if (transient > 0) {
    window.push_back(entry("transient", source.is_map ? std::ceil(transient) : transient, "trans"));
  }
  defaults.push_back({"ensemble", Entry::table, {}, window});
  const double samples =
      std::floor((total - transient) / dt / std::max(number("nout", 1), 1.0) + 1e-9) + 1;
  if ((options.contains("nout") || method == "adaptive") && !source.is_map &&
      source.wiener.empty() && samples <= 1e6) {
    window.push_back(entry("samples", samples, "nout"));
  }
  defaults.push_back({"simulate", Entry::table, {}, window});
  return start;
}

} // namespace shoal::xpp
