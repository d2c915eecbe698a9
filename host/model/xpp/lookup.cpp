// A table as a function that joins its rows by straight lines, and carries the outer two on.
#include "host/model/xpp/translator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal::xpp {
namespace {

/// In parentheses if it is negative.
std::string operand(double number) {
  return Phrase::of(number).at_least(Phrase::atom);
}

} // namespace

const Table& Translator::table_of(const Symbol& symbol) {
  if (!tables_.contains(&symbol)) {
    work_ += 1'000'000; // A faulty file is read again for each line that needs it.
    Table table = read_table(symbol.formula, source_.files);
    work_ -= 1'000'000;
    tables_.emplace(&symbol, std::move(table));
  }
  return tables_.at(&symbol);
}

/// The rows stay a formula, so that they follow the parameters through a sweep.
std::string Translator::row_function(const Symbol& symbol) {
  const std::string wish = symbol.name + "_row";
  if (supplied_names_.contains(wish)) {
    return supplied_names_.at(wish);
  }
  const Table& table = table_of(symbol);
  Values values;
  Situation row{Mode::start, symbol.formula.place, &values};
  row.row = file_.fresh_name("row");
  row.time = {fmt::format("({}*{} + {})", table.step(), row.row, operand(table.from))};
  const Uses outer = take_uses();
  const Phrase body = within(row, tree_of(table.formula.value()));
  if (std::exchange(uses_, outer).changing_parameter) {
    warn(source_, row.place, "the table keeps the values that its parameters have at the start.");
  }
  return supplied(wish, {row.row}, body.text);
}

Phrase Translator::table_row(const Symbol& symbol, int row) {
  const Table& table = table_of(symbol);
  if (!table.formula) {
    return Phrase::of(table.values[row]);
  }
  if (now_.mode != Mode::number) {
    return called(row_function(symbol), {Phrase::of(row)});
  }
  Values values;
  Situation own{Mode::number, symbol.formula.place, &values};
  own.time = Phrase::of(table.step() * row + table.from);
  own.is_index = now_.is_index;
  return within(own, tree_of(*table.formula));
}

void Translator::supply_formula_table(const Symbol& symbol) {
  const Table& table = table_of(symbol);
  const std::string row = row_function(symbol);
  const std::string line = supplied(symbol.name + "_line", {"k", "u"},
                                    fmt::format("{0}(k) + ({0}(k + 1) - {0}(k))*(u - k)", row));
  const std::string u = fmt::format("(x - {})/{}", operand(table.from), table.step());
  supplied_.push_back(
      {symbol.name,
       {"x"},
       {fmt::format("{0}(floor(min(max({1}, 0), {2})), {1})", line, u, table.rows - 2),
        symbol.formula.place}});
}

void Translator::supply_file_table(const Symbol& symbol) {
  const Table& table = table_of(symbol);
  const Place& place = symbol.formula.place;
  TableSource& rows =
      source_.tables.emplace_back(TableSource{file_.fresh_name(symbol.name + "_rows"), place});
  rows.y = table.values;
  rows.from = {Phrase::of(table.from).text, place};
  rows.to = {Phrase::of(table.to).text, place};
  const std::string from = operand(table.from);
  const double step = table.step();
  const std::string at =
      table.has_steps ? fmt::format("{0} + {1}*floor((x - {0})/{1})", from, step) : "x";
  const std::string below = table.has_steps ? fmt::format("(x <= {0} - {1})*(x - {0})", from, step)
                                            : fmt::format("min(x - {}, 0)", from);
  const std::vector<double>& y = table.values;
  supplied_.push_back(
      {symbol.name,
       {"x"},
       {fmt::format("{0}(min(max({1}, {2}), {3})) + {4}*{5} + {6}*max(x - {3}, 0)", rows.name, at,
                    from, operand(table.to), operand((y[1] - y[0]) / step), below,
                    operand((y.back() - y[y.size() - 2]) / step)),
        place}});
}

Phrase Translator::table_value(const Symbol& symbol, const Tree& call) {
  const Table& table = table_of(symbol);
  const Phrase argument = translate(call.parts[0]);
  const bool is_literal =
      argument.text.find_first_not_of("0123456789.+-*/() ") == std::string::npos;
  if (is_literal || now_.mode == Mode::number) {
    const double place = (number_in(argument) - table.from) / table.step();
    if (place == std::floor(place) && place >= 0 && place < table.rows) {
      return table_row(symbol, static_cast<int>(place));
    }
  }
  if (now_.mode == Mode::number) {
    fail("an index reads a table between its rows, which shoal cannot run.");
  }
  if (!supplied_names_.contains(symbol.name)) {
    table.formula ? supply_formula_table(symbol) : supply_file_table(symbol);
    supplied_names_[symbol.name] = symbol.name;
  }
  return called(symbol.name, {argument});
}

} // namespace shoal::xpp
