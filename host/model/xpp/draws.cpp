// ran, normal, poisson and wiener. In the equations a draw comes from a noise. Anywhere else it is
// a hash of a key, of the draw's place in the file and of the time or the table's row.
#include "host/model/xpp/translator.hpp"

#include <fmt/core.h>

#include <cmath>

namespace shoal::xpp {

std::string Translator::seed() {
  if (source_.seeded.empty()) {
    source_.seeded = file_.fresh_name("ran_seed");
  }
  return source_.seeded;
}

std::string Translator::key() {
  uses_.chance = true;
  if (!numerics_.has_fixed_step() && !numerics_.is_map()) {
    warn(source_, now_.place,
         fmt::format("with adaptive steps, all paths get the same random numbers here. For others, "
                     "give --seed, or vary {}.",
                     seed()));
    return seed();
  }
  key_ = key_.empty() ? file_.fresh_name("ran_key") : key_;
  uses_.key = true;
  return key_;
}

bool Translator::draws_from_noise() const {
  return now_.mode == Mode::path && !remedies_.holds_noise;
}

/// Draws of this variance, one in each stage, add up as white noise does with the variance times
/// the step and the sum of the squared weights of the stages.
Phrase Translator::white_noise(double variance) {
  if (!numerics_.has_fixed_step() && !numerics_.is_map()) {
    fail("a random number in the equations has a meaning only with a fixed step. Set meth=euler.");
  }
  uses_.chance = true;
  uses_.noises.push_back(
      {file_.fresh_name(fmt::format("ran_noise{}", ++streams_)), {"", now_.place}});
  Phrase noise{uses_.noises.back().name};
  if (numerics_.is_map()) {
    return noise;
  }
  const double weights = numerics_.method == "euler"  ? 1
                         : numerics_.method == "heun" ? 0.5
                                                      : 10. / 36;
  warn(source_, now_.place,
       "the random numbers of this line act as the white noise that they amount to at the file's "
       "dt. Its strength stays the same at any other step.");
  return joined(Phrase::of(std::sqrt(variance * weights * numerics_.dt)), "*", noise);
}

Phrase Translator::uniform() {
  if (draws_from_noise()) {
    return numerics_.is_map()
               ? Phrase{fmt::format("erfc(-{}/sqrt(2))/2", white_noise(1).text), Phrase::product}
               : joined({"0.5"}, "+", white_noise(1. / 12));
  }
  const bool is_once = now_.mode == Mode::start;
  return called("uniform",
                {{is_once ? seed() : key()}, Phrase::of(++streams_), {is_once ? now_.row : "t"}});
}

/// Box and Muller's, unless a noise gives it.
Phrase Translator::normal() {
  if (draws_from_noise()) {
    return white_noise(1);
  }
  const std::string size = uniform().text;
  return {fmt::format("sqrt(-2*log({}))*cos(2*pi*{})", size, uniform().text), Phrase::product};
}

Phrase Translator::drawn(const Tree& call) {
  need_caller();
  check_arity(call, call.word == "normal" ? 2 : 1);
  if (now_.mode == Mode::number) {
    fail("an index of shift, sum or a network is random, which shoal cannot run.");
  }
  const std::vector<Phrase> given = arguments_of(call);
  const auto times = [](const Phrase& factor, const Phrase& draw) {
    return factor.text == "1" ? draw : joined(factor, "*", draw);
  };
  if (call.word == "normal") {
    const Phrase deviation = times(given[1], normal());
    return given[0].text == "0" ? deviation : joined(given[0], "+", deviation);
  }
  return call.word == "ran" ? times(given[0], uniform())
                            : called("poisson_quantile", {given[0], uniform()});
}

Phrase Translator::draw_in_reset(const Place& place) {
  Values none;
  return in_reset({"ran(1)", place}, none);
}

Phrase Translator::wiener_value(const Symbol& symbol) {
  if (now_.mode == Mode::path) {
    if (remedies_.holds_noise) {
      depend_on(symbol);
    }
    uses_.symbols.insert(&symbol);
    uses_.chance = true;
    return {symbol.name};
  }
  if (now_.is_index) {
    fail("an index of shift or a limit of sum is a wiener, which shoal cannot run.");
  }
  if (now_.mode != Mode::reset || !numerics_.draws_noise) {
    return Phrase::of(number_in({symbol.formula.text}));
  }
  return (*now_.values)[&symbol] = joined(normal(), "/", Phrase::of(std::sqrt(numerics_.dt)));
}

} // namespace shoal::xpp
