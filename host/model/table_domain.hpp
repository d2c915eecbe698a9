// What a model does beyond the ends of its tables, where they have no value.
#pragma once

#include "host/model/model.hpp"

namespace shoal {

/// The conditions and the quantities that the flags have added.
std::vector<NodeId> observed_terms(const Model& model);
/// All that a run computes on its way: the equations, the noise, the events and what is recorded.
std::vector<NodeId> terms_of_run(const Model& model);

/// The `table_row` nodes of the quantities and conditions, which steps must end on as well.
std::vector<NodeId> observed_table_rows(const Model& model);

/// A comparison would take the NaN from beyond a table for false, and the path would go on. This
/// makes an equation NaN there too.
void fail_outside_tables(Model& model);

/// For paths that have ended as NaN: names the tables that they may have left, if there are any.
std::string note_on_table_ends(const Model& model);

} // namespace shoal
