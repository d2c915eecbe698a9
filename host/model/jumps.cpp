#include "host/model/jumps.hpp"

#include "host/base/append.hpp"
#include "host/model/forcing.hpp"
#include "host/model/switching/schedule.hpp"
#include "host/model/switching/surfaces.hpp"
#include "host/model/switching/terms.hpp"
#include "host/model/table_domain.hpp"

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

using kernel::Reacting;

/// Rounding leaves 1 - n/K a little off zero at n = K. A factor of a rate that is within its
/// rounding error of zero becomes zero, so that the rate is neither negative nor tiny.
Expr settled_rate(Expr rate, bool is_single) {
  return Rewriter([&](Expr part) -> std::optional<Expr> {
    const Op op = part.op();
    if (op == Op::divide) {
      return Expr{part.graph, part.graph->apply(op, settled_rate(part.argument(0), is_single).id,
                                                part.argument(1).id)};
    }
    if (op == Op::max && part.argument(1).is(0)) { // This order is the faster.
      return call(op, part.argument(1), part.argument(0));
    }
    if (op == Op::multiply || op == Op::negate) {
      return std::nullopt;
    }
    const auto is_exact = [](Expr term) {
      return term.node().arity == 0 || !term.node().varies_along_path();
    };
    if ((op != Op::add && op != Op::subtract) || (part.node().needs & needs_state) == 0 ||
        (is_exact(part.argument(0)) && is_exact(part.argument(1)))) {
      return part;
    }
    const Expr rounding = (is_single ? 0x1p-21 : 0x1p-48) * call(Op::abs, part.argument(1));
    return call(Op::choose, call(Op::less, call(Op::abs, part), rounding), part.number(0), part);
  })(rate);
}

/// A function that changes its value where this operation has a jump or a kink.
Expr side_of_switch(Expr e) {
  const Expr a = e.argument(0);
  switch (e.op()) {
  case Op::abs: return call(Op::heav, a);
  case Op::min:
  case Op::max: return call(Op::less, a, e.argument(1));
  case Op::mod: return call(Op::floor, a / e.argument(1));
  default: return e;
  }
}

class JumpWriter {
public:
  JumpWriter(Model& model, double tolerance, bool is_single)
      : model_(model), n_(model.size()), tolerance_(tolerance), is_single_(is_single),
        x_(variables_of(model.graph, n_)), zero_(of(model.graph.constant(0))) {}

  Jumps run() {
    write_flows();
    write_reactions();
    write_events();
    std::vector<NodeId> watched = event_conditions_of(model_);
    watched.insert(watched.end(), out_.flows.begin(), out_.flows.end());
    append(watched, observed_table_rows(model_));
    write_ceiling(watched);
    for (const Condition& condition : model_.conditions) {
      watched.push_back(condition.event);
    }
    for (const Quantity& quantity : model_.quantities) {
      watched.push_back(quantity.argument);
    }
    out_.moves = out_.has_flow || read_time(watched);
    out_.is_chain = !out_.moves && model_.events.empty() && !read_time(out_[Reacting::rates]) &&
                    !read_time(out_[Reacting::react]);
    return std::move(out_);
  }

private:
  [[nodiscard]] Expr of(NodeId id) const { return {&model_.graph, id}; }
  [[nodiscard]] Expr input(int index) const { return of(model_.graph.input(index)); }
  [[nodiscard]] bool has(int i, kernel::JumpTrait trait) const {
    return (model_.jump_traits[i] & trait) != 0;
  }
  [[nodiscard]] bool read_time(const std::vector<NodeId>& roots) const {
    return std::ranges::any_of(
        roots, [&](NodeId id) { return (model_.graph[id].needs & needs_time) != 0; });
  }

  /// Whether a variable is on one of its bounds.
  [[nodiscard]] Expr is_on_bound(int i) const {
    Expr is_on = zero_;
    for (const NodeId bound : {model_.variables[i].lower, model_.variables[i].upper}) {
      is_on = bound == no_node ? is_on : is_on + call(Op::equal, x_[i], of(bound));
    }
    return is_on;
  }

  /// Only a variable that flows can be beyond a bound when it is read, at a trial point.
  [[nodiscard]] Expr read(NodeId id) const {
    std::map<NodeId, Expr> plain;
    for (int i = 0; i < n_; ++i) {
      if (model_.variables[i].clamped != no_node && !has(i, kernel::flows)) {
        plain[model_.variables[i].clamped] = x_[i];
      }
    }
    return replacing(plain)(of(id));
  }

