// What the stiff method needs of an interpreted model.
#pragma once

#include "host/codegen/sparsity.hpp"
#include "host/device/interpreter.hpp"

namespace shoal {

/// A sparse matrix's values. It grows as they are written.
struct InterpretedSlots {
  struct Values {
    std::vector<double> all;

    double& operator[](std::size_t k) {
      if (k >= all.size()) {
        all.resize(k + 1);
      }
      return all[k];
    }
    double operator[](std::size_t k) const { return all[k]; }
  };
  Values slot;
};

/// Second derivatives are beyond dual numbers, so these functions are symbolic, like a kernel's.
struct InterpretedImplicit {
  InterpretedImplicit(const Model& model, bool has_tangents);

  int slots;
  int entries;
  bool is_forced;
  std::vector<std::vector<Sparsity::Item>> lists;
  enum Function { jacobian, bend, time_slopes, roundings, growth };
  std::shared_ptr<Graph> terms_graph = std::make_shared<Graph>(); ///< The functions point to it.
  std::vector<Interpreter> functions;
};

} // namespace shoal
