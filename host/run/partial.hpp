// A partial result: what a tile leaves behind, or what a run has added up so far.
#pragma once

#include "host/run/packet.hpp"

#include <any>

namespace shoal {

/// The partial result of a pass that needs none.
struct Nothing {
  template <class P>
  void fields(P& /*p*/) {}
};

/// Holds an analysis's own struct, which lists its `fields` as packet.hpp asks. The scheduler
/// copies, saves and sends it without knowing its type.
class Partial {
public:
  Partial() = default;
  template <class T>
  static Partial of(T value) {
    Partial partial;
    partial.hold(std::move(value));
    return partial;
  }

  /// The value: unpacked if it came as bytes, and a new one if there is none yet. Throws if it
  /// has another type.
  template <class T>
  T& as() {
    if (!value_.has_value()) {
      hold(bytes_.empty() ? T{} : unpack<T>(bytes_));
    }
    return std::any_cast<T&>(value_);
  }

  /// That packing it would take.
  [[nodiscard]] std::size_t bytes() const {
    Packer counter{{}, true};
    return value_.has_value() ? (pack_(value_, counter), counter.size()) : bytes_.size();
  }

  void fields(Packer& p) const {
    if (value_.has_value()) {
      p(std::uint64_t{bytes()});
      pack_(value_, p);
    } else {
      p(bytes_);
    }
  }
  void fields(Unpacker& p) {
    value_.reset();
    p(bytes_);
  }

private:
  template <class T>
  void hold(T value) {
    value_ = std::move(value);
    pack_ = [](const std::any& held, Packer& p) { p(std::any_cast<const T&>(held)); };
    bytes_ = {};
  }

  std::any value_;
  void (*pack_)(const std::any&, Packer&) = nullptr;
  std::string bytes_;
};

} // namespace shoal
