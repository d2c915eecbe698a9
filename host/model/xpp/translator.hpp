// Rewrites XPPAUT's formulas as expressions of shoal's that mean the same.
//
// A definition is translated when something asks for it, and a fault in it is kept until then. So
// only a line that bears on the trajectory can cause a refusal.
#pragma once

#include "host/model/xpp/phrase.hpp"
#include "host/model/xpp/syntax.hpp"
#include "host/model/xpp/table_file.hpp"

#include <array>
#include <exception>
#include <functional>
#include <utility>

namespace shoal::xpp {

/// What a formula depends on.
struct Uses {
  // Directly,
  std::set<const Symbol*> symbols;
  std::vector<Definition> noises; ///< The Wiener processes of its own draws.
  // also through functions,
  const Symbol* last_temporary = nullptr;
  // and in any way.
  bool variables = false;
  bool state = false; ///< The variables or the time.
  bool changing_parameter = false;
  bool chance = false;
  bool past = false;
  bool key = false; ///< See Translator::key().

  void inherit(const Uses& other);
};

class Translator {
public:
  /// What the reader tries where the plain translation would not run.
  struct Remedies {
    bool holds_noise = false; ///< As numbers that last for a step, and not as white noise.
    bool guards_divisions = false;
  };
  /// What names stand for, after some resets of an event.
  using Values = std::map<const Symbol*, Phrase>;

  Translator(Declarations& file, ModelSource& source, Numerics numerics, Remedies remedies)
      : file_(file), source_(source), numerics_(std::move(numerics)), remedies_(remedies) {}

  /// Events set this parameter, so a new variable holds its present value. Comes first.
  void let_change(const Symbol& parameter);
  /// The variable that holds a symbol's present value.
  [[nodiscard]] std::string variable_of(const Symbol& symbol) const;
  /// In the file's order, which keeps the chains of waiting definitions short.
  void prepare();

  Phrase along_path(const Located& formula);
  Phrase in_reset(const Located& formula, Values& values);
  /// In terms of parameters alone.
  Phrase at_start(const Located& formula, Values& values);
  /// The same with the time, which counts back from the start.
  Phrase before_start(const Located& formula);
  /// With the file's own values. Nothing, if it has no such number.
  std::optional<double> number_at_start(const Located& formula);
  /// A uniform random number for an event.
  Phrase draw_in_reset(const Place& place);

  /// How many random numbers the formulas so far have asked for.
  [[nodiscard]] int draws() const { return streams_; }
  /// Of all that has been translated since the last call.
  [[nodiscard]] const Uses& uses() const { return uses_; }
  Uses take_uses() { return std::exchange(uses_, {}); }
  /// Goes on from what was taken earlier, with more.
  void resume_uses(Uses earlier, const Uses& more);
  /// Gives the source its parameters, functions, pieces and noises.
  void finish(const Uses& of_trajectory, const Uses& of_outputs);
  /// Throws if the formulas have grown beyond their limit.
  void check_size() const;

private:
  enum class Mode { path, reset, start, number };

  struct Argument;
  struct Frame {
    const std::map<std::string, Argument>* arguments = nullptr;
    std::optional<int> index; ///< i'
  };
  /// An index needs it as a number, so the caller's tree is kept beside its phrase.
  struct Argument {
    Phrase phrase;
    Mode mode = Mode::path;
    const Tree* tree = nullptr;
    Frame frame{};
  };

  struct Situation {
    Mode mode = Mode::path;
    Place place;
    Values* values = nullptr;
    Frame frame{};
    std::optional<Phrase> time{}; ///< Within a table's formula,
    std::string row = "0";        ///< and the row that it gives.
    bool is_function = false;     ///< One that stays a function, and so knows no caller.
    bool is_index = false;        ///< The number must hold for the whole study.
  };

  /// A function whose meaning depends on its call, so that each call is written out.
  struct NeedsCaller : std::exception {};

  struct Defined {
    enum Status { open, done, written_out, failed };
    Status status = open;
    Phrase phrase;
    Uses uses;
    std::exception_ptr fault;
    std::optional<Definition> present; ///< Of a derived parameter that follows a changing one.
  };

