// The stability of an equilibrium of a model with delays. A disturbance exp(lambda t) v exists
// where
//   det(lambda - A_0 - sum A_k exp(-lambda tau_k)) = 0,
// with the Jacobians A_0 by the present state and A_k by the state a lag tau_k earlier.
#pragma once

#include "host/study/setup.hpp"

#include <complex>

namespace shoal {

class CharacteristicRoots {
public:
  /// Nothing, unless the dynamics have delays. Throws InputError for those that it cannot judge.
  static std::optional<CharacteristicRoots> of(const Setup& setup);

  /// How many are reported.
  [[nodiscard]] int count() const { return model_.size() + 5; }
  /// The least stable first; a map's are its multipliers. There are fewer where no more exist, and
  /// all are NaN where the first could not be found.
  [[nodiscard]] std::vector<std::complex<double>> at(CellValues& cell,
                                                     const std::vector<double>& state) const;

private:
  /// The slope of one variable's drift by a variable now, or by a delayed value.
  struct Slope {
    int row;
    int variable;
    NodeId lag; ///< no_node for the present.
    NodeId value;
  };

  explicit CharacteristicRoots(Model model);

  Model model_;
  std::vector<Slope> slopes_;
};

} // namespace shoal