  /// The value, without what rounding has added to a whole number.
  [[nodiscard]] Expr whole_if_count(int i, Expr value) const {
    const std::vector<NodeId> parts = model_.graph.reachable({value.id});
    const bool is_exact = std::ranges::all_of(parts, [&](NodeId id) {
      const Node node = model_.graph[id];
      return node.op == Op::constant ? node.value == std::round(node.value)
                                     : node.op == Op::variable || node.op == Op::negate ||
                                           node.op == Op::add || node.op == Op::subtract;
    });
    if (is_exact || !has(i, kernel::is_count)) {
      return value;
    }
    const Expr whole = call(Op::round, value);
    const double share = is_single_ && value.node().varies_along_path() ? 0x1p-22 : nearly_whole;
    return call(Op::choose,
                call(Op::less_equal, call(Op::abs, value - whole), share * call(Op::abs, whole)),
                whole, value);
  }

  /// A bound holds a variable that is pushed against it, and an absorbing one holds it for ever.
  void write_flows() {
    for (int i = 0; i < n_; ++i) {
      Variable& variable = model_.variables[i];
      const Expr free = has(i, kernel::flows) ? read(variable.equation) : zero_;
      Expr flow = free;
      for (const auto& [bound, sign] : {std::pair{variable.lower, 1}, {variable.upper, -1}}) {
        if (bound != no_node && !free.is(0)) {
          const Expr held = variable.absorbs ? zero_ : sign * call(Op::max, sign * free, zero_);
          flow =
              call(Op::choose, call(Op::less_equal, sign * (x_[i] - of(bound)), zero_), held, flow);
        }
      }
      out_.flows.push_back(flow.id);
      out_.has_flow = out_.has_flow || has(i, kernel::flows);
      variable.confined = variable.clamped;
    }
  }

  /// Whether a reaction stops by itself once this variable is absorbed.
  [[nodiscard]] bool vanishes_on_bound(const Channel& reaction, int i) const {
    const Variable& variable = model_.variables[i];
    Graph folded;
    return variable.upper == no_node && of(variable.lower).is(0) &&
           Simplifier(model_.graph, folded, {}, i)(read(reaction.rate).id).is(0);
  }

  /// A reaction that could change only variables which are absorbed does not take place, so that
  /// the path can rest.
  [[nodiscard]] Expr rate_of(const Channel& reaction) const {
    Expr is_idle = zero_.number(1);
    for (const auto& [i, change] : reaction.changes) {
      is_idle = model_.variables[i].absorbs && !vanishes_on_bound(reaction, i)
                    ? is_idle * is_on_bound(i)
                    : zero_;
    }
    const Expr rate = settled_rate(read(reaction.rate), is_single_);
    return is_idle.is(0) ? rate : call(Op::choose, is_idle, zero_, rate);
  }

  void write_reactions() {
    State gains(n_, zero_);
    std::vector<bool> needs_holding(n_);
    for (int j = 0; const Channel& reaction : model_.reactions) {
      out_[Reacting::rates].push_back(rate_of(reaction).id);
      const Expr fires = input(j++);
      for (const auto& [i, node] : reaction.changes) {
        const Expr change = whole_if_count(i, read(node));
        // A change in the state may be undefined where its reaction is impossible.
        gains[i] =
            gains[i] + (change.node().varies_along_path() ? call(Op::choose, fires, change, zero_)
                                                          : change * fires);
        needs_holding[i] =
            needs_holding[i] || (model_.variables[i].absorbs && !vanishes_on_bound(reaction, i));
      }
    }
    for (int i = 0; i < n_; ++i) {
      Expr next = x_[i] + gains[i];
      if (const NodeId clamped = model_.variables[i].clamped; clamped != no_node) {
        next = replacing({{x_[i].id, next}})(of(clamped));
      }
      out_[Reacting::react].push_back(
          (needs_holding[i] ? call(Op::choose, is_on_bound(i), x_[i], next) : next).id);
    }
  }

