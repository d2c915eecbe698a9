#include "host/study/design.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/array_values.hpp"
#include "host/model/arrays.hpp"
#include "host/model/members.hpp"
#include "kernels/random/sobol.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <filesystem>

namespace shoal {
namespace {

constexpr std::size_t max_drawn = 256;

GridAxis counting_axis(const char* name, GridAxis::Kind kind, std::int64_t size) {
  GridAxis axis;
  axis.name = name;
  axis.kind = kind;
  axis.values = {size, [](std::int64_t index) { return static_cast<double>(index); }};
  return axis;
}

struct DrawnName {
  std::string name;
  DrawLaw law;
  Layer layer;
  Located text;
};

class DesignReader {
public:
  DesignReader(Setup& setup, ModelSource& source)
      : setup_(setup), settings_(setup.settings), source_(source) {}

  void run() {
    apply_seed();
    apply_lets();
    apply_early_sets();
    write_out(source_);
    apply_sets();
    load_cases();
    for (const auto& given : settings_.vary.in_top_layer()) {
      claim((*given).name, {given.layer, "varied"}, given.text.place);
    }
    for (const std::string& column : setup_.cases.columns) {
      claim(column, {table_flag().layer(), "in the cases"}, table_flag().place());
    }
    list_draws();
    for (const DrawnName& given : draws_) {
      claim(given.name, {given.layer, "drawn"}, given.text.place);
    }
    add_varied_axes();
    add_cases();
    add_draws();
    setup_.grid.set_design(design_);
  }

private:
  /// Of all flags that give a name its value, that in the latest layer prevails.
  struct Claim {
    Layer layer = Layer::none;
    std::string_view how;
  };

  [[nodiscard]] bool is_array_of_parameters(const std::string& name) const {
    return !extent_of(name, names_of(source_.parameters)).empty();
  }

  /// An array of parameters that is varied as a whole gets one that its members follow, but for
  /// those that have been set apart.
  void tie_members(const std::string& array, const Place& place) {
    for (Definition& own : source_.parameters) {
      if (array_of(own.name) == array && !set_apart_.contains(own.name)) {
        own.expression = {array, place};
      }
    }
    source_.parameters.push_back({array, {"0", place}});
  }

  /// Each member of a range is drawn apart from the others.
  void list_draws() {
    for (const auto& given : settings_.draw.in_top_layer()) {
      const std::string& name = (*given).name;
      const Place& place = given.text.place;
      if (is_array_of_parameters(name)) {
        throw InputError(place,
                         fmt::format("'{0}' is an array. To draw each member apart, give a "
                                     "range, as in {0}[1..3]. To draw one value for all, add "
                                     "--let all=0 --set {0}=all, and draw 'all'.",
                                     name));
      }
      const bool is_range = name.find("..") != std::string::npos;
      for (const Definition& member : is_range ? members_changed(source_, {name, {"0", place}})
                                               : std::vector<Definition>{{name, {}}}) {
        draws_.push_back({member.name, (*given).law, given.layer, given.text});
        if (draws_.size() > max_drawn) {
          throw InputError(place, fmt::format("the limit is {} drawn names.", max_drawn));
        }
      }
    }
  }

  void claim(const std::string& name, Claim own, const Place& place) {
    if ((name != "t" || !setup_.traits.varies_time) && !is_array_of_parameters(name)) {
      settable(source_, name, place);
    }
    Claim& known = claims_[name];
    if (known.layer == own.layer) {
      throw InputError(place,
                       known.how == own.how
                           ? fmt::format("'{}' is {} twice. Keep one of the two.", name, own.how)
                           : fmt::format("'{}' is both {} and {}. Keep one of the two.", name,
                                         known.how, own.how));
    }
    known = own.layer > known.layer ? own : known;
  }

  [[nodiscard]] bool prevails(const std::string& name, Layer layer) const {
    return claims_.at(name).layer == layer;
  }

  [[nodiscard]] bool is_start(const std::string& name) const {
    return index_of(source_.state, name).has_value();
  }

  void check_new_name(const std::string& name, const Place& place) const {
    if (index_of(source_.parameters, name) || is_start(name)) {
      throw InputError(place, fmt::format("the model has '{0}' already, and --let is for new "
                                          "names. Change its value with --set {0}=VALUE.",
                                          printable(name)));
    }
    if (index_of(source_.pieces, name) || index_of(source_.outputs, name) ||
        index_of(source_.functions, name) || index_of(source_.wiener, name) ||
        index_of(source_.tables, name)) {
      throw InputError(place, fmt::format("the model defines '{}' already. Choose another name, or "
                                          "change one of its parameters with --set.",
                                          printable(name)));
    }
  }

