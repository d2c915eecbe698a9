#include "host/present/expression.hpp"

#include "host/analysis/commands.hpp"
#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/evaluator.hpp"
#include "host/model/members.hpp"
#include "host/model/parser.hpp"
#include "host/model/tables.hpp"
#include "host/study/record.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

bool lies_along(const DatasetInfo& info, const std::string& axis) {
  return std::ranges::count(info.axes, axis) > 0;
}

/// A variable, an output or a quantity, or else what the grid varies.
std::optional<Slice> slice_named(const ResultFile& result, const std::string& name) {
  for (const auto& [axis, dataset] : {std::pair("variable", "state"),
                                      {"variable", "mean"},
                                      {"variable", "section"},
                                      {"variable", "equilibrium"},
                                      {"output", "outputs"},
                                      {"quantity", "measure"},
                                      {"quantity", "value"}}) {
    if (result.has(dataset) && lies_along(result.info(dataset), axis)) {
      const std::vector<std::string> labels = result.labels(axis);
      if (const auto found = std::ranges::find(labels, name); found != labels.end()) {
        return Slice{dataset, {{axis, found - labels.begin()}}};
      }
    }
  }
  if (const DatasetInfo* setter = dataset_that_sets(result, name)) {
    return Slice{setter->name};
  }
  return name == "t" && result.has("time") ? std::optional(Slice{"time"}) : std::nullopt;
}

std::string choices_in(const ResultFile& result, const std::string& name,
                       const std::vector<std::string>& parameters) {
  std::vector<std::string> axes;
  std::vector<std::string> labels;
  std::vector<std::string> datasets;
  for (const DatasetInfo& info : result.datasets()) {
    if (!info.is_text) {
      (info.is_axis ? axes : datasets).push_back(info.name);
    } else if (info.name == "variable" || info.name == "output" || info.name == "quantity") {
      std::ranges::copy_if(
          result.labels(info.name), std::back_inserter(labels),
          [&](const std::string& label) { return slice_named(result, label).has_value(); });
    }
  }
  std::vector<std::string> all;
  std::string lists;
  for (const auto& [kind, names] : {std::pair("variables and quantities", labels),
                                    {"axes", axes},
                                    {"datasets", datasets},
                                    {"parameters", parameters}}) {
    all.insert(all.end(), names.begin(), names.end());
    lists += names.empty() ? "" : fmt::format("\n  {}: {}", kind, printable(join(names)));
  }
  const std::optional<std::string> best = closest(name, all);
  return (best ? fmt::format(" Did you mean '{}'?", printable(*best)) : "") + " Choose from" +
         lists;
}

class ResultScope : public Scope {
public:
  ResultScope(const ResultFile& result, Graph& graph, std::vector<Slice>& slices, Place place)
      : result_(result), graph_(graph), slices_(slices), place_(std::move(place)) {}

  NodeId parse(const std::string& text) {
    if (const auto slice = slice_named(result_, text)) { // A quantity's name is no expression.
      return leaf(*slice);
    }
    return parse_expression({without_brackets(text), place_}, graph_, *this);
  }

  std::optional<NodeId> find(const std::string& name) override {
    if (const auto known = bound_.find(name); known != bound_.end()) {
      return known->second;
    }
    if (const auto slice = slice_named(result_, name)) {
      return leaf(*slice);
    }
    const bool is_dataset = result_.has(name) && depth_in_model_ == 0;
    const Located* text = definition_of(name);
    if (text != nullptr && is_dataset) {
      throw InputError(
          place_,
          fmt::format("'{0}' is a name in the model and in the result. Write model[{0}] for "
                      "the one, or {0}[] for the other.",
                      name));
    }
    if (text != nullptr) {
      return in_model(*text);
    }
    if (is_dataset) {
      return leaf({name});
    }
    if (name != "t" && (is_reserved(name) || arity(name) >= 0 || is_missing_member(name))) {
      return std::nullopt;
    }
    throw InputError(place_, fmt::format("{} has no '{}'.{}", result_.path().filename().string(),
                                         printable(name),
                                         choices_in(result_, name, names_of(model().parameters))));
  }

