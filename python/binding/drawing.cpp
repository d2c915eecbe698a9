#include "python/binding/module.hpp"

namespace shoal::python {
namespace {

template <class Owner>
void def_array(nb::class_<Owner>& owner, const char* name, std::vector<double> Owner::*member) {
  owner.def_prop_ro(
      name, [member](const Owner& own) { return to_array(own.*member); }, nb::rv_policy::automatic);
}

} // namespace

void bind_drawing(nb::module_& module) {
  using namespace drawing;
  nb::class_<Axis>(module, "Axis")
      .def_ro("label", &Axis::label)
      .def_ro("logarithmic", &Axis::logarithmic)
      .def_ro("low", &Axis::low)
      .def_ro("high", &Axis::high)
      .def_ro("ticks", &Axis::ticks);
  auto series = nb::class_<Series>(module, "Series")
                    .def_ro("kind", &Series::kind)
                    .def_ro("label", &Series::label)
                    .def_ro("colour", &Series::colour)
                    .def_ro("size", &Series::size)
                    .def_ro("dashes", &Series::dashes)
                    .def_ro("marker", &Series::marker)
                    .def_ro("is_open", &Series::is_open)
                    .def_ro("has_arrows", &Series::has_arrows);
  def_array(series, "x", &Series::x);
  def_array(series, "y", &Series::y);
  def_array(series, "z", &Series::z);
  def_array(series, "upper", &Series::upper);
  nb::class_<ColourBar>(module, "ColourBar")
      .def_ro("axis", &ColourBar::axis)
      .def_ro("has_halves", &ColourBar::has_halves)
      .def_ro("exceeds_low", &ColourBar::exceeds_low)
      .def_ro("exceeds_high", &ColourBar::exceeds_high)
      .def_ro("is_shown", &ColourBar::is_shown);
  auto image = nb::class_<Image>(module, "Image")
                   .def_ro("columns", &Image::columns)
                   .def_ro("rows", &Image::rows)
                   .def_ro("edges", &Image::edges)
                   .def_ro("colours", &Image::colours)
                   .def_ro("missing", &Image::missing)
                   .def_ro("bar", &Image::bar);
  def_array(image, "values", &Image::values);
  nb::class_<Panel>(module, "Panel")
      .def_ro("letter", &Panel::letter)
      .def_ro("title", &Panel::title)
      .def_ro("x", &Panel::x)
      .def_ro("y", &Panel::y)
      .def_ro("z", &Panel::z)
      .def_ro("has_x_labels", &Panel::has_x_labels)
      .def_ro("width", &Panel::width)
      .def_ro("height", &Panel::height)
      .def_ro("image", &Panel::image)
      .def_ro("series", &Panel::series)
      .def_ro("legend", &Panel::legend)
      .def_ro("legend_place", &Panel::legend_place);
  nb::class_<Figure>(module, "Figure")
      .def_ro("title", &Figure::title)
      .def_ro("subtitle", &Figure::subtitle)
      .def_ro("width", &Figure::width)
      .def_ro("height", &Figure::height)
      .def_ro("dpi", &Figure::dpi)
      .def_ro("azimuth", &Figure::azimuth)
      .def_ro("elevation", &Figure::elevation)
      .def_ro("rows", &Figure::rows)
      .def_ro("legend", &Figure::legend);
}

} // namespace shoal::python
