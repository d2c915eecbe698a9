#include "host/exact/chain/elimination.hpp"

#include <algorithm>
#include <queue>
#include <utility>

namespace shoal::exact {
namespace {

/// A batch of complex numbers, laid out for the compiler's vectors.
struct Pack {
  std::array<double, Elimination::batch> real{};
  std::array<double, Elimination::batch> imag{};

  void add(double x) {
#pragma GCC unroll 8
    for (double& part : real) {
      part += x;
    }
  }
  void add(const Pack a) {
#pragma GCC unroll 8
    for (std::size_t k = 0; k < real.size(); ++k) {
      real[k] += a.real[k];
      imag[k] += a.imag[k];
    }
  }
  [[nodiscard]] Pack times(const Pack& a) const {
    Pack product;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < real.size(); ++k) {
      product.real[k] = real[k] * a.real[k] - imag[k] * a.imag[k];
      product.imag[k] = real[k] * a.imag[k] + imag[k] * a.real[k];
    }
    return product;
  }
  [[nodiscard]] Pack inverse() const {
    Pack result;
#pragma GCC unroll 8
    for (std::size_t k = 0; k < real.size(); ++k) {
      const double scale = 1 / (std::abs(real[k]) + std::abs(imag[k]));
      const double x = real[k] * scale;
      const double y = imag[k] * scale;
      const double factor = scale / (x * x + y * y);
      result.real[k] = x * factor;
      result.imag[k] = -y * factor;
    }
    return result;
  }
};

} // namespace

Elimination::Elimination(Network given, std::array<bool, 2> escapes)
    : network(std::move(given)), arriving_(network.size()), escaping_(network.size()) {
  for (const auto& [from, outcome, rate] : network.exits) {
    if (outcome >= 0) {
      arriving_[from] += rate;
    } else if (escapes[outcome == Network::below ? 0 : 1]) {
      escaping_[from] += rate;
    }
  }
  find_pattern();
  factor();
}

/// A row takes over the links of each earlier state that it has a link to.
void Elimination::find_pattern() {
  constexpr std::size_t most_entries = 30'000'000;
  constexpr std::size_t most_products = 1'000'000'000;
  std::size_t products = 0;
  std::vector<int> seen_in(network.size(), -1);
  last_use_.resize(network.size());
  std::priority_queue<int, std::vector<int>, std::greater<>> waiting;
  for (int row = 0; row < network.size(); ++row) {
    seen_in[row] = last_use_[row] = row;
    const auto visit = [&](int column) {
      if (std::exchange(seen_in[column], row) != row) {
        column < row ? waiting.push(column) : later_.items.push_back(column);
      }
    };
    for (const Network::Link& link : network.links[row]) {
      visit(link.to);
    }
    while (!waiting.empty()) {
      const int k = waiting.top();
      waiting.pop();
      earlier_.items.push_back(k);
      last_use_[k] = row;
      for (std::size_t j = later_.firsts[k]; j < later_.firsts[k + 1]; ++j, ++products) {
        visit(later_.items[j]);
      }
    }
    earlier_.end_row();
    later_.end_row();
    if (earlier_.items.size() + later_.items.size() > most_entries || products > most_products) {
      throw TooLarge("the chain has too many states for jumps as long as these. Make the "
                     "population smaller, or simulate it with passage --method gillespie.");
    }
  }
}

void Elimination::factor() {
  Weights row_of(network.size());
  Weights leaving(network.size());
  lower_.reserve(earlier_.items.size());
  upper_.reserve(later_.items.size());
  stays_.reserve(network.size());
  for (int row = 0; row < network.size(); ++row) {
    for (const Network::Link& link : network.links[row]) {
      row_of[link.to] += link.rate;
    }
    leaving[row] = Wide(arriving_[row]) + escaping_[row];
    for (const int k : earlier_[row]) {
      const Wide share = lower_.emplace_back(std::exchange(row_of[k], {}) * stays_[k]);
      leaving[row] += share * leaving[k];
      for (std::size_t j = later_.firsts[k]; j < later_.firsts[k + 1]; ++j) {
        row_of[later_.items[j]] += share * upper_[j];
      }
    }
    row_of[row] = {}; // A return to the same state changes nothing.
    Wide pivot = leaving[row];
    for (const int column : later_[row]) {
      pivot += upper_.emplace_back(std::exchange(row_of[column], {}));
    }
    if (pivot.is_zero()) {
      traps.push_back(row);
      pivot = leaving[row] = 1;
    }
    stays_.push_back(1 / pivot);
  }
}

