// PNG and PDF, and the measures of text, by Cairo.
#include "host/base/library.hpp"
#include "host/io/plot/canvas.hpp"
#include "host/io/plot/symbols.hpp"

#include <boost/crc.hpp>
#include <cairo-pdf.h>
#include <cairo.h>
#include <fontconfig/fontconfig.h>

#include <algorithm>
#include <cstring>
#include <mutex>
#include <numbers>

namespace shoal::plot {
namespace {

using Surface = std::unique_ptr<cairo_surface_t, decltype(&cairo_surface_destroy)>;
using Context = std::unique_ptr<cairo_t, decltype(&cairo_destroy)>;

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

Surface pixel_surface(cairo_format_t format, int width, int height) {
  Surface surface(cairo_image_surface_create(format, width, height), cairo_surface_destroy);
  check(cairo_surface_status(surface.get()));
  return surface;
}

/// With four bytes a pixel, Cairo's rows have no padding.
Surface surface_of(const Bitmap& bitmap) {
  Surface surface = pixel_surface(bitmap.has_cells ? CAIRO_FORMAT_RGB24 : CAIRO_FORMAT_ARGB32,
                                  bitmap.width, bitmap.height);
  std::memcpy(cairo_image_surface_get_data(surface.get()), bitmap.pixels.data(),
              4 * bitmap.pixels.size());
  cairo_surface_mark_dirty(surface.get());
  return surface;
}

Context context_for(cairo_surface_t* surface) {
  Context context(cairo_create(surface), cairo_destroy);
  cairo_set_line_join(context.get(), CAIRO_LINE_JOIN_BEVEL);
  cairo_font_options_t* options = cairo_font_options_create();
  cairo_font_options_set_antialias(options, CAIRO_ANTIALIAS_GRAY);
  cairo_font_options_set_hint_metrics(options, CAIRO_HINT_METRICS_OFF);
  cairo_font_options_set_hint_style(options, CAIRO_HINT_STYLE_NONE);
  cairo_set_font_options(context.get(), options);
  cairo_font_options_destroy(options);
  return context;
}

/// A wheel carries its fonts beside the library, for a system that has none, and a Fontconfig of
/// its own, which then needs no configuration of the system's.
void use_carried_fonts() {
  std::error_code none;
  FcConfig* fonts = nullptr;
  for (const auto& file :
       std::filesystem::directory_iterator(Library::own_folder() / "fonts", none)) {
    fonts = fonts != nullptr ? fonts : FcConfigCreate();
    FcConfigAppFontAddFile(fonts, reinterpret_cast<const FcChar8*>(file.path().c_str()));
  }
  if (fonts != nullptr) {
    FcConfigSetCurrent(fonts);
    FcConfigDestroy(fonts);
  }
}

void select_font(cairo_t* cr, const TextRun& run, double size, bool bold) {
  static std::once_flag has_fonts;
  std::call_once(has_fonts, use_carried_fonts);
  cairo_select_font_face(cr, "DejaVu Sans", CAIRO_FONT_SLANT_NORMAL,
                         bold ? CAIRO_FONT_WEIGHT_BOLD : CAIRO_FONT_WEIGHT_NORMAL);
  cairo_set_font_size(cr, size * (run.is_subscript ? subscript_size : 1));
}

std::string big_endian(std::uint32_t number) {
  return {static_cast<char>(number >> 24U), static_cast<char>(number >> 16U),
          static_cast<char>(number >> 8U), static_cast<char>(number)};
}

/// Adds the chunk pHYs after the header, so that the picture prints at its size (PNG 11.3.5.3).
void state_resolution(std::string& png, double dpi) {
  constexpr std::size_t header_end = 33;
  const std::string per_metre = big_endian(std::lround(dpi / 0.0254));
  const std::string chunk = "pHYs" + per_metre + per_metre + '\1';
  boost::crc_32_type sum;
  sum.process_bytes(chunk.data(), chunk.size());
  png.insert(header_end, big_endian(chunk.size() - 4) + chunk + big_endian(sum.checksum()));
}

int pixels_in(double points, double dpi) {
  return std::max(static_cast<int>(std::lround(points * dpi / 72)), 1);
}

class CairoCanvas : public Canvas {
public:
  enum Kind { png, pdf, clear_layer };

  CairoCanvas(Kind kind, Box page, double dpi) : Canvas(dpi), kind_(kind) {
    const int width = pixels_in(page.width, dpi);
    const int height = pixels_in(page.height, dpi);
    surface_ =
        kind == pdf
            ? Surface(cairo_pdf_surface_create_for_stream(append, &bytes_, page.width, page.height),
                      cairo_surface_destroy)
            : pixel_surface(kind == png ? CAIRO_FORMAT_RGB24 : CAIRO_FORMAT_ARGB32, width, height);
    context_ = context_for(surface_.get());
    if (kind != clear_layer) {
      cairo_paint(with({1, 1, 1}));
    }
    if (kind != pdf) {
      cairo_scale(context_.get(), width / page.width, height / page.height);
      cairo_translate(context_.get(), -page.left, -page.top);
    }
  }

  void line(std::span<const Point> points, const Stroke& stroke) override {
    cairo_t* cr = with(stroke.colour);
    cairo_set_dash(cr, stroke.dashes.data(), static_cast<int>(stroke.dashes.size()), 0);
    cairo_set_line_width(cr, stroke.width);
    // Cairo's time grows faster than the length of a path that crosses itself.
    constexpr int longest_path = 500;
    int length = 0;
    for (const Point point : points) {
      if (!point.is_finite()) {
        cairo_new_sub_path(cr);
        continue;
      }
      cairo_line_to(cr, point.x, point.y);
      if (++length % longest_path == 0) {
        cairo_stroke(cr);
        cairo_move_to(cr, point.x, point.y);
      }
    }
    cairo_stroke(cr);
  }

