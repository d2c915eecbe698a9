// shoal's C++ interface: load a model, describe a study, run it, read the result.
//
// Bad input throws std::invalid_argument, whose message gives the place, the cause and the likely
// fix. Other failures throw std::runtime_error.
#pragma once

#include "shoal/drawing.hpp"

#include <array>
#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <map>
#include <memory>
#include <optional>
#include <string>
#include <variant>
#include <vector>

namespace shoal {

struct ModelSource;
class ResultFile;
class Ranks;
struct CheckOutcome;
struct Computed;
struct Request;

std::string version();

/// Names the folders of Python's packages. A compiler and NVRTC that pip has installed there are
/// used where the system has none that works.
void look_for_tools_in(const std::vector<std::string>& folders);

class ModelFile {
public:
  /// Reads the file if there is one of that name, else the built-in model.
  static ModelFile load(const std::string& file_or_name);
  /// Reads the text of a model file. `name` stands for it in messages, and may end in .ode.
  static ModelFile parse(const std::string& text, const std::string& name = "model");
  static ModelFile builtin(const std::string& name);
  static std::vector<std::string> builtin_names();

  /// Its file, or the name that stands for it.
  [[nodiscard]] std::string name() const;
  [[nodiscard]] std::string title() const;
  [[nodiscard]] std::string text() const;
  /// The model as a TOML file, whatever it was read from. Checks it first.
  [[nodiscard]] std::string toml() const;
  /// Where the reader did what XPPAUT does, and not what the text seems to say.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// Such as "ODE, 3 variables".
  [[nodiscard]] std::string kind() const;
  /// Its equations, starts and parameters, as an `aligned` environment of LaTeX. Checks it first.
  [[nodiscard]] std::string latex() const;

private:
  friend class Study;
  friend CheckOutcome check(const ModelFile* model, const std::string& only, std::ostream& report);
  explicit ModelFile(ModelSource source);

  std::shared_ptr<const ModelSource> source_;
};

struct FlagInfo {
  std::string name;
  std::string value; ///< The form of its value; empty for a switch.
  std::string help;
  bool repeatable = false;
};

struct CommandInfo {
  std::string name;
  std::string summary;
  std::string example;
  std::vector<FlagInfo> flags;
};

/// The commands that a Study can run.
std::vector<CommandInfo> commands();

/// " Did you mean 'x'?" or a list of the choices, to end a message about a misspelt word.
std::string suggestion(const std::string& word, const std::vector<std::string>& choices);

/// The warnings for a flag that was given these values, of which only the last counts. There are
/// none if the values are equal. Study, resume() and Result::plot() give these warnings themselves.
std::vector<std::string> repeat_warnings(const std::string& flag,
                                         const std::vector<std::string>& values);

/// The processes that mpirun or srun started, if any. Make one, once, before anything else. The
/// leader passes it to one run in Observers, and all others call assist().
class Cluster {
public:
  /// Starts MPI if a launcher has started several processes. Throws if it is known that it cannot.
  Cluster();
  /// Whether this process would lead. It does not start MPI.
  static bool would_lead();
  [[nodiscard]] bool is_leader() const;
  /// Returns when the leader's Cluster is gone.
  void assist(const std::atomic<bool>* interrupt = nullptr) const;
  /// For the library's own use.
  [[nodiscard]] Ranks& ranks() const { return *ranks_; }

private:
  std::shared_ptr<Ranks> ranks_;
};

/// How a run talks to its caller. By default it is silent.
struct Observers {
  std::function<void(const std::string&)> warn{};
  std::ostream* progress = nullptr; ///< For the progress bar and notes.
  bool progress_is_terminal = false;
  const std::atomic<bool>* interrupt = nullptr; ///< Setting it stops the run.
  const Cluster* cluster = nullptr;
  /// These two get what `progress` would, for a caller that shows it in its own way.
  std::function<void(double share, const std::string& line)> on_progress{};
  std::function<void(const std::string&)> note{};
};

struct Outcome {
  std::filesystem::path result; ///< Empty after a dry run.
  std::string summary;
  bool interrupted = false;
};

/// A table of cases, as a file for --cases would give it.
struct CaseColumns {
  std::vector<std::string> headings;
  std::vector<std::vector<double>> columns;
  std::vector<std::string> names{}; ///< Of the rows, or none.
};

class Study {
public:
  Study(std::string command, ModelFile model);

  /// Gives a flag by its name without dashes: `with("vary", "d=0:0.15:100")`, `with("force")`.
  Study& with(const std::string& flag, const std::string& value = "true");
  Study& with(const std::string& flag, double value);
  Study& with_cases(CaseColumns cases);

