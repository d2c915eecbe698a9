#include "host/base/process.hpp"

#include "host/base/error.hpp"
#include "host/base/text.hpp"

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdlib>

namespace shoal {

namespace {

bool has_ended(pid_t child) {
  siginfo_t state{};
  return waitid(P_PID, child, &state, WEXITED | WNOHANG | WNOWAIT) != 0 || state.si_pid != 0;
}

std::vector<const char*> environment_with(const std::vector<std::string>& variables) {
  std::vector<const char*> pointers = pointers_to(variables);
  for (char** own = environ; *own != nullptr; ++own) {
    const auto replaces = [&](std::string_view given) {
      return std::string_view(*own).starts_with(given.substr(0, given.find('=') + 1));
    };
    pointers.insert(pointers.end(), std::ranges::any_of(variables, replaces) ? 0 : 1, *own);
  }
  pointers.push_back(nullptr);
  return pointers;
}

/// Reads all that a child writes to a pipe. False if it was interrupted first.
bool drain(pid_t child, int pipe, std::string& output, const std::atomic<bool>* interrupt) {
  constexpr int patience_ms = 20;
  std::array<char, 4096> block{};
  for (pollfd readable{pipe, POLLIN, 0}; interrupt == nullptr || !*interrupt;) {
    if (poll(&readable, 1, patience_ms) <= 0) {
      // If another thread has forked meanwhile, its child holds the pipe open.
      if (has_ended(child) && poll(&readable, 1, 0) == 0) {
        return true;
      }
      continue;
    }
    const ssize_t count = read(pipe, block.data(), block.size());
    if (count == 0 || (count < 0 && errno != EINTR)) {
      return true;
    }
    output.append(block.data(), std::max<ssize_t>(count, 0));
  }
  return false;
}

} // namespace

ProcessResult run_process(const std::vector<std::string>& arguments,
                          const std::filesystem::path& folder, const std::atomic<bool>* interrupt,
                          const std::vector<std::string>& variables) {
  std::vector<const char*> pointers = pointers_to(arguments);
  pointers.push_back(nullptr);

  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot create a pipe");
  }
  posix_spawn_file_actions_t actions;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_addopen(&actions, STDIN_FILENO, "/dev/null", O_RDONLY, 0);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
  posix_spawn_file_actions_adddup2(&actions, ends[1], STDERR_FILENO);
  if (!folder.empty()) {
    posix_spawn_file_actions_addchdir_np(&actions, folder.c_str());
  }
  // In a group of its own, it can be ended whole, and Ctrl-C does not make it seem to have failed.
  posix_spawnattr_t attributes;
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, interrupt != nullptr ? POSIX_SPAWN_SETPGROUP : 0);
  pid_t child = 0;
  const int error = posix_spawnp(&child, pointers[0], &actions, &attributes,
                                 const_cast<char* const*>(pointers.data()),
                                 const_cast<char* const*>(environment_with(variables).data()));
  posix_spawnattr_destroy(&attributes);
  posix_spawn_file_actions_destroy(&actions);
  close(ends[1]);

  ProcessResult result;
  const bool is_cut_short = error == 0 && !drain(child, ends[0], result.output, interrupt);
  if (is_cut_short) {
    kill(-child, SIGTERM);
  }
  close(ends[0]);
  if (error == 0) {
    int status = 0;
    while (waitpid(child, &status, 0) < 0 && errno == EINTR) {
    }
    result.status = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
  if (is_cut_short) {
    throw Interrupted();
  }
  return result;
}

std::string environment(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

} // namespace shoal