  [[nodiscard]] std::vector<std::string> names() const override { return model_names(); }

  [[nodiscard]] int arity(const std::string& name) const override {
    if (index_of(model().tables, name)) {
      return 1;
    }
    const auto index = index_of(model().functions, name);
    return index ? static_cast<int>(model().functions[*index].arguments.size()) : -1;
  }

  NodeId call(const std::string& name, const std::vector<NodeId>& arguments) override {
    if (const auto table = index_of(model().tables, name)) {
      graph_.tables = tables_;
      return table_at(graph_, *table, arguments[0]);
    }
    const UserFunction& function =
        model().functions.at(index_of(model().functions, name).value_or(-1));
    const std::map<std::string, NodeId> outer = bound_;
    for (std::size_t k = 0; k < arguments.size(); ++k) {
      bound_[function.arguments[k]] = arguments[k];
    }
    const NodeId value = in_model(function.body);
    bound_ = outer;
    return value;
  }

private:
  /// With the values that the run set.
  [[nodiscard]] const ModelSource& model() const {
    if (!model_) {
      Model built = Record::of(result_).setup(all_commands()).model;
      model_ = std::move(built.source);
      tables_ = built.graph.tables;
    }
    return *model_;
  }

  [[nodiscard]] std::vector<std::string> model_names() const {
    std::vector<std::string> names;
    for (const auto* own :
         {&model().parameters, &model().state, &model().pieces, &model().outputs}) {
      append(names, names_of(*own));
    }
    append(names, names_of(model().tables));
    return names;
  }

  [[nodiscard]] bool is_array(const std::string& name) const {
    return !extent_of(name, model_names()).empty();
  }

  [[nodiscard]] bool is_missing_member(const std::string& name) const {
    return is_array(array_of(name)) && !index_of(model().state, name);
  }

  [[nodiscard]] const Located* definition_of(const std::string& name) const {
    for (const auto* definitions : {&model().parameters, &model().pieces, &model().outputs}) {
      if (const auto index = index_of(*definitions, name)) {
        return &(*definitions)[*index].expression;
      }
    }
    return nullptr;
  }

  /// The model's own text, in which no name is a dataset.
  NodeId in_model(const Located& text) {
    const bool is_shared = bound_.size() == stand_ins_; // Or else a function's arguments enter.
    if (const auto known = parsed_.find(text.text); is_shared && known != parsed_.end()) {
      return known->second;
    }
    ++depth_in_model_;
    const NodeId value = parse_expression(text, graph_, *this);
    --depth_in_model_;
    return is_shared ? parsed_[text.text] = value : value;
  }

  NodeId leaf(const Slice& slice) {
    if (result_.info(slice.dataset).is_text) {
      throw InputError(place_, fmt::format("'{0}' holds names and not numbers. Give --by {0} for a "
                                           "curve each, or --panel {0}.",
                                           slice.dataset));
    }
    slices_.push_back(slice);
    return graph_.parameter(static_cast<int>(slices_.size()) - 1);
  }

  NodeId start_of(const std::string& variable) {
    if (const DatasetInfo* setter = dataset_that_sets(result_, variable)) {
      return leaf({setter->name});
    }
    const auto index = index_of(model().state, variable);
    if (!index) {
      throw InputError(place_, fmt::format("'{}' is no variable. Choose from: {}.",
                                           printable(variable), join(names_of(model().state))));
    }
    return in_model(model().state[*index].expression);
  }

