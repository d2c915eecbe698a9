#include "shoal/shoal.hpp"

#include "host/base/text.hpp"
#include "host/io/csv.hpp"
#include "host/present/picture.hpp"
#include "host/present/summary.hpp"

#include <algorithm>

namespace shoal {

Result::Result(const std::filesystem::path& file) : file_(std::make_shared<ResultFile>(file)) {}

std::vector<std::string> Result::datasets() const {
  return names_of(file_->datasets());
}

Array Result::read(const std::string& dataset) const {
  const DatasetInfo& info = file_->info(dataset);
  if (info.is_text) {
    throw InputError("'" + dataset + "' holds names. Read it with labels().");
  }
  return {info.axes, info.shape, file_->read(dataset), info.categories};
}

std::vector<std::string> Result::labels(const std::string& axis) const {
  return file_->labels(axis);
}

std::string Result::attribute(const std::string& name) const {
  return file_->text(name);
}

std::string Result::describe() const {
  Summary summary = summary_of(*file_);
  for (const std::string& warning : summary.warnings) {
    summary.add("warning", warning);
  }
  return summary.text() + "datasets\n" + join(dataset_lines(*file_), "\n") + "\n";
}

void Result::write_csv(const std::string& dataset, std::ostream& out) const {
  shoal::write_csv(*file_, dataset, out);
}

void Result::plot(const std::filesystem::path& picture, const PlotOptions& options) const {
  if (options.warn) {
    std::ranges::for_each(repeat_warnings("select", options.selects), options.warn);
  }
  PlotRequest request{options.dataset, {}};
  for (const std::string& select : options.selects) {
    request.selects.push_back({select, {"--select " + printable(select)}});
  }
  plot::render(figure_of(*file_, request), picture);
}

} // namespace shoal
