// Keys that stand for several members of an array, such as "A[i=1..N, j=1..N]", and the text that
// each of those members gets.
#pragma once

#include "host/model/members.hpp"
#include "host/model/parser.hpp"

namespace shoal {

/// Of all the arrays of a model together.
inline constexpr std::size_t max_members = 100'000;

struct IndexValue {
  std::string name;
  int value = 0;
};
using IndexValues = std::vector<IndexValue>;

struct KeyMember {
  Subscripts subscripts;
  IndexValues indices; ///< That its expression may use.
};

struct Key {
  std::string array;
  std::vector<KeyMember> members; ///< The last index runs fastest.
  std::vector<int> ranged;        ///< Which of the subscripts are ranges.
  bool is_whole = false;          ///< It is the bare name of an array.

  /// A narrower key overrides a broader one.
  [[nodiscard]] std::size_t breadth() const { return ranged.size() + (is_whole ? 1 : 0); }
};

/// The bare name of an array, with its members among these names. Nothing if there are none.
std::optional<Key> whole_array(const std::string& array, const std::vector<std::string>& names,
                               const IndexValues& outer = {});

class KeyReader {
public:
  /// The scope has the names that the ends of ranges may use.
  KeyReader(Graph& graph, Scope& scope) : graph_(graph), scope_(scope) {}

  /// A key without brackets has one member without subscripts. `outer` are indices with values.
  Key read(const Located& key, const IndexValues& outer = {});
  /// The expression with each index's value in the place of its name.
  Located substitute(const Located& expression, const IndexValues& indices);

private:
  struct Subscript {
    std::string index; ///< A range need not have one.
    std::string first;
    std::optional<std::string> last;
  };

  static Subscript read_subscript(const std::string& text, const Located& key);
  int whole_number(const std::string& text, const IndexValues& indices, const Place& place);
  void add_members(const std::vector<Subscript>& subscripts, const KeyMember& begun,
                   const Place& place, Key& key);

  Graph& graph_;
  Scope& scope_;
  std::size_t members_ = 0;
  std::size_t characters_ = 0;
};

} // namespace shoal
