#include "host/model/xpp/ranges.hpp"

#include "host/base/text.hpp"
#include "host/model/members.hpp"
#include "host/model/parser.hpp"
#include "host/model/xpp/patterns.hpp"
#include "host/model/xpp/statements.hpp"

#include <fmt/core.h>

#include <algorithm>

namespace shoal::xpp {
namespace {

class RangeFinder {
public:
  explicit RangeFinder(ModelSource& source) : source_(source) {}

  void run() {
    take_names();
    index_ = unused("j");
    sum_indices_ = {unused("i"), unused("k"), unused("l")};
    members_ = members_among(
        {&source_.parameters, &source_.state, &source_.pieces, &source_.wiener}, true);
    rename_all();
    for (auto* table : {&source_.parameters, &source_.pieces, &source_.equations}) {
      gather(*table);
    }
    for (auto* table : {&source_.parameters, &source_.state, &source_.pieces, &source_.equations,
                        &source_.outputs, &source_.wiener, &source_.histories}) {
      *table = with_keys(*table);
    }
    source_.events = with_for(source_.events);
  }

private:
  using Members = std::map<std::string, std::string>;

  void take_names() {
    for (const auto* table :
         {&source_.parameters, &source_.state, &source_.pieces, &source_.wiener}) {
      std::ranges::copy(names_of(*table), std::inserter(taken_, taken_.end()));
    }
    std::ranges::copy(names_of(source_.tables), std::inserter(taken_, taken_.end()));
    for (const UserFunction& function : source_.functions) {
      taken_.insert(function.name);
      taken_.insert(function.arguments.begin(), function.arguments.end());
    }
  }

  std::string unused(std::string name) {
    while (is_reserved(name) || is_function(name) || name == "sum" || !taken_.insert(name).second) {
      name += "_";
    }
    return name;
  }

  /// The length of the longest stem that only a number follows, or 0.
  [[nodiscard]] std::size_t stem_length(const std::string& name) const {
    const std::size_t digits = name.find_last_not_of("0123456789") + 1;
    for (std::size_t length = name.size() - 1; length >= std::max<std::size_t>(digits, 1);
         --length) {
      const bool is_index =
          (name[length] != '0' || length + 1 == name.size()) && name.size() - length <= 5;
      if (is_index && source_.stems.contains(lower_case(name.substr(0, length)))) {
        return length;
      }
    }
    return 0;
  }

  /// From x1 to x[1]. The labels of outputs are apart from all other names.
  Members members_among(std::initializer_list<const std::vector<Definition>*> tables,
                        bool are_names) {
    std::map<std::string, std::vector<std::string>> arrays;
    std::set<std::string> all;
    for (const auto* table : tables) {
      for (const Definition& own : *table) {
        all.insert(own.name);
        arrays[lower_case(own.name.substr(0, stem_length(own.name)))].push_back(own.name);
      }
    }
    Members members;
    for (const auto& [stem, names] : arrays) {
      const std::string spelling = names[0].substr(0, stem.size());
      if (stem.empty() || names.size() < 2 || (!are_names && all.contains(spelling))) {
        continue;
      }
      const std::string array = are_names ? unused(spelling) : spelling;
      for (const std::string& name : names) {
        members[name] = member_name(array, {std::stoi(name.substr(stem.size()))});
      }
    }
    return members;
  }

  void rename(Located& expression, const std::vector<std::string>& arguments = {}) const {
    const auto change = [&](const std::string& name) {
      const bool is_member = members_.contains(name) && std::ranges::count(arguments, name) == 0;
      return is_member ? members_.at(name) : name;
    };
    expression.text = with_sums(with_names(expression.text, change), sum_indices_);
  }

  void rename(std::vector<Definition>& table, const Members& keys) const {
    for (Definition& own : table) {
      own.name = keys.contains(own.name) ? keys.at(own.name) : own.name;
      rename(own.expression);
    }
  }

