#include "host/run/tape.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"

#include <algorithm>

namespace shoal {
namespace {

using kernel::Instruction;
using kernel::Operand;

TapeWriter* writer_of(Term a, Term b, Term c) {
  return a.writer != nullptr ? a.writer : b.writer != nullptr ? b.writer : c.writer;
}

/// For each instruction, the last one that reads its temporary: 0 if none that matters does.
std::vector<std::size_t> last_readers(const std::vector<Instruction>& code) {
  std::vector<std::size_t> readers(code.size());
  for (std::size_t k = code.size(); k-- > 0;) {
    for (const Operand& operand : code[k].operands) {
      if (operand.kind == Operand::temporary &&
          (code[k].target.kind != Operand::temporary || readers[k] > 0)) {
        readers[operand.index] = std::max(readers[operand.index], k);
      }
    }
  }
  return readers;
}

} // namespace

Term apply(Op op, Term a, Term b, Term c) {
  if (op == Op::choose && a.is_constant()) {
    return a.is(0) ? c : b;
  }
  TapeWriter* writer = writer_of(a, b, c);
  return writer != nullptr ? writer->add(Instruction::apply, op, a, b, c)
                           : kernel::apply(op, a.operand.value, b.operand.value, c.operand.value);
}

Term cycles_to_repeat(Term cycles, Term slowest, Term frequency) {
  TapeWriter* writer = writer_of(cycles, slowest, frequency);
  return writer != nullptr ? writer->add(Instruction::repeat, {}, cycles, slowest, frequency)
                           : kernel::cycles_to_repeat(cycles.operand.value, slowest.operand.value,
                                                      frequency.operand.value);
}

Term TapeWriter::add(Instruction::Code code, Op op, Term a, Term b, Term c) {
  const Term result = leaf(Operand::temporary, std::ssize(code_));
  code_.push_back({code, op, result.operand, {a.operand, b.operand, c.operand}});
  return result;
}

void TapeWriter::begin_trajectory(const std::function<Term(Term)>& cell_of) {
  code_.push_back({Instruction::clear, {}, {}, {}});
  // Spare lanes repeat the last trajectory, so that they hold nothing that is slow to compute with.
  const Term count = argument(Argument::count);
  store(kernel::status_row, choose(less(column(), count), kernel::ok, kernel::not_computed));
  store(kernel::place_row, smaller(column(), count - 1) + argument(Argument::place_offset));
  const Term path = argument(Argument::first_path) + place();
  const Term cells_before = whole_part(path / argument(Argument::paths_per_cell));
  const Term number = argument(Argument::first_cell) + cells_before;
  store(kernel::path_row, path - cells_before * argument(Argument::paths_per_cell));
  store(kernel::cell_row, cell_of ? cell_of(number) : number);
  for (int i = 0; i < model_.size(); ++i) {
    const Term value = start(i);
    const Term whole = model_.is_count(i) ? apply(Op::round, value) : value;
    store(kernel::state_row + i,
          model_.is_count(i)
              ? choose(less(magnitude(value - whole), nearly_whole * larger(magnitude(whole), 1)),
                       whole + 0.0, value)
              : value);
  }
  std::ranges::for_each(model_.events, std::bind_front(&TapeWriter::fire_at_start, this));
}

void TapeWriter::fire_at_start(const Event& event) {
  Term is_due = 0;
  for (const NodeId time : event.times) {
    is_due = larger(is_due, equal(model_terms_(time), 0));
  }
  const Terms terms = terms_of(
      model_.graph, [&](int i) { return row(kernel::state_row + i); }, 0);
  std::map<int, Term> values;
  for (const auto& [variable, value] : is_due.is(0) ? std::map<int, NodeId>() : event.resets) {
    // The product is a copy, since a row would be read after another has been stored.
    values[variable] = choose(is_due, 1 * terms(value), row(kernel::state_row + variable));
  }
  for (const auto& [variable, value] : values) {
    store(kernel::state_row + variable, value);
  }
}

Term TapeWriter::status() {
  return choose(equal(row(kernel::status_row), kernel::arrived), kernel::ok,
                row(kernel::status_row));
}

Term TapeWriter::look_up(Term index) {
  return add(Instruction::look_up, {}, index, kernel::Evaluate::input_table);
}

Term TapeWriter::add_list(std::span<const double> list) {
  append(lists_, list);
  return static_cast<double>(lists_.size() - list.size());
}

Term TapeWriter::listed(Term index) {
  return add(Instruction::look_up, {}, index, kernel::Evaluate::list_table);
}

Term TapeWriter::index_on(int axis) {
  const auto run = static_cast<double>(grid_.run_of(axis));
  const Term cell = row(kernel::cell_row);
  const Term passed = run == 1 ? cell : whole_part(cell / run);
  return axis == 0 ? passed : modulo(passed, static_cast<double>(grid_.axes()[axis].values.size()));
}

Term TapeWriter::draw(const DrawLaw& law, Term entry) {
  const Term number = index_on(grid_.axis_of(GridAxis::draws).value());
  return law.quantile(add(Instruction::draw, {}, number, entry));
}

Term TapeWriter::varied_or(const std::string& name, NodeId otherwise) {
  const std::optional<Varied> varied = grid_.find(name);
  if (!varied) {
    return model_terms_(otherwise);
  }
  if (const auto other = departure_ != nullptr ? (*departure_)(*this, name) : std::nullopt) {
    return *other;
  }
  if (const Factor* factor = varied->factor) {
    const auto entry = static_cast<double>(factor->entry);
    return factor->law ? draw(*factor->law, entry)
                       : add(Instruction::look_up, {}, index_on(varied->axis) + entry,
                             kernel::Evaluate::design_table);
  }
  const GridAxis& axis = grid_.axes()[varied->axis];
  return axis.range ? axis.range->at(index_on(varied->axis))
                    : look_up(axis.values.list(), index_on(varied->axis));
}

Term TapeWriter::parameter(int index) {
  if (!parameters_.contains(index)) {
    const Parameter& given = model_.parameters[index];
    parameters_[index] = varied_or(given.name, given.value);
  }
  return parameters_[index];
}

Term TapeWriter::start(int variable) {
  return varied_or(model_.variables[variable].name, model_.variables[variable].start);
}

TapeWriter::Terms TapeWriter::terms_of(const Graph& graph, std::function<Term(int)> variable,
                                       Term time) {
  struct Reader {
    Term read(NodeId id) {
      if (const auto found = known.find(id); found != known.end()) {
        return found->second;
      }
      const Node node = graph[id];
      std::array<Term, 3> arguments{};
      for (int i = 0; i < node.arity; ++i) {
        arguments.at(i) = read(node.arguments.at(i));
      }
      const Term term =
          node.op == Op::constant    ? node.value
          : node.op == Op::parameter ? writer.parameter(node.index)
          : node.op == Op::variable  ? variable(node.index)
          : node.op == Op::time      ? time
          : node.op == Op::past      ? writer.past(node, variable)
          : kernel::reads_table(node.op)
              ? writer.add(Instruction::read, node.op, arguments[0], arguments[1], arguments[2])
              : apply(node.op, arguments[0], arguments[1], arguments[2]);
      return known[id] = term;
    }

    TapeWriter& writer;
    const Graph& graph;
    std::function<Term(int)> variable;
    Term time;
    std::map<NodeId, Term> known{};
  };
  return [reader = Reader{*this, graph, std::move(variable), time}](NodeId id) mutable {
    return reader.read(id);
  };
}

Term TapeWriter::past(const Node& leaf, const std::function<Term(int)>& variable) const {
  const auto shown = std::ranges::find(model_.shown_delays, static_cast<int>(leaf.value));
  return variable(has_samples_ && shown != model_.shown_delays.end()
                      ? model_.size() + static_cast<int>(shown - model_.shown_delays.begin())
                      : leaf.index);
}

void TapeWriter::store(std::int64_t row, Term value) {
  code_.push_back({Instruction::copy, {}, this->row(row).operand, {value.operand}});
}

void TapeWriter::put(Term index, Term value, Term condition) {
  code_.push_back({Instruction::put, {}, {}, {value.operand, index.operand, condition.operand}});
}

void TapeWriter::put(const Field& field, Term index, Term value, Term condition) {
  put(argument(Argument::units) * static_cast<double>(field.before) + index, value, condition);
}

// Leaves out what nothing reads, and gives the other temporaries as few rows as will do.
Tape TapeWriter::finish() const {
  const std::vector<std::size_t> readers = last_readers(code_);
  std::vector<Instruction> code;
  std::vector<int> rows(code_.size());
  std::vector<int> free_rows;
  int row_count = 0;
  for (std::size_t k = 0; k < code_.size(); ++k) {
    const bool is_temporary = code_[k].target.kind == Operand::temporary;
    if (is_temporary && readers[k] == 0) {
      continue;
    }
    Instruction& instruction = code.emplace_back(code_[k]);
    for (Operand& operand : instruction.operands) {
      if (operand.kind == Operand::temporary) {
        const bool is_last_use = readers[operand.index] == k;
        operand.index = rows[operand.index];
        if (is_last_use && std::ranges::count(free_rows, operand.index) == 0) {
          free_rows.push_back(operand.index);
        }
      }
    }
    if (is_temporary) {
      if (free_rows.empty()) {
        free_rows.push_back(row_count++);
      }
      instruction.target.index = rows[k] = free_rows.back();
      free_rows.pop_back();
    }
  }
  return {table_of(std::move(code)), table_of(lists_), row_count};
}

} // namespace shoal
