#include "host/model/xpp/reader.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"
#include "host/model/parser.hpp"
#include "host/model/xpp/formula.hpp"
#include "host/model/xpp/settings.hpp"
#include "host/model/xpp/statements.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>
#include <set>

namespace shoal::xpp {
namespace {

/// By the letters that XPPAUT tells them apart by.
constexpr std::pair<const char*, const char*> refused_statements[] = {
    {"g", "global events"},
    {"t", "tables"},
    {"v", "Volterra equations"},
    {"ma", "Markov variables"},
    {"sp", "special (network) terms"},
    {"so", "algebraic equations"},
    {"e", "compiled libraries"},
    {"b", "boundary conditions. Without this line the equations run as they are"},
    {"se", "named sets. Remove the line, and give the values with --set"},
    {"o", "option files and output lists. Remove the line"}};

InputError defined_twice(const std::string& name, const Place& place) {
  return {place, fmt::format("'{}' is defined twice. Rename or remove one; letter case makes no "
                             "difference in an .ode file.",
                             name)};
}

class Reader {
public:
  Reader(const std::string& text, const std::string& file) {
    source_.name = source_.title = std::filesystem::path(file).stem();
    source_.file = file;
    source_.text = text;
  }

  ModelSource run() {
    for (const Located& statement : statements_of(source_.text, source_.file)) {
      read_statement(statement);
    }
    if (source_.equations.empty()) {
      throw InputError({source_.file}, "the file has no equation, such as x'=-x.");
    }
    for (const Definition& start : starts_) {
      const auto name = names_.find(lower_case(start.name));
      const auto index =
          name != names_.end() ? index_of(source_.state, name->second) : std::nullopt;
      if (!index) {
        throw InputError(start.expression.place,
                         fmt::format("'{}' has a starting value, but no equation.{}",
                                     printable(start.name),
                                     suggest(start.name, names_of(source_.state))));
      }
      source_.state[*index].expression = number(start);
    }
    start_time_ = apply_options(options_, source_);
    translate_all();
    return std::move(source_);
  }

private:
  Located number(const Definition& item) {
    return {fmt::format("{}", number_of(item, source_)), item.expression.place};
  }

  /// Letter case is free, and the first spelling is kept.
  std::string declare(const std::string& name, const Place& place) {
    const std::string plain = lower_case(name);
    if (!is_name(name) || plain == "t" || plain == "pi") {
      throw InputError(place, fmt::format("'{}' cannot be a name. Use letters, digits and '_', "
                                          "start with a letter, and write decimals with a point.",
                                          printable(name)));
    }
    const auto [entry, is_new] =
        names_.try_emplace(plain, is_reserved(name) || is_function(name) ? name + "_" : name);
    if (!is_new) {
      throw defined_twice(name, place);
    }
    return entry->second;
  }

  void read_statement(const Located& line) {
    const std::size_t end = std::min(line.text.find_first_of(" \t='("), line.text.size());
    const std::string rest = trim(line.text.substr(end));
    if (line.text[0] == '@') {
      add_options({line.text.substr(1), line.place}, options_, source_);
    } else if (!rest.empty() && line.text[0] != '!' && rest.find_first_of("='(") != 0 &&
               line.text.find("/d") > end) {
      read_command(lower_case(line.text.substr(0, end)), {rest, line.place});
    } else {
      read_formula(line);
    }
  }

  void read_command(const std::string& word, const Located& rest) {
    if (word.starts_with("au")) {
      add_output(sides_of(rest));
      return;
    }
    for (const auto& [letters, what] : refused_statements) {
      if (word.starts_with(letters)) {
        throw InputError(rest.place,
                         fmt::format("'{}': shoal cannot run {}.", printable(word), what));
      }
    }
    if (word.find_first_of("pniw") != 0) {
      throw InputError(rest.place, fmt::format("unknown statement '{}'.{}", printable(word),
                                               suggest(word, {"par", "number", "init", "aux",
                                                              "wiener", "done"})));
    }
    for (const Definition& item : items_of(rest)) {
      if (word[0] == 'i') {
        starts_.push_back(item);
      } else if (word[0] == 'w') {
        source_.wiener.push_back({declare(item.name, rest.place), item.expression});
      } else {
        source_.parameters.push_back({declare(item.name, rest.place), number(item)});
      }
    }
  }

