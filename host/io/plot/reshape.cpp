#include "host/io/plot/reshape.hpp"

#include <algorithm>

namespace shoal::plot {
namespace {

void transpose_image(Image& image) {
  std::vector<double> values(image.values.size());
  for (std::size_t k = 0; k < values.size(); ++k) {
    values[k % image.rows * image.columns + k / image.rows] = image.values[k];
  }
  image.values = std::move(values);
  std::swap(image.columns, image.rows);
  std::swap(image.left, image.bottom);
  std::swap(image.right, image.top);
  std::swap(image.x, image.y);
}

bool set_columns_on_scale(Image& image, Axis& axis, bool logarithmic) {
  std::vector<std::pair<double, std::size_t>> centres;
  for (std::size_t k = 0; k < image.x.size(); ++k) {
    if (!logarithmic || image.x[k] > 0) {
      centres.emplace_back(logarithmic ? std::log(image.x[k]) : image.x[k], k);
    }
  }
  std::ranges::sort(centres);
  if (centres.size() < 2 || centres.front().first == centres.back().first) {
    return false;
  }
  const double low = std::lerp(centres[0].first, centres[1].first, -0.5);
  const double high = std::lerp(centres.back().first, centres[centres.size() - 2].first, -0.5);
  const auto unwarp = [&](double value) { return logarithmic ? std::exp(value) : value; };
  constexpr int columns = 2000;
  std::vector<double> values;
  image.x.clear();
  for (std::size_t column = 0, nearest = 0; column < columns; ++column) {
    const double place = std::lerp(low, high, (static_cast<double>(column) + 0.5) / columns);
    while (nearest + 1 < centres.size() &&
           2 * place > centres[nearest].first + centres[nearest + 1].first) {
      ++nearest;
    }
    const auto first =
        image.values.begin() + static_cast<std::ptrdiff_t>(centres[nearest].second * image.rows);
    values.insert(values.end(), first, first + image.rows);
    image.x.push_back(unwarp(place));
  }
  image.values = std::move(values);
  image.columns = columns;
  image.left = unwarp(low);
  image.right = unwarp(high);
  axis = {axis.label, logarithmic, image.left, image.right};
  return true;
}

} // namespace

void transpose(Panel& panel) {
  std::swap(panel.x, panel.y);
  std::erase_if(panel.series, [](const Series& series) { return series.kind == Series::band; });
  for (Series& series : panel.series) {
    std::swap(series.x, series.y);
  }
  if (panel.image) {
    transpose_image(*panel.image);
  }
}

void pin_image(Panel& panel) {
  if (panel.image && std::isnan(panel.image->left)) {
    panel.image->left = panel.x.low;
    panel.image->right = panel.x.high;
    panel.image->bottom = panel.y.low;
    panel.image->top = panel.y.high;
  }
}

bool set_cells_on_scale(Panel& panel, bool is_upright, bool logarithmic) {
  Axis& axis = is_upright ? panel.y : panel.x;
  pin_image(panel);
  if (!panel.image || (axis.marks.empty() && axis.logarithmic == logarithmic)) {
    return true;
  }
  Image& image = *panel.image;
  if (is_upright) {
    transpose_image(image);
  }
  const bool is_done = set_columns_on_scale(image, axis, logarithmic);
  if (is_upright) {
    transpose_image(image);
  }
  return is_done;
}

} // namespace shoal::plot
