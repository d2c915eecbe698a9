#include "host/model/signals.hpp"

#include "host/model/generic.hpp"
#include "host/model/switching/surfaces.hpp"
#include "host/model/switching/terms.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

using kernel::Statistic;

/// Writes a condition as a function that is positive where it holds.
class SignedDistance {
public:
  SignedDistance(const Model& model, Quantity& quantity, const Place& place, bool is_single)
      : model_(model), quantity_(quantity), place_(place), tiny_(is_single ? 0x1p-125 : 0x1p-1000) {
  }

  Expr operator()(Expr test, bool is_negated = false) {
    switch (test.op()) {
    case Op::less:
    case Op::less_equal:
      return order(test.argument(is_negated ? 1 : 0), test.argument(is_negated ? 0 : 1),
                   (test.op() == Op::less) != is_negated);
    case Op::equal: return equality(test.argument(0), test.argument(1), is_negated);
    case Op::choose: // The parser's "or" and "and".
      if (is_logical(test)) {
        const bool is_either = test.argument(1).is(1);
        const Expr first = (*this)(test.argument(0), is_negated);
        return call(is_either != is_negated ? Op::max : Op::min, first,
                    (*this)(test.argument(is_either ? 2 : 1), is_negated));
      }
      [[fallthrough]];
    default:
      throw InputError(place_, fmt::format("count and fraction take an inequality, such as \"{} > "
                                           "0.5\". Join several with 'and' or 'or'.",
                                           model_.variables[0].name));
    }
  }

private:
  static bool is_logical(Expr e) {
    return e.op() == Op::less || e.op() == Op::less_equal || e.op() == Op::equal ||
           (e.op() == Op::choose && is_logical(e.argument(0)) &&
            (e.argument(1).is(1) ? is_logical(e.argument(2))
                                 : e.argument(2).is(0) && is_logical(e.argument(1))));
  }

  [[nodiscard]] bool is_absorbing_bound(Expr distance) const {
    return std::ranges::any_of(model_.variables, [&](const Variable& variable) {
      const auto node = [&](NodeId id) { return Expr{distance.graph, id}; };
      return variable.absorbs &&
             ((variable.lower != no_node &&
               agree_generically(distance, node(variable.clamped) - node(variable.lower))) ||
              (variable.upper != no_node &&
               agree_generically(distance, node(variable.upper) - node(variable.clamped))));
    });
  }

  /// An event on the threshold, or a bound, lets the state reach it and never pass.
  Expr order(Expr low, Expr high, bool is_strict) {
    const bool is_event = has_threshold(model_, low - high) || is_absorbing_bound(low - high);
    quantity_.is_exact = quantity_.is_exact || is_event;
    const bool is_passed = is_strict && !(is_event && quantity_.statistic == Statistic::count);
    return is_passed
               ? high - low
               : Expr{low.graph, low.graph->apply(Op::add, (high - low).id, low.number(tiny_).id)};
  }

  Expr equality(Expr a, Expr b, bool is_negated) {
    if (b.is(0) && is_logical(a)) {
      return (*this)(a, !is_negated);
    }
    const State slopes = way_across(a - b, model_);
    bool can_rest = true;
    for (int i = 0; i < model_.size(); ++i) {
      can_rest = can_rest && (slopes[i].is(0) || model_.variables[i].absorbs);
    }
    if (!model_.is_map() && !can_rest) {
      // A switch can hold the state on a surface, and a step may also end on one in passing.
      if (quantity_.statistic == Statistic::fraction && count_switches(model_).jumps > 0) {
        const Expr nearness = tiny_ - call(Op::abs, a - b);
        return is_negated ? -nearness : nearness;
      }
      throw InputError(
          place_,
          "a flow passes through an equality in no time. Write an inequality, with < or >.");
    }
    return call(Op::choose, call(Op::equal, a, b), a.number(is_negated ? -1 : 1),
                a.number(is_negated ? 1 : -1));
  }

  const Model& model_;
  Quantity& quantity_;
  const Place& place_;
  double tiny_;
};

