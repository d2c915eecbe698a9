// What a cell that ran until it was decided has come to.
#pragma once

#include "kernels/decision/rows.hpp"
#include "kernels/operation.hpp"
#include "kernels/reduce/regime.hpp"

namespace shoal::kernel {

struct DecidedCell {
  Columns<double> column;
  DecisionRows rows;

  SHOAL_INLINE double& operator[](Value value) const { return column[rows.of(value)]; }
  SHOAL_INLINE double& operator()(Each each, int i) const { return column[rows.of(each, i)]; }

  /// False for a straggler, which goes on in the next stage.
  [[nodiscard]] SHOAL_INLINE bool is_done() const {
    return (*this)[Value::task] == static_cast<int>(Task::done);
  }
  [[nodiscard]] SHOAL_INLINE int status() const {
    return column[status_row] == decided_status ? ok : status_of(column);
  }
  [[nodiscard]] SHOAL_INLINE Regime regime() const {
    return static_cast<Regime>(static_cast<int>((*this)[Value::regime]));
  }
  [[nodiscard]] SHOAL_INLINE Grounds grounds() const {
    return static_cast<Grounds>(static_cast<int>((*this)[Value::grounds]));
  }
  /// Of a closed orbit, and else NaN.
  [[nodiscard]] SHOAL_INLINE double period() const {
    return regime() == Regime::periodic &&
                   (grounds() == Grounds::multipliers || grounds() == Grounds::returns)
               ? (*this)[Value::period]
               : not_a_number<double>();
  }
  /// Only a flow without forcing has none.
  [[nodiscard]] SHOAL_INLINE bool is_free_flow() const {
    return (*this)[Value::forcing_period] == 0;
  }
  [[nodiscard]] SHOAL_INLINE Exponents exponents() const {
    return {column, rows.vectors, rows.of(Each::exponent, 0), rows.of(Each::error, 0), 0};
  }
};

/// The datasets that every verdict has, by place.
struct VerdictOutputs {
  double *decided_at, *grounds;

  SHOAL_INLINE void put(const DecidedCell& cell) const {
    decided_at[place_of(cell.column)] = cell[Value::decided_at];
    grounds[place_of(cell.column)] = cell[Value::grounds];
  }
};

/// The datasets of `lyapunov`, with an item for each column.
struct ReadVerdicts {
  static constexpr OperationKind kind{"ReadVerdicts", "kernels/reduce/verdicts.hpp", Shape::items};

  struct Settings {
    DecisionRows rows;
    double zero;
    StateSpace space;
    SpectrumOutputs spectra;
    VerdictOutputs verdicts;
  };

  SHOAL_INLINE static void run(const Launch& launch, const Settings& settings, i64 item) {
    const DecidedCell cell{{launch, item}, settings.rows};
    if (cell.is_done()) {
      const Evidence evidence{
          cell.exponents(), cell.is_free_flow() ? Dynamics::flow : Dynamics::forced_flow,
          settings.space.dimensions(cell.rows.n), settings.zero, settings.space};
      settings.spectra.put(place_of(cell.column), cell.status(), evidence.reclassify(cell.regime()),
                           evidence);
      settings.verdicts.put(cell);
    }
  }
};

} // namespace shoal::kernel
