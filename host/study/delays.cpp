#include "host/study/delays.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/delays.hpp"
#include "host/model/forcing.hpp"
#include "kernels/tile/carried_past.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal {
namespace {

void mark_reads(Model& model, const std::vector<NodeId>& roots, int traits) {
  for (const int read : reads_in(model, roots)) {
    Delay& delay = model.delays[read];
    delay.traits |= traits | (delay.lag != delay.longest ? kernel::has_own_lag : 0) |
                    (model.variables[delay.variable].confined != no_node ? kernel::is_bounded : 0);
  }
}

void find_reads(Setup& setup) {
  Model& model = setup.model;
  std::vector<NodeId> roots = dynamics_of(model);
  append(roots, other_terms_of(model));
  std::ranges::transform(model.conditions, std::back_inserter(roots), &Condition::event);
  std::ranges::transform(model.quantities, std::back_inserter(roots), &Quantity::argument);
  mark_reads(model, roots, kernel::is_read | kernel::drives);
  if (setup.traits.has_outputs) {
    roots.clear();
    std::ranges::transform(model.outputs, std::back_inserter(roots), &Output::value);
    mark_reads(model, roots, kernel::is_read);
    model.shown_delays = reads_in(model, roots);
  }
}

/// A lag that is no number fails in its own cells.
void check_lags(Setup& setup) {
  const Model& model = setup.model;
  CellValues values(model, setup.grid, setup.spread_cells(4096));
  for (const Delay& delay : model.delays) {
    for (const double lag : values(delay.longest).values) {
      if (lag < 0 || std::isinf(lag) || (std::isnan(lag) && setup.grid.cells() == 1)) {
        throw InputError(delay.place,
                         fmt::format("the lag of {} comes out as {:g}, and must be 0 or more. "
                                     "delay(x, tau) is x at the time t - tau.",
                                     model.variables[delay.variable].name, lag));
      }
      if (model.is_map() && delay.lag == delay.longest && std::floor(lag) < lag) {
        throw InputError(delay.place,
                         fmt::format("a map's lag counts iterations, so {} must be a whole number. "
                                     "Write round() around it, or vary it in whole steps.",
                                     lag));
      }
      setup.longest_lag = delay.traits != 0 ? std::fmax(setup.longest_lag, lag) : setup.longest_lag;
    }
  }
}

void warn_of_idle_histories(Setup& setup) {
  const Model& model = setup.model;
  for (const auto& [name, expression] : model.source.histories) {
    const int i = index_of(model.variables, name).value();
    const bool is_read = std::ranges::count(model.delays, i, &Delay::variable) > 0;
    if (model.delays.empty()) {
      setup.warnings.push_back(expression.place.to_string() +
                               ": the model has no delay(x, tau), so its [history] has no effect.");
      return;
    }
    const std::vector<NodeId> parts = model.graph.reachable({model.variables[i].history});
    const bool follows_start = std::ranges::any_of(parts, [&](NodeId id) {
      return model.graph[id].op == Op::clock || model.graph[id].op == Op::parameter;
    });
    if (is_read && setup.traits.steps && setup.grid.find(name) && !follows_start) {
      setup.warnings.push_back(fmt::format(
          "{0}: varying {1} changes only its value at t = 0, and not this history. To vary both, "
          "use {1} in the history, where it stands for the start.",
          expression.place.to_string(), name));
    }
  }
}

/// Sums of the lags multiply with each level, so many lags get few levels.
int depth_of_breakpoints(const Setup& setup) {
  constexpr double most_breakpoints = 256;
  std::set<NodeId> lags;
  for (const Delay& delay : setup.model.delays) {
    if ((delay.traits & kernel::drives) != 0) {
      lags.insert(delay.lag);
    }
  }
  int depth = 1;
  for (double count = 1 + static_cast<double>(lags.size()); depth < setup.method.order; ++depth) {
    count *= (static_cast<double>(lags.size()) + depth + 1) / (depth + 1);
    if (count > most_breakpoints) {
      break;
    }
  }
  return depth;
}

bool resets_kept_variable(const Model& model) {
  const std::vector<int> slots = slots_of(model);
  return std::ranges::any_of(model.events, [&](const Event& event) {
    return std::ranges::any_of(event.resets,
                               [&](const auto& reset) { return slots[reset.first] >= 0; });
  });
}

RingSize ring_size_of(const Setup& setup) {
  const Model& model = setup.model;
  const bool grows = setup.method.is_adaptive;
  // Breakpoints and switches cut a fixed step into pieces, and each of those is a record.
  const bool is_cut = model.has_modes() && !grows;
  const bool has_switches = is_cut && model.switching->triggers() + model.switching->clocks > 0;
  constexpr double spare = 2 * kernel::leg_steps; // For a leg, and the echoes of basins.
  return {(has_switches ? 4 : 1) / setup.stepping.dt,
          spare + (is_cut ? 400 + static_cast<double>(model.delays.size()) : 0) +
              (setup.is_followed() ? kernel::CarriedPast::most_samples + 2 : 0),
          setup.longest_lag, grows};
}

const Delay& first_read(const Model& model) {
  return *std::ranges::find_if(model.delays, [](const Delay& delay) { return delay.traits != 0; });
}

} // namespace

