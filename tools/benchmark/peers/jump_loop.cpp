// Gillespie's direct method as a careful programmer writes it for one model: rates in line, a
// xoshiro256+ generator and Boost's ziggurat for the waits. It has two ways to choose a reaction,
// and jumps.py takes the faster.
//
// Usage: peer_jump_loop MODEL PATHS TIME search|count
// It prints the seconds, the reactions, and the mean and variance of what is observed.
#include <boost/random/exponential_distribution.hpp>

#include <array>
#include <bit>
#include <chrono>
#include <cstdint>
#include <iostream>
#include <string>
#include <vector>

namespace {

/// Blackman and Vigna, ACM Trans. Math. Softw. 47 (2021) 36.
class Xoshiro {
public:
  using result_type = std::uint64_t; // NOLINT(readability-identifier-naming)
  static constexpr result_type min() { return 0; }
  static constexpr result_type max() { return UINT64_MAX; }

  result_type operator()() {
    const result_type result = s_[0] + s_[3];
    const result_type shifted = s_[1] << 17;
    s_[2] ^= s_[0];
    s_[3] ^= s_[1];
    s_[1] ^= s_[2];
    s_[0] ^= s_[3];
    s_[2] ^= shifted;
    s_[3] = std::rotl(s_[3], 45);
    return result;
  }
  double uniform() {
    return static_cast<double>(static_cast<std::int64_t>((*this)() >> 11)) * 0x1p-53;
  }

private:
  std::array<result_type, 4> s_{0x9e3779b97f4a7c15, 0xbf58476d1ce4e5b9, 0x94d049bb133111eb, 1};
};

template <std::size_t N>
using Values = std::array<double, N>;

/// It observes the time of extinction.
struct BirthDeath {
  static constexpr Values<1> start{15};
  static constexpr std::array<Values<1>, 2> changes{{{1}, {-1}}};
  static Values<2> rates(const Values<1>& x) {
    return {2 * x[0] * std::max(1 - x[0] * (1.0 / 30), 0.0), x[0]};
  }
  static double observed(const Values<1>& /*x*/, double time) { return time; }
};

/// The final size.
struct Epidemic {
  static constexpr Values<3> start{999, 1, 0};
  static constexpr std::array<Values<3>, 2> changes{{{-1, 1, 0}, {0, -1, 1}}};
  static Values<2> rates(const Values<3>& x) { return {2.0 / 1000 * x[0] * x[1], x[1]}; }
  static double observed(const Values<3>& x, double /*time*/) { return x[2]; }
};

/// The repressor at the end. jumps.py names the species.
struct Circadian {
  static constexpr Values<9> start{1, 1};
  static constexpr std::array<Values<9>, 16> changes{{{-1, 0, 1, 0, 0, 0, -1},
                                                      {1, 0, -1, 0, 0, 0, 1},
                                                      {0, -1, 0, 1, 0, 0, -1},
                                                      {0, 1, 0, -1, 0, 0, 1},
                                                      {0, 0, 0, 0, 1},
                                                      {0, 0, 0, 0, 1},
                                                      {0, 0, 0, 0, 0, 1},
                                                      {0, 0, 0, 0, 0, 1},
                                                      {0, 0, 0, 0, 0, 0, 1},
                                                      {0, 0, 0, 0, 0, 0, 0, 1},
                                                      {0, 0, 0, 0, 0, 0, -1, -1, 1},
                                                      {0, 0, 0, 0, 0, 0, 0, 1, -1},
                                                      {0, 0, 0, 0, -1},
                                                      {0, 0, 0, 0, 0, -1},
                                                      {0, 0, 0, 0, 0, 0, -1},
                                                      {0, 0, 0, 0, 0, 0, 0, -1}}};
  static Values<16> rates(const Values<9>& x) {
    const auto [da, dr, da1, dr1, ma, mr, a, r, c] = x;
    return {da * a,  50 * da1, dr * a,    100 * dr1, 50 * da, 500 * da1, 0.01 * dr, 50 * dr1,
            50 * ma, 5 * mr,   2 * a * r, c,         10 * ma, 0.5 * mr,  a,         0.2 * r};
  }
  static double observed(const Values<9>& x, double /*time*/) { return x[7]; }
};

/// A search branches, and a count of the sums that lie below the level does not.
template <class Model, bool Searches>
void run(int paths, double end) {
  Xoshiro engine;
  boost::random::exponential_distribution<double> wait;
  std::int64_t reactions = 0;
  double sum = 0;
  double squares = 0;
  const auto began = std::chrono::steady_clock::now();
  for (int path = 0; path < paths; ++path) {
    auto x = Model::start;
    double time = 0;
    for (;; ++reactions) {
      auto sums = Model::rates(x);
      for (std::size_t j = 1; j < sums.size(); ++j) {
        sums[j] += sums[j - 1];
      }
      if (sums.back() == 0 || (time += wait(engine) / sums.back()) > end) {
        break;
      }
      const double level = engine.uniform() * sums.back();
      std::size_t chosen = 0;
      for (std::size_t j = 0; j + 1 < sums.size() && (!Searches || sums[j] <= level); ++j) {
        chosen += Searches || sums[j] <= level ? 1 : 0;
      }
      for (std::size_t i = 0; i < x.size(); ++i) {
        x[i] += Model::changes[chosen][i];
      }
    }
    const double value = Model::observed(x, time);
    sum += value;
    squares += value * value;
  }
  const std::chrono::duration<double> took = std::chrono::steady_clock::now() - began;
  std::cout << took.count() << ' ' << reactions << ' ' << sum / paths << ' '
            << (squares - sum * sum / paths) / (paths - 1) << '\n';
}

template <class Model>
void run(const std::vector<std::string>& words) {
  (words.at(4) == "search" ? run<Model, true> : run<Model, false>)(std::stoi(words.at(2)),
                                                                   std::stod(words.at(3)));
}

} // namespace

int main(int count, char** arguments) try {
  const std::vector<std::string> words(arguments, arguments + count);
  if (words.at(1) == "birth-death") {
    run<BirthDeath>(words);
  } else if (words.at(1) == "epidemic") {
    run<Epidemic>(words);
  } else {
    run<Circadian>(words);
  }
} catch (const std::exception&) {
  std::cerr << "usage: peer_jump_loop MODEL PATHS TIME search|count\n";
  return 2;
}