  // NOLINTNEXTLINE(modernize-use-nodiscard): the files are the main product
  Outcome run(const Observers& observers = {}) const;
  /// The same in this process alone and without any file, so that it cannot be resumed.
  [[nodiscard]] Computed compute(const Observers& observers = {}) const;

private:
  [[nodiscard]] Request request() const;

  std::string command_;
  ModelFile model_;
  std::vector<std::pair<std::string, std::string>> flags_;
  std::optional<CaseColumns> cases_;
};

/// The flags that resume() takes.
std::vector<FlagInfo> resume_flags();
/// Finishes the run that wrote a result. Flags are given as NAME=VALUE.
Outcome resume(const std::filesystem::path& result, const std::vector<std::string>& flags = {},
               const Observers& observers = {});

/// The CPU and the GPUs of this machine, or why there are none.
std::string describe_devices();

struct CheckOutcome {
  int rows = 0;
  int failures = 0;
};

/// Runs the same studies on the reference, the CPU and each GPU, and writes how they compare.
/// Without a model it runs the built-in table, or those of its rows whose names hold `only`.
CheckOutcome check(const ModelFile* model, const std::string& only, std::ostream& report);
/// Times a set of workloads on the CPU and on each GPU, as `shoal check --speed` does.
CheckOutcome check_speed(const std::string& only, std::ostream& report);

/// A dataset in row-major order.
struct Array {
  std::vector<std::string> axes;
  std::vector<std::int64_t> shape;
  std::vector<double> values;
  std::vector<std::string> categories; ///< The meanings of 0, 1, 2, ... if the values are codes.
};

using Attribute = std::variant<std::int64_t, double, std::string, std::vector<std::string>>;
using Attributes = std::map<std::string, Attribute>;

/// A dataset without its values.
struct DatasetHeader {
  enum Type { real, whole, category, text };
  std::string name;
  Type type = real;
  std::vector<std::string> axes{}; ///< The values of an axis lie along that axis itself.
  std::vector<std::int64_t> shape{};
  Attributes attributes{};
};

/// Along each axis of a dataset: the first index, the number of them, and the step between them.
using IndexBox = std::vector<std::array<std::int64_t, 3>>;

/// A result that the caller holds, such as one that it has read from a Result before.
struct HeldResult {
  std::string name; ///< Stands for it in messages and legends.
  Attributes attributes;
  std::vector<DatasetHeader> datasets;
  /// Gives the values of a box in row-major order.
  std::function<std::vector<double>(const std::string& dataset, const IndexBox&)> read;
  std::function<std::vector<std::string>(const std::string& dataset)> labels;
};

struct PlotOptions {
  std::string dataset{};              ///< Empty for the command's own picture.
  std::vector<std::string> selects{}; ///< AXIS=VALUE, for an axis to hold fixed.
  std::function<void(const std::string&)> warn{};
  std::vector<std::string> flags{}; ///< NAME=VALUE, for any of plot_flags().
};

/// The flags of `shoal plot`. Every analysis takes them too, but for `label`.
std::vector<FlagInfo> plot_flags();

class Result;
/// Draws several results into one picture.
void plot_together(const std::vector<Result>& results, const std::filesystem::path& picture,
                   const PlotOptions& options = {});
/// What plot_together() would draw.
drawing::Figure describe_picture(const std::vector<Result>& results,
                                 const PlotOptions& options = {});

class Result {
public:
  explicit Result(const std::filesystem::path& file);
  static Result held(HeldResult contents);

  [[nodiscard]] std::vector<std::string> datasets() const;
  [[nodiscard]] Array read(const std::string& dataset) const;
  /// A part of a dataset of numbers, in row-major order. Throws std::out_of_range.
  [[nodiscard]] std::vector<double> read_part(const std::string& dataset,
                                              const IndexBox& box) const;
  [[nodiscard]] std::vector<DatasetHeader> headers() const;
  [[nodiscard]] Attributes attributes() const;
  /// The values of an axis as text, such as the names on `variable`.
  [[nodiscard]] std::vector<std::string> labels(const std::string& axis) const;
  /// A root attribute as text; empty if there is none.
  [[nodiscard]] std::string attribute(const std::string& name) const;

  /// The run's summary and warnings, and a list of the datasets.
  [[nodiscard]] std::string describe() const;
  void write_csv(const std::string& dataset, std::ostream& out) const;
  /// Draws PNG, SVG or PDF, by the file's extension.
  void plot(const std::filesystem::path& picture, const PlotOptions& options = {}) const;

private:
  friend class Study;
  friend struct ResultAccess;
  Result() = default;

  std::shared_ptr<const ResultFile> file_;
};

struct Computed {
  std::optional<Result> result{}; ///< None after a dry run or an interruption.
  std::string summary{};
  bool interrupted = false;
};

} // namespace shoal
