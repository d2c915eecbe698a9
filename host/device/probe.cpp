#include "host/device/probe.hpp"

#include "host/device/reference.hpp"
#include "host/model/evaluator.hpp"
#include "kernels/observers/probe.hpp"

#include <algorithm>

namespace shoal {

std::vector<double> probe(const Model& model, const DeviceChoice& choice, Precision precision,
                          double time, const std::vector<std::vector<double>>& points) {
  using kernel::Probe;
  KernelSpec spec = kernel_for<Probe>("Probe", "kernels/observers/probe.hpp", {.jacobian = true});
  spec.precision = precision;
  spec.keep_subnormals = true;
  const auto refuse = [](const std::string& why) { throw std::runtime_error(why); };
  const auto device = open_device(model, spec, choice, refuse, refuse);

  const int n = model.size();
  const Coefficients coefficients = device->coefficients();
  kernel::Launch launch{};
  const Probe::Rows rows{n};
  launch.layout = device->tile_rows(rows.count());
  Tile tile;
  tile.reset(launch.layout.count, std::ssize(points), device->advise(launch.layout.count).granule);
  for (std::size_t point = 0; point < points.size(); ++point) {
    for (int i = 0; i < n; ++i) {
      tile.row(kernel::state_row + i)[point] = points[point][i];
    }
  }
  Evaluator parameters(model.graph, [&](const Node& leaf) {
    return parameters(model.parameters[leaf.index].value);
  });
  Evaluator evaluate(*coefficients.graph, [&](const Node& leaf) {
    return parameters(model.parameters[leaf.index].value);
  });
  for (std::int64_t row = launch.layout.coefficients; const NodeId node : coefficients.nodes) {
    std::fill_n(tile.row(row++), tile.padded_count(), evaluate(node)[0]);
  }

  const auto worker = device->worker(0);
  const Probe::Settings settings{time};
  worker->load(tile, {});
  launch.count = tile.count();
  worker->run(Routine::observe, launch, settings_of(settings));
  worker->fetch({0, rows.count()});
  std::vector<double> values;
  for (std::size_t point = 0; point < points.size(); ++point) {
    for (std::int64_t row = rows.drift(0); row < rows.count(); ++row) {
      values.push_back(tile.row(row)[point]);
    }
  }
  return values;
}

} // namespace shoal
