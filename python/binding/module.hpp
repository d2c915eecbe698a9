#pragma once

#include "shoal/shoal.hpp"

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/filesystem.h>
#include <nanobind/stl/function.h>
#include <nanobind/stl/map.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/variant.h>
#include <nanobind/stl/vector.h>

#include <algorithm>

namespace shoal::python {

namespace nb = nanobind;

using Numbers = nb::ndarray<nb::numpy, const double, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

inline std::vector<double> to_vector(const Numbers& numbers) {
  return {numbers.data(), numbers.data() + numbers.size()};
}

/// An array that owns the values.
inline nb::ndarray<nb::numpy, double, nb::ndim<1>> to_array(std::vector<double> values) {
  auto* owned = new std::vector<double>(std::move(values));
  const nb::capsule owner(
      owned, [](void* memory) noexcept { delete static_cast<std::vector<double>*>(memory); });
  return {owned->data(), {owned->size()}, owner};
}

void bind_drawing(nb::module_& module);
void bind_results(nb::module_& module);

} // namespace shoal::python