  /// Each item is AXIS=VALUE, or a value on the first of the dataset's own axes that can take it.
  [[nodiscard]] Slice indexed(const std::string& name,
                              const std::vector<std::string>& items) const {
    const std::optional<Slice> named = result_.has(name) ? Slice{name} : slice_named(result_, name);
    if (!named) {
      throw InputError(place_, fmt::format("there is no dataset '{}'.{}", printable(name),
                                           choices_in(result_, name, {})));
    }
    Slice slice = *named;
    const DatasetInfo& info = result_.info(slice.dataset);
    for (const std::string& item : items) {
      std::vector<std::string> own = info.axes;
      std::erase_if(own, [&](const std::string& axis) {
        return slice.at.contains(axis) || lies_along(result_.info("status"), axis);
      });
      std::ranges::stable_sort(own, {}, [&](const std::string& axis) {
        return !result_.info(axis).is_text                              ? 1
               : std::ranges::count(result_.labels(axis), item) > 0     ? 0
               : std::isalpha(static_cast<unsigned char>(item[0])) != 0 ? 0.5
                                                                        : 2;
      });
      const std::string before = trim(item.substr(0, item.find('=')));
      const std::string stated = before == "t" ? "time" : before;
      if (item.find('=') != std::string::npos && lies_along(info, stated)) {
        slice.at[stated] =
            index_within_axis(result_, stated, {trim(item.substr(item.find('=') + 1)), place_});
      } else if (!own.empty()) {
        slice.at[own[0]] = index_within_axis(result_, own[0], {item, place_});
      } else {
        throw InputError(place_, fmt::format("{} has no axis for '{}'. Its axes are: {}.",
                                             info.name, printable(item),
                                             info.axes.empty() ? "none" : join(info.axes)));
      }
    }
    return slice;
  }

  /// Gives each NAME[...] a name that the parser can read, but for the members of the model's
  /// arrays.
  std::string without_brackets(std::string text) {
    for (std::size_t open = text.find('['); open != std::string::npos;
         open = text.find('[', open)) {
      const std::size_t length = find_outside_brackets(std::string_view(text).substr(open), ']');
      const std::size_t close = length == std::string::npos ? length : open + length;
      std::size_t first = open;
      while (first > 0 && (std::isalnum(static_cast<unsigned char>(text[first - 1])) != 0 ||
                           text[first - 1] == '_' || (text[first - 1] & 0x80) != 0)) {
        --first;
      }
      if (close == std::string::npos || first == open) {
        throw InputError(place_, "write a part of a dataset as NAME[VALUE], such as variance[x] or "
                                 "exponents[1].");
      }
      const std::string name = text.substr(first, open - first);
      const std::string inside = trim(text.substr(open + 1, close - open - 1));
      const bool is_dataset = result_.has(name) && dataset_that_sets(result_, name) == nullptr;
      if (!is_dataset && name != "start" && name != "model" &&
          (is_array(name) || (name.starts_with('d') && is_array(name.substr(1))))) {
        ++open;
        continue;
      }
      const NodeId node = name == "start" ? start_of(plain_key(inside))
                          : name == "model"
                              ? in_model({inside, place_})
                              : leaf(indexed(name, inside.empty() ? std::vector<std::string>()
                                                                  : split(inside, ',')));
      const std::string stand_in = fmt::format("{}_part_{}", name, stand_ins_++);
      bound_[stand_in] = node;
      text.replace(first, close + 1 - first, stand_in);
      open = first;
    }
    return text;
  }

  const ResultFile& result_;
  Graph& graph_;
  std::vector<Slice>& slices_;
  Place place_;
  std::map<std::string, NodeId> bound_; ///< Stand-ins for NAME[...], and a function's arguments.
  std::size_t stand_ins_ = 0;
  std::map<std::string, NodeId> parsed_;
  int depth_in_model_ = 0;
  mutable std::optional<ModelSource> model_;
  mutable std::shared_ptr<std::vector<double>> tables_;
};

