#include "host/study/stiffness.hpp"

#include "host/base/text.hpp"
#include "host/codegen/sparsity.hpp"

#include <fmt/core.h>

namespace shoal {

void provide_for_stiffness(Setup& setup, bool has_tangents) {
  const bool is_chosen = setup.method.is_implicit;
  if (!is_chosen && (setup.method.name != "adaptive" || setup.settings.method.is_given())) {
    return;
  }
  const Sparsity sparsity(setup.model);
  if (!sparsity.fits(has_tangents) && is_chosen) {
    throw InputError(
        setup.settings.method.place(),
        fmt::format("the equations are too closely coupled for 'stiff': their Jacobian's factors "
                    "have more than {} entries, which is the limit for {}. Choose 'adaptive'.",
                    with_commas(has_tangents ? max_tangent_slots : max_slots), setup.command));
  }
  Stepping& stepping = setup.stepping;
  stepping.stiff = is_chosen                     ? kernel::StiffLanes::all
                   : sparsity.fits(has_tangents) ? kernel::StiffLanes::by_evidence
                                                 : kernel::StiffLanes::none;
  stepping.is_guarded = sparsity.is_guarded();
  // Where long steps could pass over an oscillation that begins to grow, they are a last resort.
  stepping.least_gain = stepping.is_guarded ? 256 : 4096;
}

} // namespace shoal
