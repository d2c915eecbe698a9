#include "host/study/settings.hpp"

#include "host/base/text.hpp"
#include "host/model/parser.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

double checked_number(const Number& setting, double fallback, bool may_be_zero) {
  const double value = setting.is_given() ? setting.value() : fallback;
  if (value < 0 || (value == 0 && !may_be_zero)) {
    throw InputError(setting.place(),
                     fmt::format("{} must be {}, not {}.", setting.name(),
                                 may_be_zero ? "zero or positive" : "positive", value));
  }
  setting.record(value);
  return value;
}

} // namespace

Given::Given(std::string name, const FlagText& text, std::shared_ptr<Attributes> used)
    : name_(std::move(name)), text_{"", {"--" + name_}}, used_(std::move(used)) {
  if (const Located* found = text.find(name_)) {
    layer_ = text.layers(name_).rbegin()->first;
    text_ = *found;
  }
}

double Number::positive(double fallback) const {
  return checked_number(*this, fallback, false);
}

double Number::non_negative(double fallback) const {
  return checked_number(*this, fallback, true);
}

std::int64_t Count::within(std::int64_t fallback, std::int64_t least, std::int64_t most) const {
  const std::int64_t count =
      is_given() ? checked_count(value(), text(), name(), least, most) : fallback;
  record(count);
  return count;
}

int Word::among(int fallback, const std::vector<std::string>& choices) const {
  const std::string& word = is_given() ? value() : choices.at(fallback);
  const int index = checked_choice({word, place()}, name(), choices);
  record(word);
  return index;
}

void Switch::record_if_on() const {
  if (is_on()) {
    record("true");
  }
}

Extra::Extra(ModelSource& source, Located expression)
    : index_(static_cast<int>(source.extras.size())) {
  source.extras.push_back(std::move(expression));
}

Extra::Extra(ModelSource& source, const Given& flag) {
  if (flag.is_given()) {
    *this = Extra(source, flag.text());
    flag.record(flag.text().text);
  }
}

NodeId Extra::fixed_node(const Model& model) const {
  if (model.graph[node(model)].varies_along_path()) {
    throw InputError(model.source.extras[index_].place,
                     "this may depend on parameters only, not on t or the state.");
  }
  return node(model);
}

Given Settings::declare(Flag flag) {
  return {flags_.emplace_back(std::move(flag)).name, text_, used_};
}

Number Settings::number(const char* name, const char* form, const char* help) {
  return {parsed({name, form, help}, parse_number)};
}

Count Settings::count(const char* name, const char* form, const char* help) {
  return {parsed({name, form, help}, parse_whole)};
}

Word Settings::word(const char* name, const char* form, std::string help) {
  return {
      parsed({name, form, std::move(help)}, [](const Located& text) { return trim(text.text); })};
}

Switch Settings::toggle(const char* name, const char* help) {
  return {parsed({name, "", help}, [](const Located& text) { return text.text == "true"; })};
}

Given Settings::text(const char* name, const char* form, const char* help) {
  return declare({name, form, help});
}

} // namespace shoal
