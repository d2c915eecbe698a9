#include "host/io/stored_layout.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"

#include <algorithm>

namespace shoal {
namespace {

/// What the file calls one of the grid's axes, and the coordinates along it.
struct StoredNames {
  std::string axis;
  std::vector<std::string> coordinates{};
};

/// A model's name gives way to those of the result's own axes and datasets.
std::vector<StoredNames> stored_names(const Layout& layout) {
  std::vector<std::string> wanted = names_of(layout.grid);
  std::vector<std::string> taken = names_of(layout.axes);
  append(taken, names_of(layout.datasets));
  for (const Axis& axis : layout.grid) {
    append(wanted, names_of(axis.coordinates));
    taken.insert(taken.end(), axis.design.empty() ? 0 : 1, axis.name);
  }
  const auto free_name = [&](const Axis& axis) {
    std::string name = axis.name;
    while (std::ranges::count(taken, name) > 0 ||
           (name != axis.name && std::ranges::count(wanted, name) > 0)) {
      name += "_axis";
    }
    return taken.emplace_back(name);
  };
  std::vector<StoredNames> names;
  for (const Axis& axis : layout.grid) {
    names.push_back({axis.design.empty() ? free_name(axis) : axis.name});
    std::ranges::transform(axis.coordinates, std::back_inserter(names.back().coordinates),
                           free_name);
  }
  return names;
}

StoredPart part_for(const Axis& axis, const std::string& name, const std::string& along) {
  const auto type = !axis.labels.empty()      ? StoredDataset::text
                    : axis.values.size() == 0 ? StoredDataset::whole
                                              : StoredDataset::real;
  StoredPart part{{name, type, {along}, {axis.size()}, {{"long_name", axis.description}}}, &axis};
  if (axis.logarithmic) {
    part.attributes["spacing"] = "log";
  }
  return part;
}

/// The axis, and then the coordinates along it.
std::vector<StoredPart> parts_for(const Axis& axis, const StoredNames& names) {
  std::vector parts{part_for(axis, names.axis, names.axis)};
  if (axis.design.empty()) {
    return parts;
  }
  std::vector<std::string> factors;
  for (std::size_t k = 0; k < axis.coordinates.size(); ++k) {
    parts.push_back(part_for(axis.coordinates[k], names.coordinates[k], names.axis));
    parts.back().attributes["stands_for"] = axis.coordinates[k].name;
    factors.insert(factors.end(), axis.coordinates[k].labels.empty() ? 1 : 0, names.coordinates[k]);
  }
  parts[0].attributes["design"] = axis.design;
  if (!factors.empty()) {
    parts[0].attributes["factors"] = factors;
  }
  return parts;
}

StoredPart part_for(const Dataset& spec, const Layout& layout,
                    const std::vector<StoredNames>& grid) {
  const auto type = spec.type == Dataset::real    ? StoredDataset::real
                    : spec.type == Dataset::whole ? StoredDataset::whole
                                                  : StoredDataset::category;
  StoredPart part{{spec.name, type, {}, {}, {{"long_name", spec.description}}}, nullptr, &spec};
  std::vector<std::string> coordinates;
  for (int k = 0; k < std::ssize(grid); ++k) {
    if (!spec.late_over || std::ranges::count(*spec.late_over, k) > 0) {
      part.axes.push_back(grid[k].axis);
      part.shape.push_back(layout.grid[k].size());
      append(coordinates, grid[k].coordinates);
    }
  }
  for (const std::string& axis : spec.axes) {
    part.axes.push_back(axis);
    part.shape.push_back(layout.axes[index_of(layout.axes, axis).value()].size());
  }
  if (!coordinates.empty()) {
    part.attributes["coordinates"] = join(coordinates, " "); // By this, xarray knows them as such.
  }
  if (spec.type == Dataset::category) {
    part.attributes["flag_meanings"] = join(spec.categories, " ");
  }
  return part;
}

std::vector<StoredPart> own_parts(const Layout& layout, bool is_late, bool with_optional) {
  const auto is_wanted = [&](const Dataset& own) {
    return own.is_late() == is_late && (with_optional || !own.is_optional);
  };
  std::vector<StoredPart> parts;
  for (const Axis& axis : layout.axes) {
    const auto needs_it = [&](const Dataset& own) {
      return is_wanted(own) && std::ranges::count(own.axes, axis.name) > 0;
    };
    if (std::ranges::count(layout.late_axes, axis.name) > 0
            ? std::ranges::any_of(layout.datasets, needs_it)
            : !is_late) {
      parts.push_back(part_for(axis, axis.name, axis.name));
    }
  }
  const std::vector<StoredNames> grid = stored_names(layout);
  for (const Dataset& dataset : layout.datasets) {
    if (is_wanted(dataset)) {
      parts.push_back(part_for(dataset, layout, grid));
    }
  }
  return parts;
}

} // namespace

std::vector<StoredPart> early_parts(const Layout& layout) {
  std::vector<StoredPart> parts;
  for (std::size_t k = 0; const StoredNames& names : stored_names(layout)) {
    append(parts, parts_for(layout.grid[k++], names));
  }
  append(parts, own_parts(layout, false, true));
  return parts;
}

std::vector<StoredPart> late_parts(const Layout& layout, bool with_optional) {
  return own_parts(layout, true, with_optional);
}

std::string kind_of(const StoredDataset& dataset) {
  const auto design = dataset.attributes.find("design");
  if (design != dataset.attributes.end() && std::holds_alternative<std::string>(design->second)) {
    return std::get<std::string>(design->second);
  }
  const bool has_codes =
      dataset.type != StoredDataset::real && dataset.attributes.contains("flag_meanings");
  return dataset.type == StoredDataset::text ? "text" : has_codes ? "codes" : "numbers";
}

std::vector<std::string> shapes_of(const Layout& layout) {
  std::vector<StoredPart> parts = early_parts(layout);
  append(parts, layout.is_finished ? late_parts(layout, true) : std::vector<StoredPart>());
  std::vector<std::string> shapes = names_of(parts);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    shapes[k] += " " + kind_of(parts[k]);
    for (std::size_t axis = 0; axis < parts[k].axes.size(); ++axis) {
      shapes[k] += " " + parts[k].axes[axis] + "=" + std::to_string(parts[k].shape[axis]);
    }
  }
  return shapes;
}

Attributes root_attributes(const Layout& layout, Attributes attributes) {
  std::vector<Dataset> late = layout.datasets;
  std::erase_if(late, std::not_fn(&Dataset::is_late));
  attributes["format_version"] = format_version;
  attributes[late_list] = names_of(late);
  attributes[shape_list] = shapes_of(layout);
  std::erase_if(attributes, [](const auto& attribute) {
    const auto* list = std::get_if<std::vector<std::string>>(&attribute.second);
    return list != nullptr && list->empty();
  });
  return attributes;
}

std::vector<double> numbers_on(const Axis& axis, Span entries) {
  const Sequence counted(axis.counted, [&](std::int64_t index) {
    return static_cast<double>(axis.counted_from + index);
  });
  return (axis.counted > 0 ? counted : axis.values).list(entries);
}

} // namespace shoal
