// An analysis with one trajectory per cell. The cells are independent, or followed along axes.

#pragma once

#include "host/analysis/common/chains.hpp"
#include "host/base/lazy.hpp"

namespace shoal {

class CellAnalysis : public Analysis {
public:
  [[nodiscard]] Extent extent() const final;
  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& given) const final;
  [[nodiscard]] Partial migrate(NamedArrays arrays) const final;

protected:
  explicit CellAnalysis(const Setup& setup);

  /// Where kernels write a dataset of the batch's cells.
  [[nodiscard]] double* output(const Batch& batch, DatasetId dataset) const {
    return batch[prepared_->packing[dataset]];
  }

  [[nodiscard]] std::function<double*(DatasetId)> outputs_in(const Batch& batch) const {
    return [this, &batch](DatasetId dataset) { return output(batch, dataset); };
  }

private:
  [[nodiscard]] virtual std::int64_t rows() const = 0;
  /// What each trajectory keeps in the store.
  [[nodiscard]] virtual std::int64_t record_size() const { return 0; }
  /// Either the time for which every cell runs, or what decides when each has run enough.
  [[nodiscard]] virtual double duration() const { return 1; }
  [[nodiscard]] virtual const Decider* decider() const { return nullptr; }
  /// Adds the observer's part to the tape that starts a trajectory.
  virtual void seed(TapeWriter& /*tape*/) const {}
  /// Plays a started batch, and has kernels write its datasets.
  virtual void measure(Batch& batch) const = 0;
  /// The datasets that show whether two cells are on different attractors, and that test.
  [[nodiscard]] virtual std::vector<DatasetId> compared() const = 0;
  [[nodiscard]] virtual bool differ(const Cells& up, const Cells& down, std::size_t cell) const = 0;

  struct Prepared {
    Packing packing;
    Field ends;               ///< What a link of a chain hands on.
    std::vector<Tape> starts; ///< For each turn of the chains.
    Tape carry_out;
  };

  [[nodiscard]] Workload workload(std::int64_t units) const;
  [[nodiscard]] Chains chains(int turn = 0) const { return {setup_, turn, decider(), duration()}; }
  void write_start(TapeWriter& tape, const Chains& chains) const;
  [[nodiscard]] Prepared prepare() const;
  [[nodiscard]] Results compute(Batch& batch, Span chains, const Tape& start,
                                const TapeInputs& inputs) const;

  DatasetId hysteresis_; ///< With several sweeps only.
  Lazy<Prepared> prepared_{[this] { return prepare(); }};
};

} // namespace shoal
