// The periods and datasets of `orbit`. Each operation has an item for each column.
#pragma once

#include "kernels/reduce/orbit_record.hpp"
#include "kernels/reduce/verdicts.hpp"

namespace shoal::kernel {

/// After given times, the returns suggest a period. A decision from the last state may confirm it.
struct SuggestPeriods {
  static constexpr OperationKind kind{"SuggestPeriods", "kernels/reduce/orbits.hpp", Shape::items};
  static constexpr int failed = -2; ///< In place of a claim.

  struct Settings {
    OrbitReading reading;
    bool is_confirmed;
    bool returns_are_iterates;
    double duration;
  };

  SHOAL_INLINE static int suggest(const OrbitRecord& record, const Settings& settings) {
    record.allow_mismatch();
    bool all_rest = true;
    for (int i = 0; i < settings.reading.variables; ++i) {
      double& allowed = record.returns().allowed[i];
      allowed = record.rests(i) ? infinity<double>() : allowed;
      all_rest = all_rest && allowed == infinity<double>();
    }
    const int period = all_rest ? 0 : record.returns().period(settings.reading.longest);
    return period == 1 && settings.returns_are_iterates ? 0 : period;
  }

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const int n = settings.reading.variables;
    const DecidedCell cell{{launch, item}, {n}};
    const int claim = status_of(cell.column) == ok
                          ? suggest(OrbitRecord(launch, settings.reading, item), settings)
                          : failed;
    cell.column[settings.reading.observer.rows(n).claim()] = claim;
    if (settings.is_confirmed && claim == failed) {
      cell[Value::task] = static_cast<int>(Task::done);
    } else if (settings.is_confirmed) {
      cell.column[status_row] = ok;
      cell[Value::time] = settings.duration;
      // A cell without a claim gets a glance, which finds a point that ripple has hidden.
      cell[Value::work_limit] = claim < 0 ? 256 : 1 << 17;
    }
  }
};

/// It also puts back the last observed state, from which a followed axis goes on.
struct ReadGivenOrbits {
  static constexpr OperationKind kind{"ReadGivenOrbits", "kernels/reduce/orbits.hpp", Shape::items};
  using Settings = SuggestPeriods::Settings;

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const int n = settings.reading.variables;
    const DecidedCell cell{{launch, item}, {n}};
    const auto claim = static_cast<int>(cell.column[settings.reading.observer.rows(n).claim()]);
    OrbitRecord record(launch, settings.reading, item);
    if (claim == SuggestPeriods::failed) {
      record.write(status_of(cell.column), false);
      return;
    }
    const bool is_confirmed = settings.is_confirmed;
    for (int i = 0; is_confirmed && i < n; ++i) {
      cell.column[state_row + i] = cell(Each::start, i);
    }
    cell.column[status_row] = ok;
    record.is_level = record.rests(settings.reading.observer.observed);
    if (is_confirmed ? cell.regime() == Regime::fixed_point : claim == 0) {
      record.set_fixed(settings.duration);
    } else if (is_confirmed && claim >= 0 && is_finite(cell.period())) {
      record.set_closed_period(cell.period());
      // Many returns time it better than one shot, unless some of them were missed.
      if (const double closed = record.period_time; record.period == claim) {
        record.set_period(claim);
        record.period_time =
            abs(record.period_time - closed) > closed / 256 ? closed : record.period_time;
      }
    } else if (claim > 0 && (!is_confirmed || cell.regime() == Regime::periodic)) {
      record.set_period(claim);
    }
    record.write(ok, true);
  }
};

struct ReadDecidedOrbits {
  static constexpr OperationKind kind{"ReadDecidedOrbits", "kernels/reduce/orbits.hpp",
                                      Shape::items};

  struct Settings {
    OrbitReading reading;
    bool is_match_given;
    u64 winding; ///< As in DecisionSettings.
    double* regime;
    VerdictOutputs verdicts;
  };

  /// An angle that has wound through most of its range since the first return need not repeat.
  SHOAL_INLINE static int period_of_returns(const OrbitRecord& record, const Settings& settings) {
    const Returns& returns = record.returns();
    record.allow_mismatch();
    for (int i = 0; i < settings.reading.variables && returns.states.count > 0; ++i) {
      if ((settings.winding >> i & 1) != 0 &&
          abs(record.end(i) - returns.states(0, i)) > 0.9 * record.width(i)) {
        returns.allowed[i] = infinity<double>();
      }
    }
    return returns.period(settings.reading.longest);
  }

  SHOAL_INLINE static void read(const DecidedCell& cell, const Settings& settings,
                                OrbitRecord& record) {
    if (cell.regime() == Regime::fixed_point || cell.grounds() == Grounds::unstable_point) {
      record.set_unrecorded_point(cell[Value::time]);
      record.period = cell.regime() == Regime::fixed_point ? 0 : -1;
      return;
    }
    const int i = settings.reading.observer.observed;
    record.is_level = record.width(i) <= settings.reading.match *
                                             (cell(Each::highest, i) - cell(Each::lowest, i)) &&
                      !record.has_turns();
    if (settings.is_match_given || (cell.regime() == Regime::periodic && is_nan(cell.period()))) {
      record.set_period(period_of_returns(record, settings));
    } else if (cell.regime() == Regime::periodic) {
      record.set_closed_period(cell.period());
    }
  }

  /// Continues the laps of a closed orbit until there are enough returns. Where the laps begin and
  /// end, a count can be off by one, so the last entry is made again.
  SHOAL_CALLED static void repeat_laps(const Launch& launch, const OrbitReading& own,
                                       const DecidedCell& cell) {
    const Orbit::Rows rows = own.observer.rows(own.variables);
    double* record = rows.record(launch.store, cell.column[rows.slot()]);
    const double returns = cell.column[rows.tally(Orbit::returns)];
    if (cell.column[rows.claim()] == 0 || returns < 2 || returns >= own.samples) {
      return;
    }
    const int per_lap = (static_cast<int>(returns) + 1) / Orbit::laps;
    const int laps = (own.samples + per_lap - 1) / per_lap;
    for (int kind = Orbit::maxima; kind <= Orbit::returns; ++kind) {
      double& tally = cell.column[rows.tally(static_cast<Orbit::Kind>(kind))];
      const int count = static_cast<int>(smaller<double>(tally, rows.ring));
      const int lap = (count + 1) / Orbit::laps;
      double* values = record + rows.entry(static_cast<Orbit::Kind>(kind), 0);
      for (int k = count - 1; lap > 0 && count < rows.ring && k < smaller(lap * laps, rows.ring);
           ++k) {
        values[k] = values[k - lap] + (kind == Orbit::returns ? cell.period() : 0);
        for (int i = 0; i < own.variables && kind == Orbit::returns; ++i) {
          record[rows.returned_state(k) + i] = record[rows.returned_state(k - lap) + i];
        }
        tally = k + 1;
      }
    }
    cell.column[rows.claim()] = 0;
  }

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const DecidedCell cell{{launch, item}, {settings.reading.variables}};
    if (!cell.is_done()) {
      return;
    }
    repeat_laps(launch, settings.reading, cell);
    OrbitRecord record(launch, settings.reading, item);
    const bool has_orbit = cell.status() == ok && cell.grounds() != Grounds::underflow &&
                           cell.grounds() != Grounds::drifting;
    if (has_orbit) {
      read(cell, settings, record);
    }
    record.write(cell.status(), has_orbit);
    settings.regime[place_of(cell.column)] = cell[Value::regime];
    settings.verdicts.put(cell);
  }
};

} // namespace shoal::kernel