  /// An aux name is only a label, so P.E is allowed, and so is the name of a variable.
  void add_output(const Definition& output) {
    const Place& place = output.expression.place;
    const std::string label = trim(printable(output.name));
    if (label.empty()) {
      throw InputError(place, "this aux has no name. Write it as in aux total=x+y.");
    }
    if (!labels_.insert(lower_case(label)).second) {
      throw defined_twice(label, place);
    }
    source_.outputs.push_back({label, output.expression});
  }

  static Definition sides_of(const Located& line) {
    const std::size_t equals = line.text.find('=');
    if (equals == std::string::npos) {
      throw InputError(line.place,
                       "this line is neither a statement nor a formula. A comment starts with #.");
    }
    std::string left = line.text.substr(0, equals);
    std::erase_if(left, [](char c) { return c == ' ' || c == '\t'; });
    return {left, {trim(line.text.substr(equals + 1)), line.place}};
  }

  void add_equation(const std::string& name, const Located& formula) {
    source_.equations.push_back({declare(name, formula.place), formula});
    source_.state.push_back({source_.equations.back().name, {"0", formula.place}});
  }

  void read_formula(const Located& line) {
    const auto [left, formula] = sides_of(line);
    const std::string plain = lower_case(left);
    const std::size_t open = left.find('(');
    if (plain == "0") {
      throw InputError(line.place, "shoal cannot run algebraic equations (0=).");
    }
    if (plain.ends_with('\'') || plain.ends_with("’")) {
      add_equation(left.substr(0, left.size() - (plain.ends_with('\'') ? 1 : 3)), formula);
    } else if (plain.starts_with('d') && plain.ends_with("/dt")) {
      add_equation(left.substr(1, left.size() - 4), formula);
    } else if (plain.ends_with("(t+1)")) {
      source_.is_map = true;
      add_equation(left.substr(0, open), formula);
    } else if (plain.ends_with("(0)")) {
      starts_.push_back({left.substr(0, open), formula});
    } else if (open != std::string::npos && plain.ends_with(')')) {
      source_.functions.push_back({declare(left.substr(0, open), line.place),
                                   split(plain.substr(open + 1, plain.size() - open - 2), ','),
                                   formula});
    } else if (plain.starts_with('!')) {
      derived_.push_back({declare(left.substr(1), line.place), formula});
    } else {
      source_.pieces.push_back({declare(left, line.place), formula});
    }
  }

  void translate_all() {
    std::vector<UserFunction> supplied;
    std::set<std::string> waiting;
    const auto rewrite = [&](Located& formula, const std::vector<std::string>& arguments = {}) {
      const auto name = [&](const std::string& word) -> std::optional<std::string> {
        if (std::ranges::count(arguments, word) > 0) {
          return argument_name(word);
        }
        if (names_.contains(word) && waiting.contains(names_.at(word))) {
          throw InputError(formula.place,
                           fmt::format("'{}' is used before it is defined, where XPPAUT would take "
                                       "its value from the step before. Move its line up.",
                                       word));
        }
        return names_.contains(word) ? std::optional(names_.at(word))
               : word == "t" && start_time_ != 0
                   ? std::optional(fmt::format("(t + {})", start_time_))
                   : std::nullopt;
      };
      formula.text = translate(formula, {name, supplied});
    };
    for (UserFunction& function : source_.functions) {
      rewrite(function.body, function.arguments);
      std::ranges::transform(function.arguments, function.arguments.begin(),
                             std::bind_front(&Reader::argument_name, this));
    }
    for (auto* definitions : {&source_.equations, &source_.outputs}) {
      for (Definition& definition : *definitions) {
        rewrite(definition.expression);
      }
    }
    for (auto* definitions : {&derived_, &source_.pieces}) {
      std::ranges::copy(names_of(*definitions), std::inserter(waiting, waiting.end()));
      for (Definition& definition : *definitions) {
        rewrite(definition.expression);
        waiting.erase(definition.name);
      }
    }
    std::ranges::copy(derived_, std::back_inserter(source_.parameters));
    std::ranges::copy(supplied, std::back_inserter(source_.functions));
  }

  /// An argument hides the name that it is spelt like.
  [[nodiscard]] std::string argument_name(const std::string& word) const {
    return names_.contains(word) ? names_.at(word) : word;
  }

  ModelSource source_;
  std::map<std::string, std::string> names_; ///< From lower case to shoal's spelling.
  std::set<std::string> labels_;             ///< Of the aux lines, in lower case.
  std::vector<Definition> starts_;
  std::vector<Definition> derived_;
  AtOptions options_;
  double start_time_ = 0;
};

} // namespace

ModelSource read(const std::string& text, const std::string& file) {
  return Reader(text, file).run();
}

} // namespace shoal::xpp
