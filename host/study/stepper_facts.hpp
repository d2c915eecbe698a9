#pragma once

#include "host/io/result_file.hpp"

namespace shoal {

/// What kind of stepper a result was computed with. None of these holds if it took no steps.
struct StepperFacts {
  bool iterates = false;
  bool has_fixed_step = false;
  bool is_adaptive = false;
  bool is_noisy = false;
  bool jumps = false;
};

StepperFacts stepper_of(const ResultFile& result);

} // namespace shoal
