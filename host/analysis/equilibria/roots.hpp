// Turns the points at which Newton's method ended into a cell's distinct roots.
#pragma once

#include "host/analysis/equilibria/box.hpp"

namespace shoal {

/// A start that converged.
struct Landing {
  std::vector<double> state;
  std::function<std::vector<double>()> jacobian; ///< Column by column.
};

struct FoundRoot {
  std::vector<double> state;
  std::vector<double> jacobian;
  std::vector<double> radius; ///< In each variable. A root this near is the same one.
  int starts = 1;             ///< That led to it.
};

/// The roots of one cell. All landings from the box come first, then those of the wide search, and
/// then finish().
class CellRoots {
public:
  /// The drift at a state, or a map's next state.
  using Equations = std::function<std::vector<double>(const std::vector<double>&)>;

  /// It holds one root more than `room`, which shows that there are too many.
  CellRoots(const Setup& setup, const Box& box, std::int64_t room, Equations equations)
      : box_(box), room_(room), equations_(std::move(equations)), is_single_(setup.is_single()),
        is_map_(setup.model.is_map()) {}

  void add(const Landing& landing);
  void add_wide(const Landing& landing, const WideStart& start);
  void finish();
  /// After that, takes a point at which a search within these `ends` has stopped, if it is a new
  /// and simple root.
  bool add_missing(FoundRoot root, const std::vector<double>& ends);
  [[nodiscard]] bool is_full() const { return std::ssize(roots_) > room_; }

  /// In ascending order.
  [[nodiscard]] const std::vector<FoundRoot>& roots() const { return roots_; }
  /// How many of them lie outside the box.
  [[nodiscard]] std::int64_t outside() const;
  /// The nearest root that was found outside the box and is not among them, or NaN.
  [[nodiscard]] std::vector<double> left_out() const;

private:
  [[nodiscard]] double blur(int i, double x) const;
  [[nodiscard]] std::vector<double> blur(const std::vector<double>& state) const;
  [[nodiscard]] double resolution(int i, double zoom) const;
  [[nodiscard]] std::vector<double> rounded(std::vector<double> state, double zoom) const;
  [[nodiscard]] bool lies_in(const std::vector<double>& ends,
                             const std::vector<double>& state) const;
  [[nodiscard]] std::vector<double> residual(const std::vector<double>& state) const;
  [[nodiscard]] std::optional<std::vector<double>> radius_if_simple(const FoundRoot& root,
                                                                    double zoom) const;
  [[nodiscard]] std::vector<double> direction_if_double(const FoundRoot& root) const;
  void give_double_root_its_zero(FoundRoot& root) const;
  [[nodiscard]] bool is_isolated(const std::vector<double>& state) const;
  void insert(FoundRoot root);
  void merge_inside(const std::vector<FoundRoot>& inside);
  void merge_outside(const std::vector<FoundRoot>& outside);

  const Box& box_;
  std::int64_t room_;
  Equations equations_;
  bool is_single_;
  bool is_map_;
  std::vector<FoundRoot> roots_;
  std::vector<FoundRoot> simple_;   ///< From the wide search, and confirmed.
  std::vector<FoundRoot> doubtful_; ///< The others outside the box: multiple roots, or none.
  std::vector<std::vector<double>> left_out_;
};

} // namespace shoal
