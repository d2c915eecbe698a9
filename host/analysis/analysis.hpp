// What a command provides. A new one implements this in a folder of its own and adds a line to
// commands.cpp.
#pragma once

#include "host/analysis/setup.hpp"
#include "host/io/plot/figure.hpp"
#include "host/io/result_file.hpp"
#include "host/run/pass.hpp"

namespace shoal {

/// How much there is to do, for the progress bar and --dry-run.
struct Extent {
  double paths = 0;
  double duration = 0;     ///< Of each path, at the most.
  double side_by_side = 0; ///< Paths that can run at the same time, if fewer than all.
};

class Analysis {
public:
  virtual ~Analysis() = default;
  /// Nothing if it computes on the host alone.
  [[nodiscard]] virtual std::optional<KernelSpec> kernel() const = 0;
  /// Its own axes and datasets. The grid and `status` are added for it.
  [[nodiscard]] virtual Layout layout() const = 0;
  [[nodiscard]] virtual Extent extent() const = 0;
  /// See Passes.
  [[nodiscard]] virtual std::optional<Pass> pass(std::int64_t number,
                                                 const Harvest& given) const = 0;

  /// For a layout with a late axis: its size, and the last touches to a copy of the file that has
  /// it.
  [[nodiscard]] virtual std::int64_t late_size(const Harvest& /*totals*/) const { return 0; }
  virtual void conclude(const Harvest& /*totals*/, ResultWriter& /*out*/) const {}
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
  Traits traits;
  /// Reads and checks the command's own flags. The setup outlives the analysis.
  std::unique_ptr<Analysis> (*prepare)(Setup&);
  // These see only the file, so that `show` and `plot` give what the run gave.
  void (*report)(const ResultFile&, Report&);
  void (*picture)(View&, plot::Figure&);
};

template <class T>
std::unique_ptr<Analysis> make_analysis(Setup& setup) {
  return std::make_unique<T>(setup);
}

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

inline std::vector<std::string> status_names(const Setup& setup) {
  std::vector<std::string> names{"ok", "diverged", "not_a_number", "not_computed"};
  if (setup.method.is_adaptive) {
    names.emplace_back("stiff");
  }
  return names;
}

/// An axis that counts from 0.
inline Axis counted_axis(const std::string& name, const std::string& description,
                         std::int64_t size) {
  return {.name = name, .description = description, .counted = size};
}

} // namespace shoal
