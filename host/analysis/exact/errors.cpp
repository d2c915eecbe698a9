#include "host/analysis/exact/errors.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

ErrorSettings::ErrorSettings(Settings& settings)
    : drift_{settings.text("drift-error", "D1,D2",
                           "Bound the moments if the per-capita rate is off by up to each D; may "
                           "name parameters")},
      noise_{settings.text("noise-error", "D1,D2",
                           "The same if the noise is off by up to this share")},
      termwise_(settings.toggle(
          "termwise", "With --noise-error: bound each term of the drift apart, which is wider")) {}

void ErrorSettings::add_to(ModelSource& source) {
  for (List* list : {&drift_, &noise_}) {
    if (const Given& flag = list->flag; flag.is_given()) {
      for (const std::string& text : split(flag.text().text, ',')) {
        list->items.emplace_back(text, Extra(source, {text, flag.place()}));
      }
      flag.record(flag.text().text);
    }
  }
  const std::size_t drifts = drift_.items.size();
  const std::size_t noises = noise_.items.size();
  if (drifts > 1 && noises > 1 && drifts != noises) {
    throw InputError(noise_.flag.place(),
                     fmt::format("the two lists are taken in pairs, but --drift-error has {} "
                                 "values and --noise-error {}. Give as many of each, or one.",
                                 drifts, noises));
  }
}

void ErrorSettings::List::check(const Setup& setup, bool is_share) const {
  CellValues values(setup.model, setup.grid, setup.spread_cells(4096));
  for (const auto& [text, bound] : items) {
    const auto [least, most] = std::ranges::minmax(values(bound.fixed_node(setup.model)).values);
    if (!(least >= 0) || (is_share && most >= 1)) {
      throw InputError(flag.place(),
                       is_share ? "this is a share of the noise, from 0 to below 1, such as 0.1."
                                : "this bounds the size of the error, so it cannot be negative.");
    }
    if (setup.model.conditions.empty()) {
      throw InputError(flag.place(), "this bounds a passage time. Give a threshold with --until.");
    }
  }
}

void ErrorSettings::check(const Setup& setup, const exact::Equation& equation) const {
  drift_.check(setup, false);
  noise_.check(setup, true);
  if (termwise_.is_on() && noise_.items.empty()) {
    throw InputError(termwise_.place(), "this flag belongs to --noise-error.");
  }
  if (!noise_.items.empty() && equation.mixes_calculi) {
    throw InputError(noise_.flag.place(), "the model has both Ito and Stratonovich noise, so an "
                                          "error in it has no single meaning.");
  }
  termwise_.record_if_on();
}

void ErrorSettings::refuse(const std::string& message) const {
  for (const Given* flag : std::array<const Given*, 3>{&drift_.flag, &noise_.flag, &termwise_}) {
    if (flag->is_given()) {
      throw InputError(flag->place(), message);
    }
  }
}

std::vector<std::string> ErrorSettings::labels() const {
  std::vector<std::string> labels;
  for (std::size_t pair = 0; pair < count(); ++pair) {
    std::vector<std::string> parts;
    for (const List* list : {&drift_, &noise_}) {
      if (list->items.size() == count() && (parts.empty() || parts[0] != list->at(pair).first)) {
        parts.push_back(list->at(pair).first);
      }
    }
    labels.push_back(join(parts, " and "));
  }
  return labels;
}

std::vector<std::string> ErrorSettings::captions() const {
  std::vector<std::string> captions;
  for (std::size_t pair = 0; pair < count(); ++pair) {
    const std::string drift = drift_.items.empty() ? "" : drift_.at(pair).first;
    const std::string noise = noise_.items.empty() ? "" : noise_.at(pair).first;
    captions.push_back(noise.empty()    ? fmt::format("δ = {} in the rate", drift)
                       : drift.empty()  ? fmt::format("δ = {} in the noise", noise)
                       : drift == noise ? fmt::format("δ = {} in rate and noise", drift)
                                        : fmt::format("δ = {} in rate, {} in noise", drift, noise));
  }
  return captions;
}

std::vector<exact::Tilt> ErrorSettings::in_cell(const Setup& setup, std::int64_t cell) const {
  CellValues values(setup.model, setup.grid, {cell});
  std::vector<exact::Tilt> pairs;
  for (std::size_t pair = 0; pair < count(); ++pair) {
    const auto size = [&](const List& list) {
      return list.items.empty() ? 0 : values(list.at(pair).second.fixed_node(setup.model))[0];
    };
    pairs.push_back({size(drift_), size(noise_), termwise_.is_on()});
  }
  return pairs;
}

} // namespace shoal
