// An XPPAUT formula as a tree, with XPPAUT's precedence.
#pragma once

#include "host/model/xpp/declarations.hpp"

namespace shoal::xpp {

/// What stands for i' in a tree.
inline constexpr const char* sum_index = "_i_";

struct Tree {
  enum Kind {
    number,
    name,
    call,   ///< Also `if` with its three parts, and `sum` with its two limits and its term.
    prefix, ///< "-" or "not"
    chain,  ///< Parts with an operator between each two, from left to right.
  };

  Kind kind;
  std::string word; ///< In lower case.
  std::vector<Tree> parts{};
  std::vector<std::string> operators{};
};

Tree parse_formula(const Located& formula, const Declarations& file, ModelSource& source);

} // namespace shoal::xpp
