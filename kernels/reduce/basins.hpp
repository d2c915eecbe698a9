// Matches cells to the attractors of `basins`. Each operation has an item for each column.
#pragma once

#include "kernels/decision/recording.hpp"
#include "kernels/reduce/catalogue.hpp"
#include "kernels/reduce/verdicts.hpp"

namespace shoal::kernel {

/// What a cell asks of the host.
enum class Wish {
  nothing,
  search, ///< It lies on no known attractor.
  entry   ///< It brings one.
};

/// By place.
struct LabelOutputs {
  double *status, *label, *regime, *decided_at, *wish;

  /// `entry` may be null.
  SHOAL_INLINE void put(i64 place, int outcome, const CloudEntry* entry, double time,
                        Wish wanted) const {
    const bool diverges = outcome == diverged;
    status[place] = outcome;
    label[place] = entry != nullptr ? entry->index : diverges ? divergent_label : undecided_label;
    regime[place] = static_cast<int>(entry != nullptr ? entry->regime
                                     : diverges       ? Regime::divergent
                                                      : Regime::undecided);
    decided_at[place] = time;
    wish[place] = static_cast<int>(wanted);
  }
};

/// For given times, at each sample time. A cell's streak counts the times at which it was on one
/// attractor, and halves at a miss. It ends once that is long enough.
struct SampleBasins {
  static constexpr OperationKind kind{"SampleBasins", "kernels/reduce/basins.hpp", Shape::items};

  struct Rows {
    int variables;
    [[nodiscard]] SHOAL_SHARED int group() const { return state_row + variables; }
    [[nodiscard]] SHOAL_SHARED int entry() const { return group() + 1; } ///< Counted from 1.
    [[nodiscard]] SHOAL_SHARED int streak() const { return group() + 2; }
    [[nodiscard]] SHOAL_SHARED int time() const { return group() + 3; }
    [[nodiscard]] SHOAL_SHARED int count() const { return group() + 4; }
  };

  struct Settings {
    CatalogueView catalogue;
    double time;
    bool is_last;
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const Columns<double> column(launch, item);
    const Rows rows{settings.catalogue.variables};
    if (status_of(column) != ok) {
      return;
    }
    const int found =
        1 + settings.catalogue.recognise(column[rows.group()], {&column[state_row], launch.stride});
    double& streak = column[rows.streak()];
    double& number = column[rows.entry()];
    streak = found == 0 ? floor(streak / 2) : found == number ? streak + 1 : 1;
    number = found == 0 ? number : found;
    if (number == 0) {
      return;
    }
    const CloudEntry& entry = settings.catalogue.entries[static_cast<int>(number) - 1];
    if (settings.is_last
            ? streak >= entry.samples_needed / (entry.regime == Regime::periodic ? 2 : 8)
            : entry.attracts && streak >= entry.samples_needed) {
      column[status_row] = first_outcome;
      column[rows.time()] = settings.time;
    }
  }
};

/// After the last sample time.
struct LabelSampled {
  static constexpr OperationKind kind{"LabelSampled", "kernels/reduce/basins.hpp", Shape::items};

  struct Settings {
    CatalogueView catalogue;
    LabelOutputs out;
    double* ends; ///< The last state of each cell that needs a search.
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const Columns<double> column(launch, item);
    const SampleBasins::Rows rows{settings.catalogue.variables};
    const int status = status_of(column);
    const CloudEntry* entry =
        status == first_outcome
            ? &settings.catalogue.entries[static_cast<int>(column[rows.entry()]) - 1]
            : nullptr;
    const bool is_placed = entry != nullptr && entry->attracts;
    settings.out.put(place_of(column), entry != nullptr ? ok : status, is_placed ? entry : nullptr,
                     is_placed ? column[rows.time()] : not_a_number<double>(),
                     status == ok ? Wish::search : Wish::nothing);
    for (int i = 0; i < rows.variables; ++i) {
      settings.ends[place_of(column) * rows.variables + i] = column[state_row + i];
    }
  }
};

/// For cells that ran until they were decided.
struct LabelDecided {
  static constexpr OperationKind kind{"LabelDecided", "kernels/reduce/basins.hpp", Shape::items};

  /// What the host needs to enter an attractor.
  struct Portrait {
    enum Place { regime, group, state_count, first_exponent };
    int n; ///< The coordinates of a state.
    int most_states;
    int vectors = n;

