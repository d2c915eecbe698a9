#include "host/model/model_files.hpp"

#include "host/base/files.hpp"
#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cctype>

namespace shoal {
namespace {

constexpr std::string_view flag_prefix = "flag:";

/// Reading a pipe or a device could wait, or go on, for ever. So can a file of /proc, whose size
/// reads as zero.
std::string fault_of_file(const std::filesystem::path& path, std::size_t room) {
  std::error_code error;
  const std::filesystem::file_status status = std::filesystem::status(path, error);
  if (status.type() == std::filesystem::file_type::not_found) {
    return "does not exist. A path in a model starts from the folder of the model file";
  }
  if (error) {
    return "cannot be read: " + error.message();
  }
  if (!is_regular_file(status)) {
    return fmt::format("is {}, and a model reads only regular files",
                       is_directory(status) ? "a folder"
                       : is_fifo(status)    ? "a pipe"
                                            : "a device or a socket");
  }
  const std::uintmax_t size = std::filesystem::file_size(path, error);
  if (size > room) {
    return fmt::format("is too large: the limit for all the files of a model is {} MiB. Leave out "
                       "the rows and columns that the run does not need",
                       max_model_files_bytes >> 20U);
  }
  return size == 0 ? "is empty" : "";
}

} // namespace

ModelFiles ModelFiles::beside(const std::string& model_file) {
  ModelFiles files;
  std::error_code ignored;
  files.folder_as_given_ = std::filesystem::path(model_file).parent_path();
  files.folder_ = std::filesystem::current_path(ignored) / files.folder_as_given_;
  return files;
}

std::string ModelFiles::from_flag(const std::string& path) {
  return std::string(flag_prefix) + path;
}

std::string ModelFiles::label(const std::string& name) const {
  return printable(name.starts_with(flag_prefix) ? name.substr(flag_prefix.size())
                                                 : (folder_as_given_ / name).string());
}

bool ModelFiles::has(const std::string& name) const {
  std::error_code ignored;
  return copies_.contains(name) ||
         (folder_ && !name.empty() && std::filesystem::exists(*folder_ / name, ignored));
}

std::size_t ModelFiles::room_left() const {
  std::size_t room = max_model_files_bytes;
  for (const auto& [name, text] : copies_) {
    room -= std::min(room, text.size());
  }
  return room;
}

const std::string& ModelFiles::read(const Located& name) {
  if (const auto known = copies_.find(name.text); known != copies_.end()) {
    return known->second;
  }
  if (!folder_) {
    throw InputError(name.place, fmt::format("there is no copy of the file '{}' with this model.",
                                             label(name.text)));
  }
  const std::filesystem::path path =
      name.text.starts_with(flag_prefix)
          ? std::filesystem::path(name.text.substr(flag_prefix.size()))
          : *folder_ / name.text;
  if (const std::string fault = fault_of_file(path, room_left()); !fault.empty()) {
    throw InputError(name.place, fmt::format("the file '{}' {}.", label(name.text), fault));
  }
  std::string text = read_text_file(path, max_model_files_bytes);
  return copies_[name.text] = std::move(text);
}

bool names_file(std::string_view value) {
  const std::string ending =
      lower_case(std::string(value.substr(value.size() - std::min<std::size_t>(value.size(), 4))));
  return ending == ".csv" || ending == ".tsv" || ending == ".txt" || ending == ".dat";
}

} // namespace shoal