  void apply_seed() {
    if (const auto seeded = index_of(source_.parameters, source_.seeded)) {
      source_.parameters[*seeded].expression.text =
          std::to_string(settings_.seed.within(1, 0, INT64_MAX));
    }
  }

  /// Of several values for one name, the last counts.
  void apply_lets() {
    std::vector<Definition> added;
    for (const auto& given : settings_.let.in_all_layers()) {
      const Definition parameter{(*given).name, (*given).value};
      check_new_name(parameter.name, given.text.place);
      const auto known = index_of(added, parameter.name);
      (known ? added[*known] : added.emplace_back()) = parameter;
    }
    std::vector<std::string> applied;
    for (const Definition& parameter : added) {
      source_.parameters.push_back(parameter);
      applied.push_back(parameter.name + "=" + parameter.expression.text);
    }
    settings_.let.record(applied);
  }

  /// The ranges and the tables may depend on these.
  void apply_early_sets() {
    for (const auto& given : settings_.set.in_all_layers()) {
      const auto& [name, value] = *given;
      if (const auto table = index_of(source_.tables, name)) {
        replace_file(source_.tables[*table], value);
      } else if (const auto known = index_of(source_.parameters, name);
                 known && name.find('[') == std::string::npos && !is_listed(value.text) &&
                 !is_listed(source_.parameters[*known].expression.text)) {
        source_.parameters[*known].expression = value;
      }
    }
  }

  static void replace_file(TableSource& table, const Located& path) {
    if (!names_file(path.text)) {
      throw InputError(path.place, fmt::format("'{0}' is a table, and takes a file, as in --set "
                                               "{0}=data.csv.",
                                               printable(table.name)));
    }
    table = {table.name,     path.place,     Located{ModelFiles::from_flag(path.text), path.place},
             table.x_column, table.y_column, table.bridges_gaps};
  }

  void apply_set(const std::string& name, Located value, Layer layer,
                 const std::map<std::string, Definition*>& known) {
    value.text = names_file(value.text) ? ModelFiles::from_flag(value.text) : value.text;
    for (const Definition& member : members_changed(source_, {name, value})) {
      if (is_listed(member.expression.text)) {
        throw InputError(value.place, fmt::format("'{}' is no array, and takes a single value.",
                                                  printable(member.name)));
      }
      // As in a model file, a key for one member overrides a broader one, wherever that stands.
      if (member.name == name) {
        set_alone_[name] = layer;
      } else if (const auto own = set_alone_.find(member.name);
                 own != set_alone_.end() && own->second == layer) {
        continue;
      }
      const auto found = known.find(member.name);
      (found != known.end() ? *found->second : settable(source_, member.name, value.place))
          .expression = member.expression;
      if (array_of(name) != name) {
        set_apart_.insert(member.name);
      }
    }
    claims_[name] = {layer, "set"}; // One member may still be varied, where all are set.
  }

  /// A --set on the command line and one in a file both count, unless they name the same thing.
  void apply_sets() {
    std::vector<std::string> applied;
    std::map<std::string, Definition*> known;
    for (auto* definitions : {&source_.parameters, &source_.state}) {
      for (Definition& own : *definitions) {
        known.try_emplace(own.name, &own);
      }
    }
    for (const auto& given : settings_.set.in_all_layers()) {
      const auto& [name, value] = *given;
      if (!index_of(source_.tables, name)) {
        apply_set(name, value, given.layer, known);
      }
      applied.push_back(name + "=" + value.text);
    }
    settings_.set.record(applied);
  }

  [[nodiscard]] const Given& table_flag() const {
    return settings_.cases.prevails_over(settings_.one_case)
               ? settings_.cases
               : static_cast<const Given&>(settings_.one_case);
  }

  /// A --config file names a table beside itself, or else in the working folder.
  [[nodiscard]] std::filesystem::path table_path() const {
    const std::filesystem::path path = settings_.cases.text().text;
    const auto beside = std::filesystem::path(settings_.config.text().text).parent_path() / path;
    std::error_code unknown;
    return settings_.cases.layer() == Layer::config_file && exists(beside, unknown) ? beside : path;
  }

