// sum, shift and the networks of `special`, which the translator writes out term by term.
#include "host/base/text.hpp"
#include "host/model/xpp/translator.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cmath>

namespace shoal::xpp {
namespace {

constexpr int most_terms = 3000;

/// Always in parentheses, by which `convert` knows a sum again.
class Total {
public:
  void add(const Phrase& term) {
    terms_ += (terms_.empty() ? "" : " + ") + term.at_least(Phrase::product);
  }
  [[nodiscard]] Phrase phrase() const { return {terms_.empty() ? "0" : "(" + terms_ + ")"}; }

private:
  std::string terms_;
};

int count_in(const std::string& word) {
  return static_cast<int>(std::clamp<double>(leading_number(word), 0, most_terms));
}

} // namespace

/// Without its fraction, as C converts it.
int Translator::index_in(const Tree& tree) {
  Values values;
  Situation fixed = now_;
  fixed.mode = Mode::number;
  fixed.values = &values;
  fixed.is_index = true;
  if (now_.mode != Mode::number && now_.time) {
    fail("an index within a table's formula is something that shoal cannot run.");
  }
  return static_cast<int>(std::clamp(number_in(within(fixed, tree)), -1e9, 1e9));
}

Phrase Translator::index_value() {
  if (!now_.frame.index) {
    need_caller();
    return {"0"};
  }
  if (*now_.frame.index != last_index_) {
    warn(source_, now_.place,
         "after an inner sum, XPPAUT leaves i' at that sum's last index. shoal goes back to the "
         "index of the outer sum.");
  }
  return Phrase::of(*now_.frame.index);
}

Phrase Translator::summed(const Tree& call) {
  if (call.parts.size() != 3) {
    fail("a sum is written as in sum(0,9)of(shift(x0,i')).");
  }
  const int first = index_in(call.parts[0]);
  const int last = index_in(call.parts[1]);
  if (last - first >= most_terms) {
    fail(fmt::format("the limit for a sum is {} terms.", with_commas(most_terms)));
  }
  Situation term = now_;
  Total total;
  for (int index = first; index <= last; ++index) {
    term.frame.index = last_index_ = index;
    total.add(within(term, call.parts[2]));
  }
  return total.phrase();
}

/// What lies `offset` places after a name in XPPAUT's memory.
Phrase Translator::stored_after(const std::string& first, int offset) {
  need_caller(); // An argument could hide the name that this finds.
  const Symbol* symbol = file_.find(first);
  if (symbol == nullptr || symbol->role > Symbol::markov) {
    fail(fmt::format("shift and delay start from a variable or a parameter, and '{}' is none.",
                     excerpt(first)));
  }
  const auto rank = [](const Symbol* own) {
    return std::pair(std::max(own->role, Symbol::wiener), own);
  };
  if (stores_[1].empty()) {
    for (const Symbol& own : file_.symbols) {
      if (own.role <= Symbol::markov) {
        stores_.at(own.role >= Symbol::variable ? 1 : 0).push_back(&own);
      }
    }
    std::ranges::sort(stores_[1], {}, rank);
  }
  const bool is_variable = symbol->role >= Symbol::variable;
  const std::vector<const Symbol*>& store = stores_.at(is_variable ? 1 : 0);
  const auto place =
      std::ranges::lower_bound(store, rank(symbol), {}, rank) - store.begin() + offset;
  if (place >= 0 && place < std::ssize(store)) {
    return value_of(*store[place]);
  }
  warn(source_, now_.place,
       fmt::format("a shift from {} leaves the names of the file. It gives {}.", symbol->name,
                   is_variable && place == -1 ? "t, as in XPPAUT" : "0"));
  return is_variable && place == -1 ? translate_name("t") : Phrase{"0"};
}

Phrase Translator::weight(const std::string& table, int row) {
  const Symbol* symbol = file_.find(table);
  if (symbol == nullptr || symbol->role != Symbol::table || row >= table_of(*symbol).rows) {
    fail(fmt::format("a network needs '{}' to be a table of at least {}.", excerpt(table),
                     count_of(row + 1, "value")));
  }
  work_ += 1000;
  return table_row(*symbol, row);
}

/// conv(ends, n, m, w, u) is the sum of w(j) u(i + j) over j from -m to m.
Phrase Translator::convolved(const std::vector<std::string>& words, int member) {
  const int count = count_in(words[1]);
  const int reach = count_in(words[2]);
  Total total;
  for (int j = -reach; j <= reach && member < count; ++j) {
    int k = member + j;
    if (words[0].starts_with('p')) {
      k = (k % count + count) % count;
    } else if (words[0].starts_with('e') && std::abs(k) < 2 * count) {
      k = std::abs(k) < count ? std::abs(k) : std::abs(2 * count - 2 - std::abs(k));
    }
    if (k >= 0 && k < count) {
      total.add(joined(weight(words[3], j + reach), "*", stored_after(words[4], k)));
    }
  }
  return total.phrase();
}

/// mmult(n, m, w, u) has m sums of n terms, and sparse(n, m, w, places, u) has n sums of m.
Phrase Translator::network_value(const Symbol& network, const Tree& call) {
  need_caller();
  const std::string text = lower_case(without_spaces(network.formula.text));
  const std::size_t open = std::min(text.find('('), text.size());
  const std::string kind = text.substr(0, open);
  const std::vector<std::string> words =
      split(text.substr(std::min(open + 1, text.size()), text.find(')') - open - 1), ',');
  const bool is_sparse = kind == "sparse" && words.size() == 5;
  const bool convolves = kind == "conv" && words.size() == 5 && words[0].find_first_of("ep0z") == 0;
  if (!convolves && !is_sparse && (kind != "mmult" || words.size() != 4)) {
    throw InputError(
        network.formula.place,
        fmt::format("shoal cannot run this special term ({}). It has conv(ends,n,m,w,u), "
                    "mmult(n,m,w,u) and sparse(n,m,w,places,u).",
                    excerpt(kind)));
  }
  const int member = index_in(call.parts[0]);
  uses_.last_temporary = &network; // XPPAUT computes networks after all temporaries.
  if (member < 0 || (!convolves && member >= count_in(words[is_sparse ? 0 : 1]))) {
    return {"0"};
  }
  if (convolves) {
    return convolved(words, member);
  }
  const int terms = count_in(words[is_sparse ? 1 : 0]);
  Total total;
  for (int j = 0; j < terms; ++j) {
    const int row = member * terms + j;
    const Phrase factor = weight(words[2], row);
    const int k =
        is_sparse ? index_in({Tree::call, words[3], {{Tree::number, std::to_string(row)}}}) : j;
    if (k >= 0) {
      total.add(joined(factor, "*", stored_after(words.back(), k)));
    }
  }
  return total.phrase();
}

} // namespace shoal::xpp
