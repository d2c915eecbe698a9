// What `orbit` and `basins` record of a cell once it is decided.
#pragma once

#include "kernels/decision/own_time.hpp"
#include "kernels/observers/orbit.hpp"

namespace shoal::kernel {

template <class Model, class R>
struct RecordingObserver : TaskObserver<Model, R> {
  using TaskObserver<Model, R>::TaskObserver;
  using TaskObserver<Model, R>::get;

  [[nodiscard]] SHOAL_INLINE Wide<R> steps() const {
    return get(Value::work) - get(Value::task_work);
  }
  /// Whether the orbit has been closed, so that its period is known.
  [[nodiscard]] SHOAL_INLINE auto is_closed() const {
    const Grounds closed =
        count_reads(this->model.model) > 0 ? Grounds::returns : Grounds::multipliers;
    return get(Value::grounds) == Wide<R>(static_cast<int>(closed));
  }
  /// Before the first step, sets a row to the number of the next multiple of a period.
  SHOAL_INLINE void start_strobe(int row, Wide<R> period) const {
    this->columns.store_where(this->active && narrow<R>(steps() == Wide<R>(0)), row,
                              floor(get(Value::task_time) / period * Wide<R>(1 + 1e-12)) +
                                  Wide<R>(1));
  }
};

/// Fills the rows of Orbit, in their first part.
struct RecordOrbit {
  static constexpr bool takes_noise = false;

  struct Settings {
    Orbit::Settings orbit;
    int samples;  ///< The returns that are wanted of a closed orbit. Any other fills the ring.
    bool repeats; ///< Whether its laps may stand for all those.
  };

  template <class Stepper, class Model, class R>
  struct Recorder : RecordingObserver<Model, R> {
    static constexpr Output output = Output::events;
    Orbit::Recorder<Model, R> orbit;
    int samples;

    SHOAL_INLINE Recorder(Gauged<Model, R>& gauged, const Columns<R>& columns,
                          const Settings& settings, double* store)
        : RecordingObserver<Model, R>(gauged, columns), orbit{{},
                                                              gauged.model,
                                                              columns,
                                                              settings.orbit,
                                                              settings.orbit.rows(gauged.size()),
                                                              store},
          samples(settings.samples) {
      orbit.reach = R(8) * columns.load(this->rows.of(Each::scale, settings.orbit.observed));
      orbit.noise = R(8) * columns.load(this->rows.of(Each::noise, settings.orbit.observed));
      if (settings.repeats) {
        end_after_laps();
      }
    }

    /// The returns repeat with a closed orbit, unless they are strobes that do not fit its period.
    SHOAL_INLINE void end_after_laps() const {
      using W = Wide<R>;
      const W period = this->get(Value::period);
      const W strobes = period / this->columns.template load<W>(orbit.rows.period());
      const W misfit =
          orbit.settings.returns == Orbit::by_strobe ? abs(round(strobes) / strobes - W(1)) : W(0);
      const Mask<R> repeats = this->columns.load(status_row) == R(ok) &&
                              narrow<R>(this->is_closed() && misfit <= W(1e-13));
      this->set(repeats, Value::until, fma(W(Orbit::laps), period, this->get(Value::task_time)));
      this->columns.store_where(repeats, orbit.rows.claim(), R(1));
    }

    template <class Path>
    SHOAL_INLINE void begin_leg(Path& path, i64 index) {
      TaskObserver<Model, R>::begin_leg(path, index);
      this->start_strobe(orbit.rows.next_strobe(),
                         this->columns.template load<Wide<R>>(orbit.rows.period()));
      orbit.begin_leg(path, index);
    }

    template <class Path>
    SHOAL_INLINE void after_leg(Path& path, i64 begin, i64 end) const {
      orbit.after_leg(path, begin, end);
    }

