#include "host/model/xpp/statements.hpp"

#include "host/base/text.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <sstream>

namespace shoal::xpp {
namespace {

constexpr std::size_t most_statement_bytes = 16'000'000;
constexpr int deepest_include = 8;
constexpr std::size_t most_warnings = 40;

std::optional<int> whole(const std::string& text) {
  int value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  const bool is_whole = error == std::errc() && stop == text.data() + text.size();
  return is_whole && value > -40'000 && value < 40'000 ? std::optional(value) : std::nullopt;
}

struct Range {
  int first;
  int last;
};

std::optional<Range> range_in(const std::string& line) {
  const std::size_t dots = line.find("..");
  const std::size_t open = line.rfind('[', dots);
  const std::size_t close = line.find(']', open);
  if (dots == std::string::npos || close == std::string::npos || close < dots) {
    return std::nullopt;
  }
  const auto first = whole(trim(line.substr(open + 1, dots - open - 1)));
  const auto last = whole(trim(line.substr(dots + 2, close - dots - 2)));
  return first && last ? std::optional(Range{*first, *last}) : std::nullopt;
}

/// The value of [3], [j], [j+1], [j*2] or a range.
std::optional<int> index_in(const std::string& brackets, std::optional<int> j) {
  const std::string inside = lower_case(without_spaces(brackets.substr(1, brackets.size() - 2)));
  if (inside == "j" || range_in(brackets)) {
    return j;
  }
  const auto step = inside.size() > 2 && inside[0] == 'j' ? whole(inside.substr(2)) : std::nullopt;
  if (!j || !step) {
    return whole(inside);
  }
  return inside[1] == '+'   ? std::optional(*j + *step)
         : inside[1] == '-' ? std::optional(*j - *step)
         : inside[1] == '*' ? std::optional(*j * *step)
                            : std::nullopt;
}

/// Brackets that hold no index stay, since they are a fault only in a line that has an effect.
std::string with_index(const std::string& line, std::optional<int> j) {
  std::string result;
  std::size_t done = 0;
  for (std::size_t open = line.find('['); open != std::string::npos;
       open = line.find('[', open + 1)) {
    const std::size_t close = line.find_first_of("[]", open + 1);
    if (close == std::string::npos || line[close] == '[') {
      continue;
    }
    if (const auto index = index_in(line.substr(open, close - open + 1), j)) {
      result += line.substr(done, open - done) + std::to_string(*index);
      done = close + 1;
    }
  }
  return result + line.substr(done);
}

/// In a Volterra term, such as int{k(t)#x}, a '#' is a convolution.
std::size_t comment_start(const std::string& line) {
  const std::size_t mark = std::min(line.find('#'), line.size());
  const std::string before = lower_case(line.substr(0, mark));
  const bool convolves =
      before.find("int{") != std::string::npos ||
      (before.find("int[") != std::string::npos && before.find("]{") != std::string::npos);
  return convolves ? line.size() : mark;
}

bool opens_block(const std::string& line) {
  return without_spaces(line).starts_with("%[") && range_in(line);
}

class LineReader {
public:
  explicit LineReader(ModelSource& source) : source_(source) {}

  std::vector<Statement> run() {
    read_file(source_.text, source_.file, 0);
    for (auto line = lines_.begin(); line != lines_.end(); ++line) {
      if (opens_block(line->line.text)) {
        line = add_block(line);
      } else if (const auto range = range_in(line->line.text)) {
        repeat(line, line + 1, *range, Statement::range);
      } else {
        add(*line, std::nullopt, Statement::single);
      }
    }
    return std::move(statements_);
  }

private:
  using Line = std::vector<Statement>::iterator;

  void count(std::size_t bytes, const Place& place) {
    if (bytes_ += bytes + sizeof(Statement); bytes_ > most_statement_bytes) {
      throw InputError(place, fmt::format("with its arrays and included files written out, the "
                                          "model exceeds the limit of {}B.",
                                          with_prefix(most_statement_bytes)));
    }
  }

  void read_file(const std::string& text, const std::string& file, int depth) {
    std::istringstream stream(text);
    Place place{file, 0};
    bool follows_backslash = false;
    for (std::string line; std::getline(stream, line);) {
      ++place.line;
      if (line.starts_with("#include ")) {
        include({trim(line.substr(8)), place}, depth);
        continue;
      }
      if (depth > 0 && line.starts_with("#done")) {
        return;
      }
      const Statement statement = joined(line, stream, place);
      if (follows_backslash && !statement.line.text.empty()) {
        warn(source_, statement.line.place,
             "XPPAUT joins this line to the comment above, which holds a backslash. shoal reads "
             "it as a line of its own.");
      }
      follows_backslash = statement.comment.find('\\') != std::string::npos;
      if (ends_file(statement.line, stream)) {
        return;
      }
      keep(statement);
    }
  }

  Statement joined(std::string line, std::istream& stream, Place& place) {
    Statement statement{{"", place}, "", line.starts_with(' ') || line.starts_with('\t')};
    for (bool continues = true; continues;) {
      count(line.size(), place);
      const std::string plain = trim(line);
      const bool is_comment =
          plain.starts_with('"') || (plain.starts_with('%') && plain != "%" && !opens_block(plain));
      const std::size_t end = is_comment ? 0 : comment_start(line);
      const std::size_t backslash = std::min(line.find('\\'), end);
      // Any line that starts with % closes a block.
      statement.line.text += is_comment && plain[0] == '%' ? "%" : line.substr(0, backslash);
      statement.comment = line.substr(end);
      continues = backslash < end && std::getline(stream, line);
      place.line += continues ? 1 : 0;
    }
    statement.line.text = trim(statement.line.text);
    return statement;
  }

