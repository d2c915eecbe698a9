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

  void fields(Packer& p) const { p(value_.has_value() ? pack_(value_) : bytes_); }
  void fields(Unpacker& p) {
    value_.reset();
    p(bytes_);
  }

private:
  template <class T>
  void hold(T value) {
    value_ = std::move(value);
    pack_ = [](const std::any& held) { return pack(std::any_cast<const T&>(held)); };
    bytes_ = {};
  }

  std::any value_;
  std::string (*pack_)(const std::any&) = nullptr;
  std::string bytes_;
};

} // namespace shoal
