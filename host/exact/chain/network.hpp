// The states that a chain can reach within a window, and the jumps between them.
#pragma once

#include "host/exact/chain/chain.hpp"

namespace shoal::exact {

/// The chain needs more memory or time than a cell may take.
class TooLarge : public Unsolvable {
public:
  using Unsolvable::Unsolvable;
};

inline constexpr int most_states = 1 << 22;

/// Rows of different lengths.
template <class T>
struct Ragged {
  std::vector<T> items;
  std::vector<std::size_t> firsts{0};

  void end_row() { firsts.push_back(items.size()); }
  [[nodiscard]] std::span<const T> operator[](std::size_t row) const {
    return {items.data() + firsts[row], items.data() + firsts[row + 1]};
  }
};

/// The states are numbered in the order of their elimination, and the start is the last.
struct Network {
  struct Link {
    int to;
    double rate;
  };
  /// A jump that meets a condition, or that leaves the window.
  struct Exit {
    int from;
    int outcome; ///< The number of the condition; or `below` or `above`.
    double rate;
  };
  static constexpr int below = -1;
  static constexpr int above = -2;

  /// Throws Unsolvable for a jump that cannot be made, and TooLarge beyond `limit` states.
  Network(const Chain& chain, std::array<double, 2> window, int limit);

  [[nodiscard]] int size() const { return static_cast<int>(states.size()); }
  [[nodiscard]] int start() const { return size() - 1; }
  [[nodiscard]] bool is_cut(int side) const { return !std::isnan(overshoot[side]); }

  std::array<double, 2> window;
  std::vector<double> states;
  Ragged<Link> links;
  std::vector<Exit> exits;
  std::array<double, 2> overshoot{NAN, NAN}; ///< The farthest target beyond each side, if any.

private:
  void renumber(std::size_t reactions);
};

/// The greatest common divisor of the changes at the start, or 1.
std::int64_t stride_of(const Chain& chain);

} // namespace shoal::exact
