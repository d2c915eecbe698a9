// The only differences between a host compiler and a CUDA compiler that kernel code may see.
#pragma once

#if defined(__CUDACC__)
#define SHOAL_INLINE __device__ __forceinline__
#define SHOAL_OUTLINE __device__ __forceinline__
#define SHOAL_CALLED __device__ __noinline__ inline
#define SHOAL_SHARED __host__ __device__ constexpr
#define SHOAL_NO_UNROLL _Pragma("unroll 1")
#define SHOAL_UNROLL_ALWAYS _Pragma("unroll")
#define SHOAL_LAMBDA
/// A long function is cut into lambdas, since a CPU compiler takes more than linear time over one.
#define SHOAL_PIECE
#elif defined(SHOAL_IN_HOST_PROGRAM)
// There the kernels run around an interpreter, and forced inlining would only slow the build.
#define SHOAL_INLINE inline
#define SHOAL_OUTLINE inline
#define SHOAL_CALLED inline
#define SHOAL_SHARED constexpr
#define SHOAL_NO_UNROLL
#define SHOAL_UNROLL_ALWAYS
#define SHOAL_LAMBDA
#else
#if defined(__clang__)
#define SHOAL_LAMBDA __attribute__((always_inline))
#define SHOAL_PIECE __attribute__((noinline))
#else
// GCC would optimise the same code again at each level of forced inlining. It is quicker to let the
// functions that stay take in all that they call.
#define SHOAL_LAMBDA
#define SHOAL_PIECE __attribute__((noinline, flatten))
#endif
#define SHOAL_INLINE inline SHOAL_LAMBDA
/// For large or rarely run code, of which one copy is enough.
#define SHOAL_OUTLINE inline SHOAL_PIECE
/// The same on a GPU too, for code outside the step loop. Inlined, it takes half a minute to
/// compile.
#define SHOAL_CALLED SHOAL_OUTLINE
/// For layouts that the host and the kernel both compute.
#define SHOAL_SHARED constexpr
#if defined(__OPTIMIZE__)
#define SHOAL_NO_UNROLL _Pragma("GCC unroll 1")
#define SHOAL_UNROLL_ALWAYS _Pragma("GCC unroll 64")
#else
#define SHOAL_NO_UNROLL
#define SHOAL_UNROLL_ALWAYS
#endif
#endif

// The source of a small model defines SHOAL_SMALL_MODEL: its state then lives in registers, which
// needs every loop over it unrolled. For a large one that would only cost compile time.
#if defined(SHOAL_SMALL_MODEL)
#define SHOAL_STEP SHOAL_INLINE
#define SHOAL_UNROLL SHOAL_UNROLL_ALWAYS
#elif defined(SHOAL_MANY_VARIABLES) && defined(__CUDACC__)
// Its state lies in memory anyway, and a CUDA compiler would still unroll and inline everything.
#define SHOAL_STEP SHOAL_CALLED
#define SHOAL_UNROLL SHOAL_NO_UNROLL
#else
#define SHOAL_STEP SHOAL_OUTLINE
#define SHOAL_UNROLL
#endif

namespace shoal::kernel {

using i32 = int;
using u32 = unsigned int;
using i64 = long;
using u64 = unsigned long;
static_assert(sizeof(i64) == 8);

/// std::conditional_t, since a kernel has no standard library.
template <bool First, class A, class B>
struct Choice {
  using Type = A;
};
template <class A, class B>
struct Choice<false, A, B> {
  using Type = B;
};
template <bool First, class A, class B>
using Choose = typename Choice<First, A, B>::Type;

/// Hides a loop's count from a CPU compiler. A step that outgrows the cache of decoded
/// instructions runs at half speed, while a GPU needs constant indices to keep arrays in registers.
SHOAL_INLINE int keep_loop(int count) {
#if !defined(__CUDACC__)
  asm("" : "+r"(count));
#endif
  return count;
}

/// Makes a CPU compiler read from this address when the values are needed, and no earlier.
template <class T>
SHOAL_INLINE T* keep_in_memory(T* address) {
#if !defined(__CUDACC__)
  asm volatile("" : "+r"(address));
#endif
  return address;
}

/// Stops a CUDA compiler from computing with a value ahead of time. It would otherwise keep the
/// address of every row in registers throughout the step loop.
SHOAL_INLINE i64 keep_late(i64 value) {
#if defined(__CUDACC__)
  asm volatile("" : "+l"(value));
#endif
  return value;
}

/// Stops a CUDA compiler from keeping, for a rare branch, what it has computed from a value before.
template <class T>
SHOAL_INLINE T keep_apart(T value) {
#if defined(__CUDACC__)
  if constexpr (sizeof(T) == 8) {
    asm volatile("" : "+d"(value));
  }
#endif
  return value;
}

/// Makes a CUDA compiler take a float just here. It would otherwise move its conversion from or to
/// a double into the step loop, to save a register or a branch.
template <class T>
SHOAL_INLINE T keep_here(T value) {
#if defined(__CUDACC__)
  if constexpr (sizeof(T) == 4) {
    asm volatile("" : "+f"(value));
  }
#endif
  return value;
}

} // namespace shoal::kernel