    template <class Path, class Step>
    SHOAL_INLINE void after_step(Path& path, const Step& step) {
      this->widen_range(step.to, step.taken);
      orbit.after_step(path, step);
      // A few laps sample the range too thinly. A stiff step's rates are too rough for this.
      if constexpr (!has_switches<Model> && !Stepper::implicit && !Stepper::iterates) {
        widen_by_turns(orbit.model, step, orbit.range);
      }
    }

    template <class Path>
    SHOAL_INLINE void after_jump(Path& path, const Jump<R>& jump) {
      TaskObserver<Model, R>::after_jump(path, jump);
      orbit.after_jump(path, jump);
    }

    /// Returns that take more than 65,536 steps each have ceased.
    template <class Path>
    SHOAL_INLINE void after_interval(Path& path, Mask<R> /*moved*/, i64 /*end*/) const {
      using W = Wide<R>;
      this->end_leg(path);
      const W returns = this->columns.template load<W>(orbit.rows.tally(Orbit::returns));
      const auto is_closed = this->is_closed();
      const auto is_long =
          path.time() - this->get(Value::task_time) >= W(Orbit::laps) * this->get(Value::period);
      const auto is_idle = returns < W(orbit.settings.returns == Orbit::by_strobe ? 0 : 2);
      const auto is_done = (is_closed && is_long && (returns >= W(samples) || is_idle)) ||
                           (!is_closed && returns >= W(orbit.settings.ring)) ||
                           ((is_long || !is_closed) && this->steps() > W(65536) * (returns + W(1)));
      path.stop(select(path.running() && narrow<R>(is_done), R(arrived), R(ok)));
    }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    Gauged<Model, R> gauged(model, columns);
    Recorder<Stepper, Model, R> recorder(gauged, columns, settings, launch.store);
    run_task<Stepper>(launch, recorder);
  }
};

/// Keeps states, once each period if there is one, and else once in so many steps.
struct RecordStates {
  static constexpr bool takes_noise = false;

  struct Rows {
    int variables;
    int states; ///< That a slot of the store has room for.
    int vectors = variables;
    Echoes echoes{};

    [[nodiscard]] SHOAL_SHARED int coordinates() const { return echoes.coordinates(variables); }
    /// Infinite to count steps.
    [[nodiscard]] SHOAL_SHARED int period() const {
      return DecisionRows{variables, vectors}.count();
    }
    /// The multiple of the period at which the next state is due, or the steps until then.
    [[nodiscard]] SHOAL_SHARED int due() const { return period() + 1; }
    [[nodiscard]] SHOAL_SHARED int tally() const { return period() + 2; }
    [[nodiscard]] SHOAL_SHARED int slot() const { return period() + 3; }
    /// The first cell with the same parameters.
    [[nodiscard]] SHOAL_SHARED int group() const { return period() + 4; }
    [[nodiscard]] SHOAL_SHARED int count() const { return period() + 5; }

    [[nodiscard]] SHOAL_SHARED i64 record_size() const { return i64{states} * coordinates(); }
    SHOAL_INLINE double* record(double* store, double slot) const {
      return store + static_cast<i64>(slot) * record_size();
    }
  };

  struct Settings {
    int count;
    int count_if_closed;
    int stride;
    Echoes echoes{};
  };

  template <class Model, class R>
  struct Recorder : RecordingObserver<Model, R> {
    using W = Wide<R>;
    static constexpr Output output = Output::dense;
    static constexpr bool has_quiet_steps = TaskObserver<Model, R>::gains_from_quiet_steps;
    Rows own;
    double* store;
    int stride;
    W period = load(own.period());
    W wanted;
    Alarm<R> strobe{};
    R steps_left = R(0); ///< Until a state is due. It is infinite where there is a period.

    SHOAL_INLINE Recorder(Gauged<Model, R>& gauged, const Columns<R>& columns,
                          const Settings& settings, double* store)
        : RecordingObserver<Model, R>(gauged, columns), own{gauged.size(), settings.count,
                                                            gauged.tangents(),
                                                            has_past<Model> ? settings.echoes
                                                                            : Echoes{}},
          store(store), stride(settings.stride),
          wanted(select(this->is_closed(), W(settings.count_if_closed), W(settings.count))) {}

