// An analysis with one trajectory per cell. The cells are independent, or followed along an axis.
#pragma once

#include "host/analysis/analysis.hpp"

namespace shoal {

class CellAnalysis : public Analysis {
public:
  [[nodiscard]] Layout layout() const final;
  [[nodiscard]] Extent extent() const final;
  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, const Harvest& given) const final;

protected:
  explicit CellAnalysis(const Setup& setup) : setup_(setup) {}

  const Setup& setup_; // NOLINT(misc-non-private-member-variables-in-classes)

private:
  [[nodiscard]] virtual Layout own_layout() const = 0;
  [[nodiscard]] virtual std::int64_t rows() const = 0;
  [[nodiscard]] virtual double duration() const = 0;
  /// Runs a prepared batch, and leaves its status and state rows fetched. The harvest holds its
  /// cells of each dataset.
  [[nodiscard]] virtual Harvest measure(Batch& batch) const = 0;
  /// The datasets that show whether two cells are on different attractors, and that test.
  [[nodiscard]] virtual std::vector<std::string> compared() const = 0;
  [[nodiscard]] virtual bool differ(const Harvest& up, const Harvest& down,
                                    std::size_t cell) const = 0;

  [[nodiscard]] Workload workload(std::int64_t units) const;
  [[nodiscard]] std::int64_t links() const;
  [[nodiscard]] std::int64_t chains() const;
  [[nodiscard]] std::int64_t place_in_file(std::int64_t chain, std::int64_t link) const;
  [[nodiscard]] Harvest measure_link(Batch& batch, Span chains, std::int64_t link,
                                     const Harvest& given) const;
  void commit_link(Span chains, std::int64_t link, const Harvest& harvest, ResultWriter& out) const;
  void mark_hysteresis(ResultWriter& out) const;
};

} // namespace shoal
