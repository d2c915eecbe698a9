// What a command provides. A new one implements this in a folder of its own and adds a line to
// commands.cpp.
#pragma once

#include "host/analysis/setup.hpp"
#include "host/io/plot/figure.hpp"
#include "host/io/result_file.hpp"
#include "host/io/result_writer.hpp"
#include "host/run/scheduler.hpp"

namespace shoal {

/// Runs one pass over tiles on the study's device.
using RunPass = std::function<void(const Workload&, const TileWork&)>;

class Analysis {
public:
  virtual ~Analysis() = default;
  [[nodiscard]] virtual KernelSpec kernel() const = 0;
  /// Its own axes and datasets. The grid and `status` are added for it.
  [[nodiscard]] virtual Layout layout() const = 0;
  [[nodiscard]] virtual Workload workload() const = 0;
  virtual void run(const RunPass& pass, ResultWriter& out) const = 0;
};

/// An analysis with one trajectory per cell, whose harvest holds those cells of each dataset.
class CellAnalysis : public Analysis {
public:
  void run(const RunPass& pass, ResultWriter& out) const override {
    pass(workload(), {[this](Batch& batch, Span cells) { return compute(batch, cells); },
                      [&](Span cells, const Harvest& harvest) {
                        for (const auto& [dataset, values] : harvest) {
                          out.write_cells(dataset, cells.first, values);
                        }
                      }});
  }

private:
  [[nodiscard]] virtual Harvest compute(Batch& batch, Span cells) const = 0;
};

struct Report {
  std::vector<std::string> lines;
  std::vector<std::string> warnings;

  /// A line of the form "label   text".
  void add(const std::string& label, const std::string& text);
};

class View;

struct Command {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<Flag> flags;
  /// Reads and checks the command's own flags. The setup outlives the analysis.
  std::unique_ptr<Analysis> (*prepare)(Setup&);
  // These see only the file, so that `show` and `plot` give what the run gave.
  void (*report)(const ResultFile&, Report&);
  void (*picture)(View&, plot::Figure&);
};

const std::vector<Command>& all_commands();
/// Throws InputError for an unknown name.
const Command& find_command(const std::string& name);

/// The axis that names a model's variables.
inline Axis variable_axis(const Model& model, const std::string& name = "variable") {
  Axis axis{name, "state variable"};
  for (const Variable& variable : model.variables) {
    axis.labels.push_back(variable.name);
  }
  return axis;
}

} // namespace shoal
