// The lists of an .ode file, and what its @ options mean here.
#pragma once

#include "host/model/source.hpp"

#include <map>

namespace shoal::xpp {

/// Reads "a=1, b=2 c=3". A name alone has an empty value.
std::vector<Definition> items_of(const Located& list);

/// The number that XPPAUT reads: as much of the text as is one. A warning says if that is not all.
double number_of(const Definition& item, ModelSource& source);

/// Options by the first letters that XPPAUT looks at.
using AtOptions = std::map<std::string, Definition>;
void add_options(const Located& list, AtOptions& options, ModelSource& source);

/// Sets the model's kind, calculus and defaults, and returns the time at which it starts.
double apply_options(const AtOptions& options, ModelSource& source);

} // namespace shoal::xpp
