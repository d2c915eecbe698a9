// The names, axes and attributes under which the parts of a layout are stored.
#pragma once

#include "host/io/store.hpp"

namespace shoal {

/// The attribute that names the late datasets that a run is to get. A run that the first release
/// began has none.
inline constexpr const char* late_list = "late_datasets";

/// The attribute that lists each dataset with its kind, its axes and their sizes, as in "exponents
/// numbers a=100 order=2". By it, a reader knows what xarray has done to a result. The first
/// release has none.
inline constexpr const char* shape_list = "shapes";

/// It has an `axis` or a `dataset`, which point into the layout.
struct StoredPart : StoredDataset {
  const Axis* axis = nullptr; ///< Or a coordinate along one.
  const Dataset* dataset = nullptr;
};

/// What a result has from its start. Each axis comes before the datasets along it.
std::vector<StoredPart> early_parts(const Layout& layout);
/// What is added once the run is finished.
std::vector<StoredPart> late_parts(const Layout& layout, bool with_optional);

/// "numbers", "codes", "text", or the design of an axis of cases or draws.
std::string kind_of(const StoredDataset& dataset);

/// For `shape_list`, with the late datasets if the layout is finished.
std::vector<std::string> shapes_of(const Layout& layout);

/// Those of a run, with what the format adds and without empty lists.
Attributes root_attributes(const Layout& layout, Attributes attributes);

/// The numbers of an axis that has no labels.
std::vector<double> numbers_on(const Axis& axis, Span entries);

} // namespace shoal
