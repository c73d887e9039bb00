// Cox's loss: minus the log partial likelihood, with Efron's ties and weights as in R's survival.
// At a time with d events of mean weight u, which hold the risk T beside the others' R, it is
//   u sum over l < d of log((R + (1 - l / d) T) / u)  -  sum over those events of w f,
// where a sample's risk is w exp(f). Dividing by u keeps it from being negative.
#include "losses/loss.hpp"
#include "losses/primal_sum.hpp"
#include "runtime/checks.hpp"
#include "runtime/sorting.hpp"

namespace smkl::detail {
namespace {

// The entropy of splitting a mass in two, times that mass. It rises with either part.
double split_entropy(double a, double b) {
  const auto [less, more] = std::minmax(a, b);
  if (less == 0) return 0;
  const double ratio = less / more;
  return ratio > 0 ? (less + more) * std::log1p(ratio) - less * std::log(ratio) : 0;
}

// Places in the order of time: the events of one time, and then those censored before the next.
struct EventTime {
  double share(Index l) const { return 1 - real(l) / real(count()); }
  Index count() const { return censored - first; }

  Index first;
  Index censored;
  Index end;
  double weight;  // The events' mean.
  double log_weight;
};

class CoxLoss final : public LossFunction {
 public:
  explicit CoxLoss(const Task& task) {
    targets = task.targets;
    const Vector weights = weights_of(task);
    std::vector<std::pair<double, double>> by_time;
    for (const bool event : {true, false}) {
      for (Index i = 0; i < size(); ++i) {
        if (weights[i] > 0 && (task.events[i] != 0) == event) by_time.emplace_back(targets[i], i);
      }
    }
    sort_by_key(by_time);
    rise_weights = fall_weights = Vector(size());
    const double heaviest = std::log(largest(weights));
    for (const auto& [time, number] : by_time) {
      const auto i = Index(number);
      const Index place = std::ssize(order_);
      const bool event = task.events[i] != 0;
      if (event && (times_.empty() || time > targets[order_.back()]))
        times_.push_back({place, place, place, 0, 0});
      if (times_.empty()) continue;  // Censored before the first event, so never at risk.
      order_.push_back(i);
      log_weights_.push_back(task.weights.empty() ? 0 : std::log(weights[i]) - heaviest);
      fall_weights[i] = kInfinity;
      times_.back().weight += rise_weights[i] = event ? weights[i] : 0;
      times_.back().censored += event ? 1 : 0;
      times_.back().end += 1;
    }
    require(!times_.empty(), "Cox's loss needs an event with weight");
    for (EventTime& time : times_) {
      time.weight /= real(time.count());
      time.log_weight = task.weights.empty() ? 0 : std::log(time.weight) - heaviest;
    }
    event_weights_ = gather(rise_weights, order_);
    events_ = sum(rise_weights);
    const Vector zeros(size());
    constant_slopes_.resize(size());
    constant_loss = sweep({zeros.data(), nullptr, 0}, 1, constant_slopes_.data(), true).value;
    if (order_.size() > 1) constant_loss += rounding() * (constant_loss + events_);
  }

  bool is_separable() const override { return false; }

  double value(Values outputs, Context& /*context*/) const override {
    return sweep({outputs.data(), nullptr, 0}, cost, nullptr, true).value;
  }

  simd::LineSums slopes(const Smoothing& /*none*/, OutputLine line, double* v,
                        Context& /*context*/) const override {
    return sweep(line, cost, v, false).sums;
  }

  // The events that each sample is expected to have had, which bound the Hessian from above.
  Vector curvatures(const Smoothing& /*none*/, Values v, Context& /*context*/) const override {
    Vector expected(size());
    for (Index i = 0; i < size(); ++i) expected[i] = std::max(0.0, upper[i] - v[i]);
    return expected;
  }

  // Each part is a period with as many events. The sum of v over the earlier samples tells which
  // share of the cumulative hazard came before a time.
  std::vector<Vector> curvature_shares(Values v, IndexSpan rows, Index most) const override {
    const Index length = ceil_div(std::ssize(times_), most);
    Vector before(ceil_div(std::ssize(times_), length), 1.0);
    std::vector<std::pair<Index, double>> standing(size());
    double earlier = 0;
    for (Index t = 0; t < std::ssize(times_); ++t) {
      const EventTime& time = times_[t];
      before[t / length] *=
          earlier > 0 ? 1 / (1 + cost * time.weight * real(time.count()) / earlier) : 0;
      for (Index a = time.first; a < time.end; ++a) {
        standing[order_[a]] = {t / length, before[t / length]};
        earlier += v[order_[a]];
      }
    }
    std::vector<Vector> shares(before.size(), Vector(rows.size()));
    for (Index r = 0; r < std::ssize(rows); ++r) {
      auto [period, left] = standing[rows[r]];
      shares[period][r] = 1 - left;
      for (Index k = period - 1; k >= 0; left *= before[k--]) shares[k][r] = left * (1 - before[k]);
    }
    return shares;
  }

