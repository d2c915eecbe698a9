#include "host/exact/chain/network.hpp"

#include "host/base/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>
#include <unordered_map>
#include <utility>

namespace shoal::exact {
namespace {

/// Evaluates the model for a page of states at once, when the first of them is reached.
class Pages {
public:
  struct Entry {
    std::span<const Jump> jumps;
    int condition;
    int& number; ///< In the network; -1 until it has one.
  };

  explicit Pages(const Chain& chain) : chain_(chain), stride_(stride_of(chain)) {}

  Entry operator[](double state) {
    // An offset makes the count positive, so that divisions round down.
    constexpr auto offset = static_cast<std::int64_t>(4 * largest_count);
    const std::int64_t n = static_cast<std::int64_t>(state) + offset;
    const std::int64_t k = (stride_ == 1 ? n : n / stride_) % length;
    if (const std::int64_t first = n - k * stride_; first != last_first_) {
      last_first_ = first;
      last_ = &pages_[first];
    }
    if (last_->numbers.empty()) {
      std::vector<double> states(length);
      for (std::int64_t j = 0; j < length; ++j) {
        states[j] = static_cast<double>(last_first_ + j * stride_ - offset);
      }
      *last_ = {chain_.at(states), std::vector(length, -1)};
    }
    return {last_->moves.from(k), last_->moves.conditions[k], last_->numbers[k]};
  }

  [[nodiscard]] std::int64_t states() const { return std::ssize(pages_) * length; }

private:
  static constexpr std::int64_t length = 128;
  struct Page {
    Moves moves;
    std::vector<int> numbers;
  };

  const Chain& chain_;
  std::int64_t stride_;
  std::unordered_map<std::int64_t, Page> pages_;
  std::int64_t last_first_ = -1;
  Page* last_ = nullptr;
};

} // namespace

Network::Network(const Chain& chain, std::array<double, 2> window, int limit)
    : window(window), states{chain.start} {
  const auto reactions = std::ssize(chain.reactions.gross);
  limit = static_cast<int>(std::min<std::int64_t>(limit, 4 * most_states / reactions));
  Pages pages(chain);
  pages[chain.start].number = 0;
  for (int from = 0; from < size(); ++from) {
    if (size() > limit || pages.states() > 2 * limit) {
      throw TooLarge(fmt::format("the chain needs more than {} states. For so many individuals, "
                                 "leave out --discrete, or bring the thresholds closer.",
                                 with_commas(limit)));
    }
    const double state = states[from];
    for (std::size_t reaction = 0; const Jump& jump : pages[state].jumps) {
      ++reaction;
      if (jump.rate == 0) {
        continue;
      }
      if (!(jump.rate > 0 && jump.rate < INFINITY) || jump.target != std::floor(jump.target)) {
        chain.check(state, reaction - 1, jump);
      }
      const Pages::Entry next =
          pages[std::clamp(jump.target, -2 * largest_count, 2 * largest_count)];
      if (next.condition >= 0) {
        exits.push_back({from, next.condition, jump.rate});
      } else if (jump.target < window[0]) {
        exits.push_back({from, below, jump.rate});
        overshoot[0] = std::fmin(overshoot[0], jump.target);
      } else if (jump.target > window[1]) {
        exits.push_back({from, above, jump.rate});
        overshoot[1] = std::fmax(overshoot[1], jump.target);
      } else {
        if (next.number < 0) {
          next.number = size();
          states.push_back(jump.target);
        }
        links.items.push_back({next.number, jump.rate});
      }
    }
    links.end_row();
  }
  renumber(reactions);
}

/// From both ends towards the start, so that short jumps keep the matrix banded. A state that many
/// others jump to would fill it, and so comes late.
void Network::renumber(std::size_t reactions) {
  std::vector<std::size_t> arrivals(states.size());
  for (const Link& link : links.items) {
    ++arrivals[link.to];
  }
  std::array<std::vector<int>, 3> groups; // Above the start, below it, and the late ones.
  for (int k = size() - 1; k > 0; --k) {
    groups[arrivals[k] > 16 * reactions ? 2 : states[k] > states[0] ? 0 : 1].push_back(k);
  }
  std::vector<int> order;
  for (std::vector<int>& group : groups) {
    const auto nearness = [&](int k) { return -std::abs(states[k] - states[0]); };
    if (!std::ranges::is_sorted(group, {}, nearness)) {
      std::ranges::stable_sort(group, {}, nearness);
    }
    order.insert(order.end(), group.begin(), group.end());
  }
  order.push_back(0);
  std::vector<int> numbers(order.size());
  for (int k = 0; k < size(); ++k) {
    numbers[order[k]] = k;
  }
  const std::vector<double> old_states = states;
  const Ragged<Link> old_links = std::exchange(links, {});
  links.items.reserve(old_links.items.size());
  for (int k = 0; k < size(); ++k) {
    states[k] = old_states[order[k]];
    for (const Link& link : old_links[order[k]]) {
      links.items.push_back({numbers[link.to], link.rate});
    }
    links.end_row();
  }
  for (Exit& exit : exits) {
    exit.from = numbers[exit.from];
  }
}

std::int64_t stride_of(const Chain& chain) {
  std::int64_t stride = 0;
  for (const Jump& jump : chain.at({chain.start}).jumps) {
    const double change = std::abs(jump.target - chain.start);
    stride = std::gcd(stride, change < 1e9 ? static_cast<std::int64_t>(change) : 1);
  }
  return std::max<std::int64_t>(stride, 1);
}

} // namespace shoal::exact
