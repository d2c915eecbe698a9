// shoal's C++ interface: load a model, describe a study, run it, read the result.
//
// Bad input throws std::invalid_argument, whose message gives the place, the cause and the likely
// fix. Other failures throw std::runtime_error.
#pragma once

#include <atomic>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <iosfwd>
#include <memory>
#include <string>
#include <vector>

namespace shoal {

struct ModelSource;
class ResultFile;
class Ranks;
struct CheckOutcome;

std::string version();

class ModelFile {
public:
  /// Reads the file if there is one of that name, else the built-in model.
  static ModelFile load(const std::string& file_or_name);
  /// Reads the text of a model file. `name` stands for it in messages, and may end in .ode.
  static ModelFile parse(const std::string& text, const std::string& name = "model");
  static ModelFile builtin(const std::string& name);
  static std::vector<std::string> builtin_names();

  [[nodiscard]] std::string title() const;
  [[nodiscard]] std::string text() const;
  /// The model as a TOML file, whatever it was read from. Checks it first.
  [[nodiscard]] std::string toml() const;
  /// Where the reader did what XPPAUT does, and not what the text seems to say.
  [[nodiscard]] std::vector<std::string> warnings() const;
  /// Such as "ODE, 3 variables".
  [[nodiscard]] std::string kind() const;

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
};

struct Outcome {
  std::filesystem::path result; ///< Empty after a dry run.
  std::string summary;
  bool interrupted = false;
};

class Study {
public:
  Study(std::string command, ModelFile model);

  /// Gives a flag by its name without dashes: `with("vary", "d=0:0.15:100")`, `with("force")`.
  Study& with(const std::string& flag, const std::string& value = "true");
  Study& with(const std::string& flag, double value);

  // NOLINTNEXTLINE(modernize-use-nodiscard): the files are the main product
  Outcome run(const Observers& observers = {}) const;

private:
  std::string command_;
  ModelFile model_;
  std::vector<std::pair<std::string, std::string>> flags_;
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

class Result {
public:
  explicit Result(const std::filesystem::path& file);

  [[nodiscard]] std::vector<std::string> datasets() const;
  [[nodiscard]] Array read(const std::string& dataset) const;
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
  friend void plot_together(const std::vector<Result>& results,
                            const std::filesystem::path& picture, const PlotOptions& options);

  std::shared_ptr<const ResultFile> file_;
};

} // namespace shoal
