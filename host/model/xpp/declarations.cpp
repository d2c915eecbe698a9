#include "host/model/xpp/declarations.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <functional>

namespace shoal::xpp {
namespace {

constexpr std::size_t most_symbols = 20'000;

Definition sides_of(const Located& line) {
  const std::size_t equals = line.text.find('=');
  if (equals == std::string::npos) {
    throw InputError(line.place,
                     "this line is neither a statement nor a formula. A comment starts with #.");
  }
  return {without_spaces(line.text.substr(0, equals)),
          {trim(line.text.substr(equals + 1)), line.place}};
}

/// The first word, and what follows it.
Definition head_of(const Located& line, const char* separators = " \t") {
  const std::size_t end = std::min(line.text.find_first_of(separators), line.text.size());
  return {line.text.substr(0, end), {trim(line.text.substr(end)), line.place}};
}

/// XPPAUT 6 takes a sign only straight after the '=', and then no other text after a number
/// unless that is negative or an operator follows it.
bool is_start_lost(const std::string& after_equals) {
  if (after_equals.starts_with('-')) {
    return false;
  }
  const std::string text = without_spaces(after_equals);
  const std::size_t end = text.find_first_not_of("0123456789.eE+-");
  return text.find_first_of("+-") == 0 ||
         (end != std::string::npos && text.find_first_of("*^/,)|<>&=", end) != end);
}

class StatementReader {
public:
  explicit StatementReader(ModelSource& source) : source_(source) {}

  Declarations run() {
    const std::vector<Statement> statements = statements_of(source_);
    for (const Statement& statement : statements) {
      read(statement);
    }
    if (std::ranges::count(file_.symbols, Symbol::variable, &Symbol::role) +
            std::ranges::count(file_.symbols, Symbol::markov, &Symbol::role) ==
        0) {
      throw InputError({source_.file}, "the file has no equation, such as x'=-x.");
    }
    check_library();
    file_.name_symbols(source_);
    std::ranges::for_each(starts_, std::bind_front(&StatementReader::set_start, this));
    return std::move(file_);
  }

private:
  struct Start {
    enum Form { listed, own_line, array };
    Item item;
    Form form;
    bool is_lost = false; ///< By XPPAUT 6.
  };

  Symbol& declare(Symbol::Role role, const std::string& name, const Located& formula) {
    if (file_.symbols.size() == most_symbols) {
      throw InputError(formula.place,
                       fmt::format("the limit is {} names.", with_commas(most_symbols)));
    }
    return file_.symbols.emplace_back(Symbol{role, name, formula});
  }

  void read(const Statement& statement) {
    const auto& [text, place] = statement.line;
    const std::string word = keyword_of(text);
    if (text[0] == '@') {
      add_options(statement, file_.options, source_);
    } else if (place.line == 1 && place.source == source_.file && word[0] != '0' && !word.empty() &&
               word.find_first_not_of("0123456789") == std::string::npos) {
      throw InputError(place, "a file that starts with its number of equations is in XPPAUT's "
                              "old format. Rewrite it with 'xppaut -convert'.");
    } else if (word.empty()) {
      read_formula(statement);
    } else if (!read_command(word, statement) && word != "end") {
      pass_over(place);
    }
  }

  /// It quotes nothing, since an included file may be any file.
  void pass_over(const Place& place) {
    warn(source_, place,
         "this line is no statement, and is passed over, as in XPPAUT. A comment starts with #.");
  }

  /// XPPAUT tells keywords apart by their first one or two letters.
  bool read_command(const std::string& word, const Statement& statement) {
    const Located rest = head_of(statement.line).expression;
    const bool has_equals = rest.text.find('=') != std::string::npos;
    if (statement.line.text.find('=') < statement.line.text.find(' ')) {
      warn(source_, rest.place,
           "XPPAUT takes a keyword only with a space after it, and not with a tab. shoal takes "
           "both.");
    }
    if (word.find_first_of("pnw") == 0) {
      warn_of_prose(word, rest);
      declare_constants(word[0], items_of(rest, statement.comment));
    } else if (word[0] == 'i') {
      for (const Item& item : items_of(rest)) {
        starts_.push_back({item, Start::listed});
      }
    } else if (word.starts_with("ta") || word.starts_with("ma")) {
      const auto [name, definition] = head_of(rest);
      return !definition.text.empty() && declare_block(word[0], name, definition);
    } else if (word.starts_with("so")) {
      const std::string name = head_of(rest, " \t=").name;
      declare(Symbol::algebraic, name, rest).standing = Symbol::without_value;
    } else if (word.starts_with("ex")) {
      export_ = rest.place;
    } else if (has_equals && word[0] != 'b') {
      return read_assigning_command(word, rest);
    } else {
      return word[0] == 'b' || word.starts_with("on") || word.starts_with("se");
    }
    return true;
  }