  double typical_curvature() const override { return cost * events_; }

  // The sum of v over the samples before any time must not be negative. It gets a margin, and the
  // last sample, which is at risk throughout, takes the difference.
  void make_feasible(Vector& coefficients) const override {
    LossFunction::make_feasible(coefficients);
    const Vector v = gather(coefficients, order_);
    const double margin = 4 * rounding();
    double spare = 0;
    for (const EventTime& time : std::span(times_).first(times_.size() - 1)) {
      double falls = 0;
      for (Index a = time.first; a < time.end; ++a) {
        spare += (1 - margin) * std::max(0.0, v[a]);
        falls += (1 + margin) * std::max(0.0, -v[a]);
      }
      for (Index a = time.first; a < time.end && falls > spare; ++a) {
        coefficients[order_[a]] = std::max(v[a], v[a] * spare / falls);
        coefficients[order_.back()] -= coefficients[order_[a]] - v[a];
      }
      spare = std::max(0.0, spare - falls);
    }
  }

  // Each time splits its risk set among its own samples and the later ones. The least loss is the
  // entropy of those splits, under masses that follow from v, and it rises with each mass.
  double dual_value(Values coefficients, double imbalance) const override {
    if (order_.size() == 1) return 0;  // As is the loss.
    const Vector v = gather(coefficients, order_);
    const double doubt = imbalance + rounding();
    double entropy = 0;
    double rest = 0;
    double size_of_terms = 0;
    double later = 0;
    double length = 0;
    for (const EventTime& time : times_) {
      for (Index a = time.first; a < time.end; ++a) {
        later += v[a];
        length += std::abs(v[a]);
      }
      double others = &time == &times_.back() ? 0 : later - doubt * length;
      if (others < 0) return -kInfinity;
      double tied = 0;
      for (Index a = time.first; a < time.end; ++a) {
        const double size_of_mass = cost * event_weights_[a] + std::abs(v[a]);
        const double mass = std::max(
            0.0, cost * event_weights_[a] - v[a] - (imbalance + 4 * kRoundoff) * size_of_mass);
        double& total = a < time.censored ? tied : others;
        entropy += split_entropy(mass, total);
        total += mass;
        rest += mass * log_weights_[a];
        size_of_terms -= 2 * size_of_mass * log_weights_[a];
      }
      rest += split_of_ties(time, tied, others) -
              cost * time.weight * real(time.count()) * time.log_weight;
      size_of_terms += cost * time.weight * real(time.count()) * (4 - time.log_weight);
    }
    return entropy + rest - doubt * (entropy + std::abs(rest) + size_of_terms);
  }

  double primal_value(Values v, const TrainingOutputs& outputs, double /*intercept*/,
                      Values defect) const override {
    Vector slopes(size());
    const double loss = sweep({outputs.values.data(), nullptr, 0}, cost, slopes.data(), true).value;
    double reach = 0;
    double error = 0;
    for (Index a = 0; a < std::ssize(order_); ++a) {
      reach = std::max(reach, std::abs(outputs.values[order_[a]]) - log_weights_[a]);
      error = std::max(error, outputs.errors[order_[a]]);
    }
    const double blur = 8 * kRoundoff * (reach + 1);
    // Within the errors, the expected events of each sample change by at most this share.
    const double drift = std::min(std::expm1(2 * (error + blur)) + 2 * rounding(), 1e100);
    const double most = typical_curvature();
    PrimalSum total(outputs, defect);
    for (Index i = 0; i < size(); ++i) {
      const double change =
          error > 1 ? 2 * most : (upper[i] - slopes[i]) * drift + 4 * kRoundoff * upper[i];
      total.add(i, v[i],
                {.error = outputs.errors[i] + blur,
                 .blur = blur,
                 .value = 0,
                 .worst = (std::abs(slopes[i]) + change) * (outputs.errors[i] + blur),
                 .apart = std::abs(slopes[i] - v[i]) + change,
                 .bend = most});
    }
    return total.least(imbalance_of(v), rounding()) + loss + rounding() * (loss + 4 * most);
  }

  Vector constant_coefficients() const override {
    Vector v = constant_slopes_;
    scale(v, cost);
    make_feasible(v);
    return v;
  }

 private:
  struct Sweep {
    double value = 0;
    simd::LineSums sums{};
  };