  // formula.cpp
  [[noreturn]] void fail(const std::string& message) const;
  void need_caller() const;
  const Tree& tree_of(const Located& formula);
  Phrase within(Situation situation, const Tree& tree);
  Phrase translate(const Tree& tree);
  Phrase translate_chain(const Tree& chain);
  Phrase translate_name(const std::string& word);
  Phrase translate_call(const Tree& call);
  Phrase built_in(const Tree& call);
  Phrase remainder(const Phrase& a, const Phrase& b);
  Phrase delayed(const Tree& call);
  void check_arity(const Tree& call, std::size_t count) const;
  std::vector<Phrase> arguments_of(const Tree& call);
  [[nodiscard]] Phrase time() const;
  [[nodiscard]] double number_in(const Phrase& phrase) const;
  std::string supplied(const std::string& wish, const std::vector<std::string>& arguments,
                       const std::string& body);

  // definitions.cpp
  const Defined& define(const Symbol& symbol);
  void define_function(const Symbol& function, Defined& defined);
  void define_derived(const Symbol& symbol, Defined& defined);
  void warn_of_early_use(const Symbol& symbol);
  void depend_on(const Symbol& symbol);
  Phrase value_of(const Symbol& symbol);
  Phrase parameter_value(const Symbol& symbol);
  Phrase variable_value(const Symbol& symbol);
  Phrase defined_value(const Symbol& symbol);
  bool can_name(const Symbol& symbol);
  Phrase call_function(const Symbol& function, const Tree& call);
  [[nodiscard]] std::vector<std::string> argument_names(const Symbol& function) const;

  // emission.cpp
  [[nodiscard]] std::set<const Symbol*> reached_from(const Uses& uses) const;
  void emit_parameter(const Symbol& symbol);
  void emit_definition(const Symbol& symbol, const Defined& defined);
  void emit_noises(const Uses& of_trajectory, const std::set<const Symbol*>& needed);
  void warn_of_late_temporaries(const std::set<const Symbol*>& needed);

  // indices.cpp
  int index_in(const Tree& tree);
  Phrase index_value();
  Phrase summed(const Tree& call);
  Phrase stored_after(const std::string& first, int offset);
  Phrase network_value(const Symbol& network, const Tree& call);
  Phrase convolved(const std::vector<std::string>& words, int member);
  Phrase weight(const std::string& table, int row);

  // lookup.cpp
  const Table& table_of(const Symbol& symbol);
  Phrase table_row(const Symbol& symbol, int row);
  Phrase table_value(const Symbol& symbol, const Tree& call);
  std::string row_function(const Symbol& symbol);
  void supply_formula_table(const Symbol& symbol);
  void supply_file_table(const Symbol& symbol);

  // draws.cpp
  Phrase drawn(const Tree& call);
  Phrase uniform();
  Phrase normal();
  Phrase white_noise(double variance);
  Phrase wiener_value(const Symbol& symbol);
  [[nodiscard]] bool draws_from_noise() const;
  std::string seed();
  /// A variable that follows a Wiener process, and so tells one path's draws from another's.
  std::string key();

  Declarations& file_;
  ModelSource& source_;
  Numerics numerics_;
  Remedies remedies_;

  Situation now_;
  Uses uses_;
  int depth_ = 0;
  std::size_t work_ = 0;
  int streams_ = 0;
  int last_index_ = 0; ///< All sums of XPPAUT's share one i'.

  std::map<std::string, Tree> trees_;
  std::map<const Symbol*, Defined> defined_;
  std::map<const Symbol*, std::string> changing_;
  std::set<const Symbol*> mentioned_;
  std::set<const Symbol*> indexing_; ///< Parameters that an index was made from.
  std::map<const Symbol*, Table> tables_;
  std::map<std::string, std::string> supplied_names_;
  std::vector<UserFunction> supplied_;
  std::array<std::vector<const Symbol*>, 2> stores_; ///< XPPAUT's constants and its variables.
  std::string key_;
};

} // namespace shoal::xpp