  void warn_of_prose(const std::string& word, const Located& rest) {
    const auto is_short_for = [&](std::string_view keyword) { return keyword.starts_with(word); };
    const std::array keywords{"parameters", "params", "numbers", "wieners", "weiners"};
    if (rest.text.find('=') == std::string::npos && std::ranges::none_of(keywords, is_short_for)) {
      warn(source_, rest.place,
           fmt::format("to XPPAUT, a line that starts with {} declares each further word as {}. A "
                       "comment starts with #.",
                       word[0], word[0] == 'w' ? "a noise" : "a parameter of value 0"));
    }
  }

  bool declare_block(char letter, const std::string& name, const Located& definition) {
    if (letter == 'm' && definition.text.find_first_of("0123456789") != 0) {
      return false;
    }
    declare(letter == 't' ? Symbol::table : Symbol::markov, name, definition);
    return true;
  }

  bool read_assigning_command(const std::string& word, const Located& rest) {
    if (word.starts_with("au")) {
      add_output(sides_of(rest));
    } else if (word.starts_with("se")) {
      Definition set = head_of(rest, " \t{");
      std::ranges::replace_if(
          set.expression.text, [](char c) { return c == '{' || c == '}' || c == ';'; }, ' ');
      file_.sets.push_back(std::move(set));
    } else if (word.starts_with("spec") && !word.starts_with("specie")) {
      const auto [name, formula] = sides_of(rest);
      declare(Symbol::network, name, formula);
    } else if (word[0] == 'g' && !word.starts_with("gr")) {
      add_flag(rest);
    } else if (word[0] == 'v') {
      throw InputError(rest.place, "a keyword that starts with v declares a Volterra equation, "
                                   "which shoal cannot run.");
    } else {
      return false;
    }
    return true;
  }

  void declare_constants(char letter, const std::vector<Item>& items) {
    for (const Item& item : items) {
      const bool is_bare = item.value.text.empty();
      if (!item.is_in_comment && !is_name(item.name) && !item.name.empty() &&
          item.name.find_first_not_of("0123456789") == std::string::npos) {
        if (std::ranges::all_of(items, [](const Item& own) { return own.value.text.empty(); })) {
          continue; // Prose, such as "published in 2001".
        }
        throw InputError(
            item.value.place,
            fmt::format("'{}' cannot be a name. Write decimals with a point.", excerpt(item.name)));
      }
      Symbol& symbol =
          declare(letter == 'w' ? Symbol::wiener : Symbol::parameter, item.name, item.value);
      symbol.is_number = letter == 'n';
      symbol.standing = item.is_in_comment ? Symbol::in_comment
                        : is_bare          ? Symbol::without_value
                                           : Symbol::firm;
      symbol.formula.text = fmt::format("{}", item.is_in_comment ? leading_number(item.value.text)
                                                                 : number_of(item, source_));
      if (item.has_space_after_equals && !item.has_space_before_equals && !item.is_in_comment) {
        warn(source_, item.value.place,
             fmt::format("XPPAUT 6 reads {} as 0, for the space after its '='. shoal takes {}.",
                         excerpt(item.name), symbol.formula.text));
      }
    }
  }

  /// An aux name is only a label, so P.E is allowed, and so is the name of a variable.
  void add_output(const Definition& output) {
    const std::string given = trim(printable(output.name));
    const std::string base = given.empty() ? "aux" : given;
    std::string label = base;
    while (!labels_.insert(lower_case(label)).second) {
      label = fmt::format("{}_{}", base, ++repeats_[lower_case(base)] + 1);
    }
    file_.outputs.push_back({label, output.expression});
  }

  /// As in "1 x-2 {x=0; y=y+1}", where the condition may stand in braces too.
  void add_flag(const Located& rest) {
    const auto [sign, body] = head_of(rest, " \t{");
    const std::size_t first = body.text.starts_with('{') ? 1 : 0;
    const std::size_t end = body.text.find_first_of("{}", first);
    if (end == std::string::npos) {
      throw InputError(rest.place, "a global has a sign, a condition and its resets, as in global "
                                   "1 v-1 {v=0; n=n+1}.");
    }
    const double direction = leading_number(sign);
    Flag flag{std::abs(direction) < 2 ? static_cast<int>(direction) : 2,
              {body.text.substr(first, end - first), rest.place},
              {}};
    std::string resets = body.text.substr(end + 1, body.text.find('}', end + 1) - end - 1);
    std::erase(resets, '{');
    for (const std::string& reset : split(resets, ';')) {
      if (!reset.empty()) {
        flag.resets.push_back(sides_of({reset, rest.place}));
      }
    }
    file_.flags.push_back(std::move(flag));
  }

