// How a peer in C++ is called, and what it times.
//
// Usage: PROGRAM TASK METHOD SETTING, where the setting is a tolerance or a step. Each line of
// standard input has one cell's two parameters. The output is raw doubles: the seconds that
// computing took, and then the cells' answers.
//
// A task takes `lanes` cells at a time, and gives `answers` pairs of numbers for each. Most are
// written once, around a peer's Integrator<System>. That has `lanes`, one of `systems` for each,
// state(lane), set_state(lane, x), restart(), advance(end) and sample(times, out).
#pragma once

#include <array>
#include <chrono>
#include <cstdio>
#include <iostream>
#include <map>
#include <string>
#include <vector>

namespace peers {

using Pair = std::array<double, 2>;

template <class Integrator, class System = typename Integrator::System>
void start(Integrator& integrator, const Pair* cells) {
  for (int lane = 0; lane < Integrator::lanes; ++lane) {
    integrator.systems[lane] = {cells[lane]};
    integrator.set_state(lane, System::start);
  }
  integrator.restart();
}

/// The first and the last variable at the system's `early` time, from which errors are measured.
template <class Integrator>
struct EarlyState {
  static constexpr int lanes = Integrator::lanes, answers = 1;
  Integrator integrator;

  explicit EarlyState(double setting) : integrator(setting) {}

  void operator()(const Pair* cells, Pair* out) {
    start(integrator, cells);
    integrator.advance(Integrator::System::early);
    for (int lane = 0; lane < lanes; ++lane) {
      const auto state = integrator.state(lane);
      out[lane] = {state.front(), state.back()};
    }
  }
};

/// The clock starts once the task has built its integrators.
template <class Task>
void time_task(std::vector<Pair> cells, double setting) {
  const std::size_t count = cells.size();
  cells.resize((count + Task::lanes - 1) / Task::lanes * Task::lanes, Pair(cells.at(count - 1)));
  std::vector<Pair> answers(cells.size() * Task::answers);
  Task task(setting);
  const auto began = std::chrono::steady_clock::now();
  for (std::size_t k = 0; k < cells.size(); k += Task::lanes) {
    task(&cells[k], &answers[k * Task::answers]);
  }
  const double seconds =
      std::chrono::duration<double>(std::chrono::steady_clock::now() - began).count();
  std::fwrite(&seconds, sizeof seconds, 1, stdout);
  std::fwrite(answers.data(), sizeof(Pair), count * Task::answers, stdout);
}

/// By the task's name and the method's, with a space between.
using Tasks = std::map<std::string, void (*)(std::vector<Pair>, double)>;

inline int run(const Tasks& tasks, int argc, char** argv) try {
  const auto task = tasks.at(argc == 4 ? std::string(argv[1]) + " " + argv[2] : "");
  std::vector<Pair> cells;
  for (Pair cell{}; std::cin >> cell[0] >> cell[1];) {
    cells.push_back(cell);
  }
  task(cells, std::stod(argv[3]));
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "error: %s\n", error.what());
  return 1;
}

} // namespace peers
