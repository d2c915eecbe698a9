#include "host/analysis/common/chains.hpp"

#include "host/model/delays.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// "up" and "down", after the name of the axis if several are followed.
std::vector<std::string> sweep_labels(const Setup& setup) {
  std::vector<std::string> labels;
  for (const Follow& follow : setup.followed) {
    const std::string name =
        setup.followed.size() > 1 ? setup.grid.axes()[follow.axis].name + " " : "";
    if (follow.up) {
      labels.push_back(name + "up");
    }
    if (follow.down) {
      labels.push_back(name + "down");
    }
  }
  return labels;
}

} // namespace

int count_sweeps(const Setup& setup) {
  return std::max(static_cast<int>(sweep_labels(setup).size()), 1);
}

DatasetId add_directions(const Setup& setup, Layout& layout) {
  layout.is_written_in_order = !setup.is_followed();
  if (count_sweeps(setup) == 1) {
    return {};
  }
  layout.grid.insert(layout.grid.begin(), {.name = "direction",
                                           .description = "direction of the sweep",
                                           .labels = sweep_labels(setup)});
  return layout.add({"hysteresis",
                     setup.followed.size() > 1
                         ? "whether any two sweeps reach different attractors"
                         : "whether the two directions reach different attractors",
                     {},
                     Dataset::category,
                     {"agree", "disagree"},
                     0});
}

void mark_hysteresis(const Setup& setup, Sink& out, DatasetId hysteresis,
                     const std::vector<DatasetId>& compared, const Differ& differ) {
  const std::int64_t cells = setup.grid.cells();
  const int count = count_sweeps(setup);
  for_each_block(cells, 4096, [&](Span block) {
    std::vector<Cells> sweeps(count);
    std::vector<double> marks(block.count);
    for (int later = 0; later < count; ++later) {
      for (const DatasetId dataset : compared) {
        sweeps[later][dataset] =
            out.read_cells(dataset, {later * cells + block.first, block.count});
      }
      for (int earlier = 0; earlier < later; ++earlier) {
        for (std::size_t cell = 0; cell < marks.size(); ++cell) {
          marks[cell] = differ(sweeps[earlier], sweeps[later], cell) ? 1 : marks[cell];
        }
      }
    }
    for (int sweep = 0; sweep < count; ++sweep) {
      out.write_cells(hysteresis, sweep * cells + block.first, marks);
    }
  });
}

/// A first link reads no ends, since those of another axis belong to other chains.
TapeInputs Link::inputs(const ChainEnds& before) const {
  return {{static_cast<double>(number)},
          table_of(number > 0 ? before.states : std::vector<double>())};
}

std::optional<Link> link_of(const Setup& setup, std::int64_t pass) {
  for (int turn = 0; turn < Chains::turns(setup); ++turn) {
    const std::int64_t links = Chains(setup, turn, nullptr, 0).links();
    if (pass < links) {
      return Link{turn, pass, turn + 1 == Chains::turns(setup) && pass + 1 == links};
    }
    pass -= links;
  }
  return std::nullopt;
}

int Chains::turns(const Setup& setup) {
  return std::max(static_cast<int>(setup.followed.size()), 1);
}

std::int64_t Chains::most(const Setup& setup) {
  std::int64_t most = 0;
  for (int turn = 0; turn < turns(setup); ++turn) {
    most = std::max(most, Chains(setup, turn, nullptr, 0).count());
  }
  return most;
}

void Chains::write(const Packing& packing, const Results& results, Span chains, std::int64_t link,
                   Sink& out) const {
  if (!setup_.is_followed()) {
    packing.write(results, chains.first, out);
    return;
  }
  std::vector<std::int64_t> places(chains.count);
  for (std::int64_t k = 0; k < chains.count; ++k) {
    places[k] = place_in_file(chains.first + k, link);
  }
  packing.write(results, places, out);
}

void Chains::keep(std::span<const double> ends, std::int64_t first_path, ChainEnds& totals) const {
  totals.states.resize(
      std::max<std::size_t>(totals.states.size(), first_path * carried() + ends.size()));
  std::ranges::copy(ends, totals.states.begin() + first_path * carried());
}

std::int64_t Chains::links() const {
  return setup_.is_followed() ? setup_.grid.axes()[setup_.followed[turn_].axis].values.size() : 1;
}

std::int64_t Chains::count() const {
  return setup_.grid.cells() / links() *
         (setup_.is_followed() ? setup_.followed[turn_].directions() : 1);
}

std::int64_t Chains::place_in_file(std::int64_t chain, std::int64_t link) const {
  const Follow& follow = setup_.followed[turn_];
  const Sequence& values = setup_.grid.axes()[follow.axis].values;
  const bool goes_up = follow.up && chain < count() / follow.directions();
  const std::int64_t index =
      goes_up == (values.front() < values.back()) ? link : links() - 1 - link;
  const std::int64_t run = setup_.grid.run_of(follow.axis);
  std::int64_t before = 0;
  for (int turn = 0; turn < turn_; ++turn) {
    before += setup_.followed[turn].directions() * setup_.grid.cells();
  }
  return before + (chain / run * links() + index) * run + chain % run;
}

