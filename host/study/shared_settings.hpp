// The flags of every analysis.
#pragma once

#include "host/device/device.hpp"
#include "host/run/grid.hpp"
#include "host/study/settings.hpp"

namespace shoal {

/// NAME:up, NAME:down or NAME:both. Without a valid direction, neither is set.
struct FollowedAxis {
  std::string name;
  bool up = false;
  bool down = false;
};

FollowedAxis parse_followed_axis(const Located& text);
struct Drawn {
  std::string name;
  DrawLaw law;
};

/// NAME=LAW:A:B.
Drawn parse_drawn(const Located& text);

/// Sets the kind and the ordinal.
DeviceChoice parse_device(const Located& text);
/// 80 for sm_80.
int parse_architecture(const Located& text);

/// "euler, heun, rk4", for the methods that pass a test.
std::string method_names(bool (*test)(const Method&));
std::string method_help();

struct SharedSettings : Settings {
  using Settings::Settings;

  Setting<Assignment> set =
      parsed({"set", "NAME=VALUE", "A parameter or a starting value", true},
             [](const Located& text) { return parse_assignment(text, "NAME=VALUE"); });
  Setting<Assignment> let =
      parsed({"let", "NAME=VALUE", "A new parameter, for expressions, --set and --vary", true},
             [](const Located& text) { return parse_assignment(text, "NAME=VALUE"); });
  Setting<GridAxis> vary = parsed(
      {"vary", "NAME=A:B:COUNT", "A grid axis, ends included; also A:B:COUNT:log or V1,V2", true},
      parse_axis);
  Given cases =
      text("cases", "FILE.csv", "An axis of cases: a row of values each, under a header of names");
  Setting<Located> one_case = parsed(
      {"case", "\"A=1,B=2\"",
       "One such row, which may have name=TEXT; or a case that the model names, or all", true},
      [](const Located& text) { return text; });
  Setting<Drawn> draw = parsed(
      {"draw", "NAME=uniform:A:B",
       "A random value; also loguniform:A:B, normal:MEAN:SD or lognormal:MEDIAN:SIGMA", true},
      parse_drawn);
  Count draws =
      count("draws", "N", "The size of the axis of draws, best a power of two (default 1024)");
  Setting<FollowedAxis> follow =
      parsed({"follow", "NAME:up|down|both",
              "Along this axis, start each cell where the last one ended", true},
             parse_followed_axis);
  Number transient = number("transient", "T", "Time discarded at the start (iterations for a map)");
  Number time = number("time", "T", "Time observed after that");
  Word method = word("method", "NAME", method_help());
  Number dt = number("dt", "STEP", "The time step; with an adaptive method, the longest one");
  Number tolerance =
      number("tolerance", "EPS",
             "The relative error of an adaptive step (default 1e-6; 1e-10 for basins)");
  Count max_steps = count(
      "max-steps", "N", "Adaptive steps after which a cell is stiff (default 1e7; 1e10 reactions)");
  Count max_count =
      count("max-count", "N", "With gillespie: the count beyond which a path has exploded");
  Count paths = count("paths", "N", "Noisy paths in each cell");
  Switch no_noise = toggle("no-noise", "Drop the model's noise");
  Switch no_angles = toggle("no-angles", "Tell states apart that differ by whole turns");
  Count seed = count("seed", "S", "The seed of all random numbers (default 1)");
  Setting<DeviceChoice> device =
      parsed({"device", "NAME", "auto, gpu (all of them), gpu:N, cpu or reference"}, parse_device);
  Count threads = count("threads", "N", "CPU threads (default: all)");
  Word precision = word("precision", "NAME", "double (the default) or single");
  Word vectors =
      word("vectors", "NAME", "auto, avx512, avx2 or portable; results do not depend on it");
  Count tile = count("tile", "N", "Trajectories computed together; results do not depend on it");
  Switch dry_run = toggle("dry-run", "Compile and print the plan, but run nothing");
  Setting<int> arch = parsed(
      {"arch", "sm_XX", "With --dry-run: compile for this GPU, and print registers and spills"},
      parse_architecture);
  Given output = text("output", "FILE.h5", "The result (default MODEL-COMMAND.h5)");
  Switch force = toggle("force", "Overwrite an existing result");
  Number checkpoint = number("checkpoint", "SECONDS", "Time between checkpoints (default 10)");
  Switch no_plot = toggle("no-plot", "Draw no picture");
  Switch quiet = toggle("quiet", "Print only warnings and errors");
  Given config = text("config", "FILE", "Read flags from a TOML file");
  Given size = text("size", "NAME", "With --config: let the file's [sizes.NAME] override it");
};

} // namespace shoal
