#include "host/io/sink.hpp"

#include <algorithm>
#include <optional>
#include <stdexcept>

namespace shoal {

std::vector<double>& Cells::operator[](DatasetId dataset) {
  if (!dataset) {
    throw std::logic_error("values are given for a dataset that was not declared");
  }
  return values_[dataset.index];
}

const std::vector<double>& Cells::operator[](DatasetId dataset) const {
  return values_.at(dataset.index);
}

void Sink::count_values() {
  sizes_.clear();
  for (const Dataset& dataset : layout_.datasets) {
    sizes_.push_back(
        {std::llround(layout_.values_per_cell(dataset)), std::llround(layout_.values(dataset))});
  }
}

void Sink::check_range(DatasetId dataset, Span values) const {
  const std::int64_t size = sizes_.at(dataset.index).in_all;
  if (values.first < 0 || values.end() > size) {
    throw std::logic_error("values go past the end of " + layout_.datasets[dataset.index].name);
  }
}

void Sink::write(DatasetId dataset, std::int64_t first, std::span<const double> values) {
  check_range(dataset, {first, std::ssize(values)});
  put(dataset.index, first, values);
}

void Sink::write_cells(DatasetId dataset, std::int64_t first_cell, std::span<const double> values) {
  write(dataset, first_cell * per_cell(dataset), values);
}

void Sink::write_cells(std::int64_t first_cell, const Cells& cells) {
  std::optional<std::int64_t> count;
  for (const auto& [index, values] : cells.values_) {
    const std::int64_t each = per_cell({index});
    count = count.value_or(std::ssize(values) / std::max<std::int64_t>(each, 1));
    if (std::ssize(values) != *count * each) {
      throw std::logic_error(layout_.datasets[index].name + " does not fill the cells written");
    }
  }
  static_assert(status_dataset.index == 0);
  std::for_each(cells.values_.rbegin(), cells.values_.rend(), [&](const auto& dataset) {
    write_cells({dataset.first}, first_cell, dataset.second);
  });
}

void Sink::write_scattered(DatasetId dataset, std::span<const std::int64_t> places,
                           std::span<const double> values) {
  const std::int64_t each = per_cell(dataset);
  for (std::size_t first = 0, end = 1; first < places.size(); first = end++) {
    while (end < places.size() && places[end] == places[end - 1] + 1) {
      ++end;
    }
    write_cells(dataset, places[first], values.subspan(first * each, (end - first) * each));
  }
}

std::vector<double> Sink::read_cells(DatasetId dataset, Span cells) {
  const Span values{cells.first * per_cell(dataset), cells.count * per_cell(dataset)};
  check_range(dataset, values);
  return get(dataset.index, values);
}

MemorySink::MemorySink(Layout layout) : Sink(std::move(layout)) {
  make_room();
}

void MemorySink::add_late_datasets(const std::vector<std::int64_t>& sizes) {
  finish_layout(sizes);
  make_room();
}

void MemorySink::make_room() {
  values_.resize(layout().datasets.size());
  for (std::size_t index = 0; const Dataset& dataset : layout().datasets) {
    values_[index++].resize(std::llround(layout().values(dataset)), dataset.fill);
  }
}

void MemorySink::put(int dataset, std::int64_t first, std::span<const double> values) {
  // The values that a file would give back.
  const bool is_real = layout().datasets[dataset].type == Dataset::real;
  std::ranges::transform(values, values_[dataset].begin() + first, [&](double value) {
    return std::isnan(value) ? NAN : is_real ? value : std::trunc(value) + 0.0;
  });
}

std::vector<double> MemorySink::get(int dataset, Span values) {
  return {values_[dataset].begin() + values.first, values_[dataset].begin() + values.end()};
}

} // namespace shoal