  void polygon(std::span<const Point> points, Colour colour) override {
    cairo_t* cr = with(colour);
    for (const Point point : points) {
      cairo_line_to(cr, point.x, point.y);
    }
    cairo_fill(cr);
  }

  void dots(std::span<const Point> points, Colour colour, double radius) override {
    cairo_t* cr = with(colour);
    for (const Point point : points) {
      if (radius < 0.7) { // A square this small looks the same, and is far quicker.
        cairo_rectangle(cr, point.x - radius, point.y - radius, 2 * radius, 2 * radius);
      } else {
        cairo_arc(cr, point.x, point.y, radius, 0, 2 * std::numbers::pi);
      }
      cairo_fill(cr);
    }
  }

  std::string finish() override {
    check(cairo_status(context_.get()));
    if (kind_ == png) {
      check(cairo_surface_write_to_png_stream(surface_.get(), append, &bytes_));
      state_resolution(bytes_, dpi());
    }
    cairo_surface_finish(surface_.get());
    return bytes_;
  }

  [[nodiscard]] Bitmap bitmap() const {
    check(cairo_status(context_.get()));
    cairo_surface_flush(surface_.get());
    Bitmap own{cairo_image_surface_get_width(surface_.get()),
               cairo_image_surface_get_height(surface_.get())};
    own.pixels.resize(static_cast<std::size_t>(own.width) * own.height);
    std::memcpy(own.pixels.data(), cairo_image_surface_get_data(surface_.get()),
                4 * own.pixels.size());
    return own;
  }

private:
  [[nodiscard]] cairo_t* with(Colour colour) const {
    cairo_set_source_rgba(context_.get(), colour.red, colour.green, colour.blue, colour.opacity);
    return context_.get();
  }

  [[nodiscard]] bool has_pixels() const override { return kind_ != pdf; }

  void write(Point at, const std::string& text, const TextStyle& style) override {
    cairo_t* cr = with(style.colour);
    cairo_save(cr);
    cairo_translate(cr, at.x, at.y);
    cairo_rotate(cr, style.upright ? -std::numbers::pi / 2 : 0);
    double x = -style.anchor * text_width(text, style.size, style.bold);
    for (const TextRun& run : runs_of(text)) {
      double y = (half_capital + (run.is_subscript ? subscript_drop : 0)) * style.size;
      select_font(cr, run, style.size, style.bold);
      cairo_move_to(cr, x, y);
      cairo_show_text(cr, run.text.c_str());
      cairo_get_current_point(cr, &x, &y);
    }
    cairo_restore(cr);
    cairo_new_path(cr);
  }

  void paste(Box box, const Bitmap& bitmap) override {
    const Surface pixels = surface_of(bitmap);
    clipped(box, [&] {
      cairo_t* cr = context_.get();
      cairo_translate(cr, box.left, box.top);
      cairo_scale(cr, box.width / bitmap.width, box.height / bitmap.height);
      cairo_set_source_surface(cr, pixels.get(), 0, 0);
      cairo_pattern_set_filter(cairo_get_source(cr),
                               bitmap.has_cells ? CAIRO_FILTER_NEAREST : CAIRO_FILTER_GOOD);
      cairo_paint(cr);
    });
  }

  void clipped(Box box, const std::function<void()>& draw) override {
    cairo_t* cr = context_.get();
    cairo_save(cr);
    cairo_rectangle(cr, box.left, box.top, box.width, box.height);
    cairo_clip(cr);
    draw();
    cairo_restore(cr);
  }

  Kind kind_;
  std::string bytes_;
  Surface surface_{nullptr, cairo_surface_destroy};
  Context context_{nullptr, cairo_destroy};
};

} // namespace

double text_width(const std::string& text, double size, bool bold) {
  const Context context = context_for(pixel_surface(CAIRO_FORMAT_RGB24, 1, 1).get());
  constexpr double measured_size = 100; // One size keeps Cairo's cache of fonts small.
  double width = 0;
  for (const TextRun& run : runs_of(text)) {
    select_font(context.get(), run, measured_size, bold);
    cairo_text_extents_t extents;
    cairo_text_extents(context.get(), run.text.c_str(), &extents);
    width += extents.x_advance;
  }
  return width * size / measured_size;
}

std::unique_ptr<Canvas> png_canvas(double width, double height, double dpi) {
  return std::make_unique<CairoCanvas>(CairoCanvas::png, Box{0, 0, width, height}, dpi);
}

std::unique_ptr<Canvas> pdf_canvas(double width, double height, double dpi) {
  return std::make_unique<CairoCanvas>(CairoCanvas::pdf, Box{0, 0, width, height}, dpi);
}

Bitmap rasterised(Box box, double dpi, const std::function<void(Canvas&)>& draw) {
  CairoCanvas canvas(CairoCanvas::clear_layer, box, dpi);
  draw(canvas);
  return canvas.bitmap();
}

std::string png_bytes(const Bitmap& bitmap) {
  std::string bytes;
  check(cairo_surface_write_to_png_stream(surface_of(bitmap).get(), append, &bytes));
  return bytes;
}

} // namespace shoal::plot
