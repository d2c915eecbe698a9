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
  const std::int64_t granule = device->advise(launch.layout.count).granule;
  launch.count = std::ssize(points);
  launch.stride = kernel::divide_up(launch.count, granule) * granule;
  std::vector<double> tile(launch.layout.count * launch.stride);
  for (std::int64_t point = 0; point < launch.count; ++point) {
    for (int i = 0; i < n; ++i) {
      tile[(kernel::state_row + i) * launch.stride + point] = points[point][i];
    }
  }
  Evaluator parameters(model.graph, [&](const Node& leaf) {
    return parameters(model.parameters[leaf.index].value);
  });
  Evaluator evaluate(*coefficients.graph, [&](const Node& leaf) {
    return parameters(model.parameters[leaf.index].value);
  });
  for (std::int64_t row = launch.layout.coefficients; const NodeId node : coefficients.nodes) {
    std::fill_n(&tile[row++ * launch.stride], launch.stride, evaluate(node)[0]);
  }

  const auto worker = device->worker(0);
  const Probe::Settings settings{time};
  launch.rows = worker->reserve(Worker::tile, std::ssize(tile));
  if (const auto& tables = model.graph.tables) {
    launch.model_tables =
        static_cast<const double*>(worker->share(tables, std::as_bytes(std::span(*tables))));
  }
  worker->write(tile, launch.rows);
  worker->run(Routine::observe, launch, settings_of(settings));
  worker->read(launch.rows, tile);
  std::vector<double> values;
  for (std::int64_t point = 0; point < launch.count; ++point) {
    for (std::int64_t row = rows.drift(0); row < rows.count(); ++row) {
      values.push_back(tile[row * launch.stride + point]);
    }
  }
  return values;
}

} // namespace shoal