  /// XPPAUT looks only at the first letter of `done`.
  bool ends_file(const Located& line, std::istream& rest) {
    const std::string word = keyword_of(line.text);
    if (!word.starts_with('d')) {
      return false;
    }
    if (!word.starts_with("done") && word != lower_case(line.text) && rest.peek() != EOF) {
      warn(source_, line.place,
           "a word that starts with d means 'done' to XPPAUT, so the file ends here. A comment "
           "starts with #.");
    }
    return true;
  }

  void keep(const Statement& statement) {
    const std::string& text = statement.line.text;
    if (text.starts_with('{') && is_in_markov_) {
      lines_.back().line.text += " " + text;
    } else if (!text.empty()) {
      is_in_markov_ = keyword_of(text).starts_with("ma");
      lines_.push_back(statement);
    }
  }

  void include(Located name, int depth) {
    std::erase(name.text, '"');
    count(name.text.size(), name.place);
    if (!source_.files.has(name.text)) {
      warn(source_, name.place,
           fmt::format("there is no file '{}' to include, so this line is passed over, as in "
                       "XPPAUT.",
                       excerpt(name.text)));
      return;
    }
    if (depth == deepest_include) {
      throw InputError(name.place, fmt::format("included files nest deeper than the limit of {}. "
                                               "Does one include itself?",
                                               deepest_include));
    }
    const std::string& text = source_.files.read(name);
    read_file(text, source_.files.label(name.text), depth + 1);
  }

  /// Between two lines that start with %, a whole block is repeated. Returns the second.
  Line add_block(Line head) {
    const auto end = std::find_if(head + 1, lines_.end(),
                                  [](const Statement& other) { return other.line.text[0] == '%'; });
    if (end == lines_.end()) {
      throw InputError(head->line.place,
                       "this block is never closed. End it with a line that holds only %.");
    }
    if (end != head + 1) {
      repeat(head + 1, end, range_in(head->line.text).value(), Statement::block);
    }
    return end;
  }

  void repeat(Line first, Line end, Range range, Statement::Origin origin) {
    std::for_each(first, end, [&](const Statement& line) { note_stems(line.line.text); });
    const int step = range.last < range.first ? -1 : 1;
    for (int j = range.first; j != range.last + step; j += step) {
      std::for_each(first, end, [&](const Statement& line) { add(line, j, origin); });
    }
  }

  void note_stems(const std::string& line) {
    for (std::size_t open = line.find('['); open != std::string::npos && open > 0;
         open = line.find('[', open + 1)) {
      const std::size_t start = line.find_last_of(" \t,;=+-*/^(){}[]<>&|!", open - 1) + 1;
      const std::string stem = lower_case(line.substr(start, open - start));
      const bool is_rate = start == 0 && stem.starts_with('d') && line.find('/') < line.find('=');
      if (is_name(stem)) {
        source_.stems.insert(stem.substr(is_rate ? 1 : 0));
      }
    }
  }

  void add(Statement statement, std::optional<int> j, Statement::Origin origin) {
    std::string& text = statement.line.text;
    count(text.size() + statement.comment.size(), statement.line.place);
    statement.origin = origin;
    statement.has_brackets = text.find(']') < text.find('=');
    if (text[0] != '%') {
      text = with_index(text, j);
      statements_.push_back(std::move(statement));
    }
  }

  ModelSource& source_;
  std::vector<Statement> lines_;
  std::vector<Statement> statements_;
  std::size_t bytes_ = 0;
  bool is_in_markov_ = false;
};

} // namespace

std::string without_spaces(std::string text) {
  std::erase_if(text, [](char c) { return c == ' ' || c == '\t'; });
  return text;
}

std::string keyword_of(const std::string& line) {
  const std::size_t end = std::min(line.find_first_of(" \t='(/"), line.size());
  const std::size_t next = std::min(line.find_first_not_of(" \t", end), line.size());
  std::string word = lower_case(line.substr(0, end));
  const bool has_equals = line.find('=') != std::string::npos;
  const bool is_formula =
      next < line.size() && line.find_first_of("='(/", next) == next && (has_equals || next == end);
  if (word.starts_with("done") && !has_equals) {
    return word;
  }
  return is_formula || word.starts_with('!') ? "" : word;
}

void warn(ModelSource& source, const Place& place, const std::string& text) {
  std::vector<std::string>& warnings = source.warnings;
  const std::string head = place.to_string() + ": ";
  const auto of_line =
      std::ranges::count_if(warnings, [&](const std::string& w) { return w.starts_with(head); });
  if (warnings.size() > most_warnings || of_line >= 3 ||
      std::ranges::count(warnings, head + text) > 0) {
    return;
  }
  warnings.push_back(head + (warnings.size() < most_warnings
                                 ? text
                                 : "this line and later ones have further warnings, which are "
                                   "left out. Mend those above to see them."));
}

std::vector<Statement> statements_of(ModelSource& source) {
  return LineReader(source).run();
}

} // namespace shoal::xpp
