#include "host/model/arrays.hpp"

#include "host/base/append.hpp"
#include "host/base/text.hpp"
#include "host/model/array_checks.hpp"
#include "host/model/array_values.hpp"
#include "host/model/lexer.hpp"
#include "host/model/model.hpp"
#include "host/model/symbols.hpp"
#include "host/model/table_files.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <utility>

namespace shoal {
namespace {

bool is_plain(const Definition& definition) {
  return definition.name.find('[') == std::string::npos && !is_listed(definition.expression.text);
}

/// The names that the ends of ranges may use: those that belong to no array.
class KnownNames : public Symbols {
public:
  KnownNames(const ModelSource& known, const ModelSource& all, Graph& graph)
      : Symbols(known, graph) {
    for (const auto* definitions : {&all.parameters, &all.state, &all.pieces, &all.wiener}) {
      std::ranges::copy(names_of(*definitions), std::inserter(taken_, taken_.end()));
    }
  }
  [[nodiscard]] bool has(const std::string& name) const override { return taken_.contains(name); }

private:
  std::set<std::string> taken_;
};

ModelSource part_for_ranges(const ModelSource& source) {
  ModelSource part;
  std::ranges::copy_if(source.parameters, std::back_inserter(part.parameters), is_plain);
  std::ranges::copy_if(source.state, std::back_inserter(part.state), is_plain);
  std::ranges::copy_if(source.pieces, std::back_inserter(part.pieces), is_plain);
  part.functions = source.functions;
  return part;
}

/// One member of one of a table's keys.
struct Written {
  std::string name;
  std::size_t key = 0;
  std::size_t member = 0;
};

/// A key with fewer ranges overrides one with more, and takes that one's place in the order.
std::vector<Written> resolve_keys(const std::vector<Key>& keys, const std::vector<Place>& places) {
  std::map<std::string, std::map<std::size_t, Written>> claims; // By the key's breadth.
  std::vector<Written> all;
  for (std::size_t k = 0; k < keys.size(); ++k) {
    for (std::size_t m = 0; m < keys[k].members.size(); ++m) {
      const Subscripts& subscripts = keys[k].members[m].subscripts;
      const Written& own = all.emplace_back(Written{member_name(keys[k].array, subscripts), k, m});
      const auto [known, is_new] = claims[own.name].try_emplace(keys[k].breadth(), own);
      if (!is_new && !subscripts.empty()) {
        throw InputError(places[k],
                         fmt::format("'{}' is already given at {}. Only a key with fewer "
                                     "ranges overrides another.",
                                     own.name, places[known->second.key].to_string()));
      }
    }
    if (all.size() > max_members && !keys[k].ranged.empty()) {
      throw InputError(places[k],
                       fmt::format("the limit is {} members.", with_commas(max_members)));
    }
  }
  std::vector<Written> kept;
  for (const Written& own : all) {
    if (const auto& rivals = claims.at(own.name);
        keys[own.key].breadth() == rivals.rbegin()->first) {
      kept.push_back(rivals.size() == 1 ? own : rivals.begin()->second);
    }
  }
  return kept;
}

class Expander {
public:
  explicit Expander(ModelSource& source) : source_(source) {}

  void run() {
    const std::vector<Definition> parameters = source_.parameters;
    source_.parameters = expand(parameters);
    check_overrides(parameters, KeyReader(graph_, names_), source_);
    source_.state = expand(source_.state);
    source_.pieces = expand(source_.pieces);
    expand_outputs();
    expand_wiener();
    check_arrays(source_);
    wholes_ = names_of(source_.state);
    source_.equations = expand(source_.equations);
    source_.histories = expand(source_.histories);
    source_.angles = expand(source_.angles);
    expand_noise();
    expand_bounds();
    source_.reactions = copies_of(source_.reactions, max_processes, "reactions");
    source_.events = copies_of(source_.events, max_events, "events");
    source_.structural.merge(std::set(names_.structural()));
  }

  std::vector<Definition> change(const Definition& given) {
    wholes_ = names_of(source_.parameters);
    append(wholes_, names_of(source_.state));
    std::vector<Definition> members = expand({given});
    source_.structural.merge(std::set(names_.structural()));
    return members;
  }

private:
  /// The bare name of an array that is already there stands for all its members.
  Key read_key(const std::string& name, const Place& place, const IndexValues& outer = {}) {
    const bool is_bare = name.find('[') == std::string::npos;
    std::optional<Key> whole = is_bare ? whole_array(name, wholes_, outer) : std::nullopt;
    return whole ? std::move(*whole) : keys_.read({name, place}, outer);
  }

  std::vector<Definition> expand(const std::vector<Definition>& definitions,
                                 const IndexValues& outer = {}) {
    std::vector<Key> keys;
    std::vector<Place> places;
    std::vector<std::vector<Located>> lists;
    for (const auto& [name, value] : definitions) {
      keys.push_back(read_key(name, places.emplace_back(value.place), outer));
      lists.push_back(is_listed(value.text) ? listed_values(value, keys.back(), source_)
                                            : std::vector<Located>());
    }
    std::vector<Definition> written;
    for (const auto& [name, key, member] : resolve_keys(keys, places)) {
      written.push_back({name, keys_.substitute(lists[key].empty() ? definitions[key].expression
                                                                   : lists[key][member],
                                                keys[key].members[member].indices)});
    }
    return written;
  }

