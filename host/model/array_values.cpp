#include "host/model/array_values.hpp"

#include "host/base/text.hpp"
#include "host/model/matrix_file.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <set>
#include <utility>

namespace shoal {
namespace {

struct Listing {
  std::vector<std::size_t> shape;
  std::vector<Located> values;
};

/// Whether the first bracket is closed by the last, which it is not in "[a + b]*[c + d]".
bool is_list(std::string_view text) {
  int depth = 0;
  for (std::size_t k = 0; text.starts_with('[') && k < text.size(); ++k) {
    depth += static_cast<int>(text[k] == '[') - static_cast<int>(text[k] == ']');
    if (depth == 0) {
      return k + 1 == text.size();
    }
  }
  return false;
}

std::vector<std::string> entries_of(const std::string& list, const Place& place) {
  std::vector<std::string> entries = split(std::string_view(list).substr(1, list.size() - 2), ',');
  if (std::ranges::count(entries, "") > 0) {
    throw InputError(place, "a value is missing in this list.");
  }
  return entries;
}

Listing read_list(const Located& list) {
  const std::vector<std::string> rows = entries_of(trim(list.text), list.place);
  Listing listing{{rows.size()}, {}};
  const bool is_matrix = is_list(rows[0]);
  for (std::size_t k = 0; k < rows.size(); ++k) {
    const std::vector<std::string> row =
        is_list(rows[k]) ? entries_of(rows[k], list.place) : std::vector{rows[k]};
    if (is_list(rows[k]) != is_matrix || std::ranges::any_of(row, is_list)) {
      throw InputError(list.place, "a list holds values, or rows of values, as in [1, 2] or "
                                   "[[1, 2], [3, 4]].");
    }
    listing.shape.resize(is_matrix ? 2 : 1, row.size());
    if (is_matrix && row.size() != listing.shape[1]) {
      throw InputError(list.place,
                       fmt::format("row {} of this matrix has {}, and the first has {}.", k + 1,
                                   count_of(std::ssize(row), "value"), listing.shape[1]));
    }
    for (const std::string& text : row) {
      listing.values.push_back({text, list.place});
    }
  }
  return listing;
}

/// One row or one column is a vector, unless the key has two ranges.
Listing read_listed_file(const Located& name, const Key& key, ModelSource& source) {
  const SheetMatrix matrix =
      read_matrix(source.files.read(name), source.files.label(name.text),
                  key.ranged.empty() ? 0 : key.members.size(), source.warnings);
  Listing listing{{matrix.values.size() / matrix.columns, matrix.columns}, {}};
  if (key.ranged.size() < 2 && std::ranges::min(listing.shape) == 1) {
    listing.shape = {matrix.values.size()};
  }
  source.array_files[key.array] = source.files.label(name.text);
  for (const double value : matrix.values) {
    listing.values.push_back({fmt::format("{}", value), name.place});
  }
  return listing;
}

Key counted_from_one(const Key& key, const std::vector<std::size_t>& shape) {
  const bool is_matrix = shape.size() == 2;
  Key counted{key.array, {}, is_matrix ? std::vector{0, 1} : std::vector{0}, true};
  for (int row = 1; std::cmp_less_equal(row, shape[0]); ++row) {
    for (int column = 1; std::cmp_less_equal(column, is_matrix ? shape[1] : 1); ++column) {
      counted.members.push_back(
          {is_matrix ? Subscripts{row, column} : Subscripts{row}, key.members[0].indices});
    }
  }
  return counted;
}

std::vector<std::size_t> shape_of_key(const Key& key) {
  std::vector<std::size_t> shape;
  for (const int position : key.ranged) {
    std::set<int> values;
    for (const KeyMember& member : key.members) {
      values.insert(member.subscripts[position]);
    }
    shape.push_back(values.size());
  }
  return shape;
}

} // namespace

bool is_listed(const std::string& value) {
  return names_file(value) || is_list(trim(value));
}

std::vector<Located> listed_values(const Located& value, Key& key, ModelSource& source) {
  Listing listing =
      names_file(value.text) ? read_listed_file(value, key, source) : read_list(value);
  if (listing.values.size() > max_members) {
    throw InputError(value.place,
                     fmt::format("the limit is {} members.", with_commas(max_members)));
  }
  if (key.members.size() == 1 && key.members[0].subscripts.empty()) {
    key = counted_from_one(key, listing.shape);
  }
  if (const std::vector<std::size_t> shape = shape_of_key(key);
      shape != listing.shape || key.members.size() != listing.values.size()) {
    throw InputError(
        value.place,
        fmt::format("the key stands for {} of '{}', and there are {} values. Make the two agree{}.",
                    shape.empty() ? "one member"
                                  : fmt::format("{} members", fmt::join(shape, " by ")),
                    printable(key.array), fmt::join(listing.shape, " by "),
                    value.place.line == 0 ? ", or change the array's size in the model" : ""));
  }
  return std::move(listing.values);
}

} // namespace shoal
