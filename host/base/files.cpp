#include "host/base/files.hpp"

#include "host/base/error.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <iconv.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <cstring>
#include <fstream>
#include <memory>
#include <random>
#include <sstream>

namespace shoal {
namespace {

using namespace std::string_view_literals;

/// What a byte-order mark says or, without one, what the zero bytes of ASCII text give away.
const char* detect_encoding(std::string_view bytes) {
  if (bytes.starts_with("\xff\xfe\0\0"sv)) {
    return "UTF-32LE";
  }
  if (bytes.starts_with("\0\0\xfe\xff"sv)) {
    return "UTF-32BE";
  }
  if (bytes.starts_with("\xff\xfe") || (bytes.size() > 1 && bytes[0] != 0 && bytes[1] == 0)) {
    return "UTF-16LE";
  }
  if (bytes.starts_with("\xfe\xff") || (bytes.size() > 1 && bytes[0] == 0 && bytes[1] != 0)) {
    return "UTF-16BE";
  }
  return "UTF-8";
}

std::string with_plain_line_ends(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    if (text[i] != '\r') {
      result += text[i];
    } else if (i + 1 == text.size() || text[i + 1] != '\n') {
      result += '\n';
    }
  }
  return result;
}

/// Text that was saved from a terminal may keep its colours, which an editor does not show.
std::string without_colour_codes(std::string_view text) {
  std::string result;
  result.reserve(text.size());
  for (std::size_t i = 0; i < text.size(); ++i) {
    const std::size_t end = text.substr(i).starts_with("\x1b[")
                                ? text.find_first_not_of("0123456789;", i + 2)
                                : std::string_view::npos;
    if (end != std::string_view::npos && text[end] == 'm') {
      i = end;
    } else {
      result += text[i];
    }
  }
  return result;
}

} // namespace

std::string decode_text(std::string bytes, const std::string& name) {
  if (bytes.starts_with("\x89HDF")) {
    throw InputError({name}, "this is a result file, not text. Open it with 'shoal show'.");
  }
  if (bytes.starts_with("PK\x03\x04") || bytes.starts_with("\xd0\xcf\x11\xe0")) {
    throw InputError({name}, "this is a workbook or a document, not text. Save a table as CSV.");
  }
  const char* encoding = detect_encoding(bytes);
  const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding),
                                                          iconv_close);
  std::string text(2 * bytes.size(), '\0');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t in_left = bytes.size();
  std::size_t out_left = text.size();
  // Bytes of a legacy encoding do no harm in a comment, where old files tend to have them.
  bool is_comment = false;
  for (const char* seen = out;
       iconv(converter.get(), &in, &in_left, &out, &out_left) == SIZE_MAX;) {
    for (bool is_quoted = false; seen < out; ++seen) {
      const bool ends_line = *seen == '\n' || *seen == '\r';
      is_quoted = !ends_line && is_quoted != (*seen == '"' || *seen == '\'');
      is_comment = !ends_line && (is_comment || (*seen == '#' && !is_quoted));
    }
    if (!is_comment || encoding != "UTF-8"sv) {
      break;
    }
    *in = '?';
  }
  text.resize(text.size() - out_left);
  text = without_colour_codes(with_plain_line_ends(text));
  const std::size_t zero = text.find('\0');
  if (in_left > 0 || zero != std::string::npos) {
    const auto line = 1 + std::ranges::count(std::string_view(text).substr(0, zero), '\n');
    throw InputError({name, static_cast<int>(line)},
                     fmt::format("this is not {} text. If the file is in a legacy encoding such as "
                                 "Windows-1252, save it again as UTF-8.",
                                 encoding));
  }
  while (text.starts_with("\xef\xbb\xbf")) {
    text.erase(0, 3);
  }
  return text;
}

std::string read_text_file(const std::filesystem::path& path, std::size_t most_bytes) {
  std::error_code ignored;
  if (std::filesystem::is_directory(path, ignored)) {
    throw InputError({path.string()}, "this is a folder, not a file.");
  }
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    throw InputError({path.string()}, fmt::format("cannot be read: {}.", std::strerror(errno)));
  }
  std::string bytes;
  std::string block(1U << 16U, '\0');
  while (bytes.size() <= most_bytes && file) {
    file.read(block.data(), std::ssize(block));
    bytes.append(block, 0, file.gcount());
  }
  if (bytes.size() > most_bytes && !bytes.starts_with("\x89HDF")) {
    throw InputError(
        {path.string()},
        fmt::format("the file is larger than the limit of {} MiB. Is it the right one?",
                    most_bytes >> 20U));
  }
  return decode_text(std::move(bytes), path.string());
}

std::optional<std::string> read_bytes(const std::filesystem::path& path) {
  std::ifstream file(path, std::ios::binary);
  if (!file) {
    return std::nullopt;
  }
  std::ostringstream bytes;
  bytes << file.rdbuf();
  return bytes.str();
}

void write_bytes(const std::filesystem::path& path, std::string_view bytes) {
  std::ofstream file(path, std::ios::binary);
  file.write(bytes.data(), std::ssize(bytes));
  file.close();
  if (!file) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + path.string());
  }
}

void move_file(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::error_code error;
  if (from != to) {
    std::filesystem::rename(from, to, error);
  }
  if (error) {
    throw std::system_error(error, "cannot write " + to.string());
  }
}

void duplicate_file(const std::filesystem::path& from, const std::filesystem::path& to) {
  std::error_code error;
  std::filesystem::copy_file(from, to, std::filesystem::copy_options::overwrite_existing, error);
  if (error) {
    throw std::system_error(error, "cannot write " + to.string());
  }
}

TemporaryFolder::TemporaryFolder() {
  std::string name = std::filesystem::temp_directory_path() / "shoal-XXXXXX";
  if (mkdtemp(name.data()) == nullptr) {
    throw std::system_error(errno, std::generic_category(), "cannot create " + name);
  }
  path_ = name;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code ignored;
  std::filesystem::remove_all(path_, ignored);
}

Descriptor::Descriptor(const std::filesystem::path& path, int flags)
    : number_(open(path.c_str(), flags | O_CLOEXEC, 0666)) {}

Descriptor::~Descriptor() {
  if (number_ >= 0) {
    close(number_);
  }
}

PendingFile::PendingFile(std::filesystem::path destination, Writer writer)
    : destination_(std::move(destination)), writer_(writer),
      path_(destination_.string() + (writer == under_lock
                                         ? ".part"
                                         : fmt::format(".{:08x}.part", std::random_device()()))) {
  std::error_code ignored;
  if (std::filesystem::exists(destination_, ignored) &&
      !std::filesystem::is_regular_file(destination_, ignored)) {
    throw InputError({destination_.string()}, "this is not a plain file. Give a file name to -o.");
  }
  std::filesystem::remove(path_, ignored);
  if (Descriptor(path_, O_CREAT | O_EXCL | O_WRONLY).number() < 0) {
    throw InputError(
        {destination_.string()},
        fmt::format("cannot be written: {}. Check the folder, or choose another with -o.",
                    std::strerror(errno)));
  }
}

PendingFile::~PendingFile() {
  std::error_code ignored;
  std::filesystem::remove(path_, ignored);
}

void PendingFile::commit() {
  if (writer_ == under_lock && fdatasync(Descriptor(path_, O_WRONLY).number()) != 0) {
    throw std::system_error(errno, std::generic_category(),
                            "cannot write " + destination_.string());
  }
  move_file(path_, destination_);
}

} // namespace shoal
