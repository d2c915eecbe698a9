#include "host/base/csv_reader.hpp"

#include "host/base/text.hpp"

#include <algorithm>
#include <array>
#include <tuple>

namespace shoal {
namespace {

constexpr int most_title_rows = 100;

/// Also of no-break and zero-width spaces, which come with pasted text.
void strip_spaces(std::string& field) {
  static constexpr std::array<std::string_view, 7> spaces{" ",      "\t",     "\n",    "\u00a0",
                                                          "\u202f", "\u200b", "\ufeff"};
  const auto is_plain = [](char c) { return c > ' ' && c < '\x7f'; };
  for (std::size_t before = 0; before != field.size() && !field.empty() &&
                               !(is_plain(field.front()) && is_plain(field.back()));) {
    before = field.size();
    for (const std::string_view space : spaces) {
      field.erase(0, field.starts_with(space) ? space.size() : 0);
      field.resize(field.size() - (field.ends_with(space) ? space.size() : 0));
    }
  }
}

/// NumPy writes a header as a comment.
void uncomment(std::vector<std::string>& fields) {
  if (fields[0] == "#" && fields.size() > 1) {
    fields.erase(fields.begin());
  } else if (fields[0].starts_with('#')) {
    fields[0] = trim(fields[0].substr(1));
  }
}

} // namespace

bool looks_like_number(std::string_view text) {
  return text.find_first_of("0123456789") < 3 && text.find_first_of("eE") != 0 &&
         text.find_first_not_of("0123456789.,+-eE") == std::string_view::npos;
}

CsvReader::CsvReader(std::string_view text, std::string file,
                     const std::vector<std::string>& headings)
    : text_(text), place_{std::move(file)} {
  find_header(headings);
}

void CsvReader::rewind(char separator) {
  separator_ = separator;
  at_ = 0;
  line_ = 1;
}

void CsvReader::find_header(const std::vector<std::string>& headings) {
  // Its known headings; the fewest others; whether it is all words; its fields.
  using Merit = std::tuple<std::int64_t, std::int64_t, bool, std::size_t>;
  Merit best{-1, 0, false, 0};
  char chosen = ';';
  int header_row = 0;
  // A lone column ties, and the semicolon then leaves its decimal commas alone.
  for (const char separator : {';', ',', '\t', '|', ' '}) {
    rewind(separator);
    for (int row = 0; row < most_title_rows && next(); ++row) {
      uncomment(fields_);
      std::erase(fields_, "");
      const auto known = std::ranges::count_if(fields_, [&](const std::string& field) {
        return std::ranges::count(headings, field) > 0;
      });
      const auto others = std::ssize(fields_) - known;
      const bool is_words = std::ranges::none_of(fields_, looks_like_number);
      const Merit merit{known, known > 0 ? -others : 0, is_words, is_words ? fields_.size() : 0};
      if (merit > best && (separator != ' ' || others == 0)) {
        std::tie(best, chosen, header_row) = std::tuple(merit, separator, row);
      }
    }
  }
  if (std::get<0>(best) < 0) {
    throw InputError({place_.source},
                     "the file is empty. It needs a header, and a row for each case.");
  }
  rewind(chosen);
  for (int row = 0; next() && row < header_row; ++row) {
    if (fields_.size() > 1 && std::ranges::all_of(fields_, looks_like_number)) {
      throw InputError(place_, "these numbers stand above the header. Move them below it.");
    }
  }
  uncomment(fields_);
  is_separated_ = fields_.size() > 1;
  is_strict_ = true;
}

bool CsvReader::next() {
  for (fields_.clear(); fields_.empty() && at_ < text_.size(); ++at_, ++line_) {
    place_.line = line_;
    row_start_ = at_;
    do {
      if (std::string field = read_field(); !field.empty() || separator_ != ' ') {
        fields_.push_back(std::move(field));
      }
    } while (at_ < text_.size() && text_[at_] == separator_ && ++at_ > 0);
    while (!fields_.empty() && fields_.back().empty()) {
      fields_.pop_back();
    }
  }
  return !fields_.empty();
}

std::string CsvReader::read_field() {
  while (at_ < text_.size() && text_[at_] == ' ' && separator_ != ' ') {
    ++at_;
  }
  std::string field;
  if (at_ < text_.size() && text_[at_] == '"') {
    read_quoted(field);
  }
  const std::size_t first = at_;
  while (at_ < text_.size() && text_[at_] != separator_ && text_[at_] != '\n') {
    ++at_;
  }
  field += text_.substr(first, at_ - first);
  strip_spaces(field);
  return field;
}

/// Within quotes, a doubled one stands for itself (RFC 4180).
void CsvReader::read_quoted(std::string& field) {
  std::size_t end = text_.find('"', at_ + 1);
  while (end != std::string_view::npos && text_.substr(end).starts_with("\"\"")) {
    end = text_.find('"', end + 2);
  }
  const std::string_view inner = text_.substr(at_ + 1, end - at_ - 1);
  // A stray quote would otherwise swallow the rows up to the next.
  const std::size_t after =
      end == std::string_view::npos ? end : text_.find_first_not_of(' ', end + 1);
  const bool is_closed =
      end != std::string_view::npos &&
      (inner.find('\n') == std::string_view::npos || after == std::string_view::npos ||
       text_[after] == separator_ || text_[after] == '\n');
  if (!is_closed) {
    if (is_strict_) {
      throw InputError({place_.source, line_},
                       "this quote is never closed. Add the second, or remove it.");
    }
    return;
  }
  for (std::size_t k = 0; k < inner.size(); k += inner[k] == '"' ? 2 : 1) {
    field += inner[k];
  }
  line_ += static_cast<int>(std::ranges::count(inner, '\n'));
  at_ = end + 1;
}

} // namespace shoal
