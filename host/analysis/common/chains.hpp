// A followed axis makes chains of cells, and each pass computes one link of every chain. Without
// one, each cell is a chain of its own.
#pragma once

#include "host/analysis/common/decider.hpp"

namespace shoal {

/// The last state of each path of each chain, or NaN if it failed and starts afresh.
struct ChainEnds {
  std::vector<double> states;

  template <class P>
  void fields(P& p) {
    p(states);
  }
};

/// If the axis is followed both ways, adds the axis `direction` and returns `hysteresis`.
DatasetId add_directions(const Setup& setup, Layout& layout);

/// Whether one of some cells is on different attractors in the two directions.
using Differ = std::function<bool(const Cells& up, const Cells& down, std::size_t cell)>;
void mark_hysteresis(const Setup& setup, Sink& out, DatasetId hysteresis,
                     const std::vector<DatasetId>& compared, const Differ& differ);

class Chains {
public:
  /// A cell ends when the decider says so or, without one, after the duration.
  Chains(const Setup& setup, const Decider* decider, double duration)
      : setup_(setup), decider_(decider), duration_(duration) {}

  [[nodiscard]] std::int64_t links() const;
  [[nodiscard]] std::int64_t count() const;
  [[nodiscard]] Term cell_of(Term chain, Term link) const;

  /// How many values a path hands on.
  [[nodiscard]] int carried() const;
  /// The tape's first argument is the link, and its table holds the ends of the one before. `path`
  /// counts on through the chains.
  void carry_in(TapeWriter& tape, Term path) const;
  void carry_out(TapeWriter& tape, const Field& ends) const;
  /// Takes what that has put.
  void keep(std::span<const double> ends, std::int64_t first_path, ChainEnds& totals) const;

  /// Writes the datasets of one link of some chains.
  void write(const Packing& packing, const Results& results, Span chains, std::int64_t link,
             Sink& out) const;

private:
  /// The cell, counted on through the second direction.
  [[nodiscard]] std::int64_t place_in_file(std::int64_t chain, std::int64_t link) const;
  /// At the cell's own time if it is decided, and else at this one.
  TapeWriter::Terms terms_at_state(TapeWriter& tape, double time) const;
  void keep_outside(TapeWriter& tape, const Event& event, Term was_outside) const;

  const Setup& setup_;
  const Decider* decider_;
  double duration_;
};

} // namespace shoal
