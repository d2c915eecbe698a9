#include "host/model/xpp/statements.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <sstream>

namespace shoal::xpp {
namespace {

constexpr std::size_t most_bytes = 4'000'000;

std::optional<int> whole(const std::string& text) {
  int value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && stop == text.data() + text.size() && std::abs(value) < 40'000
             ? std::optional(value)
             : std::nullopt;
}

struct Range {
  int first;
  int last;
};

std::optional<Range> range_in(const Located& line) {
  const std::size_t dots = line.text.find("..");
  const std::size_t open = line.text.rfind('[', dots);
  const std::size_t close = line.text.find(']', open);
  if (dots == std::string::npos || open == std::string::npos || close == std::string::npos ||
      close < dots) {
    return std::nullopt;
  }
  const auto first = whole(trim(line.text.substr(open + 1, dots - open - 1)));
  const auto last = whole(trim(line.text.substr(dots + 2, close - dots - 2)));
  if (!first || !last || *first > *last) {
    throw InputError(line.place, "an array runs between two whole numbers, as in x[1..10].");
  }
  return Range{*first, *last};
}

/// Replaces each [j], [j+1], [j*2] or range by its number.
Located with_index(const Located& line, std::optional<int> j) {
  Located result{"", line.place};
  std::size_t done = 0;
  for (std::size_t open = line.text.find('['); open != std::string::npos;
       open = line.text.find('[', done)) {
    const std::size_t close = line.text.find_first_of("[]", open + 1);
    if (close == std::string::npos || line.text[close] == '[') {
      throw InputError(line.place, "a '[' is never closed. Add the ']' after its index.");
    }
    std::string inside = lower_case(line.text.substr(open + 1, close - open - 1));
    std::erase(inside, ' ');
    const char op = j && inside.size() > 2 && inside[0] == 'j' ? inside[1] : '\0';
    const auto number = inside == "j" || inside.find("..") != std::string::npos
                            ? j
                            : whole(inside.substr(op == '+' || op == '-' || op == '*' ? 2 : 0));
    if (!number) {
      throw InputError(
          line.place,
          fmt::format("'[{}]' is no index. In an array, write [j], [j+1], [j-1] or [j*2].",
                      printable(inside.substr(0, 40))));
    }

    result.text += line.text.substr(done, open - done) + std::to_string(op == '+'   ? *j + *number
                                                                        : op == '-' ? *j - *number
                                                                        : op == '*' ? *j * *number
                                                                                    : *number);
    done = close + 1;
  }
  result.text += line.text.substr(done);
  return result;
}

std::vector<Located> joined_lines(const std::string& text, const std::string& file) {
  std::vector<Located> lines;
  std::istringstream stream(text);
  bool continues = false;
  int number = 0;
  for (std::string line; std::getline(stream, line);) {
    const Place place{file, ++number};
    line = trim(line);
    const std::string plain = lower_case(line);
    if (plain.starts_with("#include")) {
      throw InputError(place, "shoal does not follow #include. Paste that file's lines here.");
    }
    if (plain[0] != '#' &&
        (plain.find("int{") != std::string::npos || plain.find("int[") != std::string::npos)) {
      throw InputError(place, "shoal cannot run Volterra terms (int).");
    }
    line = line.starts_with('"') ? "" : trim(line.substr(0, line.find('#')));
    if (!continues) {
      lines.push_back({"", place});
    }
    continues = line.find('\\') != std::string::npos;
    lines.back().text += line.substr(0, line.find('\\'));
    if (plain.starts_with("done") && plain.find('=') == std::string::npos) {
      break;
    }
  }
  std::erase_if(lines, [](const Located& line) { return line.text.empty(); });
  return lines;
}

} // namespace

std::string lower_case(std::string text) {
  std::ranges::transform(text, text.begin(),
                         [](unsigned char c) { return c < 128 ? std::tolower(c) : c; });
  return text;
}

std::vector<Located> statements_of(const std::string& text, const std::string& file) {
  const std::vector<Located> lines = joined_lines(text, file);
  std::vector<Located> statements;
  std::size_t bytes = 0;
  for (auto line = lines.begin(); line != lines.end(); ++line) {
    const std::string plain = lower_case(line->text);
    if (plain[0] == 'd' && plain.find_first_of("=' \t") == std::string::npos) {
      break;
    }
    const std::optional<Range> range = range_in(*line);
    if (!range) {
      statements.push_back(with_index(*line, std::nullopt));
      continue;
    }
    // Between two lines that start with %, a whole block is repeated.
    const bool is_block = plain[0] == '%';
    const auto first = line + (is_block ? 1 : 0);
    line = is_block ? std::find_if(first, lines.end(),
                                   [](const Located& other) { return other.text[0] == '%'; })
                    : line;
    if (line == lines.end()) {
      throw InputError((first - 1)->place,
                       "this block is never closed. End it with a line that holds only %.");
    }
    for (int j = range->first; j <= range->last; ++j) {
      for (auto member = first; member != line + (is_block ? 0 : 1); ++member) {
        statements.push_back(with_index(*member, j));
        bytes += statements.back().text.size() + sizeof(Located);
        if (bytes > most_bytes) {
          throw InputError(member->place,
                           fmt::format("written out, the arrays exceed the limit of {}B.",
                                       with_prefix(most_bytes)));
        }
      }
    }
  }
  return statements;
}

} // namespace shoal::xpp
