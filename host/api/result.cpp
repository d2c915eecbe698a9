#include "shoal/shoal.hpp"

#include "host/base/text.hpp"
#include "host/io/csv.hpp"
#include "host/present/picture.hpp"
#include "host/present/summary.hpp"
#include "host/study/repeats.hpp"

#include <fmt/core.h>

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
  plot_together({*this}, picture, options);
}

std::vector<FlagInfo> plot_flags() {
  std::vector<FlagInfo> infos;
  for (const Flag& flag : picture_flags()) {
    infos.push_back({flag.name, flag.value, flag.help, flag.repeatable});
  }
  infos.push_back({"label", "TEXT", "The name of each result in the legend, in their order", true});
  return infos;
}

void plot_together(const std::vector<Result>& results, const std::filesystem::path& picture,
                   const PlotOptions& options) {
  if (results.empty()) {
    throw InputError("there is no result to draw.");
  }
  plot::format_of(picture);
  FlagText flags;
  const auto add = [&](const std::string& name, const std::string& value) {
    flags.add(name, {value, {"--" + name + " " + excerpt(value)}});
  };
  if (!options.dataset.empty()) {
    add("dataset", options.dataset);
  }
  std::ranges::for_each(options.selects, [&](const std::string& text) { add("select", text); });
  for (const std::string& flag : options.flags) {
    const std::string name = flag.substr(0, flag.find('='));
    if (!index_of(plot_flags(), name) || name == flag) {
      throw InputError(fmt::format("plot takes NAME=VALUE, and '{}' is none of its flags.{}",
                                   excerpt(flag), list_of_choices(name, names_of(plot_flags()))));
    }
    add(name, flag.substr(name.size() + 1));
  }
  if (options.warn) {
    std::ranges::for_each(conflicts_in(flags, picture_flags()), options.warn);
  }
  std::vector<const ResultFile*> files;
  std::ranges::transform(results, std::back_inserter(files),
                         [](const Result& result) { return result.file_.get(); });
  plot::render(
      figure_of_all(
          files, plot_request(files.size() == 1 ? with_recorded_flags(*files[0], flags) : flags)),
      picture);
}

} // namespace shoal
