// An analysis with one trajectory per cell. The cells are independent, or followed along an axis.
// A followed axis makes chains of cells, and each pass computes one link of every chain.
#pragma once

#include "host/analysis/common/decider.hpp"

namespace shoal {

class CellAnalysis : public Analysis {
public:
  [[nodiscard]] Extent extent() const final;
  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const final;
  [[nodiscard]] Partial migrate(NamedArrays arrays) const final;

protected:
  explicit CellAnalysis(const Setup& setup);

private:
  [[nodiscard]] virtual std::int64_t rows() const = 0;
  /// Either the time for which every cell runs, or what decides when each has run enough.
  [[nodiscard]] virtual double duration() const { return 1; }
  [[nodiscard]] virtual const Decider* decider() const { return nullptr; }
  /// Runs a prepared batch, and leaves its status and state rows fetched.
  [[nodiscard]] virtual Cells measure(Batch& batch) const = 0;
  /// The datasets that show whether two cells are on different attractors, and that test.
  [[nodiscard]] virtual std::vector<DatasetId> compared() const = 0;
  [[nodiscard]] virtual bool differ(const Cells& up, const Cells& down, std::size_t cell) const = 0;

  struct ChainEnds;
  struct Link;

  [[nodiscard]] Workload workload(std::int64_t units) const;
  [[nodiscard]] std::int64_t links() const;
  [[nodiscard]] std::int64_t chains() const;
  [[nodiscard]] std::int64_t place_in_file(std::int64_t chain, std::int64_t link) const;
  void prepare(Batch& batch, const std::vector<Bundle>& bundles) const;
  [[nodiscard]] int carried() const;
  void carry_in(Batch& batch, std::int64_t place, const double* values) const;
  void carry_out(Batch& batch, std::int64_t place, std::vector<double>& values) const;
  [[nodiscard]] Link measure_link(Batch& batch, Span chains, std::int64_t link,
                                  const ChainEnds& before) const;
  void commit_link(Span span, std::int64_t link, const Link& result, ChainEnds& totals,
                   Sink& out) const;
  void mark_hysteresis(Sink& out) const;

  DatasetId hysteresis_; ///< With both directions only.
};

} // namespace shoal