    [[nodiscard]] SHOAL_INLINE W load(int row) const { return this->columns.template load<W>(row); }

    SHOAL_INLINE void set_strobe(const Moment<R>& now) {
      strobe.set(select(is_finite(period), load(own.due()) * period, period), now);
    }

    template <class Path>
    SHOAL_INLINE void begin_leg(Path& path, i64 index) {
      TaskObserver<Model, R>::begin_leg(path, index);
      this->start_strobe(own.due(), period);
      set_strobe(path.now());
      steps_left = convert<R>(select(is_finite(period), infinity<W>(), load(own.due())));
    }

    template <class Path>
    SHOAL_INLINE void after_leg(Path& /*path*/, i64 /*begin*/, i64 /*end*/) const {
      this->columns.store_where(this->active && is_finite(steps_left), own.due(), steps_left);
    }

    [[nodiscard]] SHOAL_INLINE R quiet_steps() const {
      return select(is_finite(steps_left), steps_left - R(1), R(0));
    }
    SHOAL_INLINE static Mask<R> is_quiet(const R* /*x*/) { return R(0) == R(0); }
    SHOAL_INLINE void after_quiet(Mask<R> lanes, R steps, const Range<Model::capacity, R>& wider) {
      this->take_range(lanes, wider);
      steps_left = steps_left - steps;
    }

    template <class Path, class Step>
    SHOAL_INLINE void after_step(Path& path, const Step& step) {
      this->widen_range(step.to, step.taken);
      steps_left = steps_left - select(step.taken, R(1), R(0));
      const Mask<R> is_strobe = strobe.template rings<true>(step);
      const Mask<R> now = is_strobe || (step.taken && steps_left <= R(0));
      if (!any(now)) {
        return;
      }
      // Steps lock on to a cycle, so a state is taken at an uneven share of its step, and at uneven
      // numbers of steps.
      const W tally = load(own.tally());
      const auto fraction_of = [](W x) SHOAL_LAMBDA { return x - floor(x); };
      const W share = fraction_of(tally * tally * W(0.6180339887498949));
      const R theta = select(is_strobe, step.theta(strobe.due()), convert<R>(share));
      R x[Model::capacity];
      step.state(this->model, step.interpolant(), theta, x);
      this->columns.each(now, [&](int index, auto column) SHOAL_LAMBDA {
        double* state = own.record(store, column(own.slot())) +
                        static_cast<i64>(lane(tally, index)) * own.coordinates();
        SHOAL_UNROLL
        for (int i = 0, n = this->model.size(); i < n; ++i) {
          state[i] = flush_tiny(lane(x[i], index));
        }
        with_past<R>(this->model.model, [&](auto past) SHOAL_LAMBDA {
          past.read_echoes(index, lane(step.time(theta), index), own.echoes.each,
                           state + own.variables);
        });
      });
      const W gap = W(stride) + floor(fraction_of(share * W(7)) * W(4));
      steps_left = steps_left + select(now, convert<R>(gap), R(0));
      if (any(is_strobe)) {
        this->columns.store_where(is_strobe, own.due(), load(own.due()) + W(1));
        set_strobe(step.end);
      }
      this->columns.store_where(now, own.tally(), tally + W(1));
      path.stop(select(now && narrow<R>(tally + W(1) >= wanted), R(arrived), R(ok)));
    }
  };

  template <class Stepper, class Model, class R>
  SHOAL_INLINE static void run(const Model& model, const Columns<R>& columns, const Launch& launch,
                               const Settings& settings) {
    Gauged<Model, R> gauged(model, columns);
    Recorder<Model, R> recorder(gauged, columns, settings, launch.store);
    run_task<Stepper>(launch, recorder);
  }
};

} // namespace shoal::kernel