    [[nodiscard]] SHOAL_SHARED int first_error() const { return first_exponent + vectors; }
    /// The least unit of each variable: a tenth of the way that led there, or the judge's scale.
    [[nodiscard]] SHOAL_SHARED int first_unit() const { return first_error() + vectors; }
    [[nodiscard]] SHOAL_SHARED int first_state() const { return first_unit() + n; }
    [[nodiscard]] SHOAL_SHARED i64 size() const { return first_state() + i64{most_states} * n; }
  };

  struct Settings {
    CatalogueView catalogue;
    bool is_search; ///< Then every cell leaves its portrait, and else only a new fixed point.
    RecordStates::Rows rows;
    Portrait portrait;
    LabelOutputs out;
    double* portraits;
    int flags; ///< Variables that only events set. At rest, their zero exponents are no freedom.
  };

  /// Every direction but those along the motion has to contract. With delays, a torus has no
  /// exponent that shows it.
  SHOAL_INLINE static bool attracts(const DecidedCell& cell, int flags, bool has_delays) {
    int along = 0;
    for (int k = 0; k < cell.rows.vectors; ++k) {
      along += cell(Each::exponent, k) >= -3 * cell(Each::error, k) ? 1 : 0;
    }
    const Regime regime = cell.regime();
    const int own = regime == Regime::fixed_point ? flags : cell.is_free_flow() ? 1 : 0;
    return regime == Regime::quasiperiodic ? along < cell.rows.vectors || has_delays
           : regime <= Regime::periodic    ? along <= own
                                           : regime <= Regime::hyperchaotic;
  }

  SHOAL_CALLED static void portray(const DecidedCell& cell, const Settings& settings, double group,
                                   const double* states, int count, double* out) {
    const Portrait& portrait = settings.portrait;
    out[Portrait::regime] = cell[Value::regime];
    out[Portrait::group] = group;
    out[Portrait::state_count] = count;
    for (int k = 0; k < portrait.vectors; ++k) {
      out[Portrait::first_exponent + k] = cell(Each::exponent, k);
      out[portrait.first_error() + k] = cell(Each::error, k);
    }
    for (int coordinate = 0; coordinate < portrait.n; ++coordinate) {
      const int i = settings.rows.echoes.variable_of(coordinate, cell.rows.n);
      out[portrait.first_unit() + coordinate] =
          larger(cell(Each::scale, i), 0.1 * (cell(Each::highest, i) - cell(Each::lowest, i)));
    }
    for (int k = 0; k < count * portrait.n; ++k) {
      out[portrait.first_state() + k] = states[k];
    }
  }

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const CatalogueView& known = settings.catalogue;
    const RecordStates::Rows& rows = settings.rows;
    const DecidedCell cell{{launch, item}, {rows.variables, rows.vectors}};
    if (!cell.is_done()) {
      return;
    }
    const double group = cell.column[rows.group()];
    double* states = rows.record(launch.store, cell.column[rows.slot()]);
    const auto tally = static_cast<int>(cell.column[rows.tally()]);
    for (int i = 0; i < known.variables && tally == 0; ++i) { // A fixed point has no record.
      states[i] = cell.column[state_row + rows.echoes.variable_of(i, rows.variables)];
    }
    const int count = larger(tally, 1);

    int found = -1;
    Wish wish = Wish::nothing;
    if (cell.status() == ok && (cell.grounds() == Grounds::paused ||
                                attracts(cell, settings.flags, rows.echoes.each > 0))) {
      found = cell.regime() > Regime::periodic
                  ? known.match_open(group, states, count)
                  : known.match_closed(group, cell.regime(), {states},
                                       transverse_of({&cell(Each::exponent, 0), launch.stride},
                                                     {&cell(Each::error, 0), launch.stride},
                                                     rows.vectors));
      const bool is_new = settings.is_search || cell.regime() == Regime::fixed_point;
      wish = found >= 0 ? Wish::nothing : is_new ? Wish::entry : Wish::search;
    }
    const i64 place = place_of(cell.column);
    const bool has_time = found >= 0 || wish == Wish::entry || cell.status() == diverged;
    settings.out.put(place, cell.status(), found >= 0 ? &known.entries[found] : nullptr,
                     has_time ? cell[Value::home_time] : not_a_number<double>(), wish);
    if (settings.is_search || wish == Wish::entry) {
      portray(cell, settings, group, states, count,
              settings.portraits + place * settings.portrait.size());
    }
  }
};

} // namespace shoal::kernel
