// PTX, decoded for an interpreter that runs one thread at a time.
#pragma once

#include <array>
#include <cstdint>
#include <list>
#include <map>
#include <stdexcept>
#include <string>
#include <vector>

namespace stand_in {

using Word = std::uint64_t;

/// Fresh memory and registers hold this byte. As a double it is huge, and as an index far out.
inline constexpr unsigned char poison = 0x7b;

/// What a GPU would have trapped on, or silently got wrong.
struct Fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Allocations: the size at each first address.
using Regions = std::map<Word, std::size_t>;

inline bool holds(const Regions& regions, Word address, std::size_t bytes) {
  auto region = regions.upper_bound(address);
  return region != regions.begin() && (--region, address + bytes <= region->first + region->second);
}

struct Kernel;

struct Thread {
  Word* registers;
  const Regions* readable;
  const Regions* writable;
  std::size_t next = 0;
  const Kernel* kernel = nullptr;
  std::size_t after_barrier = 0; ///< Where it goes on, if it has stopped at one.
};

/// The GPU's clock. It counts 10 ns for each instruction that has run, and so knows of no queue.
inline Word nanoseconds = 0;

struct Instruction;
using Operation = void (*)(Thread&, const Instruction&);

/// Constants and the addresses of symbols sit in registers too, so all operands are alike.
struct Instruction {
  Operation operation = nullptr;
  std::array<int, 6> operand{};
  int operands = 0;
  int guard = 0;
  bool negated = false;
  std::int64_t number = 0; ///< An address's offset, a branch's target, or a call's place.
};

/// The operation for a name such as "fma.rn.f64". Throws for any that it does not know exactly.
Operation operation_for(const std::string& name, int operands, bool first_is_list);

using Bytes = std::vector<unsigned char>;

/// The arguments are in the order of the function's parameters, of which its result is the first.
struct Call {
  Kernel* function;
  std::vector<Bytes*> arguments;
  bool has_result;
};

/// An entry point or a function. None is recursive, so each has one set of parameters and locals.
struct Kernel {
  enum Special { always, thread_index, block_size, block_index, block_count, specials };

  std::vector<Instruction> code;
  std::vector<Word> registers = std::vector<Word>(specials, 1);
  std::list<Bytes> parameters;
  std::list<Bytes> locals;
  std::vector<Call> calls;
  int most_threads = 1024;
};

struct Module {
  /// Throws Fault for anything that the interpreter could not run.
  explicit Module(const std::string& text);

  int target = 0; ///< 80 for sm_80.
  std::map<std::string, Kernel> kernels;
  std::map<std::string, Kernel> functions;
  std::list<Bytes> globals;
};

/// `thread_offset` is added to every thread's index, to make a fault on purpose.
void execute(const Module& module, Kernel& kernel, const Regions& memory, unsigned blocks,
             unsigned block, int thread_offset);

} // namespace stand_in
