// A followed axis makes chains of cells, and each pass computes one link of every chain. Without
// one, each cell is a chain of its own. Several followed axes take their turns, and share nothing.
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

/// How often the grid is computed: once for each direction of each followed axis, or once in all.
int count_sweeps(const Setup& setup);

/// If there are several sweeps, adds the axis `direction` and returns `hysteresis`.
DatasetId add_directions(const Setup& setup, Layout& layout);

/// Whether one of some cells is on different attractors in two sweeps.
using Differ = std::function<bool(const Cells& up, const Cells& down, std::size_t cell)>;
/// Marks a cell in all sweeps if any two of them differ there.
void mark_hysteresis(const Setup& setup, Sink& out, DatasetId hysteresis,
                     const std::vector<DatasetId>& compared, const Differ& differ);

/// What one pass computes.
struct Link {
  int turn = 0;            ///< Which of the followed axes.
  std::int64_t number = 0; ///< Along that axis.
  bool is_last = true;     ///< Of the whole run.

  /// For the tape that starts its cells, from the totals of the pass before.
  [[nodiscard]] TapeInputs inputs(const ChainEnds& before) const;
};

/// Nothing after the last pass.
std::optional<Link> link_of(const Setup& setup, std::int64_t pass);

/// Those of one followed axis.
class Chains {
public:
  /// A cell ends when the decider says so or, without one, after the duration.
  Chains(const Setup& setup, int turn, const Decider* decider, double duration)
      : setup_(setup), turn_(turn), decider_(decider), duration_(duration) {}

  /// One for each followed axis, or one in all.
  static int turns(const Setup& setup);
  /// The largest count() of any turn.
  static std::int64_t most(const Setup& setup);

  [[nodiscard]] std::int64_t links() const;
  [[nodiscard]] std::int64_t count() const;
  [[nodiscard]] Term cell_of(Term chain, Term link) const;

  /// How many values a path hands on.
  [[nodiscard]] int carried() const;
  /// The tape's first argument is the link, and its table holds the ends of the one before. `path`
  /// counts on through the chains.
  void carry_in(TapeWriter& tape, Term path) const;
  void carry_out(TapeWriter& tape, const Field& ends) const;
  /// With delays, these two follow the tapes. `first_path` is the tile's.
  void take_past(Batch& batch, const TapeInputs& inputs, std::int64_t first_path) const;
  void leave_past(Batch& batch, const Field& ends) const;
  /// Takes what that has put.
  void keep(std::span<const double> ends, std::int64_t first_path, ChainEnds& totals) const;

  /// Writes the datasets of one link of some chains.
  void write(const Packing& packing, const Results& results, Span chains, std::int64_t link,
             Sink& out) const;

private:
  /// Of the values that a path hands on, those that tapes read and write.
  [[nodiscard]] int carried_by_tapes() const;
  /// The cell, counted on through all sweeps.
  [[nodiscard]] std::int64_t place_in_file(std::int64_t chain, std::int64_t link) const;
  /// At the cell's own time if it is decided, and else at this one.
  TapeWriter::Terms terms_at_state(TapeWriter& tape, double time) const;
  void keep_outside(TapeWriter& tape, const Event& event, Term was_outside) const;

  const Setup& setup_;
  int turn_;
  const Decider* decider_;
  double duration_;
};

} // namespace shoal
