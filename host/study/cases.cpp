#include "host/study/cases.hpp"

#include "host/base/append.hpp"
#include "host/base/csv_reader.hpp"
#include "host/base/files.hpp"
#include "host/base/text.hpp"
#include "host/model/members.hpp"
#include "host/model/model.hpp"
#include "host/model/parser.hpp"
#include "host/model/sheet_numbers.hpp"
#include "host/study/parse.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

constexpr std::size_t max_cases_bytes = 512U << 20U;

std::vector<std::string> settable_names(const ModelSource& model) {
  std::vector<std::string> names = names_of(model.parameters);
  append(names, names_of(model.state));
  return names;
}

/// A model that has something called `name` keeps it.
bool is_name_column(const std::string& heading, const ModelSource& model) {
  return (heading == "name" || heading == "Name" || heading == "NAME") &&
         !index_of(model.parameters, heading) && !index_of(model.state, heading);
}

void name_the_rest(CaseTable& table) {
  if (std::ranges::all_of(table.names, &std::string::empty)) {
    table.names.clear();
  }
  for (std::size_t row = 0; row < table.names.size(); ++row) {
    table.names[row] = table.names[row].empty() ? std::to_string(row) : table.names[row];
  }
}

/// A comma also stands within the name of a matrix's member, and people leave out the quotes.
std::vector<std::string> whole_headings(const std::vector<std::string>& fields) {
  std::vector<std::string> headings;
  for (const std::string& field : fields) {
    if (!headings.empty() &&
        std::ranges::count(headings.back(), '[') > std::ranges::count(headings.back(), ']')) {
      headings.back() += "," + field;
    } else {
      headings.push_back(field);
    }
  }
  std::ranges::transform(headings, headings.begin(), plain_key);
  return headings;
}

void check_single(const std::string& heading, const std::vector<std::string>& headings,
                  const Place& place) {
  if (std::ranges::count(headings, heading) > 1) {
    throw InputError(
        place, fmt::format("two columns are headed '{}'. Keep one of the two.", excerpt(heading)));
  }
}

[[noreturn]] void refuse_without_columns(const ModelSource& model, const Place& place) {
  throw InputError(place, "no column is headed by a parameter or a variable." +
                              suggest("", settable_names(model)));
}

void check_heading(const std::string& heading, const ModelSource& model, const Place& place) {
  const std::vector<std::string> known = settable_names(model);
  if (std::ranges::count(known, heading) > 0) {
    return;
  }
  if (looks_like_number(heading)) {
    throw InputError(
        place,
        fmt::format("the table needs a header that names each column, and '{}' is a number.{}",
                    excerpt(heading), suggest("", known)));
  }
  if (const std::optional<std::string> fault = fault_of_member(heading, known)) {
    throw InputError(place, printable(*fault));
  }
  // A heading often carries a unit, as in "r (1/day)".
  const std::string word = heading.substr(0, heading.find_first_of(" (["));
  throw InputError(place, fmt::format("the model has no parameter or variable '{}'.{} A "
                                      "column of labels must be headed 'name'.",
                                      excerpt(heading),
                                      std::ranges::count(known, word) > 0
                                          ? fmt::format(" Did you mean '{}'?", word)
                                          : suggest(heading, known)));
}

class CaseReader {
public:
  CaseReader(const std::filesystem::path& file, ModelSource& model)
      : text_(read_text_file(file, max_cases_bytes)), model_(model),
        csv_(text_, file.string(), headings()), numbers_(csv_.has_semicolons()) {}

  CaseTable read(std::vector<std::string>& warnings) {
    read_header();
    while (csv_.next()) {
      read_row();
    }
    if (table_.rows == 0) {
      throw InputError(header_place_, "there is no row of values below this header.");
    }
    numbers_.finish(warnings);
    name_the_rest(table_);
    warn_of_totals(warnings);
    return std::move(table_);
  }

private:
  [[nodiscard]] std::vector<std::string> headings() const {
    std::vector<std::string> known = settable_names(model_);
    known.insert(known.end(), {"name", "Name", "NAME"});
    return known;
  }

  void warn_of_totals(std::vector<std::string>& warnings) const {
    const std::vector<std::string> words{"Total", "total",   "TOTAL",   "Sum", "sum",
                                         "SUM",   "Average", "average", "Mean"};
    if (!table_.names.empty() && std::ranges::count(words, table_.names.back()) > 0) {
      warnings.push_back(fmt::format(
          "{}: the last row, '{}', is run as a case. If it only sums up the others, remove it.",
          header_place_.source, table_.names.back()));
    }
  }

