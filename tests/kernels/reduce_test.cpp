// The building blocks of the operations, against their definitions.
#include "kernels/reduce/fourier.hpp"
#include "kernels/reduce/tally.hpp"
#include "kernels/tile/compaction.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <bit>
#include <complex>
#include <numbers>
#include <random>

namespace shoal::test {
namespace {

TEST(Fourier, EqualsTheSumOfItsDefinition) {
  std::mt19937 random(1);
  std::normal_distribution<double> normal;
  for (std::int64_t size = 2; size <= 4096; size *= 2) {
    std::vector<std::complex<double>> roots;
    std::vector<std::complex<double>> x;
    std::vector<double> places(size);
    for (std::int64_t k = 0; k < size; ++k) {
      roots.push_back(std::polar(1.0, -2 * std::numbers::pi * static_cast<double>(k) /
                                          static_cast<double>(size)));
      x.emplace_back(normal(random), normal(random));
      places[k] = places[k / 2] / 2 + static_cast<double>(k % 2 * size) / 2;
    }
    const kernel::Fourier fourier{size, reinterpret_cast<const double*>(roots.data()),
                                  places.data()};
    std::vector<kernel::Complex<double>> z(size);
    const kernel::Points<double> points{z.data(), 1};
    fourier.transform(
        [&](std::int64_t k) {
          return kernel::Complex<double>{x[k].real(), x[k].imag()};
        },
        points);
    for (std::int64_t frequency = 0; frequency < size; frequency += 1 + size / 50) {
      std::complex<double> sum;
      for (std::int64_t k = 0; k < size; ++k) {
        sum += x[k] * roots[k * frequency % size];
      }
      const kernel::Complex<double> found = fourier.at(points, frequency);
      EXPECT_LT(std::abs(std::complex(found.real, found.imag) - sum),
                1e-15 * static_cast<double>(size));
    }
  }
}

/// Few different values, of both signs, and some that are not finite.
std::vector<double> awkward_values(std::mt19937& random, std::size_t count) {
  std::vector<double> values(count);
  for (double& value : values) {
    const auto kind = static_cast<int>(random() % 200);
    value = kind == 0 ? NAN : kind == 1 ? -INFINITY : kind == 2 ? -0.0 : (kind - 100) / 8.0;
  }
  return values;
}

TEST(Sorting, OrdersTheFiniteValuesOfAnyCount) {
  std::mt19937 random(2);
  for (const std::int64_t count : {2, 3, 31, 64, 257, 5000}) {
    std::vector<double> values = awkward_values(random, count);
    std::vector<double> scratch(kernel::room_to_sort(count));
    const kernel::Ascending sorted({0, 0, 1, scratch.data()}, values.data(), count);
    std::vector<double> found(sorted.size());
    for (std::int64_t k = 0; k < sorted.size(); ++k) {
      found[k] = sorted[k];
    }
    std::erase_if(values, [](double value) { return !std::isfinite(value); });
    std::ranges::sort(values);
    EXPECT_EQ(found, values);
  }
}

TEST(KnotTree, CountsTheKnotsBelowAValue) {
  std::mt19937 random(3);
  std::vector<double> knots = awkward_values(random, 100);
  std::erase_if(knots, [](double value) { return !std::isfinite(value); });
  knots.resize(kernel::Distribution::knots);
  std::ranges::sort(knots);
  kernel::KnotTree tree{};
  tree.fill(knots.data());
  for (const double value : awkward_values(random, 2000)) {
    if (std::isfinite(value)) {
      EXPECT_EQ(tree.knots_below(kernel::key_of(value)),
                std::ranges::lower_bound(knots, value) - knots.begin());
    }
  }
}

TEST(Compaction, MovesWholeColumnsAndPutsThoseThatGoOnFirst) {
  using namespace kernel;
  std::mt19937 random(4);
  for (i64 count = 1; count < 70; ++count) {
    std::vector<double> rows(2 * count);
    for (i64 k = 0; k < count; ++k) {
      rows[k] = static_cast<double>(random() % 3);
      rows[count + k] = static_cast<double>(k);
    }
    const std::vector<double> before = rows;
    std::vector<i64> spare(2 * count + 2);
    Notes notes{};
    Launch launch{};
    launch.rows = rows.data();
    launch.stride = launch.count = count;
    launch.notes = &notes;
    const Compaction compaction{status_bit(0), spare.data(), &spare[count + 1], {}};
    launch.items = 1;
    operate_in_turn<RankColumns, double>(launch, &compaction);
    launch.items = count;
    operate_in_turn<PairColumns, double>(launch, &compaction);
    launch.items = 2;
    operate_in_turn<SwapColumns, double>(launch, &compaction);
    for (i64 k = 0; k < count; ++k) {
      EXPECT_EQ(rows[k] == 0, k < notes.count);
      EXPECT_EQ(rows[k], before[static_cast<i64>(rows[count + k])]);
    }
    EXPECT_TRUE(std::is_permutation(rows.begin() + count, rows.end(), before.begin() + count));
  }
}

} // namespace
} // namespace shoal::test
