#include "host/codegen/hybrid.hpp"

#include <fmt/core.h>
#include <fmt/ranges.h>

namespace shoal {
namespace {

std::string switching_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                              Program& program) {
  const Switching& switching = *model.switching;
  const auto cases = [&](const auto& functions, Emitter::Stage stage) {
    std::string text;
    for (int which = 0; const Switching::Outputs& outputs : functions) {
      Emitter emitter(program.graph, inputs, stage);
      for (std::size_t k = 0; k < outputs.size(); ++k) {
        emitter.assign(fmt::format("out[{}]", k), simplify(outputs[k]).id,
                       stage == Emitter::forcing ? "Wide<R>" : "R");
      }
      const auto hybrid = static_cast<kernel::Hybrid>(which);
      if (stage == Emitter::step &&
          (hybrid == kernel::Hybrid::guards || hybrid >= kernel::Hybrid::reach)) {
        program.operations += emitter.operations() / program.stages; // Once in a step.
      }
      text += fmt::format("    if constexpr (static_cast<int>(Which) == {}) {{\n{}    }}\n",
                          which++, emitter.body());
    }
    return text;
  };
  // With many triggers, the functions that a step seldom needs are too long to copy.
  const std::string in_state =
      fmt::format(R"(  template <Hybrid Which>
  SHOAL_INLINE void inlined(const Forcing& forcing, const R* x, const R* in, R* out) const {{
{}  }}
  template <Hybrid Which>
  {} void called(const Forcing& forcing, const R* x, const R* in, R* out) const {{
    inlined<Which>(forcing, x, in, out);
  }}
  template <Hybrid Which>
  SHOAL_STEP void evaluate(const Forcing& forcing, const R* x, const R* in, R* out) const {{
    if constexpr (Which == Hybrid::free_guards) inlined<Which>(forcing, x, in, out);
    else called<Which>(forcing, x, in, out);
  }}
)",
                  cases(switching.functions, Emitter::step),
                  switching.triggers() > 2 ? "SHOAL_CALLED" : "SHOAL_INLINE");
  if (switching.follows_steps()) {
    return "  static constexpr bool events_follow_steps = true;\n"
           "  SHOAL_SHARED static bool has_events() { return true; }\n" +
           in_state;
  }
  program.triggers = switching.triggers();
  std::vector<int> discrete(model.size());
  for (int i = 0; i < model.size(); ++i) {
    discrete[i] = model.is_discrete(i) ? 1 : 0;
  }

  return fmt::format(R"(  static constexpr int trigger_capacity = {};
  static constexpr int guard_capacity = {};
  static constexpr int clock_capacity = {};
  SHOAL_SHARED static int triggers() {{ return trigger_capacity; }}
  SHOAL_SHARED static int guards() {{ return guard_capacity; }}
  SHOAL_SHARED static int clocks() {{ return clock_capacity; }}
  SHOAL_SHARED static int switches() {{ return {}; }}
  SHOAL_SHARED static int traits() {{ return {}; }}
{}{}{}  mutable R mode[2 * trigger_capacity + 1] = {{}};
  mutable Wide<R> clock[clock_capacity + 1] = {{}};
{}  template <Timed Which, class Time>
  SHOAL_STEP void evaluate(Time t, Wide<R>* out) const {{
{}  }}
)",
                     switching.triggers(), switching.guard_traits.size(), switching.clocks,
                     switching.switches, switching.traits(),
                     table_function("traits", switching.trigger_traits),
                     table_function("traits_of_guard", switching.guard_traits),
                     table_function("is_discrete", discrete), in_state,
                     cases(switching.time_functions, Emitter::forcing));
}