/// In the time and the state.
bool is_polynomial(Expr e) {
  return std::ranges::all_of(e.graph->reachable({e.id}), [&](NodeId id) {
    const Expr part{e.graph, id};
    const Op op = part.op();
    return !part.node().varies_along_path() || part.node().arity == 0 || op == Op::add ||
           op == Op::subtract || op == Op::multiply || op == Op::negate ||
           (op == Op::divide && !part.argument(1).node().varies_along_path()) ||
           (op == Op::pow && (part.argument(1).is(2) || part.argument(1).is(3)));
  });
}

class SignalWriter {
public:
  SignalWriter(Model& model, bool is_noisy, bool is_single)
      : model_(model), n_(model.size()), is_noisy_(is_noisy), is_single_(is_single),
        zero_(of(model.graph.constant(0))) {}

  void run() {
    std::vector<NodeId> roots;
    for (const Quantity& quantity : model_.quantities) {
      const Expr signal = of(quantity.signal);
      const bool is_final = quantity.statistic == Statistic::final;
      add(signal,
          static_cast<int>(quantity.statistic) + (quantity.is_exact ? kernel::is_exact_signal : 0),
          is_noisy_ ? (kernel::is_extreme(quantity.statistic) ? beyond(signal) : zero_)
                    : band_of(quantity));
      model_.signals.are_polynomials =
          model_.signals.are_polynomials && (is_final || is_polynomial(unclamping(model_)(signal)));
      roots.insert(roots.end(), is_final ? 0 : 1, quantity.signal);
    }
    if (is_smooth()) {
      add_surfaces(roots);
    }
  }

private:
  [[nodiscard]] Expr of(NodeId id) const { return {&model_.graph, id}; }
  [[nodiscard]] Expr input(int index) const { return of(model_.graph.input(index)); }
  [[nodiscard]] bool is_smooth() const { return !is_noisy_ && !model_.is_map(); }

  [[nodiscard]] Expr floor() const { return zero_.number(kernel::population_floor(is_single_)); }

  /// So that a root of a population which has died out still exists.
  Expr above_floor(Expr signal) {
    State x = variables_of(model_.graph, n_);
    for (int i = 0; i < n_; ++i) {
      x[i] = model_.variables[i].is_population
                 ? call(Op::choose, call(Op::less, call(Op::abs, x[i]), floor()), zero_, x[i])
                 : x[i];
    }
    return moved_to(x)(signal);
  }

  void add(Expr signal, int traits, Expr band) {
    State rates;
    for (int i = 0; i < n_; ++i) {
      rates.push_back(input(i));
    }
    const Expr plain = unclamping(model_)(signal);
    const bool curves = is_curved(plain, n_);
    Expr slope = is_smooth() ? along(rates, zero_.number(1))(curves ? signal : plain) : zero_;
    if (curves) { // A root has no slope at zero.
      slope = call(Op::choose, call(Op::less, call(Op::abs, slope), zero_.number(INFINITY)), slope,
                   zero_);
    }
    const Expr rounding = is_smooth() ? rounding_of(plain, is_single_) : zero_;
    model_.signals.traits.push_back(
        traits + (curves ? kernel::is_curved_signal : 0) +
        (has_leaf(signal, {Op::time, Op::mode, Op::clock}) ? 0 : kernel::is_plain_signal));
    model_.signals.values.insert(
        model_.signals.values.end(),
        {has_limited_domain(signal) && is_smooth() ? above_floor(signal).id : signal.id, slope.id,
         band.id,
         call(Op::choose, call(Op::less, rounding, zero_.number(INFINITY)), rounding, zero_).id});
  }

  Expr band_of(const Quantity& quantity) {
    Expr band = zero_.number(-1);
    if (!is_smooth()) {
      return band;
    }
    if (kernel::is_of_inequality(quantity.statistic)) {
      return band_of(of(quantity.signal));
    }
    for (const NodeId id : model_.graph.reachable({quantity.signal})) {
      if (const Op op = model_.graph[id].op;
          op == Op::less || op == Op::less_equal || op == Op::heav || op == Op::sign) {
        const Expr surface = surface_of(of(id));
        band = clamps_.contains(id) || !moves(surface)
                   ? band
                   : call(Op::max, band, band_of(surface) - call(Op::abs, surface));
      }
    }
    return band;
  }

