// Reads the PTX that NVRTC writes, and runs it.
#include "tests/stand-in/ptx.hpp"

#include <algorithm>
#include <cstring>
#include <sstream>
#include <utility>

namespace stand_in {
namespace {

Word address_of(const Bytes& bytes) {
  return reinterpret_cast<Word>(bytes.data());
}

std::vector<std::string> words_of(std::string line) {
  std::ranges::replace_if(
      line, [](char c) { return std::strchr(",;{}()=", c) != nullptr; }, ' ');
  std::istringstream stream(line);
  std::vector<std::string> words;
  for (std::string word; stream >> word;) {
    words.push_back(word);
  }
  return words;
}

bool is_argument(const std::string& name) {
  return name.starts_with("param") || name.starts_with("retval");
}

/// Runs up to the end or a barrier, and returns the instruction after that barrier or else 0.
std::size_t run_code(Kernel& kernel, std::vector<Word>& registers, const Regions& readable,
                     const Regions& writable, std::size_t first = 0) {
  for (Bytes& bytes : kernel.locals) {
    if (first == 0) {
      std::ranges::fill(bytes, poison);
    }
  }
  Thread thread{registers.data(), &readable, &writable, first, &kernel};
  for (const std::size_t end = kernel.code.size(); thread.next < end; nanoseconds += 10) {
    const Instruction& instruction = kernel.code[thread.next++];
    if (((registers[instruction.guard] & 1U) != 0) != instruction.negated) {
      instruction.operation(thread, instruction);
    }
  }
  return thread.after_barrier;
}

struct Suspended {
  std::vector<Word> registers;
  std::vector<Bytes> locals;
  std::size_t next;
};

/// Takes the threads of a block from barrier to barrier. Their order changes each time, so that a
/// missing barrier shows.
void finish_block(Kernel& kernel, std::vector<Suspended> threads, std::size_t block,
                  const Regions& readable, const Regions& writable) {
  while (!threads.empty()) {
    const std::size_t barrier = threads[0].next;
    if (threads.size() != block ||
        std::ranges::count(threads, barrier, &Suspended::next) != std::ssize(threads)) {
      throw Fault("the threads of a block do not all come to the same barrier");
    }
    std::ranges::reverse(threads);
    for (Suspended& thread : threads) {
      for (auto saved = thread.locals.begin(); Bytes & bytes : kernel.locals) {
        std::ranges::copy(*saved++, bytes.begin());
      }
      thread.next = run_code(kernel, thread.registers, readable, writable, barrier);
      std::ranges::copy(kernel.locals, thread.locals.begin());
    }
    std::erase_if(threads, [](const Suspended& thread) { return thread.next == 0; });
  }
}

void call_function(Thread& thread, const Instruction& instruction) {
  const auto& [function, arguments, has_result] = thread.kernel->calls.at(instruction.number);
  if (function->code.empty() || arguments.size() != function->parameters.size()) {
    throw Fault("a call does not match any function");
  }
  for (auto argument = arguments.begin(); Bytes & parameter : function->parameters) {
    std::copy_n((*argument++)->begin(), parameter.size(), parameter.begin());
  }
  std::vector<Word> registers = function->registers;
  if (run_code(*function, registers, *thread.readable, *thread.writable) != 0) {
    throw Fault("the stand-in knows barriers only in entry points");
  }
  if (has_result) {
    std::ranges::copy(function->parameters.front(), arguments[0]->begin());
  }
}

class Reader {
public:
  explicit Reader(Module& module) : module_(module) {}

  void read(std::string line) {
    line = line.substr(0, line.find("//"));
    // A call spans several lines.
    line = std::exchange(unfinished_, {}) + line;
    std::vector<std::string> words = words_of(line);
    if (words.empty()) {
      return;
    }
    if (words[0].starts_with("call") && line.find(';') == std::string::npos) {
      unfinished_ = line + " ";
      return;
    }
    if (words[0] == ".visible") {
      words.erase(words.begin());
    }
    if (words[0][0] == '.') {
      directive(words);
    } else if (words[0].back() == ':') {
      labels_[words[0].substr(0, words[0].size() - 1)] = std::ssize(kernel_->code);
    } else if (words[0].starts_with("call")) {
      call(words);
    } else {
      instruction(std::move(words), line.find('{') < line.find(','));
    }
  }

  void finish_kernel() {
    for (const auto& [position, label] : branches_) {
      kernel_->code[position].number = labels_.at(label);
    }
    branches_.clear();
    names_ = {{"%tid.x", Kernel::thread_index},
              {"%ntid.x", Kernel::block_size},
              {"%ctaid.x", Kernel::block_index},
              {"%nctaid.x", Kernel::block_count}};
  }

private:
  void directive(const std::vector<std::string>& words) {
    const std::string& name = words[0];
    if (name == ".target") {
      module_.target = std::stoi(words.at(1).substr(3));
    } else if (name == ".entry") {
      finish_kernel();
      kernel_ = &module_.kernels[words.at(1)];
    } else if (name == ".func") {
      finish_kernel();
      kernel_ = &(module_.functions[words.back()] = {}); // This replaces its declaration.
      if (words.size() > 2) {
        declare({words.begin() + 1, words.end() - 1}, kernel_->parameters);
      }
    } else if (name == ".maxntid") {
      kernel_->most_threads = std::stoi(words.at(1));
    } else if (name == ".global" || name == ".const") {
      declare(words, module_.globals);
    } else if (name == ".param" || name == ".local") {
      declare(words, name == ".param" && !is_argument(words.back()) ? kernel_->parameters
                                                                    : kernel_->locals);
    } else if (name != ".version" && name != ".address_size" && name != ".reg" && name != ".loc" &&
               name != ".file" && name != ".pragma" && name != ".minnctapersm") {
      throw Fault("unknown directive " + name);
    }
  }

