// Turns the quantities of `measure` into the signals that a kernel reads.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

inline constexpr int max_signals = 64;

/// Gives each quantity its signal. Throws InputError if an inequality is wanted and not given.
/// The model's switches then lock those that they share.
void choose_signals(Model& model, bool is_single);

/// After that, adds the slopes, the bands and the surfaces.
void complete_signals(Model& model, bool is_noisy, bool is_single);

/// Whether noise acts on it directly, so that it has no slope.
bool is_rough(Model& model, NodeId signal);

} // namespace shoal