void read_delays(Setup& setup) {
  if (setup.traits.steps) {
    find_reads(setup);
  }
  check_lags(setup);
  warn_of_idle_histories(setup);
}

std::string obstacle_to_tangents(const Model& model) {
  std::vector<NodeId> resets;
  for (const Event& event : model.events) {
    for (const auto& [variable, value] : event.resets) {
      resets.push_back(value);
    }
  }
  if (!reads_in(model, resets).empty()) {
    return "an event sets a variable from a delayed value";
  }
  const bool has_lag_in_state = std::ranges::any_of(model.delays, [&](const Delay& delay) {
    return delay.traits != 0 && (model.graph[delay.lag].needs & needs_state) != 0;
  });
  return has_lag_in_state && !model.is_map() && resets_kept_variable(model)
             ? "a lag depends on the state, and events make the past jump"
             : "";
}

void lay_out_past(const Setup& setup, ModelParts& parts) {
  const Model& model = setup.model;
  if (!model.has_delays()) {
    return;
  }
  const Place& place = first_read(model).place;
  if (const std::string obstacle = parts.tangents > 0 ? obstacle_to_tangents(model) : "";
      !obstacle.empty()) {
    throw InputError(place, fmt::format("{} needs tangent vectors, which cannot follow this model: "
                                        "{}. Use simulate, measure or orbit.",
                                        setup.command, obstacle));
  }
  if (parts.tangents > max_past_vectors || model.size() * (parts.tangents + 1) > max_past_values) {
    throw InputError(
        place, fmt::format("with delays and {}, the limit is {}, and {} needs {}.",
                           count_of(model.size(), "variable"),
                           count_of(std::min(max_past_values / model.size() - 1, max_past_vectors),
                                    "exponent"),
                           setup.command, parts.tangents));
  }
  parts.past = {model.size(),
                std::ranges::max(slots_of(model)) + 1,
                parts.tangents,
                model.is_map()      ? 1
                : model.has_modes() ? setup.method.terms
                                    : 2,
                resets_kept_variable(model) && model.has_modes() ? parts.tangents : 0,
                model.has_modes() && setup.method.stages > 1 ? depth_of_breakpoints(setup) : 0};
  parts.ring = ring_size_of(setup);
  constexpr double most_bytes = 256e6;
  if (const double bytes = 8 * parts.ring.usual_records() * parts.past.record_size();
      bytes > most_bytes) {
    throw InputError(place,
                     fmt::format("a lag of {:g} spans {:.3g} steps, whose past would take {}B for "
                                 "each trajectory, and the limit is {}B.{}",
                                 setup.longest_lag, setup.longest_lag / setup.stepping.dt,
                                 with_prefix(bytes), with_prefix(most_bytes),
                                 model.is_map() ? "" : " Give a longer --dt."));
  }
}

} // namespace shoal
