// Expressions in the cells of a grid. Nothing is integrated: a variable has its starting value.
#include "host/analysis/curve/curve.hpp"

#include "host/analysis/curve/default_axis.hpp"
#include "host/base/text.hpp"
#include "host/model/rates.hpp"
#include "host/run/terms.hpp"
#include "host/study/analysis.hpp"

#include <algorithm>
#include <numeric>

namespace shoal {
namespace {

/// LABEL=EXPRESSION, or an expression that is its own label.
Definition parse_curve(const Located& given) {
  const std::string& text = given.text;
  const std::size_t equals = text.find('=');
  const bool has_label =
      equals != std::string::npos && equals > 0 &&
      std::count(text.data(), &text[equals], '(') <= std::count(text.data(), &text[equals], ')') &&
      text.find_first_of("<>!", equals - 1) != equals - 1 && text.compare(equals, 2, "==") != 0 &&
      !trim(text.substr(0, equals)).empty();
  return {trim(has_label ? text.substr(0, equals) : text),
          {trim(has_label ? text.substr(equals + 1) : text), given.place}};
}

struct CurveSettings : CommandSettings {
  using CommandSettings::CommandSettings;

  Setting<Definition> of =
      parsed({"of", "[NAME=]EXPR",
              "An expression, which may hold dx/dt or x_next (default: the rates)", true},
             parse_curve);
  std::vector<std::string> labels;
  std::vector<Extra> expressions;

  [[nodiscard]] Traits traits() const override {
    return {.noise = Traits::ignored, .steps = false, .varies_time = true};
  }
  void amend(ModelSource& source) override {
    if (of.layer() <= Layer::model_defaults) { // What [defaults] gives all commands is measure's.
      return;
    }
    std::vector<std::string> texts;
    for (const auto& given : of.in_top_layer()) {
      if (std::ranges::count(labels, (*given).name) > 0) {
        throw InputError(given.text.place,
                         "this quantity, or its name, is given twice. Keep one of the two.");
      }
      labels.push_back((*given).name);
      expressions.emplace_back(source, (*given).expression);
      texts.push_back(trim(given.text.text));
    }
    of.record(texts);
  }
  [[nodiscard]] std::unique_ptr<Analysis> prepare(Setup& setup) const override;
};

class ExpressionCurves : public Analysis {
public:
  ExpressionCurves(Setup& setup, const CurveSettings& settings) : Analysis(setup) {
    std::vector<std::string> labels = settings.labels;
    for (const Extra& expression : settings.expressions) {
      terms_.push_back(expression.node(setup.model));
    }
    for (int i = 0; i < setup.model.size() && settings.labels.empty(); ++i) {
      labels.push_back(rate_name(setup.model, i));
      terms_.push_back(rate_of(setup.model, i));
    }
    for (Axis& axis : layout_.grid) {
      axis.description = axis.name; // A variable is no start here.
    }
    layout_.axes = {{.name = "quantity", .description = "quantity", .labels = labels}};
    value_ = layout_.add({"value", "the expression; NaN where it is not finite", {"quantity"}});
  }

  [[nodiscard]] std::optional<KernelSpec> kernel() const override { return std::nullopt; }
  [[nodiscard]] Extent extent() const override {
    return {static_cast<double>(setup_.grid.cells()), 1};
  }

  [[nodiscard]] std::optional<Pass> pass(std::int64_t number, Partial& /*given*/) const override {
    if (number > 0) {
      return std::nullopt;
    }
    return make_pass<Nothing>({setup_.grid.cells(), 1, std::ssize(terms_) + 1},
                              std::bind_front(&ExpressionCurves::compute, this), write_as_cells);
  }

private:
  [[nodiscard]] Cells compute(Batch& batch, Span span) const {
    Cells cells;
    // Every term of the model may take a column, so few cells go at a time.
    for_each_block(span.count, 256, [&](Span block) {
      add_cells({span.first + block.first, block.count}, cells);
      batch.count_on_host(static_cast<double>(block.count));
    });
    return cells;
  }

  void add_cells(Span span, Cells& cells) const {
    std::vector<std::int64_t> numbers(span.count);
    std::iota(numbers.begin(), numbers.end(), span.first);
    CellValues values(setup_.model, setup_.grid, numbers);
    Evaluator evaluate = term_evaluator(
        setup_.model, values, [&](int i) { return values.start(i); },
        setup_.grid.column("t", numbers).value_or(Column{{0}}));
    std::vector<double>& out = cells[value_];
    for (std::size_t cell = 0; cell < numbers.size(); ++cell) {
      int status = kernel::ok;
      for (const NodeId term : terms_) {
        const double value = evaluate(term)[cell];
        out.push_back(std::isfinite(value) ? value : NAN);
        status = std::isfinite(value) ? status : kernel::not_a_number_status;
      }
      cells[status_dataset].push_back(status);
    }
  }

  std::vector<NodeId> terms_;
  DatasetId value_;
};

std::unique_ptr<Analysis> CurveSettings::prepare(Setup& setup) const {
  const SharedSettings& shared = setup.settings;
  for (const Number* flag : {&shared.time, &shared.transient}) {
    if (flag->is_from_user()) {
      throw InputError(flag->place(), "curve follows no trajectory. Give t its values with --vary "
                                      "t=0:10:200, or use simulate.");
    }
  }
  if (setup.is_single() && shared.precision.is_from_user()) {
    throw InputError(shared.precision.place(),
                     "curve computes in double precision. Leave this out.");
  }
  shared.precision.record("double");
  add_default_axis(setup);
  return std::make_unique<ExpressionCurves>(setup, *this);
}

} // namespace

Command curve_command() {
  return {"curve", "Rates, or any expressions, against a variable or a parameter",
          R"(shoal curve allee-logistic --vary X=0.01:1.2:400 --of "dX/dt / X" -o growth.h5)",
          read_settings<CurveSettings>};
}

} // namespace shoal