  void load_cases() {
    const Given& file = settings_.cases;
    if (file.is_given() && file.layer() == settings_.one_case.layer()) {
      throw InputError(settings_.one_case.place(),
                       "--cases and --case both give the table. Keep one of the two.");
    }
    if (setup_.cases.rows == CaseTable::unchecked) {
      setup_.cases = checked_cases(std::move(setup_.cases), source_, {"cases"});
    }
    if (setup_.cases.rows > 0 || !table_flag().is_given()) {
      return;
    }
    std::vector<Located> rows;
    for (const auto& given : settings_.one_case.in_top_layer()) {
      rows.push_back(*given);
    }
    setup_.cases = &table_flag() == &file ? read_cases(table_path(), source_, setup_.warnings)
                                          : parse_cases(rows, source_, setup_.warnings);
  }

  void add_varied_axes() {
    std::vector<std::string> applied;
    for (const auto& given : settings_.vary.in_top_layer()) {
      if (GridAxis axis = *given; prevails(axis.name, given.layer)) {
        if (is_array_of_parameters(axis.name)) {
          tie_members(axis.name, given.text.place);
        }
        axis.is_start = is_start(axis.name);
        setup_.grid.add(std::move(axis), given.text.place);
        applied.push_back(given.text.text);
      }
    }
    settings_.vary.record(applied);
  }

  void add(GridAxis axis, const Place& place) {
    axis.is_start = std::ranges::all_of(axis.factors, &Factor::is_start);
    setup_.grid.add(std::move(axis), place);
  }

  void add_cases() {
    const CaseTable& table = setup_.cases;
    if (table.rows == 0) {
      return;
    }
    GridAxis axis = counting_axis("case", GridAxis::cases, table.rows);
    axis.labels = table.names;
    std::vector<std::string> sorted = table.names;
    std::ranges::sort(sorted);
    if (const auto twin = std::ranges::adjacent_find(sorted); twin != sorted.end()) {
      setup_.warnings.push_back(
          fmt::format("several cases are named '{}'. They all run, and --select finds the first.",
                      excerpt(*twin)));
    }
    for (std::size_t k = 0; k < table.columns.size(); ++k) {
      if (const std::string& name = table.columns[k]; prevails(name, table_flag().layer())) {
        const std::int64_t entry = std::ssize(*design_);
        append(*design_, table.values[k]);
        const Sequence values(table.rows, [design = design_, entry](std::int64_t row) {
          return (*design)[entry + row];
        });
        axis.factors.push_back({name, values, is_start(name), std::nullopt, entry});
      }
    }
    add(std::move(axis), table_flag().place());
  }

  void add_draws() {
    std::vector<DrawnName> drawn = draws_;
    std::erase_if(drawn, [&](const auto& given) { return !prevails(given.name, given.layer); });
    if (drawn.empty()) {
      if (settings_.draws.layer() == Layer::command_line) {
        throw InputError(settings_.draws.place(),
                         "nothing is drawn. Add a flag such as --draw r=uniform:1:2.");
      }
      return;
    }
    const std::int64_t count = settings_.draws.within(1024, 1, max_axis_values);
    GridAxis axis = counting_axis("draw", GridAxis::draws, count);
    std::int64_t entry = std::ssize(*design_);
    // A study of sensitivity takes its second sample from as many dimensions again.
    append(*design_, sobol_dimensions(2 * static_cast<int>(drawn.size()),
                                      settings_.seed.within(1, 0, INT64_MAX)));
    std::vector<std::string> applied;
    for (const auto& given : drawn) {
      const DrawLaw law = given.law;
      const Sequence values(count, [design = design_, entry, law](std::int64_t number) {
        return law.quantile(kernel::SobolDimension{&(*design)[entry]}.at(number));
      });
      axis.factors.push_back({given.name, values, is_start(given.name), law, entry});
      entry += kernel::SobolDimension::size;
      if (applied.empty() || applied.back() != given.text.text) {
        applied.push_back(given.text.text);
      }
    }
    settings_.draw.record(applied);
    add(std::move(axis), settings_.draw.place());
  }

  Setup& setup_;
  const SharedSettings& settings_;
  ModelSource& source_;
  std::map<std::string, Claim> claims_;
  std::vector<DrawnName> draws_;
  std::set<std::string> set_apart_; ///< Members that a --set has named.
  std::map<std::string, Layer> set_alone_;
  std::shared_ptr<std::vector<double>> design_ = std::make_shared<std::vector<double>>();
};

} // namespace

void read_design(Setup& setup, ModelSource& source) {
  DesignReader(setup, source).run();
}

} // namespace shoal
