#include "host/model/xpp/lists.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <cmath>

namespace shoal::xpp {
namespace {

void add_word(const std::string& word, Item item, bool& awaits_value, std::vector<Item>& items) {
  const std::size_t equals = std::min(word.find('='), word.size());
  const std::string value = word.substr(std::min(equals + 1, word.size()));
  if (awaits_value && equals == word.size()) {
    items.back().value.text = word;
    items.back().has_space_after_equals = true;
  } else if (equals == 0 && !items.empty() && items.back().value.text.empty()) {
    items.back().value.text = value;
    items.back().has_space_before_equals = true;
  } else {
    item.name = word.substr(0, equals);
    item.value.text = value;
    items.push_back(std::move(item));
  }
  awaits_value = word.ends_with('=');
}

void add_items(const Located& list, bool is_in_comment, std::vector<Item>& items) {
  const std::string& text = list.text;
  bool awaits_value = false;
  for (std::size_t end = 0, start = text.find_first_not_of(" ,\t"); start != std::string::npos;
       start = text.find_first_not_of(" ,\t", end)) {
    const bool follows_tab = end > 0 && text.find_first_not_of('\t', end) == start;
    end = std::min(text.find_first_of(" ,\t", start), text.size());
    add_word(text.substr(start, end - start),
             {"",
              {"", list.place},
              false,
              false,
              follows_tab,
              is_in_comment,
              start > 0 && text[start - 1] == '\t'},
             awaits_value, items);
  }
}

struct Leading {
  double value = 0;
  std::size_t length = 0;
};

Leading read_leading(const std::string& text) {
  Leading leading;
  const std::size_t first = text.starts_with('+') ? 1 : 0;
  const auto [stop, error] =
      std::from_chars(text.data() + first, text.data() + text.size(), leading.value);
  leading.length = stop - text.data();
  if (error == std::errc::result_out_of_range) {
    leading.value = INFINITY;
  } else if (!std::isfinite(leading.value) && leading.length < text.size()) {
    leading = {}; // A name such as inflow or nanog.
  }
  return leading;
}

} // namespace

std::vector<Item> items_of(const Located& list, const std::string& comment) {
  const std::size_t mark = std::min(list.text.find('%'), list.text.size());
  std::vector<Item> items;
  add_items({list.text.substr(0, mark), list.place}, false, items);
  std::vector<Item> more;
  add_items({list.text.substr(mark) + " " + comment, list.place}, true, more);
  std::ranges::move(more, std::back_inserter(items));
  return items;
}

double leading_number(const std::string& text) {
  return read_leading(trim(text)).value;
}

bool is_plain_number(const std::string& text) {
  return read_leading(text).length == text.size();
}

double number_of(const Item& item, ModelSource& source) {
  const auto& [text, place] = item.value;
  if (std::ranges::any_of(text, [](unsigned char c) { return c > 127; })) {
    throw InputError(
        place, fmt::format("'{}' holds a typographic sign. Type the number plainly, as in -1.5e-3.",
                           excerpt(text)));
  }
  const auto [value, length] = read_leading(text);
  if (std::isinf(value)) {
    warn(source, place,
         fmt::format("shoal takes a size of 1e300 for {}, which is infinite.", excerpt(item.name)));
    return std::copysign(1e300, text.starts_with('-') ? -1 : 1);
  }
  if (std::isnan(value)) {
    throw InputError(place, fmt::format("'{}' is not a finite number.", excerpt(text)));
  }
  if (length < text.size() && text.substr(length) != ";") {
    warn(source, place,
         fmt::format("XPPAUT takes only a plain number here, so {}={} is read as {}.",
                     excerpt(item.name), excerpt(text), value));
  }
  return value;
}

} // namespace shoal::xpp