  /// An output's name is free text, such as "mass [kg]", unless it belongs to a range.
  void expand_outputs() {
    std::set<std::string> arrays;
    for (const auto& [name, value] : source_.outputs) {
      if (is_listed(value.text) || (name.find("..") != std::string::npos && name.ends_with(']') &&
                                    name.find('=') != std::string::npos)) {
        arrays.insert(array_of(name));
      }
    }
    std::vector<Definition> written;
    for (const Definition& output : source_.outputs) {
      const std::string array = array_of(output.name);
      if (!arrays.contains(array)) {
        written.push_back(output);
      } else if (&output == &*std::ranges::find(source_.outputs, array, [](const Definition& own) {
                   return array_of(own.name);
                 })) {
        std::vector<Definition> own = source_.outputs;
        std::erase_if(own, [&](const Definition& other) { return array_of(other.name) != array; });
        append(written, expand(own));
      }
    }
    source_.outputs = std::move(written);
  }

  void expand_wiener() {
    for (Definition& noise : source_.wiener) {
      noise.expression.text = "0";
    }
    source_.wiener = expand(source_.wiener);
  }

  void expand_noise() {
    std::vector<std::vector<NoiseTerm>> groups; // The terms of one key.
    std::vector<Key> keys;
    std::vector<Place> places;
    for (const NoiseTerm& term : source_.noise) {
      if (groups.empty() || groups.back()[0].variable != term.variable) {
        groups.emplace_back();
        keys.push_back(read_key(term.variable, places.emplace_back(term.coefficient.place)));
      }
      groups.back().push_back(term);
    }
    source_.noise.clear();
    for (const auto& [name, key, member] : resolve_keys(keys, places)) {
      const IndexValues& indices = keys[key].members[member].indices;
      for (const NoiseTerm& term : groups[key]) {
        add_noise(name, term, indices);
      }
    }
  }

  /// The name of a process is free text too, except for an array's members.
  void add_noise(const std::string& variable, const NoiseTerm& term, const IndexValues& indices) {
    const std::size_t open = term.process.find('[');
    if (!subscripts_of(variable) || open == std::string::npos) {
      source_.noise.push_back(
          {variable, term.process, keys_.substitute(term.coefficient, indices)});
      return;
    }
    const Place& place = term.coefficient.place;
    for (const KeyMember& process :
         keys_.read({"w" + term.process.substr(open), place}, indices).members) {
      source_.noise.push_back({variable, member_name(array_of(term.process), process.subscripts),
                               keys_.substitute(term.coefficient, process.indices)});
    }
  }

  void substitute(std::optional<Located>& expression, const IndexValues& indices) {
    if (expression) {
      expression = keys_.substitute(*expression, indices);
    }
  }

  void expand_bounds() {
    const std::vector<Bound> bounds = std::exchange(source_.bounds, {});
    std::vector<Key> keys;
    std::vector<Place> places;
    keys.reserve(bounds.size());
    for (const Bound& bound : bounds) {
      keys.push_back(read_key(bound.variable, places.emplace_back(bound.place)));
    }
    for (const auto& [name, key, member] : resolve_keys(keys, places)) {
      Bound& bound = source_.bounds.emplace_back(bounds[key]);
      bound.variable = name;
      substitute(bound.lower, keys[key].members[member].indices);
      substitute(bound.upper, keys[key].members[member].indices);
    }
  }

  /// Changes that fall on one member add up, as those of n[i] and n[j] do where i = j.
  Reaction copy_of(const Reaction& reaction, const IndexValues& indices) {
    Reaction copy{keys_.substitute(reaction.rate, indices), {}, {}};
    for (const Definition& change : reaction.changes) {
      for (const Definition& own : expand({change}, indices)) {
        if (const auto known = index_of(copy.changes, own.name)) {
          std::string& text = copy.changes[*known].expression.text;
          text = fmt::format("({}) + ({})", text, own.expression.text);
        } else if (copy.changes.size() <= max_variables) { // More than that cannot all exist.
          copy.changes.push_back(own);
        }
      }
    }
    return copy;
  }

  EventSource copy_of(EventSource event, const IndexValues& indices) {
    substitute(event.when, indices);
    substitute(event.period, indices);
    for (Located& time : event.times) {
      time = keys_.substitute(time, indices);
    }
    event.resets = expand(event.resets, indices);
    event.ranges.reset();
    return event;
  }

  template <class Item>
  std::vector<Item> copies_of(const std::vector<Item>& items, std::size_t most, const char* noun) {
    std::vector<Item> copies;
    for (const Item& item : items) {
      if (!item.ranges) {
        copies.push_back(copy_of(item, {}));
        continue;
      }
      const auto& [text, place] = *item.ranges;
      if (text.find('=') == std::string::npos || text.find("..") == std::string::npos) {
        throw InputError(place, R"('for' takes ranges, as in for = "i=1..3" or "i=1..3, j=1..3".)");
      }
      const Key key = keys_.read({"for[" + text + "]", place});
      if (copies.size() + key.members.size() > most) {
        throw InputError(place, fmt::format("this makes {} {}, and the limit is {}.",
                                            copies.size() + key.members.size(), noun, most));
      }
      for (const KeyMember& member : key.members) {
        copies.push_back(copy_of(item, member.indices));
      }
    }
    return copies;
  }

  ModelSource& source_;
  ModelSource known_ = part_for_ranges(source_);
  Graph graph_;
  KnownNames names_{known_, source_, graph_};
  KeyReader keys_{graph_, names_};
  std::vector<std::string> wholes_;
};

} // namespace

void write_out(ModelSource& source) {
  if (!std::exchange(source.is_written_out, true)) {
    Expander(source).run();
    read_table_files(source);
    std::set<std::string> seen; // A file may be read twice.
    std::erase_if(source.warnings,
                  [&](const std::string& own) { return !seen.insert(own).second; });
  }
}

std::vector<Definition> members_changed(ModelSource& source, const Definition& change) {
  const bool is_single =
      index_of(source.parameters, change.name) || index_of(source.state, change.name);
  return is_single ? std::vector{change} : Expander(source).change(change);
}

} // namespace shoal