  void read_formula(const Statement& statement) {
    const Located& line = statement.line;
    const auto [left, formula] = sides_of(line);
    const std::string plain = lower_case(left);
    const std::size_t mark = std::min(left.find_first_of("'(/"), left.find("’"));
    if (plain == "0") {
      return; // What it solves for is refused where that is used.
    }
    if (mark == std::string::npos) {
      declare(plain.starts_with('!') ? Symbol::derived : Symbol::temporary,
              left.substr(plain.starts_with('!') ? 1 : 0), formula);
      return;
    }
    if (line.text.find_first_of(" \t") < line.text.find_first_of("'(/")) {
      warn(
          source_, line.place,
          "XPPAUT does not read this line as a formula, for the space after its name. shoal does.");
    }
    if (left[mark] == '(') {
      read_with_parentheses(statement, left.substr(0, mark), plain.substr(mark), formula);
    } else if (left[mark] != '/') {
      declare(Symbol::variable, left.substr(0, mark), formula);
    } else if (plain[0] == 'd') {
      declare(Symbol::variable, left.substr(1, mark - 1), formula);
    } else {
      throw InputError(line.place, "a '/' on the left belongs to a rate, as in dx/dt=-x.");
    }
  }

  void read_with_parentheses(const Statement& statement, const std::string& name,
                             const std::string& inside, const Located& formula) {
    if (inside == "(t+1)") {
      source_.is_map = true;
      declare(Symbol::variable, name, formula);
    } else if (inside == "(0)") {
      add_start(statement, name, formula);
    } else if (inside == "(t)" && formula.text.find('{') != std::string::npos) {
      throw InputError(formula.place, "shoal cannot run Volterra equations (int).");
    } else if (inside.ends_with(')') && !name.empty()) {
      declare(Symbol::function, name, formula).arguments =
          split(inside.substr(1, inside.size() - 2), ',');
    } else {
      pass_over(formula.place);
    }
  }

  void add_start(const Statement& statement, const std::string& name, const Located& formula) {
    const std::string& line = statement.line.text;
    if (statement.has_brackets && statement.origin == Statement::single) {
      warn(source_, formula.place,
           fmt::format("XPPAUT passes over a start with one index in brackets, and so does shoal. "
                       "Write {}(0)= instead.",
                       excerpt(name)));
    } else if (statement.origin == Statement::range) {
      starts_.push_back({{name, formula}, Start::array});
    } else {
      starts_.push_back(
          {{name, {trim(formula.text.substr(0, formula.text.find('%'))), formula.place}},
           Start::own_line,
           is_start_lost(line.substr(line.find('=') + 1) + statement.comment)});
    }
  }

  void set_start(const Start& start) {
    const Item& item = start.item;
    const Symbol* found = file_.find(item.name);
    const bool is_known =
        found != nullptr && (found->role == Symbol::variable || found->role == Symbol::markov);
    if (item.is_in_comment || (!is_known && start.form == Start::array)) {
      return;
    }
    if (!is_known) {
      refuse_start(start);
      return;
    }
    Symbol& symbol = file_.symbols[found - file_.symbols.data()];
    if (start.form == Start::array) {
      symbol.array_start = item.value;
    } else if (item.follows_tab) {
      warn(source_, item.value.place,
           fmt::format("XPPAUT passes over what follows a tab here, and so {} has no effect.",
                       excerpt(item.name + "=" + item.value.text)));
    } else {
      symbol.start = {fmt::format("{}", number_of(item, source_)), item.value.place};
      symbol.history = start.form == Start::own_line ? item.value : symbol.history;
    }
    if (start.is_lost && symbol.start.text != "0") {
      warn(source_, item.value.place,
           fmt::format("XPPAUT 6 starts {} at 0, for the space before the sign or the text after "
                       "the number. shoal starts it at {}.",
                       symbol.name, symbol.start.text));
    }
  }

  void refuse_start(const Start& start) {
    const Item& item = start.item;
    if (item.value.text.empty() && item.name.find_first_of("0123456789") != 0) {
      pass_over(item.value.place);
      return;
    }
    std::vector<Symbol> variables = file_.symbols;
    std::erase_if(variables, [](const Symbol& symbol) { return symbol.role != Symbol::variable; });
    throw InputError(item.value.place,
                     fmt::format("'{}' has a starting value, but no equation.{}",
                                 excerpt(item.name), suggest(item.name, names_of(variables))));
  }

  void check_library() {
    if (export_ && file_.options.contains("dll_lib")) {
      throw InputError(*export_, "shoal cannot run compiled libraries (export). Write their "
                                 "formulas into the file.");
    }
    if (export_) {
      warn(source_, *export_,
           "the file names no compiled library, so 'export' has no effect. shoal can load none.");
    }
  }

  ModelSource& source_;
  Declarations file_;
  std::vector<Start> starts_;
  std::set<std::string> labels_; ///< Of the aux lines, in lower case.
  std::map<std::string, int> repeats_;
  std::optional<Place> export_;
};

} // namespace

Declarations declarations_of(ModelSource& source) {
  return StatementReader(source).run();
}

} // namespace shoal::xpp