  /// What the step controller allows in each variable, times the signal's slope in it. On a bound,
  /// and for the time and discrete variables, there is no such error, and the band is negative.
  Expr band_of(Expr signal) {
    const State slopes = way_across(unclamping(model_)(signal), model_);
    Expr band = zero_;
    Expr is_on_bound = zero_;
    for (int i = 0; i < n_; ++i) {
      const Variable& variable = model_.variables[i];
      const Expr x = of(model_.graph.variable(i));
      const Expr allowed = input(n_ + kernel::relative_band) * call(Op::abs, x) +
                           (variable.is_population ? floor() : input(n_ + kernel::absolute_band));
      band = band + call(Op::abs, slopes[i]) * allowed;
      for (const NodeId bound : {variable.lower, variable.upper}) {
        is_on_bound = bound == no_node || slopes[i].is(0)
                          ? is_on_bound
                          : is_on_bound + call(Op::equal, x, of(bound));
      }
    }
    const Expr none = zero_.number(-1);
    return band.is(0) ? none
                      : call(Op::choose, is_on_bound, none,
                             is_curved(signal, n_)
                                 ? call(Op::choose, call(Op::less, band, zero_.number(INFINITY)),
                                        band, none)
                                 : band);
  }

  /// The extreme of a path lies beyond that of its steps by mean_overshoot deviations of one, on
  /// average (Asmussen, Glynn and Pitman, Ann. Appl. Probab. 5 (1995) 875). It is the state that is
  /// moved so far, within its bounds, so the signal has a value that it could have.
  Expr beyond(Expr signal) {
    const State gradient = gradient_of(unclamping(model_)(signal), n_);
    const State way = likeliest_way(model_, gradient);
    const Expr variance = dot(gradient, way);
    const Expr reach =
        mean_overshoot * input(n_ + kernel::relative_band) / call(Op::sqrt, variance);
    State x = variables_of(model_.graph, n_);
    for (int i = 0; i < n_; ++i) {
      x[i] = way[i].is(0)
                 ? x[i]
                 : x[i] - call(Op::choose, call(Op::less, zero_, variance), reach * way[i], zero_);
    }
    return moved_to(x)(signal);
  }

  /// The function on whose zero, or whole values, an operation switches.
  static Expr surface_of(Expr e) {
    const Expr a = e.argument(0);
    return e.op() == Op::mod     ? a / e.argument(1)
           : e.op() == Op::round ? 0.5 + a
           : e.node().arity > 1  ? a - e.argument(1)
                                 : a;
  }

  void add_surfaces(const std::vector<NodeId>& roots) {
    std::set<std::pair<NodeId, bool>> known;

    for (const NodeId id : model_.graph.reachable(roots)) {
      const Op op = model_.graph[id].op;
      if ((!is_switch(op) && op != Op::equal) || op == Op::table_row || clamps_.contains(id)) {
        continue;
      }
      const bool has_steps = op == Op::floor || op == Op::ceil || op == Op::round || op == Op::mod;
      if (const Expr surface = surface_of(of(id));
          moves(surface) && known.insert({surface.id, has_steps}).second) {
        add(surface, has_steps ? kernel::is_stepped_surface : 0, zero_);
      }
    }
    if (model_.signals.traits.size() > max_signals) {
      throw InputError(
          model_.source.quantities[0].argument.place,
          fmt::format(
              "the limit is {} quantities and switches within them. Measure fewer at a time.",
              max_signals));
    }
  }

  Model& model_;
  int n_;
  bool is_noisy_;
  bool is_single_;
  Expr zero_;
  std::set<NodeId> clamps_ = clamps_of(model_);
};

} // namespace

void choose_signals(Model& model, bool is_single) {
  for (std::size_t k = 0; Quantity & quantity : model.quantities) {
    const Expr argument{&model.graph, quantity.argument};
    const Place& place = model.source.quantities[k++].argument.place;
    quantity.signal = (kernel::is_of_inequality(quantity.statistic)
                           ? SignedDistance(model, quantity, place, is_single)(argument)
                       : quantity.statistic == Statistic::max ? -argument
                                                              : argument)
                          .id;
  }
}

void complete_signals(Model& model, bool is_noisy, bool is_single) {
  if (!model.quantities.empty()) {
    SignalWriter(model, is_noisy, is_single).run();
  }
}

bool is_rough(Model& model, NodeId signal) {
  const State gradient = gradient_of({&model.graph, signal}, model.size());
  return !dot(gradient, likeliest_way(model, gradient)).is(0);
}

} // namespace shoal
