// What a user sees at the end of a run.
#pragma once

#include "host/present/summary.hpp"
#include "host/study/dry_run.hpp"

namespace shoal {

/// Summarizes a finished result, and may draw its picture beside it. If that fails, the summary
/// has a warning.
Summary present_run(const std::filesystem::path& path, bool with_picture);

Summary summary_of(const DryRun& plan);

} // namespace shoal
