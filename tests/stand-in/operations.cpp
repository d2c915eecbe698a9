// The meaning of each instruction, after the PTX ISA manual. Floating-point arithmetic is known
// only with an explicit rounding, since ptxas may fuse or approximate the other forms.
#include "tests/stand-in/ptx.hpp"

#include <algorithm>
#include <bit>
#include <cmath>
#include <cstring>
#include <limits>
#include <utility>

namespace stand_in {
namespace {

template <class T, bool Flush>
T flushed(T value) {
  if constexpr (Flush && std::is_same_v<T, float>) {
    return std::fpclassify(value) == FP_SUBNORMAL ? std::copysign(0.0F, value) : value;
  } else {
    return value;
  }
}

template <class T>
T get(const Thread& thread, const Instruction& instruction, int i) {
  T value;
  std::memcpy(&value, &thread.registers[instruction.operand[i]], sizeof value);
  return value;
}

template <class T>
void put(Thread& thread, const Instruction& instruction, int i, T value) {
  Word& word = thread.registers[instruction.operand[i]];
  if constexpr (std::is_integral_v<T>) {
    word = static_cast<Word>(value); // NOLINT(bugprone-signed-char-misuse): the sign extends
  } else {
    word = 0;
    std::memcpy(&word, &value, sizeof value);
  }
}

std::map<std::string, Operation>& table() {
  static std::map<std::string, Operation> operations;
  return operations;
}

template <bool Flush, class F, class Result, class... Arguments>
Operation wrap(Result (F::* /*call*/)(Arguments...) const) {
  return [](Thread& thread, const Instruction& instruction) {
    [&]<int... I>(std::integer_sequence<int, I...>) {
      put(thread, instruction, 0,
          flushed<Result, Flush>(
              F{}(flushed<Arguments, Flush>(get<Arguments>(thread, instruction, I + 1))...)));
    }
    (std::make_integer_sequence<int, sizeof...(Arguments)>{});
  };
}

/// Defines "name.type", and "name.ftz.type" where single precision is involved.
template <class F>
void define(const std::string& name, const std::string& type, F /*function*/) {
  table()[name + "." + type] = wrap<false>(&F::operator());
  if (type.find("f32") != std::string::npos) {
    table()[name + ".ftz." + type] = wrap<true>(&F::operator());
  }
}

template <class T>
void* checked(const Thread& thread, const Instruction& instruction, int operand,
              const Regions& regions, int count) {
  const Word address = get<Word>(thread, instruction, operand) + instruction.number;
  const std::size_t bytes = sizeof(T) * count;
  if (address % bytes != 0 || !holds(regions, address, bytes)) {
    throw Fault("an access is misaligned or outside every allocation");
  }
  return reinterpret_cast<void*>(address); // NOLINT(performance-no-int-to-ptr)
}

template <class T>
void define_transfers(const std::string& type) {
  define("mov", type, [](T a) { return a; });
  define("selp", type, [](T a, T b, std::uint8_t p) { return (p & 1U) != 0 ? a : b; });
  for (const std::string vector : {".", ".v2.", ".v4."}) {
    for (const std::string space : {"", ".global", ".global.nc", ".local", ".param", ".const"}) {
      table()["ld" + space + vector + type] = [](Thread& thread, const Instruction& in) {
        const auto* values = static_cast<T*>(
            checked<T>(thread, in, in.operands - 1, *thread.readable, in.operands - 1));
        for (int i = 0; i < in.operands - 1; ++i) {
          put(thread, in, i, values[i]);
        }
      };
      table()["st" + space + vector + type] = [](Thread& thread, const Instruction& in) {
        auto* values =
            static_cast<T*>(checked<T>(thread, in, 0, *thread.writable, in.operands - 1));
        for (int i = 0; i < in.operands - 1; ++i) {
          values[i] = get<T>(thread, in, i + 1);
        }
      };
    }
  }
}

template <class T>
void define_order(const std::string& type) {
  define_transfers<T>(type);
  define("setp.eq", type, [](T a, T b) { return a == b; });
  define("setp.ne", type, [](T a, T b) { return a < b || a > b; });
  define("setp.lt", type, [](T a, T b) { return a < b; });
  define("setp.le", type, [](T a, T b) { return a <= b; });
  define("setp.gt", type, [](T a, T b) { return a > b; });
  define("setp.ge", type, [](T a, T b) { return a >= b; });
}

template <class T>
void define_integer(const std::string& type) {
  using Double = std::conditional_t<std::is_signed_v<T>, __int128_t, __uint128_t>;
  using Long = std::conditional_t<std::is_signed_v<T>, std::int64_t, Word>;
  static constexpr unsigned bits = 8 * sizeof(T);
  define_order<T>(type);
  define("add", type, [](T a, T b) { return T(Word(a) + Word(b)); });
  define("sub", type, [](T a, T b) { return T(Word(a) - Word(b)); });
  define("neg", type, [](T a) { return T(-Word(a)); });
  define("mul.lo", type, [](T a, T b) { return T(Word(a) * Word(b)); });
  define("mul.hi", type, [](T a, T b) { return T(Double(a) * Double(b) >> bits); });
  define("mul.wide", type, [](T a, T b) { return Long(Double(a) * Double(b)); });
  define("mad.lo", type, [](T a, T b, T c) { return T(Word(a) * Word(b) + Word(c)); });
  define("mad.wide", type, [](T a, T b, Long c) { return Long(Double(a) * Double(b) + c); });
  define("div", type, [](T a, T b) { return b == 0 ? throw Fault("division by 0") : T(a / b); });
  define("rem", type, [](T a, T b) { return b == 0 ? throw Fault("division by 0") : T(a % b); });
  define("min", type, [](T a, T b) { return std::min(a, b); });
  define("max", type, [](T a, T b) { return std::max(a, b); });
  define("and", type, [](T a, T b) { return T(a & b); });
  define("or", type, [](T a, T b) { return T(a | b); });
  define("xor", type, [](T a, T b) { return T(a ^ b); });
  define("not", type, [](T a) { return T(~a); });
  define("clz", type, [](T a) { return unsigned(std::countl_zero(std::make_unsigned_t<T>(a))); });
  define("brev", type, [](T a) {
    Word reversed = 0;
    for (unsigned k = 0; k < bits; ++k) {
      reversed = reversed << 1U | (Word(a) >> k & 1U);
    }
    return T(reversed);
  });
  define("shl", type, [](T a, unsigned n) { return T(n < bits ? Word(a) << n : 0); });
  define("shr", type, [](T a, unsigned n) { return T(Double(a) >> std::min(n, bits)); });
  define("bfe", type, [](T a, unsigned from, unsigned length) {
    return T(length == 0
                 ? 0
                 : Double(__uint128_t(Double(a) >> from) << (128 - length)) >> (128 - length));
  });
  define("bfi", type, [](T field, T base, unsigned from, unsigned length) {
    const auto mask = Word(((__uint128_t{1} << length) - 1) << from);
    return T((Word(base) & ~mask) | (Word(field) << from & mask));
  });
  for (const std::string to : {"s16.", "u16.", "s32.", "u32.", "s64.", "u64."}) {
    define("cvt", to + type, [](T a) { return a; }); // Registers hold it extended already.
  }
  define("cvt.rn", "f32." + type, [](T a) { return static_cast<float>(a); });
  define("cvt.rn", "f64." + type, [](T a) { return static_cast<double>(a); });
}

template <class To, class T>
To saturated(T a) {
  using Limits = std::numeric_limits<To>;
  return std::isnan(a)           ? To{0}
         : a >= T(Limits::max()) ? Limits::max()
         : a <= T(Limits::min()) ? Limits::min()
                                 : static_cast<To>(a);
}

template <class T>
void define_real(const std::string& type) {
  define_order<T>(type);
  define("add.rn", type, [](T a, T b) { return a + b; });
  define("sub.rn", type, [](T a, T b) { return a - b; });
  define("mul.rn", type, [](T a, T b) { return a * b; });
  define("div.rn", type, [](T a, T b) { return a / b; });
  define("fma.rn", type, [](T a, T b, T c) { return std::fma(a, b, c); });
  define("rcp.rn", type, [](T a) { return 1 / a; });
  define("sqrt.rn", type, [](T a) { return std::sqrt(a); });
  define("neg", type, [](T a) { return -a; });
  define("abs", type, [](T a) { return std::abs(a); });
  define("copysign", type, [](T a, T b) { return std::copysign(b, a); });
  define("min", type, [](T a, T b) {
    return a == b && std::signbit(b) ? b : a == b ? a : std::fmin(a, b);
  });
  define("max", type, [](T a, T b) {
    return a == b && std::signbit(b) ? a : a == b ? b : std::fmax(a, b);
  });
  define("min.NaN", type, [](T a, T b) { return std::isunordered(a, b) ? a + b : std::min(a, b); });
  define("max.NaN", type, [](T a, T b) { return std::isunordered(a, b) ? a + b : std::max(a, b); });
  define("setp.equ", type, [](T a, T b) { return !(a < b || a > b); });
  define("setp.neu", type, [](T a, T b) { return a != b; });
  define("setp.ltu", type, [](T a, T b) { return !(a >= b); });
  define("setp.leu", type, [](T a, T b) { return !(a > b); });
  define("setp.gtu", type, [](T a, T b) { return !(a <= b); });
  define("setp.geu", type, [](T a, T b) { return !(a < b); });
  define("setp.nan", type, [](T a, T b) { return std::isunordered(a, b); });
  define("setp.num", type, [](T a, T b) { return !std::isunordered(a, b); });
  define("cvt.rzi", "s32." + type, [](T a) { return saturated<std::int32_t>(a); });
  define("cvt.rzi", "s64." + type, [](T a) { return saturated<std::int64_t>(a); });
}

void define_all() {
  define_transfers<std::int8_t>("s8");
  define("cvt", "s32.s8", [](std::int8_t a) { return a; });
  define_integer<std::int16_t>("s16");
  define_integer<std::int32_t>("s32");
  define_integer<std::int64_t>("s64");
  for (const std::string kind : {"u", "b"}) {
    define_transfers<std::uint8_t>(kind + "8");
    define_integer<std::uint16_t>(kind + "16");
    define_integer<std::uint32_t>(kind + "32");
    define_integer<Word>(kind + "64");
  }
  define_real<float>("f32");
  define_real<double>("f64");
  define("cvt", "f64.f32", [](float a) { return static_cast<double>(a); });
  define("cvt.rn", "f32.f64", [](double a) { return static_cast<float>(a); });
  for (const std::string name : {"mov", "and", "or", "xor", "not"}) {
    table()[name + ".pred"] = table().at(name + ".b32"); // Only the lowest bit is ever read.
  }
  for (const std::string space : {"to.global", "global", "to.local", "local", "const"}) {
    table()["cvta." + space + ".u64"] = table().at("mov.u64");
  }
  using Half = std::uint32_t;
  define("shf.l.wrap", "b32", [](Half low, Half high, Half n) {
    return Half((Word{high} << 32U | low) << n % 32 >> 32U);
  });
  define("shf.r.wrap", "b32",
         [](Half low, Half high, Half n) { return Half((Word{high} << 32U | low) >> n % 32); });
  // Each nibble picks one of the eight bytes, or with its top bit that byte's sign.
  define("prmt", "b32", [](Half low, Half high, Half picks) {
    Half result = 0;
    for (unsigned k = 0; k < 4; ++k, picks >>= 4U) {
      const Half byte = (Word{high} << 32U | low) >> 8 * (picks & 7U) & 0xffU;
      result |= ((picks & 8U) == 0 ? byte : (byte >> 7U) * 0xffU) << 8 * k;
    }
    return result;
  });
  define("pack", "b64", [](Half low, Half high) { return Word{high} << 32U | low; });
  table()["unpack.b64"] = [](Thread& thread, const Instruction& in) {
    const auto word = get<Word>(thread, in, 2);
    put(thread, in, 0, Half(word));
    put(thread, in, 1, Half(word >> 32U));
  };
  table()["bra"] =
      table()["bra.uni"] = [](Thread& thread, const Instruction& in) { thread.next = in.number; };
  table()["clock"] = [](Thread& thread, const Instruction& in) { put(thread, in, 0, nanoseconds); };
  table()["bar.sync"] = [](Thread& thread, const Instruction&) {
    thread.after_barrier = std::exchange(thread.next, SIZE_MAX);
  };
  table()["atom.add.f64"] =
      table()["atom.global.add.f64"] = [](Thread& thread, const Instruction& in) {
        auto* value = static_cast<double*>(checked<double>(thread, in, 1, *thread.writable, 1));
        const auto added = get<double>(thread, in, 2);
        put(thread, in, 0, *value);
        *value += added;
      };
  table()["ret"] = [](Thread& thread, const Instruction&) { thread.next = SIZE_MAX; };
}

} // namespace

Operation operation_for(const std::string& name, int operands, bool first_is_list) {
  if (table().empty()) {
    define_all();
  }
  const bool regroups = name.starts_with("mov") && operands == 3;
  const auto found =
      table().find(regroups ? (first_is_list ? "unpack" : "pack") + name.substr(3) : name);
  if (found == table().end()) {
    throw Fault("unknown instruction " + name);
  }
  return found->second;
}

} // namespace stand_in