Term Chains::cell_of(Term chain, Term link) const {
  if (!setup_.is_followed()) {
    return chain;
  }
  const Follow& follow = setup_.followed[turn_];
  const Sequence& values = setup_.grid.axes()[follow.axis].values;
  const std::int64_t each_way = count() / follow.directions();
  const auto length = static_cast<double>(links());
  const auto run = static_cast<double>(setup_.grid.run_of(follow.axis));
  const Term goes_up = follow.up ? less(chain, static_cast<double>(each_way)) : 0;
  const Term index =
      choose(equal(goes_up, values.front() < values.back() ? 1 : 0), link, length - 1 - link);
  const Term own = modulo(chain, static_cast<double>(each_way));
  return (whole_part(own / run) * length + index) * run + modulo(own, run);
}

/// A decided cell ends at any time, so it hands on the phase of its forcing after its state. Last
/// comes whether the condition of each event holds.
int Chains::carried_by_tapes() const {
  return setup_.model.size() + (decider_ != nullptr ? 1 : 0) +
         static_cast<int>(setup_.model.events.size());
}

int Chains::carried() const {
  const int kept = std::ranges::max(slots_of(setup_.model)) + 1;
  return carried_by_tapes() + (kept > 0 ? kernel::CarriedPast::size(kept) : 0);
}

void Chains::take_past(Batch& batch, const TapeInputs& inputs, std::int64_t first_path) const {
  if (setup_.model.has_delays() && setup_.is_followed() && inputs.arguments[0] > 0) {
    batch.run_on_columns<kernel::TakePast>(
        {batch.carried_past(carried(), carried_by_tapes()),
         batch.share(inputs.table) + first_path * carried(),
         decider_ != nullptr ? decider_->rows().of(kernel::Value::time) : -1});
  }
}

void Chains::leave_past(Batch& batch, const Field& ends) const {
  if (setup_.model.has_delays()) {
    batch.run_on_columns<kernel::LeavePast>(
        {batch.carried_past(carried(), carried_by_tapes()), batch[ends]});
  }
}

void Chains::carry_in(TapeWriter& tape, Term path) const {
  const auto value = [&](int k) { return tape.look_up(path * carried() + k); };
  const Term first = value(0);
  const Term goes_on = choose(tape.argument(0), equal(first, first), 0);
  // A decided cell ends exactly on its point or cycle, and the next could not leave that if it has
  // turned unstable. So it moves a little towards the model's start, by some thousand roundings.
  const double nudge = decider_ == nullptr ? 0 : setup_.is_single() ? 1e-4 : 1e-6;
  for (int i = 0; i < setup_.model.size(); ++i) {
    const Term start = tape.row(kernel::state_row + i);
    const Term end = value(i);
    tape.store(kernel::state_row + i,
               choose(goes_on, nudge == 0 ? end : end + nudge * (start - end), start));
  }
  if (decider_ != nullptr) {
    const Term period = tape.row(decider_->rows().of(kernel::Value::forcing_period));
    const Term phase = value(setup_.model.size());
    // A negative phase is a time, from a forcing without a period.
    const Term time = choose(less(phase, 0), -phase, choose(is_finite(period), phase * period, 0));
    tape.store(decider_->rows().of(kernel::Value::time),
               choose(goes_on, setup_.model.is_map() ? whole_part(time + 0.5) : time, 0));
  }
  const std::vector<Event>& events = setup_.model.events;
  for (int e = 0; e < std::ssize(events); ++e) {
    keep_outside(
        tape, events[e],
        choose(goes_on, 1 - value(carried_by_tapes() - static_cast<int>(events.size()) + e), 0));
  }
}

TapeWriter::Terms Chains::terms_at_state(TapeWriter& tape, double time) const {
  return tape.terms_of(
      setup_.model.graph, [&tape](int i) { return tape.row(kernel::state_row + i); },
      decider_ != nullptr ? tape.row(decider_->rows().of(kernel::Value::time)) : time);
}

/// A threshold can move past the state with the parameter or the time, and its event would be lost.
void Chains::keep_outside(TapeWriter& tape, const Event& event, Term was_outside) const {
  for (int round = 0; round < 3 && !event.outside.empty(); ++round) {
    const TapeWriter::Terms terms = terms_at_state(tape, 0);
    std::vector<Term> state;
    for (const NodeId value : event.outside) {
      state.push_back(
          choose(was_outside, terms(value), tape.row(kernel::state_row + std::ssize(state))));
    }
    for (int i = 0; i < std::ssize(state); ++i) {
      tape.store(kernel::state_row + i, state[i]);
    }
  }
}

void Chains::carry_out(TapeWriter& tape, const Field& ends) const {
  const Term status = tape.status();
  const Term is_ok = equal(status, kernel::ok) + equal(status, kernel::decided_status);
  const Term first = tape.place() * carried();
  for (int i = 0; i < setup_.model.size(); ++i) {
    tape.put(ends, first + i, choose(is_ok, tape.row(kernel::state_row + i), NAN));
  }
  if (decider_ != nullptr) {
    const Term period = tape.row(decider_->rows().of(kernel::Value::forcing_period));
    const Term time = tape.row(decider_->rows().of(kernel::Value::time));
    tape.put(ends, first + setup_.model.size(),
             choose(period, choose(is_finite(period), modulo(time / period, 1), -time), 0));
  }
  const TapeWriter::Terms terms = terms_at_state(tape, duration_);
  for (int k = carried_by_tapes() - static_cast<int>(setup_.model.events.size());
       const Event& event : setup_.model.events) {
    tape.put(ends, first + k++, event.outside.empty() ? 0 : terms(event.is_inside));
  }
}

} // namespace shoal
