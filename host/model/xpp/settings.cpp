#include "host/model/xpp/settings.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal::xpp {
namespace {

std::string option_called(const std::string& name) {
  if (name.starts_with("dtmin") || name.starts_with("dtmax")) {
    return "";
  }
  for (const std::string known : {"meth", "dt", "total", "trans", "t0", "nout", "njmp", "tol",
                                  "seed", "poimap", "dll_lib", "delay"}) {
    if (name.starts_with(known)) {
      return known == "njmp" ? "nout" : known;
    }
  }
  return "";
}

/// Why XPPAUT never sees an option, if it does not.
std::string why_unseen(const Item& item, const Statement& statement, bool is_first) {
  const std::string& line = statement.line.text;
  return statement.is_indented                       ? "in an indented line"
         : is_first && line.find_first_of(" ,") != 1 ? "that no space parts from its @"
         : item.touches_tab                          ? "after a tab"
         : item.has_space_before_equals || item.has_space_after_equals
             ? "with spaces around its '='"
             : "";
}

class Options {
public:
  Options(const AtOptions& options, ModelSource& source) : options_(options), source_(source) {}

  [[nodiscard]] double number(const std::string& name, double fallback) const {
    return options_.contains(name) ? number_of(options_.at(name), source_) : fallback;
  }
  [[nodiscard]] std::string word(const std::string& name) const {
    return options_.contains(name) ? lower_case(options_.at(name).value.text) : "";
  }
  [[nodiscard]] Place place(const std::string& name) const {
    return options_.contains(name) ? options_.at(name).value.place : Place{source_.file};
  }
  template <class Value>
  [[nodiscard]] Entry entry(const std::string& flag, const Value& value,
                            const std::string& option) const {
    return {flag, Entry::scalar, {fmt::format("{}", value), place(option)}};
  }

private:
  const AtOptions& options_;
  ModelSource& source_;
};

/// XPPAUT goes by the first letter.
std::string method_for(const std::string& given, const Place& place, ModelSource& source) {
  const auto is_one_of = [&](std::string_view letters) {
    return letters.find(given[0]) != std::string_view::npos;
  };
  if (is_one_of("demr")) {
    return is_one_of("d") ? "iterate" : is_one_of("e") ? "euler" : is_one_of("m") ? "heun" : "rk4";
  }
  if (is_one_of("b")) {
    warn(source, place,
         "shoal takes its stiff method for the backward Euler steps, and so lacks their error.");
  }
  if (is_one_of("gsc2b")) {
    return "stiff";
  }
  if (!is_one_of("q58")) {
    warn(source, place,
         fmt::format("shoal has no method '{}', and takes explicit adaptive steps instead.",
                     excerpt(given)));
  }
  return "adaptive";
}

std::string method_with_noise(const Numerics& numerics, const ModelSource& source) {
  if (!source.reactions.empty()) {
    return "gillespie";
  }
  if (source.wiener.empty() || source.is_map || !numerics.draws_noise) {
    return numerics.method;
  }
  return numerics.method == "euler" ? "euler-maruyama" : "stochastic-heun";
}

void set_windows(const Options& options, const Numerics& numerics, bool is_sampled,
                 ModelSource& source) {
  const double total = std::abs(options.number("total", 20));
  const double given = options.number("trans", 0) > 0 && !numerics.runs_backwards
                           ? options.number("trans", 0) - numerics.start
                           : 0;
  const double transient = given > 0 && given < total ? given : 0;
  const double time = source.is_map ? std::floor(total) - std::ceil(transient) : total - transient;
  if (time <= 0) {
    return;
  }
  std::vector<Entry> window{options.entry("time", time, "total")};
  if (transient > 0) {
    window.push_back(
        options.entry("transient", source.is_map ? std::ceil(transient) : transient, "trans"));
  }
  source.defaults.children.push_back({"ensemble", Entry::table, {}, window});
  const double samples =
      std::floor(time / numerics.dt / std::max(options.number("nout", 1), 1.0) + 1e-9) + 1;
  if (is_sampled && samples <= 1e6) {
    window.push_back(options.entry("samples", samples, "nout"));
  }
  source.defaults.children.push_back({"simulate", Entry::table, {}, window});
}

} // namespace

