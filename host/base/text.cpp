#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>
#include <charconv>
#include <cmath>

namespace shoal {
namespace {

/// Edits between two words, where a swap of neighbours is one and letter case is free.
std::size_t edit_distance(std::string_view a, std::string_view b) {
  const auto same = [&](std::size_t i, std::size_t j) {
    return std::tolower(static_cast<unsigned char>(a[i - 1])) ==
           std::tolower(static_cast<unsigned char>(b[j - 1]));
  };
  std::vector<std::vector<std::size_t>> cost(a.size() + 1, std::vector<std::size_t>(b.size() + 1));
  for (std::size_t i = 0; i <= a.size(); ++i) {
    for (std::size_t j = 0; j <= b.size(); ++j) {
      if (i == 0 || j == 0) {
        cost[i][j] = i + j;
        continue;
      }
      cost[i][j] = std::min(
          {cost[i - 1][j] + 1, cost[i][j - 1] + 1, cost[i - 1][j - 1] + (same(i, j) ? 0 : 1)});
      if (i > 1 && j > 1 && same(i, j - 1) && same(i - 1, j)) {
        cost[i][j] = std::min(cost[i][j], cost[i - 2][j - 2] + 1);
      }
    }
  }
  return cost[a.size()][b.size()];
}

} // namespace

std::string lower_case(std::string text) {
  std::ranges::transform(text, text.begin(),
                         [](unsigned char c) { return c < 128 ? std::tolower(c) : c; });
  return text;
}

std::string trim(std::string_view text) {
  const auto first = text.find_first_not_of(" \t\r\n");
  if (first == std::string_view::npos) {
    return {};
  }
  return std::string(text.substr(first, text.find_last_not_of(" \t\r\n") - first + 1));
}

std::vector<std::string> split(std::string_view text, char separator) {
  std::vector<std::string> parts;
  std::size_t start = 0;
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += static_cast<int>(text[i] == '(' || text[i] == '[') -
             static_cast<int>(text[i] == ')' || text[i] == ']');
    if (text[i] == separator && depth <= 0) {
      parts.push_back(trim(text.substr(start, i - start)));
      start = i + 1;
    }
  }
  parts.push_back(trim(text.substr(start)));
  return parts;
}

std::size_t find_outside_brackets(std::string_view text, char wanted) {
  int depth = 0;
  for (std::size_t i = 0; i < text.size(); ++i) {
    depth += static_cast<int>(text[i] == '[') - static_cast<int>(text[i] == ']');
    if (text[i] == wanted && depth <= 0) {
      return i;
    }
  }
  return std::string_view::npos;
}

std::string join(const std::vector<std::string>& parts, std::string_view separator) {
  std::string text;
  for (std::size_t i = 0; i < parts.size(); ++i) {
    text.append(i == 0 ? "" : separator).append(parts[i]);
  }
  return text;
}

std::optional<std::string> closest(std::string_view word,
                                   const std::vector<std::string>& candidates) {
  constexpr std::size_t longest = 80;
  std::optional<std::string> best;
  std::size_t fewest = std::min(word.size(), 2 + word.size() / 4);
  for (const std::string& candidate : candidates) {
    if (word.size() > longest || candidate.size() > longest) {
      continue;
    }
    const bool abbreviated = word.size() > 2 && candidate.starts_with(word);
    const std::size_t edits = abbreviated ? 1 : edit_distance(word, candidate);
    if (edits < fewest) {
      fewest = edits;
      best = candidate;
    }
  }
  return best;
}

std::string suggest(std::string_view word, const std::vector<std::string>& candidates) {
  if (const auto best = closest(word, candidates)) {
    return fmt::format(" Did you mean '{}'?", *best);
  }
  constexpr std::size_t most = 40;
  return candidates.empty() || candidates.size() > most
             ? ""
             : fmt::format(" Choose from: {}.", join(candidates));
}

std::string list_of_choices(std::string_view word, const std::vector<std::string>& candidates) {
  constexpr std::size_t most = 80;
  const std::optional<std::string> best = closest(word, candidates);
  std::vector<std::string> listed = candidates;
  if (listed.size() > most) {
    listed.resize(most);
    listed.push_back(fmt::format("and {} more", candidates.size() - most));
  }
  return printable((best ? fmt::format(" Did you mean '{}'?", *best) : "") +
                   (listed.empty() ? "" : fmt::format(" Choose from: {}.", join(listed))));
}

std::string printable(std::string_view text) {
  std::string result(text);
  std::ranges::replace_if(
      result, [](unsigned char c) { return c < 0x20 || c == 0x7f; }, ' ');
  return result;
}

std::optional<double> plain_number(std::string_view text) {
  double value = 0;
  const auto [stop, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && stop == text.data() + text.size() && std::isfinite(value)
             ? std::optional(value)
             : std::nullopt;
}

std::string excerpt(std::string_view text) {
  std::size_t end = std::min<std::size_t>(text.size(), 60);
  while (end < text.size() && (text[end] & 0xc0) == 0x80) { // Within a character of UTF-8.
    ++end;
  }
  return printable(text.substr(0, end)) + (end < text.size() ? "..." : "");
}

std::string spaced(std::string name) {
  std::ranges::replace(name, '_', ' ');
  return name;
}

std::vector<const char*> pointers_to(const std::vector<std::string>& texts) {
  std::vector<const char*> pointers(texts.size());
  std::ranges::transform(texts, pointers.begin(),
                         [](const std::string& text) { return text.c_str(); });
  return pointers;
}

std::string with_commas(long long number) {
  std::string text = std::to_string(number);
  for (auto i = std::ssize(text) - 3; i > (number < 0 ? 1 : 0); i -= 3) {
    text.insert(i, ",");
  }
  return text;
}

std::string count_of(long long number, std::string_view noun) {
  return fmt::format("{} {}{}", with_commas(number), noun, number == 1 ? "" : "s");
}

std::string with_prefix(double number) {
  for (const char* prefix : {"", "k", "M", "G", "T", "P"}) {
    if (number < 999.5) {
      return fmt::format("{:.3g} {}", number, prefix);
    }
    number /= 1000;
  }
  return fmt::format("{:.3g} E", number);
}

std::string duration_text(double seconds) {
  if (seconds < 59.5) {
    return fmt::format("{:.2g} s", std::max(seconds, 0.001));
  }
  const long long whole = std::llround(std::min(seconds, 1e15));
  if (whole < 3600) {
    return fmt::format("{} min {} s", whole / 60, whole % 60);
  }
  return fmt::format("{} h {} min", whole / 3600, whole / 60 % 60);
}

} // namespace shoal
