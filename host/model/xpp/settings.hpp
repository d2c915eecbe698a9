// What the @ options of an .ode file mean here.
#pragma once

#include "host/model/xpp/lists.hpp"

#include <map>

namespace shoal::xpp {

/// Options by the first letters that XPPAUT looks at.
using AtOptions = std::map<std::string, Item>;
void add_options(const Statement& statement, AtOptions& options, ModelSource& source);
/// Whether it is one of those that bear on a run, and not on XPPAUT's windows or AUTO.
bool is_run_option(const std::string& name);

/// How XPPAUT would take its steps.
struct Numerics {
  std::string method; ///< The nearest of shoal's, for equations without noise.
  double dt = 0;      ///< Its size.
  double start = 0;
  double longest_delay = 0;
  bool runs_backwards = false;
  bool draws_noise = true; ///< Most of its adaptive methods leave each wiener at zero.

  [[nodiscard]] bool is_map() const { return method == "iterate"; }
  [[nodiscard]] bool has_fixed_step() const {
    return method == "euler" || method == "heun" || method == "rk4";
  }
};

Numerics numerics_of(const AtOptions& given, ModelSource& source);

/// Comes last, since the method depends on the model's noise.
void set_defaults(const AtOptions& given, const Numerics& numerics, ModelSource& source);

} // namespace shoal::xpp