bool is_run_option(const std::string& name) {
  return !option_called(lower_case(name)).empty();
}

void add_options(const Statement& statement, AtOptions& options, ModelSource& source) {
  const auto& [line, place] = statement.line;
  const std::vector<Item> items = items_of({line.substr(1), place}, statement.comment);
  for (const Item& item : items) {
    const std::string name = option_called(lower_case(item.name));
    const std::string why = why_unseen(item, statement, &item == items.data());
    if (name.empty() || item.value.text.empty() || (item.is_in_comment && !why.empty())) {
      continue;
    }
    if (!why.empty()) {
      warn(source, place,
           fmt::format("XPPAUT passes over an option {}, and so '{}' has no effect.", why,
                       excerpt(lower_case(item.name))));
      continue;
    }
    if (name == "meth" && lower_case(item.value.text).find_first_of("demrq58gsc2bayv") != 0) {
      warn(source, place,
           fmt::format("there is no method '{}', so shoal passes it over. Unless an earlier option "
                       "names one, XPPAUT iterates the equations as a map.",
                       excerpt(item.value.text)));
      continue;
    }
    if (item.is_in_comment) {
      warn(source, place,
           fmt::format("XPPAUT knows no comment after options, and so {}={} counts.",
                       excerpt(item.name), excerpt(item.value.text)));
    }
    options[name] = item;
  }
}

Numerics numerics_of(const AtOptions& given, ModelSource& source) {
  const Options options(given, source);
  const std::string word = options.word("meth");
  Numerics numerics;
  numerics.method = source.is_map  ? "iterate"
                    : word.empty() ? "rk4"
                                   : method_for(word, options.place("meth"), source);
  numerics.draws_noise = numerics.is_map() || word.find_first_of("gc582y") != 0;
  numerics.longest_delay = options.number("delay", 0);
  numerics.start = options.number("t0", 0);
  const double dt = numerics.is_map() ? 1 : options.number("dt", 0.05);
  if (dt == 0) {
    throw InputError(options.place("dt"), "the step is zero. Give dt a positive value.");
  }
  numerics.dt = std::abs(dt);
  numerics.runs_backwards = dt < 0;
  if (numerics.runs_backwards) {
    warn(source, options.place("dt"),
         "with a negative dt the equations run backwards, and the result's time counts how far.");
  }
  if (options.word("poimap").find_first_of("msp") == 0) {
    warn(source, options.place("poimap"),
         "shoal records the whole trajectory, and not only its Poincare map. For that, use orbit "
         "with --section or --strobe.");
  }
  return numerics;
}

void set_defaults(const AtOptions& given, const Numerics& numerics, ModelSource& source) {
  const Options options(given, source);
  const std::string method = method_with_noise(numerics, source);
  const bool has_tolerance =
      !source.is_map && !numerics.has_fixed_step() && method == numerics.method;
  std::vector<Entry>& defaults = source.defaults.children;
  if (!source.is_map) {
    defaults = {options.entry("method", method, "meth"), options.entry("dt", numerics.dt, "dt")};
  }
  if (has_tolerance) {
    defaults.push_back(
        options.entry("tolerance", std::clamp(options.number("tol", 1), 1e-13, 1e-8), "tol"));
  }
  if (has_tolerance && !source.wiener.empty()) {
    defaults.push_back({"no-noise", Entry::boolean, {"true", options.place("meth")}});
    warn(source, options.place("meth"),
         "XPPAUT draws no noise with this method, so the run has none. For noise, set meth=euler "
         "and a short dt.");
  }
  if (method == "stochastic-heun" && numerics.method != "heun") {
    warn(source, options.place("meth"),
         "with noise, shoal takes Heun's steps, which follow the drift less closely than XPPAUT's. "
         "Compare with a lower --dt, or add --no-noise if the noise is zero.");
  }
  if (given.contains("seed")) {
    defaults.push_back(
        options.entry("seed", std::abs(std::trunc(options.number("seed", 1))), "seed"));
  }
  const bool is_sampled = has_tolerance || (given.contains("nout") && method == numerics.method);
  set_windows(options, numerics, is_sampled && !source.is_map, source);
}

} // namespace shoal::xpp
