// The lists of an .ode file, such as "a=1, b=2 c=3", and their numbers.
#pragma once

#include "host/model/xpp/statements.hpp"

namespace shoal::xpp {

struct Item {
  std::string name;
  Located value; ///< Empty after a name alone.
  bool has_space_before_equals = false;
  bool has_space_after_equals = false;
  bool follows_tab = false; ///< And no space or comma, so that XPPAUT never sees it.
  bool is_in_comment = false;
  bool touches_tab = false; ///< Which hides an option, whatever stands before the tab.
};

/// XPPAUT knows no comment within a list, so the items after a '#' or a '%' come too.
std::vector<Item> items_of(const Located& list, const std::string& comment = "");

/// As much of the text as is a number, as C's atof reads it.
double leading_number(const std::string& text);

bool is_plain_number(const std::string& text);

/// The number that XPPAUT reads. A warning says if that is not all of the text.
double number_of(const Item& item, ModelSource& source);

} // namespace shoal::xpp