  void read_header() {
    header_ = whole_headings(csv_.fields());
    header_place_ = csv_.place();
    for (const std::string& heading : header_) {
      if (heading.empty()) {
        continue;
      }
      check_single(heading, header_, header_place_);
      if (!is_name_column(heading, model_)) {
        check_heading(heading, model_, header_place_);
        table_.columns.push_back(heading);
      }
    }
    if (std::ranges::count_if(header_, [&](const auto& h) { return is_name_column(h, model_); }) >
        1) {
      throw InputError(header_place_, "two columns name the cases. Keep one of the two.");
    }
    if (table_.columns.empty()) {
      refuse_without_columns(model_, header_place_);
    }
    table_.values.resize(table_.columns.size());
  }

  void read_row() {
    const std::vector<std::string>& fields = csv_.fields();
    if (fields[0].starts_with('#') && !is_name_column(header_[0], model_)) {
      if (fields.size() == 1 || fields[0] == "#" || fields[0].starts_with("# ")) {
        return; // A comment, unlike a spreadsheet's #N/A.
      }
    }
    if (table_.rows == 0 && fields.size() == header_.size() + 1 && fields[0] == "1" &&
        csv_.separator() != ',') {
      throw InputError(csv_.place(), "this row has one value more than the header has names. If "
                                     "the first is its number, save the table without row names.");
    }
    if (++table_.rows > max_cases) {
      throw InputError(csv_.place(), fmt::format("the limit is {} cases. Split the table.",
                                                 with_commas(max_cases)));
    }
    auto column = table_.values.begin();
    for (std::size_t k = 0; k < std::max(fields.size(), header_.size()); ++k) {
      const std::string_view field = k < fields.size() ? std::string_view(fields[k]) : "";
      if (k >= header_.size() || header_[k].empty()) {
        refuse_stray(field, k);
      } else if (column != table_.values.end() &&
                 header_[k] == table_.columns[column - table_.values.begin()]) {
        (column++)->push_back(numbers_.read(field, header_[k], csv_.place()));
      } else {
        table_.names.push_back(printable(field));
      }
    }
  }

  void refuse_stray(std::string_view field, std::size_t column) const {
    if (!field.empty()) {
      throw InputError(
          csv_.place(),
          fmt::format("'{}' stands in column {}, which has no heading. {}", excerpt(field),
                      column + 1,
                      column >= header_.size() && csv_.separator() == ','
                          ? "If numbers have decimal commas, save the file with semicolons between "
                            "them, and put quotes around a name with a comma."
                          : "Remove the column, or head it 'name' if it labels the rows."));
    }
  }

  std::string text_;
  ModelSource& model_;
  CsvReader csv_;
  SheetNumbers numbers_;
  std::vector<std::string> header_;
  Place header_place_;
  CaseTable table_;
};

struct GivenCase {
  std::string name;
  std::vector<Definition> values; ///< Of two for one name, the later counts.
  Place place;
};

void choose_case(const std::string& name, const ModelSource& model, GivenCase& row,
                 std::vector<std::string>& warnings) {
  const auto index = index_of(model.cases, name);
  if (!index) {
    throw InputError(row.place,
                     model.cases.empty()
                         ? fmt::format("'{}' has no '='. A case is written as a=1,b=2.5, with "
                                       "decimal points.",
                                       printable(name))
                         : fmt::format("the model has no case '{}'.{}", printable(name),
                                       list_of_choices(name, names_of(model.cases))));
  }
  const NamedCase& named = model.cases[*index];
  row.name += (row.name.empty() ? "" : "+") + printable(name);
  for (const auto& [key, value] : named.values) {
    row.values.push_back({plain_key(key), value});
  }
  if (!named.left_out.empty()) {
    warnings.push_back(fmt::format("a case sets parameters and starts to plain numbers, so '{}' "
                                   "runs without {}.",
                                   printable(name), join(named.left_out)));
  }
}

/// The values that a flag gives itself prevail over those of the cases that it names.
GivenCase given_case(const Located& text, const ModelSource& model,
                     std::vector<std::string>& warnings) {
  GivenCase row{"", {}, text.place};
  std::vector<Definition> own;
  std::optional<std::string> label;
  for (const std::string& part : split(text.text, ',')) {
    if (part.find('=') == std::string::npos) {
      choose_case(part, model, row, warnings);
      continue;
    }
    const auto [name, value] = parse_assignment({part, text.place}, "");
    if (is_name_column(name, model)) {
      label = printable(value.text);
    } else if (index_of(own, name)) {
      throw InputError(text.place,
                       fmt::format("this case gives '{}' twice. Keep one of the two.", name));
    } else {
      own.push_back({name, value});
    }
  }
  append(row.values, own);
  row.name = label.value_or(row.name);
  return row;
}

