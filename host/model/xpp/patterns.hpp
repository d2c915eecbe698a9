// Finds the one text that stands for several, which differ only in whole numbers that go up in
// even steps.
#pragma once

#include <functional>
#include <span>
#include <string>
#include <vector>

namespace shoal::xpp {

/// A text cut at its whole numbers.
struct Pattern {
  std::vector<std::string> pieces; ///< One more than numbers.
  std::vector<long> numbers;

  explicit Pattern(const std::string& text);
};

/// How many from the front are one pattern. At least 1.
std::size_t run_length(std::span<const Pattern> patterns);

/// The text of a run of two or more, in an index that counts from `first`.
std::string text_of_run(std::span<const Pattern> run, const std::string& index, long first);

/// Writes (a + b + c) as a sum wherever its terms are a run. Nested sums take the further names.
std::string with_sums(const std::string& text, std::span<const std::string> indices);

/// Passes each name in an expression through `change`.
std::string with_names(const std::string& text,
                       const std::function<std::string(const std::string&)>& change);

} // namespace shoal::xpp
