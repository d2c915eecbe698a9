#include "host/base/library.hpp"
#include "kernels/random/philox.hpp"
#include "tests/support/study.hpp"

#include <curand.h>

namespace shoal::test {
namespace {

TEST(Philox, EqualsCurandsHostGenerator) {
  std::optional<Library> curand;
  try {
    curand.emplace(SHOAL_CURAND, true);
  } catch (const std::runtime_error&) {
    GTEST_SKIP() << "the toolkit has no libcurand";
  }
  for (const kernel::u64 seed : {0UL, 7UL, 0x123456789abcdefUL}) {
    curandGenerator_t generator = nullptr;
    ASSERT_EQ(curand->function<decltype(curandCreateGeneratorHost)>("curandCreateGeneratorHost")(
                  &generator, CURAND_RNG_PSEUDO_PHILOX4_32_10),
              CURAND_STATUS_SUCCESS);
    curand->function<decltype(curandSetPseudoRandomGeneratorSeed)>(
        "curandSetPseudoRandomGeneratorSeed")(generator, seed);
    std::vector<unsigned> theirs(4000);
    curand->function<decltype(curandGenerate)>("curandGenerate")(generator, theirs.data(),
                                                                 theirs.size());
    curand->function<decltype(curandDestroyGenerator)>("curandDestroyGenerator")(generator);
    // Its k-th block is the first of subsequence k, which is our path k.
    for (kernel::u64 k = 0; k < theirs.size(); ++k) {
      ASSERT_EQ(static_cast<unsigned>(
                    kernel::philox(kernel::Words<kernel::u64>{{0, 0, k / 4, 0}}, seed).word[k % 4]),
                theirs[k]);
    }
  }
}

} // namespace
} // namespace shoal::test
