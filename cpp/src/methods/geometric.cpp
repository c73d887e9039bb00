// MWUMKL (Moeller, Raman, Saha and Venkatasubramanian, 2014). It minimises max_j alpha'G_j alpha
// over alpha >= 0 with each class summing to 1/2, where G_j = Y K_j Y / trace(K_j) + I / C.
// Each step adds the worst point of each class under the current kernel mixture.
#include "kernels/definiteness.hpp"
#include "methods/common.hpp"

namespace smkl {
namespace {

using namespace detail;

constexpr double kWidth = 1.5;  // The paper's rho.
constexpr double kSharpness = 3;
constexpr Index kReports = 50;

struct Hulls {
  Columns columns;
  Vector y;
  Vector ridge;   // 1 / C for each sample; infinite without weight.
  Vector counts;  // Signed by class.
  KernelProducts products;
};

class Game {
 public:
  // `view` holds the kernels at unit trace.
  Game(const KernelView& view, const std::vector<Task>& tasks, const GeometricOptions& options,
       Context& context)
      : view_(view),
        tasks_(tasks),
        options_(options),
        context_(context),
        forms_(view.n_kernels()),
        mixture_(view.n_kernels(), 1 / real(view.n_kernels())),
        average_(view.n_kernels()) {
    const double C = options.C > 0 ? options.C : real(view.n_samples());
    for (const Task& task : tasks) {
      Columns columns(checked_ids(task, view));
      Vector ridge = weights_of(task);
      for (double& value : ridge) value = value > 0 ? 1 / (C * value) : kInfinity;
      least_ridge_ = std::min(least_ridge_, *std::min_element(ridge.begin(), ridge.end()));
      Vector listings(view.n_samples());
      for (const Index sample : task.samples) listings_ = std::max(listings_, ++listings[sample]);
      members_.push_back(
          {columns, task.targets, ridge, Vector(ridge.size()), {view, columns.size()}});
    }
  }

  MklResult run() {
    const auto steps = static_cast<Index>(
        std::ceil(8 * square(kWidth / options_.epsilon) * std::log(real(view_.n_samples()))));
    std::vector<Progress> history;
    MklResult result;
    for (Index t = 1; t <= steps; ++t) {
      context_.poll();
      for (Hulls& member : members_) add_worst_pair(member);
      reweigh(t);
      if (t % ceil_div(steps, kReports) != 0 && t != steps) continue;
      result = recover(t);
      report(history, options_.on_progress,
             {t, 0, result.objective, result.objective, result.lower_bound});
    }
    result.iterations = steps;
    result.history = history;
    // Here it is the lower bound that needs semidefinite matrices, and the ridge can cover a
    // defect.
    const auto covered = [&](Values defect) {
      return defect.empty() || largest(defect) * listings_ <= least_ridge_;
    };
    Verdict verdict = DefinitenessCheck(view_, context_).prove(result.weights, covered);
    if (!covered(verdict.defect)) verdict = {nonzeros(result.weights)};
    result.indefinite_kernels = verdict.culprits;
    result.status = Status::completed;
    if (!verdict.proved) {
      result.status = verdict.culprits.empty() ? Status::unverified : Status::indefinite;
      set_bound(result, -kInfinity);
    }
    return result;
  }

 private:
  struct Scores {
    Index worst[2] = {0, 0};  // For the classes -1 and +1.
    double lowest[2] = {kInfinity, kInfinity};
    double total[2] = {0, 0};  // Weighted by the counts.
  };

  // Of h = sum_j mixture_j G_j counts.
  static Scores scores(const Hulls& member, Values mixture) {
    Vector outputs(member.y.size());
    member.products.add_mix(mixture, outputs);
    Scores found;
    for (Index i = 0; i < std::ssize(outputs); ++i) {
      if (member.ridge[i] == kInfinity) continue;
      const int side = member.y[i] > 0 ? 1 : 0;
      const double signed_score = outputs[i] + member.ridge[i] * member.counts[i];
      found.total[side] += signed_score * member.counts[i];
      if (member.y[i] * signed_score >= found.lowest[side]) continue;
      found.lowest[side] = member.y[i] * signed_score;
      found.worst[side] = i;
    }
    return found;
  }

