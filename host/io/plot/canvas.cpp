#include "host/io/plot/canvas.hpp"

#include "host/base/text.hpp"

#include <cairo-pdf.h>
#include <cairo-svg.h>
#include <cairo.h>

#include <algorithm>
#include <numbers>

namespace shoal::plot {
namespace {

using Surface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;

cairo_status_t append(void* bytes, const unsigned char* data, unsigned length) {
  static_cast<std::string*>(bytes)->append(reinterpret_cast<const char*>(data), length);
  return CAIRO_STATUS_SUCCESS;
}

void check(cairo_status_t status) {
  if (status != CAIRO_STATUS_SUCCESS) {
    throw std::runtime_error(std::string("cannot draw the picture: ") +
                             cairo_status_to_string(status));
  }
}

bool is_finite(Point point) {
  return std::isfinite(point.x) && std::isfinite(point.y);
}

/// Cairo's coordinates are fixed-point numbers, and wrap around far off the page.
double near_page(double coordinate) {
  return std::clamp(coordinate, -2e4, 2e4);
}

} // namespace

struct Canvas::Page {
  std::string bytes;
  bool is_bitmap = false;
  double scale = 1;
  Surface surface{nullptr, cairo_surface_destroy};
  std::unique_ptr<cairo_t, decltype(&cairo_destroy)> context{nullptr, cairo_destroy};

