#include "host/run/draws.hpp"

#include "kernels/random/sobol.hpp"

#include <boost/random/sobol.hpp>

#include <random>

namespace shoal {

std::vector<double> sobol_dimensions(int count, std::uint64_t seed) {
  using Dimension = kernel::SobolDimension;
  std::vector<double> table(count * Dimension::size);
  // Boost has Joe and Kuo's direction numbers. It counts in Gray's code and leaves out the origin,
  // so that its point 2^(k+1) - 2 is direction k.
  boost::random::sobol_engine<std::uint32_t, 32> sequence(count);
  for (int bit = 0; bit < Dimension::index_bits; ++bit) {
    sequence.seed((std::uint32_t{2} << bit) - 2);
    for (int j = 0; j < count; ++j) {
      table[j * Dimension::size + bit] = Dimension::reversed(sequence());
    }
  }
  std::mt19937_64 keys(seed);
  for (int k = 0; k < 2 * count; ++k) {
    table[k / 2 * Dimension::size + Dimension::index_bits + k % 2] =
        static_cast<double>(keys() >> 32);
  }
  return table;
}

} // namespace shoal
