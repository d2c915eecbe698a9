// From the text of an .ode file to its statements, one for each member of an array.
#pragma once

#include "host/model/source.hpp"

namespace shoal::xpp {

struct Statement {
  enum Origin { single, range, block };

  Located line;        ///< Trimmed, and with each index written out.
  std::string comment; ///< What follows a '#', which XPPAUT reads in some statements.
  bool is_indented = false;
  Origin origin = single;
  bool has_brackets = false; ///< In the file.
};

/// The statements up to `done`: files included, continued lines joined and arrays written out. The
/// rows of a Markov variable join its statement. The arrays' names go into the source's `stems`.
std::vector<Statement> statements_of(ModelSource& source);

/// The first word in lower case, if the line is a statement such as "par a=1" and no formula.
std::string keyword_of(const std::string& line);

std::string without_spaces(std::string text);

/// Repeats count once, and a line or a file with very many warnings gives only its first.
void warn(ModelSource& source, const Place& place, const std::string& text);

} // namespace shoal::xpp