  [[nodiscard]] cairo_t* with(Colour colour) const {
    cairo_set_source_rgba(context.get(), colour.red, colour.green, colour.blue, colour.opacity);
    return context.get();
  }
};

Canvas::Canvas(const std::string& format, double width, double height, double pixels_per_point)
    : page_(std::make_unique<Page>()) {
  page_->is_bitmap = format == ".png";
  if (page_->is_bitmap) {
    page_->scale = pixels_per_point;
    page_->surface.reset(cairo_image_surface_create(CAIRO_FORMAT_RGB24,
                                                    static_cast<int>(width * pixels_per_point),
                                                    static_cast<int>(height * pixels_per_point)));
  } else {
    const auto create = format == ".svg" ? cairo_svg_surface_create_for_stream
                                         : cairo_pdf_surface_create_for_stream;
    page_->surface.reset(create(append, &page_->bytes, width, height));
  }
  page_->context.reset(cairo_create(page_->surface.get()));
  cairo_t* cr = page_->with({1, 1, 1});
  cairo_paint(cr);
  cairo_scale(cr, page_->scale, page_->scale);
  cairo_set_line_join(cr, CAIRO_LINE_JOIN_BEVEL);
  cairo_font_options_t* options = cairo_font_options_create();
  cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
  cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
  cairo_set_font_options(cr, options);
  cairo_font_options_destroy(options);
}

Canvas::~Canvas() = default;

double Canvas::text_width(const std::string& text, double size) {
  cairo_set_font_size(page_->context.get(), size);
  cairo_text_extents_t extents;
  cairo_text_extents(page_->context.get(), printable(text).c_str(), &extents);
  return extents.x_advance;
}

void Canvas::text(Point at, const std::string& text, const TextStyle& style) {
  cairo_t* cr = page_->with(style.colour);
  cairo_select_font_face(cr, "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                         style.bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
  const double size =
      style.size * std::clamp(style.most_width / text_width(text, style.size), 0.3, 1.0);
  const double width = text_width(text, size);
  cairo_save(cr);
  cairo_translate(cr, at.x, at.y);
  cairo_rotate(cr, style.upright ? -std::numbers::pi / 2 : 0);
  cairo_move_to(cr, -style.anchor * width, 0.36 * size);
  cairo_show_text(cr, printable(text).c_str());
  cairo_restore(cr);
  cairo_new_path(cr);
}

void Canvas::line(std::span<const Point> points, Colour colour, double width, bool dashed) {
  cairo_t* cr = page_->with(colour);
  const double dash[] = {4 * width, 2.5 * width};
  cairo_set_dash(cr, dash, dashed ? 2 : 0, 0);
  cairo_set_line_width(cr, width);
  // Cairo's time grows faster than the length of a path that crosses itself.
  constexpr int longest_path = 500;
  int length = 0;
  for (const Point point : points) {
    if (!is_finite(point)) {
      cairo_new_sub_path(cr);
      continue;
    }
    cairo_line_to(cr, near_page(point.x), near_page(point.y));
    if (++length % longest_path == 0) {
      cairo_stroke(cr);
      cairo_move_to(cr, near_page(point.x), near_page(point.y));
    }
  }
  cairo_stroke(cr);
}

void Canvas::polygon(std::span<const Point> points, Colour colour) {
  cairo_t* cr = page_->with(colour);
  for (const Point point : points) {
    cairo_line_to(cr, near_page(point.x), near_page(point.y));
  }
  cairo_fill(cr);
}

void Canvas::dots(std::span<const Point> points, Colour colour, double radius) {
  cairo_t* cr = page_->with(colour);
  for (const Point point : points) {
    if (!is_finite(point)) {
      continue;
    }
    if (radius < 1) {
      cairo_rectangle(cr, near_page(point.x) - radius, near_page(point.y) - radius, 2 * radius,
                      2 * radius);
    } else {
      cairo_arc(cr, near_page(point.x), near_page(point.y), radius, 0, 2 * std::numbers::pi);
    }
    cairo_fill(cr);
  }
}

void Canvas::fill(Box box, Colour colour) {
  cairo_rectangle(page_->with(colour), box.left, box.top, box.width, box.height);
  cairo_fill(page_->context.get());
}

void Canvas::outline(Box box) {
  constexpr double width = 0.6;
  cairo_t* cr = page_->with({});
  cairo_set_dash(cr, nullptr, 0, 0);
  cairo_set_line_width(cr, width);
  cairo_rectangle(cr, box.left - width / 2, box.top - width / 2, box.width + width,
                  box.height + width);
  cairo_stroke(cr);
}

void Canvas::image(Box box, int columns, int rows,
                   const std::function<Colour(int, int)>& colour_at) {
  // Viewers of SVG and PDF blur an enlarged image, so few cells are enlarged here.
  constexpr int sharp = 1000;
  const int across = page_->is_bitmap ? 1 : std::max(sharp / columns, 1);
  const int down = page_->is_bitmap ? 1 : std::max(sharp / rows, 1);
  const int width = columns * across;
  const int height = rows * down;
  const Surface pixels(cairo_image_surface_create(CAIRO_FORMAT_RGB24, width, height),
                       cairo_surface_destroy);
  check(cairo_surface_status(pixels.get()));
  for (int y = 0; y < height; ++y) {
    auto* line = reinterpret_cast<std::uint32_t*>(cairo_image_surface_get_data(pixels.get()) +
                                                  std::ptrdiff_t{y} *
                                                      cairo_image_surface_get_stride(pixels.get()));
    for (int x = 0; x < width; ++x) {
      const Colour c = colour_at(x / across, rows - 1 - y / down);
      line[x] = std::lround(c.red * 255) << 16 | std::lround(c.green * 255) << 8 |
                std::lround(c.blue * 255);
    }
  }
  cairo_surface_mark_dirty(pixels.get());
  clipped(box, [&] {
    cairo_t* cr = page_->context.get();
    cairo_translate(cr, box.left, box.top);
    cairo_scale(cr, box.width / width, box.height / height);
    cairo_set_source_surface(cr, pixels.get(), 0, 0);
    cairo_pattern_set_filter(cairo_get_source(cr), CAIRO_FILTER_NEAREST);
    cairo_paint(cr);
  });
}

void Canvas::clipped(Box box, const std::function<void()>& draw) {
  cairo_t* cr = page_->context.get();
  cairo_save(cr);
  cairo_rectangle(cr, box.left, box.top, box.width, box.height);
  cairo_clip(cr);
  draw();
  cairo_restore(cr);
}

std::string Canvas::finish() {
  check(cairo_status(page_->context.get()));
  if (page_->is_bitmap) {
    check(cairo_surface_write_to_png_stream(page_->surface.get(), append, &page_->bytes));
  }
  cairo_surface_finish(page_->surface.get());
  return page_->bytes;
}

} // namespace shoal::plot