/// `all` stands for each of the model's named cases.
std::vector<GivenCase> given_cases(const std::vector<Located>& flags, const ModelSource& model,
                                   std::vector<std::string>& warnings) {
  std::vector<GivenCase> rows;
  for (const Located& flag : flags) {
    if (flag.text != "all" || model.cases.empty() || index_of(model.cases, "all")) {
      rows.push_back(given_case(flag, model, warnings));
      continue;
    }
    for (const NamedCase& named : model.cases) {
      choose_case(named.name, model, rows.emplace_back(GivenCase{"", {}, flag.place}), warnings);
    }
  }
  return rows;
}

double model_value(ModelSource& model, const std::string& name, const Place& place) {
  try {
    return parse_number(settable(model, name, place).expression);
  } catch (const InputError&) {
    throw InputError(place, fmt::format("other cases give '{}', and the model has no plain number "
                                        "for it. Give it in this case too.",
                                        name));
  }
}

} // namespace

CaseTable read_cases(const std::filesystem::path& file, ModelSource& model,
                     std::vector<std::string>& warnings) {
  return CaseReader(file, model).read(warnings);
}

CaseTable parse_cases(const std::vector<Located>& given, ModelSource& model,
                      std::vector<std::string>& warnings) {
  const std::vector<GivenCase> rows = given_cases(given, model, warnings);
  CaseTable table{{}, {}, names_of(rows), std::ssize(rows)};
  for (std::size_t row = 0; row < rows.size(); ++row) {
    for (const auto& [name, value] : rows[row].values) {
      settable(model, name, value.place);
      const std::size_t column = std::ranges::find(table.columns, name) - table.columns.begin();
      if (column == table.columns.size()) {
        table.columns.push_back(name);
        table.values.emplace_back(rows.size(), NAN);
      }
      table.values[column][row] = parse_number(value);
    }
  }
  for (std::size_t column = 0; column < table.columns.size(); ++column) {
    for (std::size_t row = 0; row < rows.size(); ++row) {
      double& value = table.values[column][row];
      value =
          std::isnan(value) ? model_value(model, table.columns[column], rows[row].place) : value;
    }
  }
  name_the_rest(table);
  return table;
}

CaseTable checked_cases(CaseTable table, const ModelSource& model, const Place& place) {
  if (table.columns.empty() || table.values.size() != table.columns.size()) {
    refuse_without_columns(model, place);
  }
  table.rows = std::ssize(table.values[0]);
  if (table.rows == 0 || table.rows > max_cases) {
    throw InputError(place, fmt::format("the table has {}, and needs from 1 to {}.",
                                        count_of(table.rows, "row"), with_commas(max_cases)));
  }
  std::ranges::transform(table.columns, table.columns.begin(), plain_key);
  std::ranges::transform(table.names, table.names.begin(), printable);
  const auto check_length = [&](const std::string& heading, std::int64_t length) {
    if (length != table.rows) {
      throw InputError(place, fmt::format("the column '{}' has {}, and '{}' has {}. Give each one "
                                          "value for every case.",
                                          excerpt(heading), count_of(length, "value"),
                                          excerpt(table.columns[0]), with_commas(table.rows)));
    }
  };
  check_length("name", table.names.empty() ? table.rows : std::ssize(table.names));
  for (auto k = std::ssize(table.columns) - 1; k >= 0; --k) {
    const std::string heading = table.columns[k];
    const std::vector<double>& values = table.values[k];
    check_length(heading, std::ssize(values));
    check_single(heading, table.columns, place);
    if (is_name_column(heading, model) && table.columns.size() > 1) {
      table.names.clear();
      std::ranges::transform(values, std::back_inserter(table.names),
                             [](double value) { return fmt::format("{}", value); });
      table.columns.erase(table.columns.begin() + k);
      table.values.erase(table.values.begin() + k);
      continue;
    }
    check_heading(heading, model, place);
    if (const auto gap = std::ranges::find_if(values, [](double x) { return !std::isfinite(x); });
        gap != values.end()) {
      throw InputError(place, fmt::format("the column '{}' has {} in row {}, counted from 0. Give "
                                          "a finite number, or leave the row out.",
                                          excerpt(heading), *gap, gap - values.begin()));
    }
  }
  name_the_rest(table);
  return table;
}

CaseTable cases_in(const ResultFile& result) {
  CaseTable table;
  if (const DatasetInfo* axis = result.design_axis(cases_design)) {
    table.rows = axis->size();
    table.names = axis->is_text ? result.labels(axis->name) : std::vector<std::string>();
    for (const std::string& factor : axis->factors) {
      table.columns.push_back(result.info(factor).stands_for);
      table.values.push_back(result.read(factor));
    }
  }
  return table;
}

} // namespace shoal
