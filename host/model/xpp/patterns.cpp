#include "host/model/xpp/patterns.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::xpp {
namespace {

bool is_numeral(char c) {
  return c >= '0' && c <= '9';
}

bool is_word_byte(char c) {
  return c == '_' || static_cast<unsigned char>(c) > 127 ||
         std::isalnum(static_cast<unsigned char>(c)) != 0;
}

/// Of the name, the number or the single sign that starts here.
std::size_t word_end(const std::string& text, std::size_t start) {
  if (text.compare(start, 2, "..") == 0) {
    return start + 2;
  }
  const bool is_number = is_numeral(text[start]) || text[start] == '.';
  const auto continues = [&](std::size_t at) {
    const bool is_exponent = (text[at] == '-' || text[at] == '+') && text[at - 1] == 'e';
    return is_word_byte(text[at]) ||
           (is_number && (is_exponent || (text[at] == '.' && text[at + 1] != '.')));
  };
  std::size_t end = start + 1;
  while ((is_number || is_word_byte(text[start])) && end < text.size() && continues(end)) {
    ++end;
  }
  return end;
}

std::string linear_text(long slope, long offset, const std::string& index, bool stands_alone) {
  if (slope == 0 || (slope == 1 && offset == 0)) {
    return slope == 0 ? std::to_string(offset) : index;
  }
  const std::string term =
      std::abs(slope) == 1 ? index : fmt::format("{}*{}", std::abs(slope), index);
  const std::string text =
      slope < 0     ? fmt::format("{} - {}", offset, term)
      : offset == 0 ? term
                    : fmt::format("{} {} {}", term, offset < 0 ? '-' : '+', std::abs(offset));
  return stands_alone ? text : "(" + text + ")";
}

/// Nothing if anything else stands between its terms, since the order of additions must stay.
std::vector<Pattern> terms_in(const std::string& group) {
  std::vector<Pattern> terms;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t at = 0; at < group.size(); ++at) {
    depth += static_cast<int>(group[at] == '(' || group[at] == '[') -
             static_cast<int>(group[at] == ')' || group[at] == ']');
    if (depth == 0 && group[at] == ' ') {
      if (group.compare(at, 3, " + ") != 0) {
        return {};
      }
      terms.emplace_back(group.substr(start, at - start));
      at += 2;
      start = at + 1;
    }
  }
  terms.emplace_back(group.substr(start));
  return terms;
}

struct Group {
  std::string text;
  std::size_t sums = 0; ///< How deep they nest in it.
};

void close_group(std::vector<Group>& open, std::span<const std::string> indices) {
  Group inner = std::move(open.back());
  open.pop_back();
  Group& outer = open.back();
  const bool is_call = !outer.text.empty() && is_word_byte(outer.text.back());
  const std::vector<Pattern> terms =
      is_call || inner.sums == indices.size() ? std::vector<Pattern>() : terms_in(inner.text);
  if (terms.size() >= 3 && run_length(terms) == terms.size() &&
      terms[0].numbers != terms[1].numbers) {
    const std::string& index = indices[inner.sums++];
    const long first = *std::ranges::mismatch(terms[0].numbers, terms[1].numbers).in1;
    outer.text += fmt::format("sum({}={}..{}, {})", index, first, first + std::ssize(terms) - 1,
                              text_of_run(terms, index, first));
  } else {
    outer.text += "(" + inner.text + ")";
  }
  outer.sums = std::max(outer.sums, inner.sums);
}

} // namespace

Pattern::Pattern(const std::string& text) : pieces(1) {
  for (std::size_t start = 0, end = 0; start < text.size(); start = end) {
    end = word_end(text, start);
    const std::string word = text.substr(start, end - start);
    if (word.size() <= 5 && std::ranges::all_of(word, is_numeral)) {
      numbers.push_back(std::stol(word));
      pieces.emplace_back();
    } else {
      pieces.back() += word;
    }
  }
}

std::size_t run_length(std::span<const Pattern> patterns) {
  const std::vector<long>& first = patterns[0].numbers;
  const auto fits = [&](std::size_t k, long steepest) {
    bool is_even = patterns[k].pieces == patterns[0].pieces;
    for (std::size_t n = 0; is_even && n < first.size(); ++n) {
      const long slope = patterns[1].numbers[n] - first[n];
      is_even = patterns[k].numbers[n] == first[n] + static_cast<long>(k) * slope &&
                std::abs(slope) <= steepest;
    }
    return is_even;
  };
  std::size_t length = 1;
  while (length < patterns.size() && fits(length, 100'000)) {
    ++length;
  }
  // Any two numbers lie on a line.
  return length == 2 && !fits(1, 1) ? 1 : length;
}

std::string text_of_run(std::span<const Pattern> run, const std::string& index, long first) {
  const std::vector<std::string>& pieces = run[0].pieces;
  std::string text = pieces[0];
  for (std::size_t n = 0; n < run[0].numbers.size(); ++n) {
    const long slope = run[1].numbers[n] - run[0].numbers[n];
    const bool stands_alone = pieces[n].ends_with('[') && pieces[n + 1].starts_with(']');
    text +=
        linear_text(slope, run[0].numbers[n] - slope * first, index, stands_alone) + pieces[n + 1];
  }
  return text;
}

std::string with_sums(const std::string& text, std::span<const std::string> indices) {
  std::vector<Group> open(1);
  for (const char c : text) {
    if (c == '(') {
      open.emplace_back();
    } else if (c == ')' && open.size() > 1) {
      close_group(open, indices);
    } else {
      open.back().text += c;
    }
  }
  return open.size() == 1 ? open[0].text : text;
}

std::string with_names(const std::string& text,
                       const std::function<std::string(const std::string&)>& change) {
  std::string result;
  for (std::size_t start = 0, end = 0; start < text.size(); start = end) {
    end = word_end(text, start);
    const std::string word = text.substr(start, end - start);
    result += is_word_byte(word[0]) && !is_numeral(word[0]) ? change(word) : word;
  }
  return result;
}

} // namespace shoal::xpp