  // Back in time for the risk sets, and then forward for the hazard and the slopes. Risks are taken
  // relative to the greatest in each set, so nothing overflows.
  Sweep sweep(OutputLine line, double C, double* v, bool with_value) const {
    const Index n = std::ssize(order_);
    Vector risks(round_up(n, simd::kStrip));
    Vector along(line.direction != nullptr ? n : 0);
    for (Index a = 0; a < n; ++a) risks[a] = line.outputs[order_[a]] + log_weights_[a];
    for (Index a = 0; a < std::ssize(along); ++a)
      risks[a] += line.step * (along[a] = line.direction[order_[a]]);

    struct Step {
      double fall;  // Of the greatest risk, from this time to the next.
      double hazard = 0;
      double hazard_of_tied = 0;
    };
    std::vector<Step> steps(times_.size());
    Sweep found;
    double greatest = -kInfinity;
    for (Index t = std::ssize(times_) - 1; t >= 0; --t) {
      const EventTime& time = times_[t];
      const double later = greatest;
      for (Index a = time.first; a < time.end; ++a) greatest = std::max(greatest, risks[a]);
      steps[t].fall = later == greatest ? 1 : std::exp(later - greatest);
      for (Index a = time.first; a < time.end; ++a) risks[a] -= greatest;
      for (Index a = time.first; a < time.censored && with_value; ++a)
        found.value += event_weights_[a] * (log_weights_[a] - time.log_weight - risks[a]);
    }
    simd::ops().decays(risks.data(), risks.data(), n);

    std::array<double, 2> others{};  // The risk, and its product with the direction.
    for (Index t = std::ssize(times_) - 1; t >= 0; --t) {
      const EventTime& time = times_[t];
      others = {others[0] * steps[t].fall, others[1] * steps[t].fall};
      std::array<double, 2> tied{};
      for (Index a = time.first; a < time.end; ++a) {
        auto& total = a < time.censored ? tied : others;
        total = {total[0] + risks[a], total[1] + (along.empty() ? 0 : risks[a] * along[a])};
      }
      for (Index l = 0; l < time.count(); ++l) {
        const double share = l == 0 ? 1 : time.share(l);
        const double inverse = 1 / (others[0] + share * tied[0]);
        steps[t].hazard += time.weight * inverse;
        steps[t].hazard_of_tied += time.weight * inverse * share;
        found.sums.curvature -= time.weight * square((others[1] + share * tied[1]) * inverse);
        if (with_value) found.value -= time.weight * std::log(inverse);
      }
      others = {others[0] + tied[0], others[1] + tied[1]};
    }

    Vector& slopes = risks;
    double hazard = 0;
    for (Index t = 0; t < std::ssize(times_) && v != nullptr; ++t) {
      const EventTime& time = times_[t];
      for (Index a = time.first; a < time.end; ++a) {
        const double expected =
            risks[a] * (hazard + (a < time.censored ? steps[t].hazard_of_tied : steps[t].hazard));
        slopes[a] = event_weights_[a] - expected;
        if (along.empty()) continue;
        found.sums.pull += slopes[a] * along[a];
        found.sums.curvature += expected * square(along[a]);
      }
      hazard = (hazard + steps[t].hazard) * steps[t].fall;
    }
    for (Index a = 0; a < n && v != nullptr; ++a) v[order_[a]] = C * slopes[a];
    return {C * found.value, {C * found.sums.pull, C * std::max(0.0, found.sums.curvature)}};
  }

  // From below, for the split between a time's events and the others. Each of Efron's later terms
  // takes a chance p of the tied mass, which is valid for any p. Newton's method finds the best.
  double split_of_ties(const EventTime& time, double tied, double others) const {
    if (time.count() == 1) return split_entropy(tied, others);
    const double each = cost * time.weight;
    const double first = tied + others - each * real(time.count() - 1);
    double odds = std::min(tied / others, 1e100);
    for (Index step = 0; step < 60 && odds < 1e100; ++step) {
      double lacking = tied - first * odds / (1 + odds);
      double slope = first / square(1 + odds);
      for (Index l = 1; l < time.count(); ++l) {
        const double left = 1 / (1 + time.share(l) * odds);
        lacking -= each * time.share(l) * odds * left;
        slope += each * time.share(l) * square(left);
      }
      if (!(lacking > 1e-7 * first * odds / square(1 + odds) + rounding() * tied)) break;
      odds += lacking / slope;
    }
    double taken = 0;
    double left = 0;
    double total = 0;
    for (Index l = 1; l < time.count(); ++l) {
      const double own = time.share(l) * odds;
      taken += own / (1 + own);
      left += 1 / (1 + own);
      total += std::log1p(own);
    }
    total -= taken > 0 ? taken * std::log(odds) : 0;
    tied -= (1 + rounding()) * each * taken + rounding() * tied;
    others -= (1 + rounding()) * each * left + rounding() * others;
    const double d = real(time.count());
    if (tied >= 0 && others >= 0)
      return each * (total - rounding() * d * std::abs(std::log(odds + 1e-300))) +
             split_entropy(tied, others);
    total = 0;
    for (Index l = 1; l < time.count(); ++l) total += std::log(time.share(l));
    return each * total;
  }

  // Of a sum over the samples, with room for each formula's own.
  double rounding() const { return real(size() + 4096) * kRoundoff; }

  Indices order_;         // The samples that are ever at risk.
  Vector log_weights_;    // In that order, beside the heaviest,
  Vector event_weights_;  // and 0 for the censored.
  std::vector<EventTime> times_;
  Vector constant_slopes_;  // At C = 1.
  double events_ = 0;       // Their total weight.
};

}  // namespace

LossPointer cox_loss(const Task& task) { return std::make_unique<CoxLoss>(task); }

}  // namespace smkl::detail
