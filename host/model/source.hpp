// A model as its file states it: names and the text of expressions, each with its place.
// A reader for another file format only has to fill this in.
#pragma once

#include "host/model/document.hpp"
#include "host/model/model_files.hpp"
#include "kernels/observers/measure_layout.hpp"

#include <optional>
#include <set>

namespace shoal {

/// The name may be a key of an array, such as "x[2]" or "x[i=1..N]". The expression may then use
/// that key's indices, or be a list, such as "[1, 2]", or the name of a file.
struct Definition {
  std::string name;
  Located expression;
};

struct UserFunction {
  std::string name;
  std::vector<std::string> arguments;
  Located body;
};

/// A variable's coefficient of one Wiener process.
struct NoiseTerm {
  std::string variable;
  std::string process; ///< Empty for a process of the variable's own.
  Located coefficient;
};

struct Reaction {
  Located rate;
  std::vector<Definition> changes;
  std::optional<Located> ranges{}; ///< Such as "i=1..N": it stands for a copy at each index.
};

struct Bound {
  std::string variable;
  Place place;
  std::optional<Located> lower;
  std::optional<Located> upper;
  bool absorbs = false; ///< Or else it reflects.
};

/// It has one of `when`, `period` and `times`.
struct EventSource {
  std::optional<Located> when;
  std::optional<Located> period;
  std::vector<Located> times;
  std::vector<Definition> resets;
  std::optional<Located> ranges{}; ///< As those of a reaction.
};

struct ColumnName {
  std::string name;       ///< A heading, or a number from 1. Empty for a file of two columns.
  bool is_quoted = false; ///< A number is then a heading, if there is such a one.
};

/// A function of one argument that joins its rows by straight lines. Its rows come from a `file`,
/// from `x` and `y`, or from `y` or a `formula` at even steps between `from` and `to`.
struct TableSource {
  std::string name;
  Place place;
  std::optional<Located> file{};
  ColumnName x_column{};
  ColumnName y_column{};
  bool bridges_gaps = false;
  std::vector<double> x{};
  std::vector<double> y{};
  std::optional<Located> from{};
  std::optional<Located> to{};
  std::optional<Located> formula{}; ///< In it, t is the table's argument.
  std::optional<Located> points{};  ///< At which that is sampled.
};

/// Values that count only when --case chooses them.
struct NamedCase {
  std::string name;
  std::vector<Definition> values;
  std::vector<std::string> left_out{}; ///< What an XPPAUT set holds that a case cannot.
};

/// A statistic of an expression over time.
struct QuantitySource {
  kernel::Statistic statistic;
  Located argument;
};

/// How an integral over noise is read. `none` goes with no noise, or with noise that is additive.
enum class Calculus { none, ito, stratonovich };

struct ModelSource {
  std::string name; ///< The built-in name, or the file's name without its extension.
  std::string file; ///< As messages call it.
  std::string text;
  std::string title;
  bool is_map = false;
  std::vector<Definition> parameters;
  std::vector<Definition> state;
  std::vector<UserFunction> functions;
  std::vector<Definition> pieces;
  std::vector<Definition> equations;
  Calculus calculus = Calculus::none;
  std::vector<NoiseTerm> noise;
  std::vector<Definition> wiener; ///< Names that stand for white noise within the equations.
  std::vector<Reaction> reactions;
  std::vector<Bound> bounds;
  std::vector<EventSource> events;
  std::vector<Definition> angles;    ///< With the length of each circle.
  std::vector<Definition> histories; ///< What each variable was before t = 0.
  std::vector<Definition> outputs;
  std::vector<TableSource> tables;
  std::vector<NamedCase> cases;
  std::string seeded;          ///< A parameter that takes the value of --seed, if any does.
  std::set<std::string> stems; ///< Of an .ode file's arrays, in lower case: x for x1, x2 and so on.
  Entry defaults;
  std::vector<std::string> warnings;
  ModelFiles files;
  std::map<std::string, std::string> array_files; ///< What messages call each array's file.

  bool is_written_out = false; ///< See write_out().
  /// The parameters that ranges, indices or tables were made from, and that cannot vary for that.
  std::set<std::string> structural;

  // Not from the file: an analysis adds the expressions that its flags give.
  std::vector<Located> conditions;
  std::optional<Located> section; ///< A condition too, met where it rises through zero.
  std::vector<Located> extras;    ///< Any others, which the host evaluates.
  std::vector<QuantitySource> quantities;
  bool has_no_angles = false; ///< Neither declared ones nor any in the equations.
  bool drops_noise = false;   ///< Then a map's next values are those at a noise of zero.
  bool drops_delays = false;  ///< Then a delayed value is the present one, as at an equilibrium.
};

ModelSource read_toml_model(const std::string& text, const std::string& file);

bool is_ode_file(const std::string& file);
/// Reads XPPAUT's format if the file's name ends in .ode, and else TOML.
ModelSource read_model(const std::string& text, const std::string& file,
                       ModelFiles files = ModelFiles());

/// Reads the file if there is one of that name, else the built-in model.
ModelSource load_model_source(const std::string& file_or_name);

std::vector<std::string> builtin_model_names();
/// Throws InputError for an unknown name.
ModelSource builtin_model(const std::string& name);

} // namespace shoal
