// Reads the PTX that NVRTC writes, and runs it.
#include "tests/stand-in/ptx.hpp"

#include <algorithm>
#include <cstring>
#include <sstream>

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

class Reader {
public:
  explicit Reader(Module& module) : module_(module) {}

  void read(std::string line) {
    line = line.substr(0, line.find("//"));
    std::vector<std::string> words = words_of(line);
    if (words.empty()) {
      return;
    }
    if (words[0] == ".visible") {
      words.erase(words.begin());
    }
    if (words[0][0] == '.') {
      directive(words);
    } else if (words[0].back() == ':') {
      labels_[words[0].substr(0, words[0].size() - 1)] = std::ssize(kernel_->code);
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
              {"%ctaid.x", Kernel::block_index}};
  }

private:
  void directive(const std::vector<std::string>& words) {
    const std::string& name = words[0];
    if (name == ".target") {
      module_.target = std::stoi(words.at(1).substr(3));
    } else if (name == ".entry") {
      finish_kernel();
      kernel_ = &module_.kernels[words.at(1)];
    } else if (name == ".maxntid") {
      kernel_->most_threads = std::stoi(words.at(1));
    } else if (name == ".global" || name == ".const") {
      declare(words, module_.globals);
    } else if (name == ".param" || name == ".local") {
      declare(words, name == ".param" ? kernel_->parameters : kernel_->locals);
    } else if (name != ".version" && name != ".address_size" && name != ".reg" && name != ".loc" &&
               name != ".file" && name != ".pragma" && name != ".minnctapersm") {
      throw Fault("unknown directive " + name);
    }
  }

  /// .space .align N .type name[count] = {values}, where the count and the values are optional.
  void declare(const std::vector<std::string>& words, std::list<Bytes>& space) {
    if (words.size() < 5 || words[1] != ".align") {
      throw Fault("unknown declaration in " + words[0]);
    }
    const std::size_t width = std::stoul(words[3].substr(2)) / 8;
    const std::size_t bracket = words[4].find('[');
    Bytes& bytes = space.emplace_back(
        width * (bracket == std::string::npos ? 1 : std::stoul(words[4].substr(bracket + 1))));
    for (std::size_t i = 5; i < words.size(); ++i) {
      const Word value = first_value(words[i]);
      std::memcpy(&bytes.at((i - 5) * width), &value, width);
    }
    symbols_[words[4].substr(0, bracket)] = address_of(bytes);
  }

  [[nodiscard]] Word first_value(const std::string& word) const {
    if (symbols_.contains(word)) {
      return symbols_.at(word);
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
  std::map<std::string, Word> symbols_;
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
  Regions readable = writable;
  add_regions(kernel.parameters, readable);
  add_regions(module.globals, readable);
  for (Word index = 0; index < Word{blocks} * block; ++index) {
    std::vector<Word> registers = kernel.registers;
    registers[Kernel::thread_index] = index % block + thread_offset;
    registers[Kernel::block_size] = block;
    registers[Kernel::block_index] = index / block;
    for (Bytes& bytes : kernel.locals) {
      std::ranges::fill(bytes, poison);
    }
    Thread thread{registers.data(), &readable, &writable};
    for (const std::size_t end = kernel.code.size(); thread.next < end;) {
      const Instruction& instruction = kernel.code[thread.next++];
      if (((registers[instruction.guard] & 1U) != 0) != instruction.negated) {
        instruction.operation(thread, instruction);
      }
    }
  }
}

} // namespace stand_in
