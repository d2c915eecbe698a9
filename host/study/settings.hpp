// Typed settings. A struct that derives from Settings declares each flag once, as a member:
//
//   Count bins = count("bins", "N", "Bins of the histogram");
//
// That line gives the help, the key in files and the parser. The text is parsed when the struct is
// made. A fault in it is thrown when the value is used, since a model's [defaults] may hold flags
// that a study ignores.
#pragma once

#include "host/io/layout.hpp"
#include "host/model/model.hpp"
#include "host/study/flag_text.hpp"
#include "host/study/parse.hpp"

#include <exception>
#include <memory>

namespace shoal {

/// Whether a flag was given, and where.
class Given {
public:
  Given(std::string name, const FlagText& text, std::shared_ptr<Attributes> used);

  [[nodiscard]] const std::string& name() const { return name_; }
  /// The one that prevails.
  [[nodiscard]] Layer layer() const { return layer_; }
  [[nodiscard]] bool is_given() const { return layer_ != Layer::none; }
  /// Not merely suggested by the model.
  [[nodiscard]] bool is_from_user() const { return layer_ >= Layer::config_file; }
  /// Whether it is given, and no less directly than the other.
  [[nodiscard]] bool prevails_over(const Given& other) const {
    return is_given() && layer_ >= other.layer_;
  }
  /// The text that prevails. Without one, the place is the flag's name.
  [[nodiscard]] const Located& text() const { return text_; }
  [[nodiscard]] const Place& place() const { return text_.place; }

  /// Makes the value that the study uses an attribute of the result.
  void record(Attribute value) const { (*used_)[name_] = std::move(value); }

private:
  std::string name_;
  Layer layer_ = Layer::none;
  Located text_;
  std::shared_ptr<Attributes> used_;
};

template <class T>
class Setting : public Given {
public:
  struct Value {
    Layer layer;
    Located text;
    std::optional<T> parsed{};
    std::exception_ptr fault{};

    const T& operator*() const {
      if (fault) {
        std::rethrow_exception(fault);
      }
      return parsed.value();
    }
  };

  template <class Parse>
  Setting(Given given, const FlagText::Layers& layers, Parse parse) : Given(std::move(given)) {
    for (const auto& [layer, texts] : layers) {
      for (const Located& text : texts) {
        Value& value = values_.emplace_back(Value{layer, text});
        try {
          value.parsed.emplace(parse(text));
        } catch (const InputError&) {
          value.fault = std::current_exception();
        }
      }
    }
  }

  /// The value that prevails. It must be given.
  [[nodiscard]] const T& value() const { return *values_.at(values_.size() - 1); }
  /// For a repeatable flag: the values of all layers, the one that prevails last,
  [[nodiscard]] const std::vector<Value>& in_all_layers() const { return values_; }
  /// or of that one alone.
  [[nodiscard]] std::vector<Value> in_top_layer() const {
    std::vector<Value> top = values_;
    std::erase_if(top, [&](const Value& value) { return value.layer != layer(); });
    return top;
  }

private:
  std::vector<Value> values_;
};

// The functions that take a fallback check the value, and record it.

struct Number : Setting<double> {
  // NOLINTBEGIN(modernize-use-nodiscard): one may be called for the check alone
  double positive(double fallback) const;
  double non_negative(double fallback) const;
};

struct Count : Setting<std::optional<std::int64_t>> {
  std::int64_t within(std::int64_t fallback, std::int64_t least, std::int64_t most) const;
};

struct Word : Setting<std::string> {
  /// The word's position among the choices.
  int among(int fallback, const std::vector<std::string>& choices) const;
  // NOLINTEND(modernize-use-nodiscard)
};

struct Switch : Setting<bool> {
  [[nodiscard]] bool is_on() const { return is_given() && value(); }
  void record_if_on() const;
};

/// An expression in the model's names. The model parses it, along with its own.
class Extra {
public:
  Extra() = default;
  /// Adds it to a model that is yet to be built.
  Extra(ModelSource& source, Located expression);
  /// The same for the text of a flag, which is recorded. Empty if the flag is not given.
  Extra(ModelSource& source, const Given& flag);

  explicit operator bool() const { return index_ >= 0; }
  [[nodiscard]] NodeId node(const Model& model) const { return model.extras.at(index_); }
  /// The same for one that may depend on parameters only.
  [[nodiscard]] NodeId fixed_node(const Model& model) const;

private:
  int index_ = -1;
};

class Settings {
public:
  /// `used` collects what the settings record.
  explicit Settings(FlagText text = {},
                    std::shared_ptr<Attributes> used = std::make_shared<Attributes>())
      : text_(std::move(text)), used_(std::move(used)) {}

  /// In the order of their declaration.
  [[nodiscard]] const std::vector<Flag>& flags() const { return flags_; }

  /// Declares a flag whose value `parse(located)` reads.
  template <class Parse>
  auto parsed(Flag flag, Parse parse) {
    const FlagText::Layers layers = text_.layers(flag.name);
    return Setting<std::invoke_result_t<Parse, Located>>(declare(std::move(flag)), layers, parse);
  }
  Number number(const char* name, const char* form, const char* help);
  Count count(const char* name, const char* form, const char* help);
  Word word(const char* name, const char* form, std::string help);
  Switch toggle(const char* name, const char* help);
  /// A flag whose value is text by nature: a file's name, or an expression for the model.
  Given text(const char* name, const char* form, const char* help);

private:
  Given declare(Flag flag);

  FlagText text_;
  std::shared_ptr<Attributes> used_;
  std::vector<Flag> flags_;
};

} // namespace shoal
