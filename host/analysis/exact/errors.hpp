// The errors in a model for which `exact` bounds the passage time.
#pragma once

#include "host/exact/diffusion.hpp"
#include "host/study/setup.hpp"

namespace shoal {

/// --drift-error, --noise-error and --termwise. Two lists are paired, and a single value goes with
/// each of the other list's.
class ErrorSettings {
public:
  explicit ErrorSettings(Settings& settings);

  void add_to(ModelSource& source);
  /// Throws InputError.
  void check(const Setup& setup, const exact::Equation& equation) const;
  /// Throws InputError with this message if one of the flags is given.
  void refuse(const std::string& message) const;

  /// The number of pairs; 0 without errors.
  [[nodiscard]] std::size_t count() const {
    return std::max(drift_.items.size(), noise_.items.size());
  }
  /// What tells the pairs apart, as it was typed.
  [[nodiscard]] std::vector<std::string> labels() const;
  /// "δ = 0.01 in the rate", for each pair.
  [[nodiscard]] std::vector<std::string> captions() const;
  [[nodiscard]] std::vector<exact::Tilt> in_cell(const Setup& setup, std::int64_t cell) const;

private:
  struct List {
    Given flag;
    std::vector<std::pair<std::string, Extra>> items{};

    [[nodiscard]] const std::pair<std::string, Extra>& at(std::size_t pair) const {
      return items[items.size() == 1 ? 0 : pair];
    }
    void check(const Setup& setup, bool is_share) const;
  };

  List drift_;
  List noise_;
  Switch termwise_;
};

} // namespace shoal
