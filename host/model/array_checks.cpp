#include "host/model/array_checks.hpp"

#include "host/base/text.hpp"
#include "host/model/array_values.hpp"

#include <fmt/core.h>

namespace shoal {
namespace {

void check_override(const Key& key, const std::set<Subscripts>& covered, bool is_list,
                    const Place& place) {
  Subscripts own = key.members.at(0).subscripts;
  bool fits = covered.contains(own) || own.empty();
  for (int& subscript : own) {
    for (const int step : {-1, 1}) {
      subscript += step;
      fits = fits || (!is_list && covered.contains(own));
      subscript -= step;
    }
  }
  if (!fits) {
    throw InputError(place, fault_of_member(member_name(key.array, own),
                                            {member_name(key.array, *covered.begin()),
                                             member_name(key.array, *covered.rbegin())})
                                .value_or(""));
  }
}

} // namespace

void check_overrides(const std::vector<Definition>& given, KeyReader keys, ModelSource& source) {
  std::map<std::string, std::vector<Definition>> broad;
  for (const Definition& own : given) {
    if (own.name.find("..") != std::string::npos || is_listed(own.expression.text)) {
      broad[trim(array_of(own.name))].push_back(own);
    }
  }
  std::map<std::string, std::set<Subscripts>> covered;
  for (const auto& [array, definitions] : broad) {
    for (const auto& [name, value] : definitions) {
      Key key = keys.read({name, value.place});
      if (is_listed(value.text)) {
        listed_values(value, key, source);
      }
      for (const KeyMember& member : key.members) {
        covered[array].insert(member.subscripts);
      }
    }
  }
  for (const auto& [name, value] : given) {
    const std::string array = trim(array_of(name));
    if (covered.contains(array) && name.find("..") == std::string::npos && !is_listed(value.text)) {
      check_override(keys.read({name, value.place}), covered.at(array),
                     broad.at(array)[0].name == array, value.place);
    }
  }
}

void check_arrays(const ModelSource& source) {
  std::map<std::string, const Definition*> firsts;
  for (const auto* table : {&source.parameters, &source.state, &source.pieces, &source.wiener}) {
    for (const Definition& own : *table) {
      const Definition& first = *firsts.try_emplace(array_of(own.name), &own).first->second;
      if (subscripts_of(first.name).value_or(Subscripts()).size() !=
          subscripts_of(own.name).value_or(Subscripts()).size()) {
        throw InputError(
            own.expression.place,
            fmt::format(
                "'{}' does not go with '{}' at {}. Rename one, or give both as many indices.",
                printable(own.name), printable(first.name), first.expression.place.to_string()));
      }
    }
  }
}

void warn_of_unread_values(ModelSource& source, const Symbols& symbols) {
  for (const auto& [array, file] : source.array_files) {
    const std::vector<Subscripts> members = members_among(array, names_of(source.parameters));
    for (std::size_t k = 0; !members.empty() && k < members[0].size(); ++k) {
      std::set<int> read;
      for (const Subscripts& member : members) {
        if (symbols.is_read(member_name(array, member))) {
          read.insert(member[k]);
        }
      }
      if (!read.empty() && !read.contains(members.back()[k])) {
        source.warnings.push_back(fmt::format("{}: the model never reads the last {} of '{}', "
                                              "which has the members {}. If the file's first holds "
                                              "labels, remove it, or start each with a letter.",
                                              file,
                                              members[0].size() == 1 ? "value"
                                              : k == 0               ? "row"
                                                                     : "column",
                                              array,
                                              extent_of(array, names_of(source.parameters))));
      }
    }
  }
}

} // namespace shoal
