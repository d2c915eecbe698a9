// An LD_PRELOAD library that disturbs a program at a chosen point of its output, so that tests
// need no timing. It watches the writes, renames and syncs of the files in IO_FAULT_FOLDER.
//
// To make a call fail, as SQLite's tests do:
//   IO_FAULT_NUMBER   the call that fails, counted from 1
//   IO_FAULT_PREFIX   counts only the files whose names start with this
//   IO_FAULT_LOG      a file that gets the line "CALL FILE" when the call fails
//
// To run a shell script just after a checkpoint has been saved, while the program waits:
//   IO_HALT_SCRIPT       the script's path; the program is its $PPID
//   IO_HALT_CHECKPOINTS  the least number of checkpoints before it runs
//   IO_HALT_WRITES       the least number of writes to a file *.h5 before it runs
#include <dlfcn.h>
#include <sys/uio.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <filesystem>
#include <fstream>
#include <thread>

namespace {

namespace fs = std::filesystem;

std::atomic<long> calls;
std::atomic<long> result_writes;
std::atomic<long> checkpoints;

std::string setting(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

long number(const char* name) {
  return std::strtol(setting(name).c_str(), nullptr, 10);
}

fs::path path_of(int descriptor) {
  std::error_code ignored;
  return fs::read_symlink("/proc/self/fd/" + std::to_string(descriptor), ignored);
}

bool is_watched(const fs::path& file) {
  const fs::path folder = setting("IO_FAULT_FOLDER");
  std::error_code ignored;
  return fs::equivalent(fs::absolute(file, ignored).parent_path(), folder, ignored) ||
         fs::equivalent(file, folder, ignored);
}

/// Counts a call. If it is to fail, sets errno: a full disk for a write, else an I/O error.
bool fails(std::string_view call, const fs::path& file) {
  const std::string name = file.filename();
  if (!is_watched(file) || !name.starts_with(setting("IO_FAULT_PREFIX")) ||
      ++calls != number("IO_FAULT_NUMBER")) {
    return false;
  }
  std::ofstream(setting("IO_FAULT_LOG")) << call << ' ' << name;
  errno = call == "write" ? ENOSPC : EIO;
  return true;
}

/// Calls the C library's own function of this name.
template <class Result, class... Arguments>
Result pass_on(const char* name, Arguments... arguments) {
  return reinterpret_cast<Result (*)(Arguments...)>(dlsym(RTLD_NEXT, name))(arguments...);
}

template <class... Arguments>
ssize_t write_to(int descriptor, const char* name, Arguments... arguments) {
  const fs::path file = path_of(descriptor);
  if (file.extension() == ".h5" && is_watched(file) &&
      ++result_writes == number("IO_HALT_WRITES")) {
    // With --checkpoint 0.01, this makes a checkpoint due at once.
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
  }
  return fails("write", file) ? -1 : pass_on<ssize_t>(name, arguments...);
}

int sync_file(const char* name, int descriptor) {
  return fails("sync", path_of(descriptor)) ? -1 : pass_on<int>(name, descriptor);
}

void halt_if_due(const fs::path& renamed) {
  const std::string script = setting("IO_HALT_SCRIPT");
  if (!script.empty() && renamed.extension() == ".checkpoint" &&
      ++checkpoints >= number("IO_HALT_CHECKPOINTS") && result_writes >= number("IO_HALT_WRITES") &&
      std::system((". '" + script + "'").c_str()) == -1) {
    std::abort();
  }
}

} // namespace

// The labels give these functions the C library's symbols, without a clash with its headers.
ssize_t on_write(int file, const void* data, size_t size) __asm__("write");
ssize_t on_writev(int file, const iovec* parts, int count) __asm__("writev");
ssize_t on_pwrite(int file, const void* data, size_t size, off_t at) __asm__("pwrite");
ssize_t on_pwrite64(int file, const void* data, size_t size, off64_t at) __asm__("pwrite64");
ssize_t on_sendfile(int to, int from, off_t* at, size_t size) __asm__("sendfile");
ssize_t on_copy(int from, off64_t* from_at, int to, off64_t* to_at, size_t size,
                unsigned flags) __asm__("copy_file_range");
int on_fsync(int file) __asm__("fsync");
int on_fdatasync(int file) __asm__("fdatasync");
int on_rename(const char* from, const char* to) __asm__("rename");

ssize_t on_write(int file, const void* data, size_t size) {
  return write_to(file, "write", file, data, size);
}

ssize_t on_writev(int file, const iovec* parts, int count) {
  return write_to(file, "writev", file, parts, count);
}

ssize_t on_pwrite(int file, const void* data, size_t size, off_t at) {
  return write_to(file, "pwrite", file, data, size, at);
}

ssize_t on_pwrite64(int file, const void* data, size_t size, off64_t at) {
  return write_to(file, "pwrite64", file, data, size, at);
}

ssize_t on_sendfile(int to, int from, off_t* at, size_t size) {
  return write_to(to, "sendfile", to, from, at, size);
}

ssize_t on_copy(int from, off64_t* from_at, int to, off64_t* to_at, size_t size, unsigned flags) {
  return write_to(to, "copy_file_range", from, from_at, to, to_at, size, flags);
}

int on_fsync(int file) {
  return sync_file("fsync", file);
}

int on_fdatasync(int file) {
  return sync_file("fdatasync", file);
}

int on_rename(const char* from, const char* to) {
  const int outcome = fails("rename", to) ? -1 : pass_on<int>("rename", from, to);
  if (outcome == 0) {
    halt_if_due(to);
  }
  return outcome;
}
