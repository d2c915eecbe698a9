#include "host/present/latex.hpp"

#include "host/base/text.hpp"
#include "host/model/model_files.hpp"
#include "host/present/latex_formula.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// More would keep a browser busy, and nobody reads them.
constexpr std::size_t most_latex_lines = 60;
constexpr std::size_t longest_formula = 2000;

std::string formula_for(const Located& expression) {
  if (names_file(expression.text)) {
    return latex_words(expression.text);
  }
  try {
    return expression.text.size() > longest_formula ? "\\ldots" : latex_formula(expression.text);
  } catch (const InputError&) {
    return latex_words(expression.text);
  }
}

std::string for_ranges(const std::string& ranges) {
  return ranges.empty() ? "" : "\\quad (" + ranges + ")";
}

std::string for_ranges(const std::optional<Located>& ranges) {
  return ranges ? for_ranges(latex_key("x[" + ranges->text + "]").ranges) : "";
}

class ModelSetter {
public:
  explicit ModelSetter(const ModelSource& model) : model_(model) {}

  std::string text() {
    add_equations();
    add_reactions();
    for (const UserFunction& function : model_.functions) {
      add(latex_formula(function.name + "(" + join(function.arguments) + ")"),
          "= " + formula_for(function.body));
    }
    for (const Definition& piece : model_.pieces) {
      const LatexKey key = latex_key(piece.name);
      add(key.name, "= " + formula_for(piece.expression) + for_ranges(key.ranges));
    }
    add_events();
    add_bounds();
    add_white_noise();
    if (lines_.size() > most_latex_lines) {
      lines_.resize(most_latex_lines);
      add("", "\\vdots");
    }
    add_values("start", model_.state);
    add_values("history", model_.histories);
    add_values("parameters", model_.parameters);
    return "\\begin{aligned}\n" + join(lines_, " \\\\\n") + "\n\\end{aligned}";
  }

private:
  void add(const std::string& left, const std::string& right) {
    lines_.push_back(left + " &" + right);
  }

  /// In a map, each noise is a standard normal.
  [[nodiscard]] std::string noise_term(const NoiseTerm& term) const {
    const std::string process = term.process.empty()
                                    ? latex_key(term.variable).name
                                    : latex_words(term.process.substr(term.process.find(' ') + 1));
    const char* form = model_.is_map                               ? "\\,\\xi"
                       : model_.calculus == Calculus::stratonovich ? " \\circ dW"
                                                                   : "\\,dW";
    return fmt::format("{}{}_{{{}}}", latex_factor(term.coefficient.text), form, process);
  }

  void add_equations() {
    std::vector<NoiseTerm> others = model_.noise;
    for (const Definition& equation : model_.equations) {
      const LatexKey key = latex_key(equation.name);
      std::string noise;
      std::erase_if(others, [&](const NoiseTerm& term) {
        noise += term.variable == equation.name ? " + " + noise_term(term) : "";
        return term.variable == equation.name;
      });
      const std::string rest = noise + for_ranges(key.ranges);
      if (model_.is_map) {
        add(key.name, "\\mapsto " + formula_for(equation.expression) + rest);
      } else if (noise.empty()) {
        add("\\frac{d" + key.name + "}{dt}", "= " + formula_for(equation.expression) + rest);
      } else {
        add("d" + key.name, "= " + latex_factor(equation.expression.text) + "\\,dt" + rest);
      }
    }
    for (const NoiseTerm& term : others) {
      const LatexKey key = latex_key(term.variable);
      add("\\text{noise of } " + key.name, ":\\ " + noise_term(term) + for_ranges(key.ranges));
    }
  }

  void add_reactions() {
    for (const Reaction& reaction : model_.reactions) {
      std::vector<std::string> changes;
      for (const Definition& change : reaction.changes) {
        const std::string name = latex_key(change.name).name;
        const std::string by = latex_term(change.expression.text);
        changes.push_back(
            fmt::format("{0} \\to {0} {1}{2}", name, by.starts_with('-') ? "" : "+ ", by));
      }
      add(join(changes, ",\\ "),
          "\\quad\\text{at rate } " + formula_for(reaction.rate) + for_ranges(reaction.ranges));
    }
  }

  void add_events() {
    for (const EventSource& event : model_.events) {
      std::vector<std::string> resets;
      for (const Definition& reset : event.resets) {
        resets.push_back(latex_key(reset.name).name + " \\to " + formula_for(reset.expression));
      }
      std::vector<std::string> times;
      std::ranges::transform(event.times, std::back_inserter(times), formula_for);
      const std::string when = event.when     ? "when } " + formula_for(*event.when)
                               : event.period ? "every } " + formula_for(*event.period)
                                              : "at } t = " + join(few_of(times, 8));
      add(join(resets, ",\\ "), "\\quad\\text{" + when + for_ranges(event.ranges));
    }
  }

  void add_bounds() {
    for (const Bound& bound : model_.bounds) {
      const LatexKey key = latex_key(bound.variable);
      add((bound.lower ? formula_for(*bound.lower) + " \\le " : "") + key.name +
              (bound.upper ? " \\le " + formula_for(*bound.upper) : ""),
          fmt::format("\\quad\\text{{{}}}{}", bound.absorbs ? "absorbing" : "reflecting",
                      for_ranges(key.ranges)));
    }
  }

  void add_white_noise() {
    for (const Definition& noise : model_.wiener) {
      const LatexKey key = latex_key(noise.name);
      const char* kind = model_.is_map                               ? "a standard normal"
                         : model_.calculus == Calculus::stratonovich ? "white noise (Stratonovich)"
                         : model_.calculus == Calculus::ito          ? "white noise (Itô)"
                                                                     : "white noise";
      add(key.name, fmt::format("\\quad\\text{{is {}}}{}", kind, for_ranges(key.ranges)));
    }
  }

  static std::vector<std::string> few_of(std::vector<std::string> texts, std::size_t most) {
    if (texts.size() > most) {
      texts.resize(most);
      texts.emplace_back("\\ldots");
    }
    return texts;
  }

  void add_values(const std::string& heading, const std::vector<Definition>& definitions) {
    constexpr std::size_t in_a_line = 5;
    std::vector<std::string> values;
    for (const Definition& own : definitions) {
      const bool is_long = own.expression.text.size() > 120;
      values.push_back(latex_key(own.name).name + " = " +
                       (is_long ? "\\ldots" : formula_for(own.expression)));
    }
    values = few_of(values, 8 * in_a_line);
    for (std::size_t k = 0; k < values.size(); ++k) {
      if (k % in_a_line == 0) {
        add(k == 0 ? "\\text{" + heading + "}" : "", "\\quad " + values[k]);
      } else {
        lines_.back() += ",\\quad " + values[k];
      }
    }
  }

  const ModelSource& model_;
  std::vector<std::string> lines_;
};

} // namespace

std::string latex_of(const ModelSource& model) {
  return ModelSetter(model).text();
}

} // namespace shoal
