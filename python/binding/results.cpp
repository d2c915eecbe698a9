#include "python/binding/module.hpp"

#include <sstream>

namespace shoal::python {

void bind_results(nb::module_& module) {
  using Released = nb::call_guard<nb::gil_scoped_release>;
  nb::enum_<DatasetHeader::Type>(module, "Type")
      .value("REAL", DatasetHeader::real)
      .value("WHOLE", DatasetHeader::whole)
      .value("CATEGORY", DatasetHeader::category)
      .value("TEXT", DatasetHeader::text);
  nb::class_<DatasetHeader>(module, "Header")
      .def(nb::init<std::string, DatasetHeader::Type, std::vector<std::string>,
                    std::vector<std::int64_t>, Attributes>())
      .def_ro("name", &DatasetHeader::name)
      .def_ro("type", &DatasetHeader::type)
      .def_ro("axes", &DatasetHeader::axes)
      .def_ro("shape", &DatasetHeader::shape)
      .def_ro("attributes", &DatasetHeader::attributes);

  using Reader = std::function<Numbers(const std::string&, const IndexBox&)>;
  using Labels = std::function<std::vector<std::string>(const std::string&)>;
  nb::class_<Result>(module, "Result")
      .def_static(
          "open", [](const std::filesystem::path& file) { return Result(file); }, Released())
      .def_static("held",
                  [](std::string name, Attributes attributes, std::vector<DatasetHeader> headers,
                     const Reader& read, Labels labels) {
                    const auto copy = [read](const std::string& dataset, const IndexBox& box) {
                      return to_vector(read(dataset, box));
                    };
                    return Result::held({std::move(name), std::move(attributes), std::move(headers),
                                         copy, std::move(labels)});
                  })
      .def("headers", &Result::headers)
      .def("attributes", &Result::attributes)
      .def("labels", &Result::labels, Released())
      .def("describe", &Result::describe, Released())
      .def(
          "csv",
          [](const Result& result, const std::string& dataset) {
            std::ostringstream text;
            result.write_csv(dataset, text);
            return std::move(text).str();
          },
          Released())
      .def("read", [](const Result& result, const std::string& dataset, const IndexBox& box) {
        std::vector<double> values;
        {
          const nb::gil_scoped_release released;
          values = result.read_part(dataset, box);
        }
        return to_array(std::move(values));
      });
  module.def(
      "describe_picture",
      [](const std::vector<Result>& results, const std::vector<std::string>& flags,
         const std::function<void(const std::string&)>& warn) {
        return describe_picture(results, {.warn = warn, .flags = flags});
      },
      Released());
}

} // namespace shoal::python
