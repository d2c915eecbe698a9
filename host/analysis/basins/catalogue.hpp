// The attractors that have been found.
#pragma once

#include "host/analysis/basins/cloud.hpp"
#include "host/run/batch.hpp"

namespace shoal {

/// A catalogue as kernels read it.
struct CatalogueTables {
  Table<kernel::CloudEntry> entries = table_of(std::vector<kernel::CloudEntry>());
  Table<> values{};

  [[nodiscard]] kernel::CatalogueView on(Batch& batch, int variables) const {
    return {batch.share(entries), batch.share(values), static_cast<int>(entries->size()),
            variables};
  }
};

class Catalogue {
public:
  Catalogue(const Setup& setup, const std::vector<Attractor>& known);

  [[nodiscard]] int size() const { return static_cast<int>(clouds_.size()); }
  [[nodiscard]] const Attractor& operator[](int index) const { return clouds_[index].attractor(); }
  /// `samples_needed` gives that member of each entry.
  [[nodiscard]] CatalogueTables
  tables(const std::function<double(const Attractor&)>& samples_needed = {}) const;

  /// The tightest fixed point that holds a state, or -1.
  [[nodiscard]] int find_point(std::int64_t group, const double* state) const;
  /// The entry that is the same as this one, or -1.
  [[nodiscard]] int find(const Attractor& attractor) const;
  void insert(Attractor attractor);
  /// Inserts it if it is new, and says so.
  bool add(const Attractor& attractor);
  /// The attractors proper, by group, regime and place. It does not depend on which was found
  /// first.
  [[nodiscard]] std::vector<int> order() const;

private:
  [[nodiscard]] const std::vector<int>& members(std::int64_t group) const;

  const Setup& setup_;
  std::vector<Cloud> clouds_;
  std::map<std::int64_t, std::vector<int>> groups_;
};

} // namespace shoal