  void add_worst_pair(Hulls& member) {
    const Scores found = scores(member, mixture_);
    const Index down = found.worst[0];
    const Index up = found.worst[1];
    // The change of a'G_j a is the step times the sum of G_j a before and after it.
    const auto add_half = [&] {
      const double own =
          member.ridge[up] * member.counts[up] - member.ridge[down] * member.counts[down];
      for (Index j = 0; j < std::ssize(forms_); ++j)
        forms_[j] += (member.products[j][up] - member.products[j][down] + own) / 2;
    };
    add_half();
    member.counts[up] += 0.5;
    member.counts[down] -= 0.5;
    member.products.add(member.columns, Indices{up, down}, Vector{0.5, -0.5}, context_);
    add_half();
  }

  // mixture_j ~ sinh(rate sqrt(q_j)) / sqrt(q_j). The published rate is so low that the mixture
  // stays uniform; the sharpened one grows with t.
  void reweigh(Index t) {
    const double widest = std::sqrt(std::max(largest(forms_), 1e-200));
    const double rate = options_.sharpened
                            ? kSharpness * std::sqrt(real(t)) / widest
                            : -std::log1p(-options_.epsilon / (2 * kWidth)) / (2 * kWidth);
    for (Index j = 0; j < std::ssize(forms_); ++j) {
      const double root = std::sqrt(std::max(forms_[j], 1e-200));
      mixture_[j] = -std::exp(rate * (root - widest)) * std::expm1(-2 * rate * root) / root;
    }
    scale(mixture_, 1 / sum(mixture_));
    add_scaled(real(t), mixture_, average_);
  }

  MklResult recover(Index t) const {
    MklResult result;
    result.weights = options_.sharpened ? average_ : mixture_;
    for (double& weight : result.weights)
      weight = weight > 1e-12 * largest(result.weights) ? weight : 0;
    scale(result.weights, 1 / sum(result.weights));
    const double steps = real(t);
    // Each alpha sums to 1, so a form or a score is off by no more than an entry and its roundings.
    double slack = 0;
    for (const Term& term : view_.all_terms()) {
      const double error = view_.source->facts(term.kernel).error + (8 * steps + 32) * kRoundoff;
      slack =
          std::max(slack, error * term.weight *
                              square(largest(gather(view_.source->radii(term.kernel), view_.ids))));
    }
    result.rounding = slack * real(std::ssize(members_));
    result.objective = largest(forms_) / square(steps) + result.rounding;
    double bound = 0;
    for (Index m = 0; m < std::ssize(members_); ++m) {
      const Scores found = scores(members_[m], result.weights);
      const double omega =
          std::max(std::abs(found.total[0] + found.total[1]) / square(steps), 1e-200);
      bound += square(std::max(0.0, (found.lowest[0] + found.lowest[1]) / (2 * steps) - slack)) /
               (omega + slack);
      Vector coefficients = members_[m].counts;
      scale(coefficients, 1 / (steps * omega));
      result.machines.push_back(make_machine(
          tasks_[m], coefficients, (found.total[0] - found.total[1]) / square(steps) / omega));
    }
    set_bound(result, bound);
    return result;
  }

  const KernelView& view_;
  const std::vector<Task>& tasks_;
  const GeometricOptions& options_;
  Context& context_;
  std::vector<Hulls> members_;
  Vector forms_;
  Vector mixture_;
  Vector average_;
  double least_ridge_ = kInfinity;
  double listings_ = 1;  // The most times that a task lists one sample.
};

}  // namespace

MklResult fit_geometric(const KernelSet& kernels, const std::vector<Task>& tasks,
                        const GeometricOptions& options, const Runtime& runtime) {
  require_nonnegative(options.C, "C");
  require(options.epsilon >= 1e-4 && options.epsilon < 1, "epsilon must lie in [1e-4, 1), not ",
          options.epsilon);
  require_classification(tasks, kernels);
  const KernelView& given = KernelView::of(kernels);
  Vector factors;
  for (Index j = 0; j < given.n_kernels(); ++j) {
    const double trace = sum(given.diagonal(j, given.ids));
    factors.push_back(trace > 1e-200 ? 1 / trace : 1);
  }
  MklResult result = run_method(kernels.scaled(factors), tasks, 0, runtime,
                                [&](const KernelView& view, Context& context) {
                                  return Game(view, tasks, options, context).run();
                                });
  // Restate the model on the given kernels, with weights that sum to 1.
  for (Index j = 0; j < std::ssize(result.weights); ++j) result.weights[j] *= factors[j];
  const double total = sum(result.weights);
  for (double& weight : result.weights) weight /= total;
  for (Machine& machine : result.machines) scale(machine.coefficients, total);
  return result;
}

}  // namespace smkl