  /// .space .align N .type name[count] = {values}, where all but the type and the name is optional.
  void declare(std::vector<std::string> words, std::list<Bytes>& space) {
    std::erase(words, "generic"); // All addresses are generic here.
    if (words.size() > 3 && words[1] == ".align") {
      words.erase(words.begin() + 1, words.begin() + 3);
    }
    if (words.size() < 3) {
      throw Fault("unknown declaration in " + words[0]);
    }
    const std::size_t width = std::stoul(words[1].substr(2)) / 8;
    const std::size_t bracket = words[2].find('[');
    Bytes& bytes = space.emplace_back(
        width * (bracket == std::string::npos ? 1 : std::stoul(words[2].substr(bracket + 1))));
    for (std::size_t i = 3; i < words.size(); ++i) {
      const Word value = first_value(words[i]);
      std::memcpy(&bytes.at((i - 3) * width), &value, width);
    }
    symbols_[words[2].substr(0, bracket)] = &bytes;
    names_.erase(words[2].substr(0, bracket)); // Each call declares its arguments anew.
  }

  /// call (result), function, (arguments), where the first and the last are optional.
  void call(const std::vector<std::string>& words) {
    const bool has_result = !module_.functions.contains(words.at(1));
    const std::string& name = words.at(has_result ? 2 : 1);
    Call& call = kernel_->calls.emplace_back(Call{&module_.functions.at(name), {}, has_result});
    for (std::size_t i = 1; i < words.size(); ++i) {
      if (words[i] != name) {
        call.arguments.push_back(symbols_.at(words[i]));
      }
    }
    kernel_->code.push_back({.operation = call_function, .number = std::ssize(kernel_->calls) - 1});
  }

  [[nodiscard]] Word first_value(const std::string& word) const {
    if (symbols_.contains(word)) {
      return address_of(*symbols_.at(word));
    }
    if (word.starts_with("0d") || word.starts_with("0f")) {
      return std::stoull(word.substr(2), nullptr, 16);
    }
    if (word[0] == '-' || std::isdigit(word[0]) != 0) {
      return std::stoull(word, nullptr, 0);
    }
    if (word.find('.') != std::string::npos) {
      throw Fault("unknown special register " + word);
    }
    return 0x0101010101010101U * poison;
  }

  int register_for(const std::string& word) {
    const auto [entry, is_new] = names_.try_emplace(word, std::ssize(kernel_->registers));
    if (is_new) {
      kernel_->registers.push_back(first_value(word));
    }
    return entry->second;
  }

  void instruction(std::vector<std::string> words, bool first_is_list) {
    Instruction decoded;
    if (words[0][0] == '@') {
      decoded.negated = words[0][1] == '!';
      decoded.guard = register_for(words[0].substr(decoded.negated ? 2 : 1));
      words.erase(words.begin());
    }
    if (words.back() == "%globaltimer") {
      words = {"clock", words.at(1)};
    }
    decoded.operands = static_cast<int>(words.size()) - 1;
    decoded.operation = operation_for(words[0], decoded.operands, first_is_list);
    for (int i = 0; i < decoded.operands; ++i) {
      std::string word = words[i + 1];
      if (word[0] == '$') {
        branches_.emplace_back(kernel_->code.size(), word);
        continue;
      }
      if (word[0] == '[') {
        const std::size_t end = word.find_first_of("+]");
        decoded.number = word[end] == '+' ? std::stoll(word.substr(end + 1)) : 0;
        word = word.substr(1, end - 1);
      }
      decoded.operand.at(i) = register_for(word);
    }
    kernel_->code.push_back(decoded);
  }

  Module& module_;
  Kernel* kernel_ = nullptr;
  std::string unfinished_;
  std::map<std::string, Bytes*> symbols_;
  std::map<std::string, int> names_;
  std::map<std::string, std::int64_t> labels_;
  std::vector<std::pair<std::size_t, std::string>> branches_;
};

void add_regions(const std::list<Bytes>& space, Regions& regions) {
  for (const Bytes& bytes : space) {
    regions[address_of(bytes)] = bytes.size();
  }
}

} // namespace

Module::Module(const std::string& text) {
  Reader reader(*this);
  std::istringstream lines(text.substr(0, text.find(".section"))); // The rest is for debuggers.
  for (std::string line; std::getline(lines, line);) {
    reader.read(line);
  }
  reader.finish_kernel();
}

void execute(const Module& module, Kernel& kernel, const Regions& memory, unsigned blocks,
             unsigned block, int thread_offset) {
  Regions writable = memory;
  add_regions(kernel.locals, writable);
  for (const auto& [name, function] : module.functions) {
    add_regions(function.locals, writable);
    add_regions(function.parameters, writable);
  }
  Regions readable = writable;
  add_regions(kernel.parameters, readable);
  add_regions(module.globals, readable);
  std::vector<Word> registers;
  for (Word number = 0; number < blocks; ++number) {
    std::vector<Suspended> waiting;
    for (Word index = 0; index < block; ++index) {
      registers = kernel.registers;
      registers[Kernel::thread_index] = index + thread_offset;
      registers[Kernel::block_size] = block;
      registers[Kernel::block_index] = number;
      registers[Kernel::block_count] = blocks;
      if (const std::size_t next = run_code(kernel, registers, readable, writable); next != 0) {
        waiting.push_back({registers, {kernel.locals.begin(), kernel.locals.end()}, next});
      }
    }
    finish_block(kernel, std::move(waiting), block, readable, writable);
  }
}

} // namespace stand_in