Weights Elimination::accumulated(Weights f) const {
  for (int row = 0; row < network.size(); ++row) {
    for (std::size_t j = earlier_.firsts[row]; j < earlier_.firsts[row + 1]; ++j) {
      f[row] += lower_[j] * f[earlier_.items[j]];
    }
  }
  for (int row = network.start(); row >= 0; --row) {
    for (std::size_t j = later_.firsts[row]; j < later_.firsts[row + 1]; ++j) {
      f[row] += upper_[j] * f[later_.items[j]];
    }
    f[row] = f[row] * stays_[row];
  }
  return f;
}

Weights Elimination::occupation(Weights p) const {
  for (int row = 0; row < network.size(); ++row) {
    p[row] = p[row] * stays_[row];
    for (std::size_t j = later_.firsts[row]; j < later_.firsts[row + 1]; ++j) {
      p[later_.items[j]] += p[row] * upper_[j];
    }
  }
  for (int row = network.start(); row >= 0; --row) {
    for (std::size_t j = earlier_.firsts[row]; j < earlier_.firsts[row + 1]; ++j) {
      p[earlier_.items[j]] += p[row] * lower_[j];
    }
  }
  return p;
}

/// The same elimination, where s is one more rate at which a path is lost. The start is the last
/// state, so nothing is substituted back, and a row's memory is used again after its last use.
Elimination::Batch Elimination::transform(const Batch& s) const {
  // A unit of time halfway to 1/s keeps both s and the rates far from the ends of the doubles.
  const double unit = std::ldexp(1.0, -std::ilogb(s[0].real()) / 2);
  Pack loss;
  for (std::size_t k = 0; k < batch; ++k) {
    loss.real[k] = s[k].real() * unit;
    loss.imag[k] = s[k].imag() * unit;
  }
  enum { arrives, is_lost, stays, first_link }; // A row holds these, its part of U, and that of L.
  std::vector<std::vector<Pack>> rows;
  std::vector<int> spare;
  std::vector<int> slot_of(network.size());
  std::vector<int> place_of(network.size());
  for (int row = 0; row < network.size(); ++row) {
    if (spare.empty()) {
      spare.push_back(static_cast<int>(rows.size()));
      rows.emplace_back();
    }
    std::vector<Pack>& own = rows[slot_of[row] = spare.back()];
    spare.pop_back();
    int count = first_link;
    place_of[row] = stays; // Returns to the same state fall here, and are overwritten.
    for (const auto columns : {later_[row], earlier_[row]}) {
      for (const int column : columns) {
        place_of[column] = count++;
      }
    }
    own.assign(count, {});
    own[arrives].add(arriving_[row] * unit);
    (own[is_lost] = loss).add(escaping_[row] * unit);
    for (const Network::Link& link : network.links[row]) {
      own[place_of[link.to]].add(link.rate * unit);
    }
    for (const int k : earlier_[row]) {
      const std::vector<Pack>& other = rows[slot_of[k]];
      const Pack share = own[place_of[k]].times(other[stays]);
      own[arrives].add(share.times(other[arrives]));
      own[is_lost].add(share.times(other[is_lost]));
      for (int j = first_link; const int column : later_[k]) {
        own[place_of[column]].add(share.times(other[j++]));
      }
      if (last_use_[k] == row) {
        spare.push_back(slot_of[k]);
      }
    }
    own.resize(first_link + later_[row].size());
    Pack pivot = own[arrives];
    pivot.add(own[is_lost]);
    for (const Pack& link : std::span(own).subspan(first_link)) {
      pivot.add(link);
    }
    own[stays] = pivot.inverse();
    if (last_use_[row] == row) {
      spare.push_back(slot_of[row]);
    }
  }
  const std::vector<Pack>& start = rows[slot_of.back()];
  const Pack found = start[arrives].times(start[stays]);
  Batch values;
  for (std::size_t k = 0; k < batch; ++k) {
    values[k] = {found.real[k], found.imag[k]};
  }
  return values;
}

} // namespace shoal::exact
