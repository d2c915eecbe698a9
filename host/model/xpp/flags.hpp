// What makes the state of an .ode model jump: `global` flags and Markov variables.
#pragma once

#include "host/model/xpp/translator.hpp"

namespace shoal::xpp {

class FlagReader {
public:
  /// Tells the translator which parameters the flags set.
  FlagReader(const Declarations& file, Translator& translator, ModelSource& source);

  /// Those parameters, in the file's order.
  [[nodiscard]] const std::set<const Symbol*>& changing() const { return changing_; }
  /// Lets the flags that fire at the start act on these starting values.
  void fire_at_start(Translator::Values& starts);
  void add_events();

private:
  struct Reset {
    const Symbol* target;
    Located formula;
  };
  struct Event {
    const Flag* flag;
    std::vector<Reset> resets;
    std::optional<double> first_value; ///< Of the condition.
  };

  std::vector<Reset> resets_of(const Flag& flag);
  [[nodiscard]] int sign_by_others(const Event& event) const;
  std::optional<Located> condition_of(const Event& event);

  const Declarations& file_;
  Translator& translator_;
  ModelSource& source_;
  std::vector<Event> events_;
  std::set<const Symbol*> changing_;
};

/// As exact reactions, or else as an event in each step.
void add_markov_variables(const Declarations& file, Translator& translator,
                          const Numerics& numerics, bool has_noise, ModelSource& source);

} // namespace shoal::xpp
