#include "host/codegen/sparsity.hpp"

#include <algorithm>
#include <bit>
#include <bitset>
#include <set>

namespace shoal {
namespace {

using VariableSet = std::bitset<max_variables>;

/// The variables in each equation.
std::vector<VariableSet> readers_of(const Model& model) {
  const std::vector<NodeId> drifts = model.stepped_drifts();
  std::vector<VariableSet> sets(model.graph.size());
  for (const NodeId id : model.graph.reachable(drifts)) {
    const Node node = model.graph[id];
    if (node.op == Op::variable) {
      sets[id].set(node.index);
    }
    for (int k = node.op == Op::choose ? 1 : 0; k < node.arity; ++k) {
      sets[id] |= sets[node.arguments.at(k)];
    }
  }
  std::vector<VariableSet> rows;
  std::ranges::transform(drifts, std::back_inserter(rows), [&](NodeId id) { return sets[id]; });
  return rows;
}

} // namespace

Sparsity::Sparsity(const Model& model)
    : n_(model.size()), slot_of_(static_cast<std::size_t>(n_) * n_, -1) {
  const std::vector<VariableSet> rows = readers_of(model);
  for (int i = 0; i < n_; ++i) {
    add(i, i);
  }
  for (int i = 0; i < n_; ++i) {
    for (int j = 0; j < n_; ++j) {
      if (rows[i][j]) {
        add(i, j);
      }
    }
  }
  entries_ = static_cast<int>(slots_.size());
  find_loops();
  choose_pivots();
}

void Sparsity::add(int row, int column) {
  if (slot(row, column) < 0) {
    slot_of_[row * n_ + column] = static_cast<int>(slots_.size());
    slots_.emplace_back(row, column);
  }
}

/// These are the strongly connected components, from Warshall's transitive closure.
void Sparsity::find_loops() {
  std::vector<VariableSet> reach(n_);
  for (const auto& [row, column] : slots_) {
    reach[row].set(column);
  }
  for (int k = 0; k < n_; ++k) {
    for (VariableSet& row : reach) {
      row |= row[k] ? reach[k] : VariableSet();
    }
  }
  constexpr int largest_loop = 8;
  int budget = 1000; // Products, which a step of a few variables has too.
  for (int i = 0; i < n_; ++i) {
    std::vector<int> loop;
    for (int j = 0; j < n_; ++j) {
      if (reach[i][j] && reach[j][i]) {
        loop.push_back(j);
      }
    }
    if (loop.front() < i) {
      continue;
    }
    if (std::ssize(loop) <= largest_loop && cost_of(loop) <= budget) {
      budget -= cost_of(loop);
      loops_.push_back(loop);
    } else {
      is_guarded_ = false;
    }
  }
}

/// About the products in its characteristic polynomial, when that is expanded by minors.
int Sparsity::cost_of(const std::vector<int>& loop) const {
  std::set<unsigned> minors{0};
  int cost = 0;
  for (std::size_t row = 0; row < loop.size(); ++row) {
    std::set<unsigned> next;
    for (const unsigned columns : minors) {
      for (std::size_t k = 0; k < loop.size(); ++k) {
        if ((columns >> k & 1) == 0 && is_entry(loop[row], loop[k])) {
          next.insert(columns | 1U << k);
          cost += 1 + std::popcount(columns & ((1U << row) - 1)) / 2;
        }
      }
    }
    minors = std::move(next);
  }
  return cost;
}

/// Markowitz's rule on the diagonal, Management Sci. 3 (1957) 255: the next pivot is the one whose
/// row and column have the fewest products.
void Sparsity::choose_pivots() {
  std::vector<VariableSet> rows(n_);
  std::vector<VariableSet> columns(n_);
  for (const auto& [row, column] : slots_) {
    rows[row][column] = columns[column][row] = row != column;
  }
  std::vector<int> left(n_);
  std::ranges::generate(left, [i = 0]() mutable { return i++; });
  while (!left.empty() && fits(false)) {
    const auto best = std::ranges::min_element(
        left, {}, [&](int i) { return rows[i].count() * columns[i].count(); });
    const int pivot = pivots_.emplace_back(*best);
    left.erase(best);
    for (const int i : left) {
      for (std::size_t k = 0; k < left.size() && columns[pivot][i]; ++k) {
        if (const int j = left[k]; rows[pivot][j] && i != j) {
          add(i, j);
          rows[i][j] = columns[j][i] = true;
        }
      }
      rows[i][pivot] = columns[i][pivot] = false;
    }
  }
}

/// Doolittle's method, row by row.
std::vector<Sparsity::Item> Sparsity::elimination() const {
  std::vector<Item> items;
  for (int p = 0; p < n_; ++p) {
    const int i = pivots_[p];
    for (int q = 0; q < p; ++q) {
      const int k = pivots_[q];
      if (slot(i, k) < 0) {
        continue;
      }
      items.push_back({slot(i, k), slot(i, k), k});
      for (int r = q + 1; r < n_; ++r) {
        if (const int j = pivots_[r]; slot(k, j) >= 0) {
          items.push_back({slot(i, j), slot(i, k), slot(k, j)});
        }
      }
    }
    items.push_back({i, i, i});
  }
  return items;
}

/// Column by column, so that an item seldom waits for the one before.
std::vector<Sparsity::Item> Sparsity::substitution() const {
  std::vector<Item> items;
  const auto add_if_there = [&](int p, int q) {
    if (const int at = slot(pivots_[p], pivots_[q]); at >= 0) {
      items.push_back({at, pivots_[p], pivots_[q]});
    }
  };
  for (int q = 0; q < n_; ++q) {
    for (int p = q + 1; p < n_; ++p) {
      add_if_there(p, q);
    }
  }
  for (int q = n_ - 1; q >= 0; --q) {
    for (int p = q; p >= 0; --p) {
      add_if_there(p, q);
    }
  }
  return items;
}

std::vector<Sparsity::Item> Sparsity::list(kernel::Sparse which) const {
  if (which == kernel::Sparse::elimination || which == kernel::Sparse::substitution) {
    return which == kernel::Sparse::elimination ? elimination() : substitution();
  }
  std::vector<Item> items;
  for (int at = n_; at < entries_; ++at) {
    items.push_back({at, slots_[at].first, slots_[at].second});
  }
  if (which == kernel::Sparse::from_last) {
    std::ranges::reverse(items);
  }
  return items;
}

} // namespace shoal
