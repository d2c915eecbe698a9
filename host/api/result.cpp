#include "shoal/shoal.hpp"

#include "host/api/drawing.hpp"
#include "host/base/text.hpp"
#include "host/io/csv.hpp"
#include "host/present/picture.hpp"
#include "host/present/summary.hpp"
#include "host/study/repeats.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {

struct ResultAccess {
  static const ResultFile* file_of(const Result& result) { return result.file_.get(); }
};

namespace {

static_assert(int{DatasetHeader::whole} == StoredDataset::whole &&
              int{DatasetHeader::category} == StoredDataset::category &&
              int{DatasetHeader::text} == StoredDataset::text);

class HeldStore : public Store {
public:
  explicit HeldStore(HeldResult held) : held_(std::move(held)) {
    attributes = held_.attributes;
    for (const DatasetHeader& own : held_.datasets) {
      datasets.push_back({own.name, static_cast<StoredDataset::Type>(own.type), own.axes, own.shape,
                          own.attributes});
    }
  }

  void read(const StoredDataset& dataset, const Hyperslab& box, double* out) const override {
    IndexBox indices;
    for (const Selection& along : box) {
      indices.push_back({along.first, along.count, along.stride});
    }
    const std::vector<double> values = held_.read(dataset.name, indices);
    if (std::ssize(values) != values_in(box)) {
      throw InputError({held_.name},
                       "'" + dataset.name + "' does not have the shape that it states.");
    }
    std::ranges::copy(values, out);
  }

  [[nodiscard]] std::vector<std::string> texts(const StoredDataset& dataset,
                                               Span entries) const override {
    const std::vector<std::string> all = held_.labels(dataset.name);
    if (entries.end() > std::ssize(all)) {
      throw InputError({held_.name}, "'" + dataset.name + "' has too few labels.");
    }
    return {all.begin() + entries.first, all.begin() + entries.end()};
  }

private:
  HeldResult held_;
};

plot::Figure figure_for(const std::vector<Result>& results, const PlotOptions& options) {
  if (results.empty()) {
    throw InputError("there is no result to draw.");
  }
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
  std::ranges::transform(results, std::back_inserter(files), ResultAccess::file_of);
  std::ranges::for_each(files, &ResultFile::check_shapes);
  return figure_of_all(
      files, plot_request(files.size() == 1 ? with_recorded_flags(*files[0], flags) : flags));
}

} // namespace

Result::Result(const std::filesystem::path& file) : file_(std::make_shared<ResultFile>(file)) {}

Result Result::held(HeldResult contents) {
  const std::string name = contents.name;
  Result result;
  result.file_ =
      std::make_shared<ResultFile>(std::make_unique<HeldStore>(std::move(contents)), name);
  return result;
}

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

std::vector<double> Result::read_part(const std::string& dataset, const IndexBox& box) const {
  Hyperslab selections;
  for (const auto& [first, count, stride] : box) {
    selections.push_back({first, count, stride});
  }
  return file_->read(dataset, selections);
}

std::vector<DatasetHeader> Result::headers() const {
  std::vector<DatasetHeader> all;
  for (const DatasetInfo& info : file_->datasets()) {
    const StoredDataset& own = file_->stored(info.name);
    all.push_back({own.name, static_cast<DatasetHeader::Type>(own.type), own.axes, own.shape,
                   own.attributes});
  }
  return all;
}

Attributes Result::attributes() const {
  return file_->attributes();
}

std::vector<std::string> Result::labels(const std::string& axis) const {
  return file_->labels(axis);
}

std::string Result::attribute(const std::string& name) const {
  return file_->text(name);
}

std::string Result::describe() const {
  file_->check_shapes();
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
  plot::format_of(picture);
  plot::render(figure_for(results, options), picture);
}

drawing::Figure describe_picture(const std::vector<Result>& results, const PlotOptions& options) {
  return drawing_of(figure_for(results, options));
}

} // namespace shoal
