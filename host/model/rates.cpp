#include "host/model/rates.hpp"

#include "host/model/walls.hpp"

namespace shoal {

std::string rate_name(const Model& model, int variable) {
  const std::string& name = model.variables[variable].name;
  return model.is_map() ? name + "_next" : "d" + name + "/dt";
}

NodeId rate_of(Model& model, int variable) {
  const Variable& own = model.variables[variable];
  return model.is_map() && own.confined != no_node ? confine(model.graph, own.drift, own)
                                                   : own.drift;
}

} // namespace shoal
