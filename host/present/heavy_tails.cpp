#include "host/present/heavy_tails.hpp"

#include "host/base/interval.hpp"
#include "host/base/span.hpp"
#include "host/present/cell_tally.hpp"
#include "host/statistics/tails.hpp"
#include "host/study/stepper_facts.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal {
namespace {

/// The histograms and the quantiles of some consecutive samples.
class SampleShapes {
public:
  SampleShapes(const ResultFile& result, Span samples)
      : bins_(result.info("histogram").shape.back()),
        levels_(result.info("quantiles").shape.back()),
        counts_(result.read("histogram", samples.first * bins_, samples.count * bins_)),
        edges_(result.read("bin_edges", samples.first * (bins_ + 1), samples.count * (bins_ + 1))),
        quantiles_(result.read("quantiles", samples.first * levels_, samples.count * levels_)) {}

  /// Visits all of a result's samples, in little memory.
  template <class Visit>
  static void for_each(const ResultFile& result, std::int64_t samples, Visit visit) {
    for_each_block(samples, (1 << 18) / result.info("histogram").shape.back() + 1,
                   [&](Span block) { visit(block, SampleShapes(result, block)); });
  }

  /// The outer edges of the bins that hold a value stand for the extremes.
  [[nodiscard]] TailSample sample(std::int64_t k, double mean, double deviation) const {
    double count = 0;
    Interval range;
    for (std::int64_t bin = 0; bin < bins_; ++bin) {
      if (const double paths = counts_[k * bins_ + bin]; paths > 0) {
        range.low = count == 0 ? edges_[k * (bins_ + 1) + bin] : range.low;
        range.high = edges_[k * (bins_ + 1) + bin + 1];
        count += paths;
      }
    }
    return {count,
            mean,
            deviation,
            NAN,
            range.low,
            range.high,
            std::span(quantiles_).subspan(k * levels_, levels_)};
  }

private:
  std::int64_t bins_;
  std::int64_t levels_;
  std::vector<double> counts_;
  std::vector<double> edges_;
  std::vector<double> quantiles_;
};

struct HeavyTail {
  CellTally cells;
  Untrusted lowest = Untrusted::skewness;
  std::int64_t first_time = INT64_MAX;
  std::vector<Untrusted> course; ///< Over the times of the cell that is being read.

  /// Among many times, one path dominates even a low moment now and then. So a moment is named if
  /// it is dominated at the last time, which the summary prints, or at a tenth of the times. The
  /// variance is also named if the mean is ever dominated.
  void add(Untrusted moments, std::int64_t cell, std::int64_t times) {
    if (moments != Untrusted::none) {
      cells.add(cell);
      first_time = std::min<std::int64_t>(first_time, std::ssize(course));
    }
    course.push_back(moments);
    if (std::ssize(course) == times) {
      std::ranges::sort(course);
      lowest = std::min({lowest, moments, course[(times - 1) / 10]});
      lowest = course[0] == Untrusted::mean ? std::min(lowest, Untrusted::variance) : lowest;
      course.clear();
    }
  }
};

} // namespace

void warn_of_heavy_variables(const ResultFile& result, Summary& summary) {
  const std::vector<std::string> names = result.labels("variable");
  const std::int64_t n = std::ssize(names);
  const std::int64_t times = result.info("time").size();
  const std::int64_t samples = result.info("mean").size();
  const bool jumps = stepper_of(result).jumps;
  std::vector<HeavyTail> tails(n);
  std::vector<double> sizes(n);
  SampleShapes::for_each(result, samples, [&](Span block, const SampleShapes& shapes) {
    const std::vector<double> mean = result.read("mean", block.first, block.count);
    const std::vector<double> variance = result.read("variance", block.first, block.count);
    const std::vector<double> excess = result.read("kurtosis", block.first, block.count);
    for (std::int64_t k = 0; k < block.count; ++k) {
      TailSample sample = shapes.sample(k, mean[k], std::sqrt(variance[k]));
      sample.kurtosis = excess[k] + 3;
      const std::int64_t at = block.first + k;
      sizes[at % n] = std::fmax(sizes[at % n], std::abs(mean[k]));
      // A few individuals make no tail. Nor does the error of an equation between reactions.
      const bool is_count = std::fmod(std::abs(sample.least), 1.0) == 0.5;
      const bool is_few = jumps && (is_count ? sample.most - sample.least <= 30
                                             : sample.deviation <= 1e-4 * sizes[at % n]);
      tails[at % n].add(is_few ? Untrusted::none
                               : untrusted_moments(sample, static_cast<double>(samples)),
                        at / n / times, times);
    }
  });
  constexpr std::array statistics{"mean, variance, skewness and kurtosis",
                                  "variance, skewness and kurtosis", "skewness and kurtosis"};
  for (std::int64_t i = 0; i < n; ++i) {
    if (const HeavyTail& tail = tails[i]; tail.cells.count > 0) {
      summary.warnings.push_back(fmt::format(
          "{}{} has a heavy tail, first seen at t = {:g}. A few paths dominate its moments, so its "
          "{} may be off by far more than their errors. Use the dataset quantiles in their place.",
          result.cells() > 1 ? "in " + tail.cells.text(result) + ", " : "", printable(names[i]),
          result.read("time", tail.first_time, 1)[0],
          statistics.at(static_cast<std::size_t>(tail.lowest))));
    }
  }
}

void warn_of_heavy_times(const ResultFile& result, Summary& summary) {
  HeavyTail tail;
  SampleShapes::for_each(result, result.cells(), [&](Span block, const SampleShapes& shapes) {
    const auto read = [&](const char* name) { return result.read(name, block.first, block.count); };
    const std::vector<double> mean = read("mean_time");
    const std::vector<double> deviation = read("sd_time");
    const std::vector<double> error = read("sd_time_error");
    const std::vector<double> censored = read("censored");
    for (std::int64_t k = 0; k < block.count; ++k) {
      TailSample sample = shapes.sample(k, mean[k], deviation[k]);
      // The deviation's relative error is sqrt((kurtosis - (n - 3)/(n - 1))/n)/2.
      const double n = sample.count;
      sample.kurtosis = n * std::pow(2 * error[k] / deviation[k], 2) + (n - 3) / (n - 1);
      const Untrusted moments = untrusted_moments(sample, static_cast<double>(result.cells()));
      if (censored[k] == 0 && moments <= Untrusted::variance) {
        tail.add(moments, block.first + k, 1);
      }
    }
  });
  if (tail.cells.count > 0) {
    summary.warnings.push_back(fmt::format(
        "in {}, the passage time has a heavy tail. A few paths dominate its moments, so {} may be "
        "off by far more than {}. Use the dataset quantiles, or give more --paths.",
        tail.cells.text(result),
        tail.lowest == Untrusted::mean ? "mean_time and sd_time" : "sd_time",
        tail.lowest == Untrusted::mean ? "their errors" : "its error"));
  }
}

} // namespace shoal
