// Values as bytes, for checkpoints and for messages between ranks.
#pragma once

#include <cstdint>
#include <cstring>
#include <map>
#include <ranges>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace shoal {

template <class T>
concept NumberArray =
    std::ranges::contiguous_range<T> && std::is_arithmetic_v<typename T::value_type>;

/// A struct takes part by listing its members in `template <class P> void fields(P& p)`.
class Packer {
public:
  template <class... T>
  void operator()(const T&... values) {
    (put(values), ...);
  }
  [[nodiscard]] std::size_t size() const { return bytes.size() + left_out; }

  std::string bytes;
  bool only_counts = false; ///< Then arrays are left out.
  std::size_t left_out = 0;

private:
  template <class T>
  void put(const T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      bytes.append(reinterpret_cast<const char*>(&value), sizeof value);
    } else if constexpr (NumberArray<T>) {
      put(std::uint64_t{value.size()});
      const std::size_t size = value.size() * sizeof(typename T::value_type);
      left_out += only_counts ? size : 0;
      bytes.append(reinterpret_cast<const char*>(value.data()), only_counts ? 0 : size);
    } else if constexpr (std::ranges::range<T>) {
      put(std::uint64_t{value.size()});
      for (const auto& item : value) {
        put(item);
      }
    } else if constexpr (requires { value.second; }) {
      (*this)(value.first, value.second);
    } else {
      const_cast<T&>(value).fields(*this);
    }
  }
};

class Unpacker {
public:
  explicit Unpacker(std::string_view bytes) : rest_(bytes) {}
  template <class... T>
  void operator()(T&... values) {
    (get(values), ...);
  }
  [[nodiscard]] bool is_at_end() const { return rest_.empty(); }

private:
  template <class T>
  void get(T& value) {
    if constexpr (std::is_arithmetic_v<T> || std::is_enum_v<T>) {
      need(sizeof value);
      std::memcpy(&value, rest_.data(), sizeof value);
      rest_.remove_prefix(sizeof value);
    } else if constexpr (NumberArray<T>) {
      value.resize(length());
      const std::size_t bytes = value.size() * sizeof(typename T::value_type);
      need(bytes);
      rest_.copy(reinterpret_cast<char*>(value.data()), bytes);
      rest_.remove_prefix(bytes);
    } else if constexpr (requires { value.resize(0); }) {
      value.resize(length());
      for (auto& item : value) {
        get(item);
      }
    } else {
      value.fields(*this);
    }
  }

  template <class Key, class T>
  void get(std::map<Key, T>& map) {
    for (std::uint64_t left = length(); left > 0; --left) {
      Key key{};
      get(key);
      get(map[key]);
    }
  }

  std::uint64_t length() {
    std::uint64_t count = 0;
    get(count);
    need(count);
    return count;
  }

  void need(std::size_t bytes) const {
    if (bytes > rest_.size()) {
      throw std::runtime_error("the data end too soon");
    }
  }

  std::string_view rest_;
};

template <class T>
std::string pack(const T& value) {
  Packer packer;
  packer(value);
  return std::move(packer.bytes);
}

template <class T>
T unpack(std::string_view bytes) {
  T value{};
  Unpacker reader(bytes);
  reader(value);
  if (!reader.is_at_end()) {
    throw std::runtime_error("the data go on for too long");
  }
  return value;
}

} // namespace shoal
