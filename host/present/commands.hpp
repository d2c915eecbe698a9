// Each command's own lines of the summary, and its own picture. They see only the file, so that
// `show` and `plot` give what the run gave.
#pragma once

#include "host/present/summary.hpp"
#include "host/present/view.hpp"

namespace shoal {

/// One number of each cell.
struct CellNumber {
  std::string label;
  std::string dataset;
  Indices at{};                ///< On its own axes.
  bool is_exponential = false; ///< In the parameters, so that any number of decades is in earnest.
};

struct Presenter {
  std::string_view name; ///< Of the command.
  void (*summarize)(const ResultFile&, Summary&);
  void (*draw)(View&, plot::Figure&);
  /// The main numbers of a cell, which are set against cases and draws.
  std::vector<CellNumber> (*outcomes)(const View&);
  bool draws_its_draws = false; ///< Or else `draw` is only for a view without them.
  /// An axis whose values get panels of their own, unless the user says otherwise.
  std::optional<std::string> (*panel_axis)(const View&) = nullptr;
};

/// Throws InputError for the result of an unknown command.
const Presenter& presenter_for(const ResultFile& result);

void summarize_simulate(const ResultFile& result, Summary& summary);
void draw_simulate(View& view, plot::Figure& figure);
void summarize_measure(const ResultFile& result, Summary& summary);
void draw_measure(View& view, plot::Figure& figure);
std::vector<CellNumber> measured_quantities(const View& view);
void summarize_lyapunov(const ResultFile& result, Summary& summary);
void draw_lyapunov(View& view, plot::Figure& figure);
void summarize_orbit(const ResultFile& result, Summary& summary);
void draw_orbit(View& view, plot::Figure& figure);
void summarize_basins(const ResultFile& result, Summary& summary);
void draw_basins(View& view, plot::Figure& figure);
void summarize_equilibria(const ResultFile& result, Summary& summary);
void draw_equilibria(View& view, plot::Figure& figure);
std::optional<std::string> equilibria_panel_axis(const View& view);
void summarize_ensemble(const ResultFile& result, Summary& summary);
void draw_ensemble(View& view, plot::Figure& figure);
void summarize_passage(const ResultFile& result, Summary& summary);
void draw_passage(View& view, plot::Figure& figure);
void summarize_exact(const ResultFile& result, Summary& summary);
void draw_exact(View& view, plot::Figure& figure);
void summarize_curve(const ResultFile& result, Summary& summary);
void draw_curve(View& view, plot::Figure& figure);
std::vector<CellNumber> curve_values(const View& view);
void summarize_convergence(const ResultFile& result, Summary& summary);
void draw_convergence(View& view, plot::Figure& figure);
std::vector<CellNumber> convergence_errors(const View& view);

/// The cells whose `regime` is undecided although they did not fail.
std::int64_t unsettled_cells(const ResultFile& result);
/// Where a survival curve has done all but a thousandth of its fall.
double end_of_interest(const std::vector<double>& times, const std::vector<double>& survival);

/// How exact theory is drawn over a simulation.
inline plot::Series theory_series(std::vector<double> x, std::vector<double> y,
                                  const std::string& label = "exact") {
  return {plot::Series::dashes, std::move(x), std::move(y), {},
          plot::black,          label,        0.9,          plot::Series::theory};
}

} // namespace shoal
