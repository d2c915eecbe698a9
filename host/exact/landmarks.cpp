#include "host/exact/landmarks.hpp"

#include "host/exact/diffusion.hpp"
#include "host/model/switching/terms.hpp"

#include <algorithm>

namespace shoal::exact {
namespace {

class MarkList {
public:
  void add_for(Expr e) {
    const auto argument = [&](int i) { return e.argument(i); };
    switch (e.op()) {
    case Op::less:
    case Op::less_equal:
    case Op::equal:
    case Op::min:
    case Op::max: add_shape(argument(0) - argument(1)); break;
    case Op::abs:
    case Op::sign:
    case Op::heav:
    case Op::exp:
    case Op::expm1:
    case Op::exprel:
    case Op::tanh:
    case Op::cosh:
    case Op::atan:
    case Op::erf:
    case Op::erfc: add_shape(argument(0)); break;
    case Op::divide: add_extrema(argument(1)); break;
    case Op::pow:
      add_extrema(argument(0));
      add_shape(argument(1));
      break;
    case Op::table_row:
    case Op::floor:
    case Op::ceil:
    case Op::round:
      add_extrema(argument(0));
      add(e);
      break;
    case Op::mod:
      add_extrema(argument(0));
      add(call(Op::floor, argument(0) / argument(1)));
      break;
    default: break;
    }
  }

  std::vector<NodeId> marks;

private:
  static bool varies(Expr e) { return (e.node().needs & needs_state) != 0; }

  void add(Expr mark) {
    if (varies(mark) && std::ranges::count(marks, mark.id) == 0) {
      marks.push_back(mark.id);
    }
  }
  /// A slope within its rounding error counts as zero, or its sign would flicker.
  void add_extrema(Expr e) {
    if (const Expr slope = derivative_(e); varies(slope)) {
      add(call(Op::less, rounding_of(slope, false), slope));
    }
  }
  /// Two zeros between the same samples have an extremum between them, or belong to two factors.
  void add_shape(Expr e) {
    if (!varies(e)) {
      return;
    }
    if (e.op() == Op::multiply || e.op() == Op::negate) {
      for (int i = 0; i < e.node().arity; ++i) {
        add(call(Op::less, e.number(0), e.argument(i)));
      }
    }
    add_extrema(e);
    add(call(Op::less, e.number(0), e));
  }

  Differentiator derivative_{0};
};

} // namespace

std::vector<NodeId> marks_of(Graph& graph, const std::vector<NodeId>& roots) {
  MarkList list;
  for (const NodeId id : graph.reachable(roots)) {
    list.add_for({&graph, id});
  }
  return list.marks;
}

std::vector<double> merged(std::vector<double> points, const std::vector<double>& more) {
  const double direction = points.back() < points.front() ? -1 : 1;
  points.insert(points.end(), more.begin(), more.end());
  std::ranges::sort(points, {}, [&](double x) { return direction * x; });
  points.erase(std::unique(points.begin(), points.end()), points.end());
  return points;
}

std::vector<double> landmarks(Terms& terms, const std::vector<NodeId>& marks,
                              std::vector<double> points, LandmarkSearch search) {
  std::vector<double> found;
  for (const NodeId mark : marks) {
    const auto value_at = [&](double x) { return terms.at({x})(mark)[0]; };
    const Column values = terms.at(points)(mark);
    int count = 0;
    for (std::size_t k = 1; k < points.size(); ++k) {
      double near = points[k - 1];
      for (double value = values[k - 1];
           count < search.most && std::abs(value - values[k]) > 0 && near != points[k]; ++count) {
        double far = points[k];
        for (int round = 0; round < 80; ++round) {
          const double half = near + (far - near) / 2;
          const double middle = search.is_whole ? std::floor(half) : half;
          if (middle == near || middle == far) {
            break;
          }
          (value_at(middle) == value ? near : far) = middle;
        }
        found.insert(found.end(), {near, far});
        near = far;
        value = value_at(far);
      }
    }
    if (count > 0) {
      points = merged(std::move(points), found);
    }
  }
  std::erase_if(points, [&](double x) { return std::ranges::count(found, x) == 0; });
  return points;
}

std::vector<double> band_samples(Terms& terms, const std::vector<NodeId>& marks,
                                 const std::vector<double>& points, bool is_whole) {
  const std::vector<double> found = landmarks(terms, marks, points, {32, is_whole});
  std::vector<double> middles;
  for (std::size_t k = 1; k < found.size(); ++k) {
    const double half = (found[k - 1] + found[k]) / 2;
    middles.push_back(is_whole ? std::floor(half) : half);
  }
  return found.empty() ? found : merged(found, middles);
}

} // namespace shoal::exact
