#include "host/analysis/basins/off_grid.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/delays.hpp"

#include <algorithm>
#include <bit>

namespace shoal {

OffGridStarts::OffGridStarts(const Setup& setup, int first_row)
    : setup_(setup), first_row_(first_row), names_(setup.grid.varied_names()),
      echoes_(echoes_of(setup.model)) {
  std::erase_if(names_, [&](const std::string& name) {
    return index_of(setup.model.variables, name).has_value();
  });
  departure_ = [this](TapeWriter& tape, const std::string& name) {
    const auto found = std::ranges::find(names_, name);
    return found == names_.end() ? std::nullopt
                                 : std::optional(tape.row(first_row_ + (found - names_.begin())));
  };
}

void OffGridStarts::add(std::vector<double>& table, std::int64_t from, std::int64_t to,
                        double share, std::span<const double> state) const {
  table.push_back(static_cast<double>(from));
  for (const std::string& name : names_) {
    const Column ends = setup_.grid.column(name, std::array{from, to}).value();
    // Values that lie far apart are usually meant on a logarithmic scale.
    const double ratio = ends[1] / ends[0];
    const bool is_geometric = std::isfinite(ratio) && ratio > 0 && (ratio > 4 || ratio < 0.25);
    table.push_back(share == 1     ? ends[1]
                    : is_geometric ? ends[0] * kernel::pow(ratio, share)
                                   : ends[0] + share * (ends[1] - ends[0]));
  }
  const std::size_t n = setup_.model.size();
  append(table, state.first(n));
  // The echoes are laid out as a kernel::CarriedPast.
  table.insert(table.end(), echoes_.each > 0 ? 1 : 0, -1);
  for (std::size_t k = n; k < state.size(); k += echoes_.each) {
    table.push_back(state[echoes_.variable_of(static_cast<int>(k), static_cast<int>(n))]);
    append(table, state.subspan(k, echoes_.each));
  }
}

int OffGridStarts::past_offset() const {
  return 1 + static_cast<int>(names_.size()) + setup_.model.size();
}

int OffGridStarts::entry_size() const {
  return past_offset() +
         (echoes_.each > 0 ? 1 + std::popcount(echoes_.kept) * (echoes_.each + 1) : 0);
}

void OffGridStarts::take_past(Batch& batch, const Table<>& starts) const {
  if (echoes_.each > 0) {
    kernel::CarriedPast past = batch.carried_past(entry_size(), past_offset());
    past.samples = echoes_.each;
    batch.run_on_columns<kernel::TakePast>({past, batch.share(starts), -1});
  }
}

void OffGridStarts::begin_trajectory(TapeWriter& tape) const {
  const Model& model = setup_.model;
  const auto names = static_cast<int>(names_.size());
  const auto entry = [&](int k) { return tape.look_up(tape.place() * entry_size() + k); };
  tape.depart(departure());
  tape.begin_trajectory([&](Term /*number*/) {
    for (int k = 0; k < names; ++k) {
      tape.store(first_row_ + k, entry(1 + k));
    }
    return entry(0);
  });
  const TapeWriter::Terms terms =
      tape.terms_of(model.graph, [&](int i) { return entry(1 + names + i); });
  for (int i = 0; i < model.size(); ++i) {
    const NodeId clamped = model.variables[i].clamped;
    tape.store(kernel::state_row + i, clamped == no_node ? entry(1 + names + i) : terms(clamped));
  }
}

} // namespace shoal
