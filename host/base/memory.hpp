#pragma once

namespace shoal {

/// The bytes that this process may still take, by the system's count and by the limit of its
/// container or batch job. Infinite if that is not known.
double available_memory();

} // namespace shoal
