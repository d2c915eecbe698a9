#include "host/io/store.hpp"

#include <algorithm>

namespace shoal {

std::int64_t values_in(const Hyperslab& box) {
  std::int64_t values = 1;
  for (const Selection& selection : box) {
    values *= selection.count;
  }
  return values;
}

void for_each_box(const std::vector<std::int64_t>& shape, Span values,
                  const std::function<void(const Hyperslab&, std::int64_t)>& visit) {
  for (std::int64_t done = 0; done < values.count;) {
    Hyperslab box(shape.size());
    std::int64_t position = values.first + done;
    std::int64_t volume = 1;
    bool growing = true;
    for (auto axis = std::ssize(shape) - 1; axis >= 0; --axis) {
      box[axis].first = position % shape[axis];
      position /= shape[axis];
      if (growing) {
        box[axis].count = std::min(shape[axis] - box[axis].first, (values.count - done) / volume);
        volume *= box[axis].count;
        growing = box[axis].count == shape[axis];
      }
    }
    visit(box, done);
    done += volume;
  }
}

} // namespace shoal
