#include "host/model/keys.hpp"

#include "host/base/text.hpp"
#include "host/model/indices.hpp"
#include "host/model/lexer.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

constexpr std::size_t most_subscripts = 4;
constexpr std::size_t most_written_out = 8'000'000;

[[noreturn]] void refuse_key(const Located& key) {
  throw InputError(key.place, fmt::format("'{}' is no member or range of an array. Write it as in "
                                          R"("x[2]", "x[i=1..3]" or "A[i=1..3, j=1..3]".)",
                                          excerpt(key.text)));
}

} // namespace

std::optional<Key> whole_array(const std::string& array, const std::vector<std::string>& names,
                               const IndexValues& outer) {
  Key key{array, {}, {}, true};
  for (Subscripts& subscripts : members_among(array, names)) {
    key.members.push_back({std::move(subscripts), outer});
  }
  if (key.members.empty()) {
    return std::nullopt;
  }
  key.ranged.resize(key.members[0].subscripts.size());
  std::iota(key.ranged.begin(), key.ranged.end(), 0);
  return key;
}

KeyReader::Subscript KeyReader::read_subscript(const std::string& text, const Located& key) {
  const std::size_t dots = text.find("..");
  const std::size_t equals = text.find('=');
  if (dots == std::string::npos) {
    if (text.empty() || text.find_first_of("=:") != std::string::npos) {
      refuse_key(key);
    }
    return {"", text, std::nullopt};
  }
  const std::size_t first = equals < dots ? equals + 1 : 0;
  Subscript range{equals < dots ? trim(text.substr(0, equals)) : "",
                  text.substr(first, dots - first), text.substr(dots + 2)};
  if ((equals < dots && !is_name(range.index)) || text.find("...") != std::string::npos) {
    refuse_key(key);
  }
  return range;
}

int KeyReader::whole_number(const std::string& text, const IndexValues& indices,
                            const Place& place) {
  return parse_index(substitute({text, place}, indices), graph_, scope_);
}

void KeyReader::add_members(const std::vector<Subscript>& subscripts, const KeyMember& begun,
                            const Place& place, Key& key) {
  if (begun.subscripts.size() == subscripts.size()) {
    key.members.push_back(begun);
    return;
  }
  const Subscript& next = subscripts[begun.subscripts.size()];
  const int first = whole_number(next.first, begun.indices, place);
  const int last = next.last ? whole_number(*next.last, begun.indices, place) : first;
  // 2..N-1 is rightly empty for N = 2, and so is an inner range such as i+2..N in the last rows.
  if (last < first - 1 && begun.indices.empty()) {
    throw InputError(place, backward_range_message(first, last));
  }
  // An outer index is counted by its members, and once if it has none.
  const bool is_innermost = begun.subscripts.size() + 1 == subscripts.size();
  members_ += is_innermost || last < first ? std::max(last - first + 1, 1) : 0;
  if (members_ > max_members) {
    throw InputError(place, fmt::format("the limit is {} members, in all the arrays together.",
                                        with_commas(max_members)));
  }
  for (int value = first; value <= last; ++value) {
    KeyMember member = begun;
    member.subscripts.push_back(value);
    if (!next.index.empty()) {
      member.indices.push_back({next.index, value});
    }
    add_members(subscripts, member, place, key);
  }
}

Key KeyReader::read(const Located& key, const IndexValues& outer) {
  if (key.text.find('[') == std::string::npos) {
    return {key.text, {{{}, outer}}, {}};
  }
  if (std::optional<Subscripts> subscripts = subscripts_of(key.text)) {
    return {array_of(key.text), {{std::move(*subscripts), outer}}, {}};
  }
  const std::string text = trim(key.text);
  const std::size_t open = text.find('[');
  Key found{trim(text.substr(0, open)), {}, {}};
  if (!is_name(found.array) || !text.ends_with(']') || text.find("][") != std::string::npos) {
    refuse_key(key);
  }
  std::vector<Subscript> subscripts;
  std::vector<std::string> taken = names_of(outer);
  for (const std::string& part : split(text.substr(open + 1, text.size() - open - 2), ',')) {
    const Subscript& own = subscripts.emplace_back(read_subscript(part, key));
    if (!own.index.empty() && (is_reserved(own.index) || scope_.has(own.index) ||
                               std::ranges::count(taken, own.index) > 0)) {
      throw InputError(key.place, taken_index_message(own.index));
    }
    if (subscripts.size() > most_subscripts) {
      throw InputError(key.place, fmt::format("an array has {} indices at most.", most_subscripts));
    }
    taken.push_back(own.index);
    if (const std::string name = trim(own.first); !own.last && is_name(name) && !scope_.has(name) &&
                                                  !is_reserved(name) &&
                                                  std::ranges::count(taken, name) == 0) {
      throw InputError(key.place,
                       fmt::format(R"(unknown name '{0}'. An index needs its range, as in )"
                                   R"("{1}[{0}=1..3]".)",
                                   name, found.array));
    }
    found.ranged.insert(found.ranged.end(), own.last ? 1 : 0,
                        static_cast<int>(subscripts.size()) - 1);
  }
  add_members(subscripts, {{}, outer}, key.place, found);
  return found;
}

Located KeyReader::substitute(const Located& expression, const IndexValues& indices) {
  if (indices.empty()) {
    return expression;
  }
  if (characters_ += expression.text.size(); characters_ > most_written_out) {
    throw InputError(expression.place,
                     fmt::format("written out, the arrays exceed the limit of {} characters.",
                                 with_commas(most_written_out)));
  }
  const std::vector<Token> tokens = tokenize(expression);
  Located result{"", expression.place};
  std::size_t copied = 0;
  for (std::size_t k = 0; k + 1 < tokens.size(); ++k) {
    const Token& token = tokens[k];
    const std::string& after = tokens[k + 1].text;
    const auto index = token.kind == Token::name ? index_of(indices, token.text) : std::nullopt;
    if (!index || after == "(" || after == "[") {
      continue;
    }
    if (after == "=" && k > 1 && (tokens[k - 2].text == "sum" || tokens[k - 1].text == ",")) {
      throw error_in(expression, token.offset, taken_index_message(token.text));
    }
    // 2i must not become 23.
    const int value = indices[*index].value;
    const bool is_apart = value >= 0 && tokens[k + 1].kind != Token::number &&
                          (k == 0 || tokens[k - 1].kind != Token::number);
    result.text.append(expression.text, copied, token.offset - copied)
        .append(is_apart ? std::to_string(value) : fmt::format("({})", value));
    copied = token.offset + token.text.size();
  }
  result.text.append(expression.text, copied);
  return result;
}

} // namespace shoal