  void write_events() {
    const Expr t = of(model_.graph.time());
    State holds;
    State is_due;
    for (int e = 0; Event & event : model_.events) {
      const bool is_timed = event.when == no_node;
      out_[Reacting::truths].push_back(is_timed ? zero_.id : event.when);
      out_.due_times.push_back(next_due(event, t).id);
      holds.push_back(is_timed ? zero_ : input(e));
      is_due.push_back(is_timed ? input(e) : zero_);
      ++e;
      for (auto& [i, value] : event.resets) {
        value = whole_if_count(i, of(value)).id;
      }
    }
    for (const Expr value : fire_events(model_, x_, t, holds, is_due)) {
      out_[Reacting::fire].push_back(value.id);
    }
  }

  /// `stepped` are the terms that the steps must see smooth.
  void write_ceiling(const std::vector<NodeId>& stepped) {
    std::map<NodeId, Bounds> ranges{
        {model_.graph.time(), {of(model_.graph.time()), of(model_.graph.clock(0))}}};
    for (int i = 0; i < n_; ++i) {
      if (has(i, kernel::flows)) {
        ranges[x_[i].id] = {input(i), input(n_ + i)};
      }
    }
    Expr total = zero_;
    for (const Channel& reaction : model_.reactions) {
      const Expr high = bounds_over(read(reaction.rate), ranges).high;
      total = total + call(Op::max, high, zero_);
    }
    Expr may_switch = zero_;
    for (const NodeId id : model_.graph.reachable(stepped)) {
      if (is_switch(of(id).op()) && read_time({id}) && !reads_flow(id)) {
        const Bounds side = bounds_over(side_of_switch(of(id)), ranges);
        may_switch = may_switch + call(Op::less, side.low, side.high);
      }
    }
    for (const Expr distance : moving_thresholds()) {
      may_switch = may_switch + may_cross(distance, bounds_over(distance, ranges));
    }
    out_[Reacting::ceiling] = {total.id, may_switch.id};
  }

  /// The functions on whose zeros a path ends, or an event fires, between reactions. An event's
  /// switches in the time alone are found with those of the equations.
  [[nodiscard]] State moving_thresholds() const {
    State distances;
    for (const Condition& condition : model_.conditions) {
      if (read_time({condition.event}) || reads_flow(condition.event)) {
        distances.push_back(read(condition.event));
      }
    }
    for (const NodeId id : model_.graph.reachable(event_conditions_of(model_))) {
      if (const Expr test = read(id);
          (test.op() == Op::less || test.op() == Op::less_equal) && reads_flow(id)) {
        distances.push_back(test.argument(0) - test.argument(1));
      }
    }
    return distances;
  }

  /// Whether a function may pass zero within a step, by more than the equations' error. Steps thus
  /// close in on the first crossing, and cannot span two.
  [[nodiscard]] Expr may_cross(Expr distance, Bounds range) const {
    Expr margin = 16 * rounding_of(distance, is_single_);
    const State slopes = gradient_of(distance, n_);
    for (int i = 0; i < n_; ++i) {
      margin =
          has(i, kernel::flows) ? margin + tolerance_ * call(Op::abs, slopes[i] * x_[i]) : margin;
    }
    return call(Op::choose, call(Op::less, zero_, distance), call(Op::less, range.low, -margin),
                call(Op::less, margin, range.high));
  }

  [[nodiscard]] bool reads_flow(NodeId id) const {
    return std::ranges::any_of(model_.graph.reachable({id}), [&](NodeId part) {
      return of(part).op() == Op::variable && has(of(part).node().index, kernel::flows);
    });
  }

  Model& model_;
  int n_;
  double tolerance_;
  bool is_single_;
  State x_;
  Expr zero_;
  Jumps out_;
};

} // namespace

std::vector<int> jump_traits_of(const Model& model) {
  std::vector<NodeId> rates;
  std::ranges::transform(model.reactions, std::back_inserter(rates), &Channel::rate);
  const std::vector<bool> drives = variables_in(model, rates);
  std::vector<int> traits;
  for (int i = 0; const Variable& variable : model.variables) {
    const bool is_count = variable.equation == no_node;
    const bool is_still = is_count || (model.graph[variable.equation].op == Op::constant &&
                                       model.graph[variable.equation].value == 0);
    traits.push_back((is_count ? kernel::is_count : 0) + (drives[i++] ? kernel::drives_rates : 0) +
                     (is_still ? 0 : kernel::flows));
  }
  return traits;
}

void make_jumps(Model& model, double tolerance, bool is_single) {
  model.jump_traits = jump_traits_of(model);
  model.jumps = JumpWriter(model, tolerance, is_single).run();
}

} // namespace shoal