std::string jump_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                         Program& program) {
  const Jumps& jumps = *model.jumps;
  const auto body = [&](const Jumps::Outputs& outputs, Emitter::Stage stage) {
    Emitter emitter(program.graph, inputs, stage);
    for (std::size_t k = 0; k < outputs.size(); ++k) {
      emitter.assign(fmt::format("out[{}]", k), simplify(outputs[k]).id,
                     stage == Emitter::forcing ? "Wide<R>" : "R");
    }
    program.operations += emitter.operations() / program.stages; // Once in a step.
    return emitter.body();
  };
  std::string cases;
  const auto end = jumps.is_chain ? kernel::Reacting::ceiling : kernel::Reacting::count;
  for (int which = 0; which < static_cast<int>(end); ++which) {
    cases += fmt::format("    if constexpr (static_cast<int>(Which) == {}) {{\n{}    }}\n", which,
                         body(jumps.functions.at(which), Emitter::step));
  }
  return fmt::format(R"(  static constexpr int reaction_capacity = {};
  static constexpr int event_capacity = {};
  SHOAL_SHARED static int reactions() {{ return reaction_capacity; }}
  SHOAL_SHARED static int events() {{ return event_capacity; }}
  SHOAL_SHARED static bool has_flow() {{ return {}; }}
  mutable Wide<R> clock[1] = {{}};
  template <Reacting Which>
  SHOAL_STEP void reacting(const Forcing& forcing, const R* x, const R* in, R* out) const {{
{}  }}
  template <class Time>
  SHOAL_STEP void due_times(Time t, Wide<R>* out) const {{
{}  }}
)",
                     model.reactions.size(), model.events.size(), jumps.has_flow, cases,
                     body(jumps.due_times, Emitter::forcing));
}

std::string angle_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                          const Graph& graph) {
  Emitter wide(graph, inputs, Emitter::forcing);
  Emitter narrow(graph, inputs, Emitter::step);
  std::vector<int> leads;
  for (int i = 0; const Variable& variable : model.variables) {
    leads.push_back(variable.lead);
    if (const std::string target = fmt::format("if (i == {}) length", i++); variable.is_angle()) {
      wide.assign(target, simplify(variable.circle).id, "Wide<R>");
      narrow.assign(target, simplify(variable.circle).id);
    }
  }
  return fmt::format(R"({}  SHOAL_SHARED static bool is_on_cylinder() {{ return {}; }}
  mutable Wide<R> turns[capacity] = {{}};
  SHOAL_INLINE Wide<R> wide_circle(int i) const {{
    Wide<R> length(0);
{}    return length;
  }}
  SHOAL_INLINE R circle(int i) const {{
    R length(0);
{}    return length;
  }}
)",
                     table_function("lead", leads), model.is_on_cylinder, wide.body(),
                     narrow.body());
}

std::string signal_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                           const Graph& graph) {
  Emitter emitter(graph, inputs, Emitter::step);
  for (int k = 0; const NodeId value : model.signals.values) {
    emitter.assign(fmt::format("out[{}]", k++), simplify(value).id);
  }
  // Inlined, it computes only what the caller reads.
  return fmt::format(R"(  static constexpr int signal_capacity = {};
  SHOAL_SHARED static int signals() {{ return signal_capacity; }}
  SHOAL_SHARED static int quantities() {{ return {}; }}
  SHOAL_SHARED static bool has_polynomial_signals() {{ return {}; }}
{}  SHOAL_INLINE void read_signals(const Forcing& forcing, const R* x, const R* in, R* out) const {{
{}  }}
)",
                     model.signals.traits.size(), model.quantities.size(),
                     model.signals.are_polynomials,
                     table_function("signal_traits", model.signals.traits), emitter.body());
}

} // namespace

std::string table_function(const char* name, const std::vector<int>& values) {
  return fmt::format(
      "  SHOAL_SHARED static int {}(int k) {{ constexpr int all[] = {{{}{}0}}; return all[k]; }}\n",
      name, fmt::join(values, ", "), values.empty() ? "" : ", ");
}

std::string hybrid_members(const Model& model, Simplifier& simplify, Inputs& inputs,
                           Program& program) {
  std::string members = model.switching ? switching_members(model, simplify, inputs, program) : "";
  members += model.jump_traits.empty() ? "" : table_function("jump_traits", model.jump_traits);
  members += model.jumps ? jump_members(model, simplify, inputs, program) : "";
  members += model.has_angles() ? angle_members(model, simplify, inputs, program.graph) : "";
  return members +
         (model.quantities.empty() ? "" : signal_members(model, simplify, inputs, program.graph));
}

} // namespace shoal