/// In the words of the command's own picture, so that the two can be overlaid.
std::string label_of(const ResultFile& result, const Slice& slice, const std::string& text) {
  const DatasetInfo& info = result.info(slice.dataset);
  if (info.is_axis || !info.stands_for.empty()) {
    return axis_label(info);
  }
  if (info.name == "exponents" && slice.at.size() == 1 && slice.at.contains("order")) {
    return exponent_name(slice.at.at("order"));
  }
  if (info.name == "maxima" || info.name == "minima") {
    return info.name + " of " + result.text("observe");
  }
  const bool is_bare =
      (text.find('[') == std::string::npos || slice_named(result, text)) && info.name != "mean";
  if (slice.at.size() == 1 && slice.at.contains("variable") && !is_bare && info.name != "state") {
    return spaced(info.name) + " of " + result.label("variable", slice.at.at("variable"));
  }
  return slice.at.empty() ? spaced(info.name) : text;
}

/// A slice's values at every point of the region.
std::vector<double> spread_over(const ResultFile& result, const Slice& slice,
                                const Region& region) {
  std::vector<Selection> box;
  std::vector<std::int64_t> strides(region.size());
  for (const std::string& axis : result.info(slice.dataset).axes) {
    const auto own = std::ranges::find(region, axis, &Region::value_type::first);
    box.push_back(slice.at.contains(axis) ? Selection{slice.at.at(axis)}
                  : own != region.end()   ? own->second
                                          : Selection());
    std::ranges::for_each(strides, [&](std::int64_t& stride) { stride *= box.back().count; });
    if (own != region.end() && !slice.at.contains(axis)) {
      strides[own - region.begin()] = 1;
    }
  }
  std::vector<std::int64_t> places{0};
  for (std::size_t i = 0; i < region.size(); ++i) {
    std::vector<std::int64_t> finer;
    for (const std::int64_t place : places) {
      for (std::int64_t k = 0; k < region[i].second.count; ++k) {
        finer.push_back(place + k * strides[i]);
      }
    }
    places = std::move(finer);
  }
  const std::vector<double> own = result.read(slice.dataset, box);
  std::vector<double> values(places.size());
  std::ranges::transform(places, values.begin(), [&](std::int64_t place) { return own[place]; });
  return values;
}

} // namespace

ResultExpression::ResultExpression(const ResultFile& result, const Located& text)
    : result_(&result), place_(text.place), label_(trim(text.text)) {
  root_ = ResultScope(result, graph_, slices_, place_).parse(label_);
  if (const Slice* own = slice()) {
    label_ = label_of(result, *own, label_);
  }
  find_axes();
}

void ResultExpression::find_axes() {
  axes_.clear();
  for (const Slice& slice : slices_) {
    for (const std::string& axis : result_->info(slice.dataset).axes) {
      if (!slice.at.contains(axis) && std::ranges::count(axes_, axis) == 0) {
        axes_.push_back(axis);
      }
    }
  }
}

const Slice* ResultExpression::slice() const {
  return graph_[root_].op == Op::parameter ? &slices_.at(graph_[root_].index) : nullptr;
}

const DatasetInfo* ResultExpression::axis() const {
  const DatasetInfo* info = slice() != nullptr ? &result_->info(slice()->dataset) : nullptr;
  return info != nullptr && info->is_axis && slice()->at.empty() ? info : nullptr;
}

std::optional<ResultExpression> ResultExpression::with(const std::string& dataset,
                                                       const std::string& in_place_of) const {
  if (!result_->has(dataset) || std::ranges::count(slices_, in_place_of, &Slice::dataset) == 0) {
    return std::nullopt;
  }
  ResultExpression other = *this;
  for (Slice& slice : other.slices_) {
    slice.dataset = slice.dataset == in_place_of ? dataset : slice.dataset;
  }
  other.find_axes();
  return other;
}

std::vector<double> ResultExpression::over(const Region& region) const {
  std::int64_t count = 1;
  std::ranges::for_each(region, [&](const auto& part) { count *= part.second.count; });
  Evaluator evaluate(graph_, [&](const Node& leaf) {
    return Column{spread_over(*result_, slices_.at(leaf.index), region)};
  });
  std::vector<double> values = evaluate(root_).values;
  values.resize(count, values.at(0));
  return values;
}

} // namespace shoal