  void rename_all() {
    for (auto* table : {&source_.parameters, &source_.state, &source_.pieces, &source_.equations,
                        &source_.wiener, &source_.histories}) {
      rename(*table, members_);
    }
    rename(source_.outputs, members_among({&source_.outputs}, false));
    for (UserFunction& function : source_.functions) {
      rename(function.body, function.arguments);
    }
    for (EventSource& event : source_.events) {
      if (event.when) {
        rename(*event.when);
      }
      rename(event.resets, members_);
    }
    for (Reaction& reaction : source_.reactions) {
      rename(reaction.rate);
      rename(reaction.changes, members_);
    }
    for (NamedCase& named : source_.cases) {
      rename(named.values, members_);
    }
  }

  /// Brings each array's members together and in order, where a table's order has no meaning.
  static void gather(std::vector<Definition>& table) {
    std::map<std::string, std::size_t> firsts;
    for (const Definition& own : table) {
      firsts.try_emplace(array_of(own.name), firsts.size());
    }
    std::ranges::stable_sort(table, {}, [&](const Definition& own) {
      return std::pair(firsts.at(array_of(own.name)), subscripts_of(own.name));
    });
  }

  [[nodiscard]] std::vector<Definition> with_keys(const std::vector<Definition>& table) const {
    std::vector<Pattern> patterns;
    patterns.reserve(table.size());
    for (const Definition& own : table) {
      patterns.emplace_back(own.expression.text);
    }
    std::vector<Definition> keys;
    for (std::size_t k = 0, count = 0, end = 0; k < table.size(); k += count) {
      const std::string array = array_of(table[k].name);
      const std::optional<Subscripts> subscripts = subscripts_of(table[k].name);
      const int first = subscripts ? subscripts->front() : 0;
      end = std::max(end, k + 1);
      while (subscripts && end < table.size() &&
             table[end].name == member_name(array, {first + static_cast<int>(end - k)})) {
        ++end;
      }
      const std::span<const Pattern> run = std::span(patterns).subspan(k, end - k);
      count = run_length(run);
      keys.push_back(table[k]);
      if (count > 1) {
        keys.back().name = fmt::format("{}[{}={}..{}]", array, index_, first, first + count - 1);
        keys.back().expression.text = text_of_run(run, index_, first);
      }
    }
    return keys;
  }

  [[nodiscard]] std::vector<EventSource> with_for(const std::vector<EventSource>& events) const {
    std::vector<Pattern> patterns;
    for (const EventSource& event : events) {
      std::string text = event.when.value_or(Located()).text;
      for (const auto& [name, value] : event.resets) {
        text += ";" + name + ";" + value.text;
      }
      patterns.emplace_back(text);
    }
    std::vector<EventSource> kept;
    for (std::size_t k = 0, count = 0; k < events.size(); k += count) {
      const std::span<const Pattern> run = std::span(patterns).subspan(k);
      EventSource& event = kept.emplace_back(events[k]);
      count = run_length(run);
      if (count == 1 || !event.when || run[0].numbers == run[1].numbers) {
        count = 1;
        continue;
      }
      const long first = *std::ranges::mismatch(run[0].numbers, run[1].numbers).in1;
      const std::vector<std::string> parts = split(text_of_run(run, index_, first), ';');
      event.ranges = {fmt::format("{}={}..{}", index_, first, first + count - 1),
                      event.when->place};
      event.when->text = parts[0];
      for (std::size_t r = 0; r < event.resets.size(); ++r) {
        event.resets[r] = {parts[2 * r + 1], {parts[2 * r + 2], event.when->place}};
      }
    }
    return kept;
  }

  ModelSource& source_;
  std::set<std::string> taken_;
  Members members_;
  std::string index_;
  std::vector<std::string> sum_indices_;
};

} // namespace

ModelSource with_ranges(ModelSource source) {
  RangeFinder(source).run();
  return source;
}

} // namespace shoal::xpp
