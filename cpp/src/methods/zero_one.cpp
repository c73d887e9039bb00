// MKL with the 0/1 loss (Zhu and Shi):
//   minimise w'K(d)w / 2 + C #{u_i > 0},  u = 1 - Y(K(d)w + b),  d on the simplex.
// The ADMM departs from the paper in the start, the exact d-step and the growth of rho1; see
// docs/other-methods.md.
#include <deque>
#include <utility>

#include "kernels/definiteness.hpp"
#include "linalg/cholesky.hpp"
#include "linalg/quadratic_program.hpp"
#include "methods/ramp_descent.hpp"

namespace smkl {
namespace {

using namespace detail;

constexpr Index kSettlingIterations = 50;
constexpr double kGrowth = 1.2;
constexpr double kLargestRho = 1e4;

double distance(Values a, Values b) {
  double total = 0;
  for (Index i = 0; i < std::ssize(a); ++i) total += square(a[i] - b[i]);
  return std::sqrt(total);
}

// The objective is unbounded below along an indefinite kernel, so those sit out if they can.
Indices usable_kernels(const KernelView& view) {
  const Indices sound = where(view.n_kernels(), [&](Index j) {
    return view.facts(j).definiteness != Definiteness::indefinite;
  });
  return sound.empty() ? range(view.n_kernels()) : sound;
}

// One task's variables.
struct Iterate {
  Iterate(const KernelView& view, const Task& task, double C)
      : columns(gather(view.ids, checked_samples(task, view.n_samples()))),
        n(columns.size()),
        y(task.targets),
        costs(weights_of(task)),
        w(n),
        u(n),
        lambda(n),
        outputs(n),
        on_margin(n),
        products(view, n),
        factor(n, storage) {
    scale(costs, C);
  }

  double residual(Index i) const { return u[i] + y[i] * (outputs[i] + b) - 1; }

  Indices given_up() const {
    Indices found = range(n);
    std::erase_if(found, [&](Index i) { return u[i] <= 0; });
    return found;
  }

  Columns columns;
  Index n;
  Vector y;
  Vector costs;
  Vector w;
  Vector u;
  Vector lambda;
  Vector outputs;  // K(d) w
  std::vector<char> on_margin;
  double b = 0;
  KernelProducts products;
  Buffer storage;
  Cholesky factor;
};

class Admm {
 public:
  Admm(const KernelView& view, const std::vector<Task>& tasks, const ZeroOneOptions& options,
       Context& context)
      : view_(view),
        tasks_(tasks),
        options_(options),
        context_(context),
        rho_(options.rho1),
        usable_(usable_kernels(view)) {
    for (const Task& task : tasks) members_.emplace_back(view, task, options.C);
    d_ = scatter(Vector(usable_.size(), 1 / real(std::ssize(usable_))), usable_, view.n_kernels());
  }

  ZeroOneResult run() {
    ZeroOneResult result;
    MklResult& model = result.model;
    Status status = Status::max_iter;
    while (model.iterations < options_.max_iter && status == Status::max_iter) {
      context_.poll();
      const double change = iterate(++model.iterations);
      report(model.history, options_.on_progress,
             {model.iterations, 0, objective(), objective(), -kInfinity});
      if (change < options_.tol) status = Status::converged;
      if (!(change < 1e30)) status = Status::stalled;
    }
    model.weights = d_;
    model.objective = objective();
    for (Index t = 0; t < std::ssize(tasks_); ++t) {
      const Iterate& member = members_[t];
      model.machines.push_back(make_machine(tasks_[t], member.w, member.b));
      result.given_up.push_back(
          gather(checked_samples(tasks_[t], view_.n_samples()), member.given_up()));
    }
    screen(model, status, view_, context_);
    result.residuals = residuals();
    return result;
  }

 private:
  // Returns the largest change of any block of variables.
  double iterate(Index iteration) {
    double change = 0;
    bool losses_changed = false;
    const bool stale = d_ != factored_d_ || rho_ != factored_rho_;
    for (Iterate& member : members_) {
      const Indices before = member.given_up();
      change = std::max(change, update_slacks(member, iteration == 1));
      losses_changed = losses_changed || before != member.given_up();
      if (stale) factorize(member);
      change = std::max(change, update_model(member));
    }
    factored_d_ = d_;
    factored_rho_ = rho_;
    change = std::max(change, update_weights());
    for (Iterate& member : members_) {
      const Vector old = member.lambda;
      for (Index i = 0; i < member.n; ++i)
        member.lambda[i] = member.on_margin[i] != 0 ? old[i] + rho_ * member.residual(i) : 0;
      change = std::max(change, distance(old, member.lambda));
    }
    if (iteration > kSettlingIterations && losses_changed)
      rho_ = std::max(rho_, std::min(kLargestRho, kGrowth * rho_));
    return change;
  }

  // The proximal step of the 0/1 loss.
  double update_slacks(Iterate& member, bool first) const {
    const Vector old = member.u;
    for (Index i = 0; i < member.n; ++i) {
      const double s = 1 - member.y[i] * (member.outputs[i] + member.b) - member.lambda[i] / rho_;
      const bool held =
          member.costs[i] > 0 && (first || (s > 0 && s * s <= 2 * member.costs[i] / rho_));
      member.on_margin[i] = held ? 1 : 0;
      member.u[i] = held ? 0 : s;
    }
    return distance(old, member.u);
  }

  // I + rho K(d). An indefinite K(d) is shifted until the system can be solved.
  void factorize(Iterate& member) const {
    for (double shift = 1;; shift *= 4) {
      Vector weights = d_;
      scale(weights, rho_);
      view_.source->combine(view_.terms(weights), member.columns.ids, member.columns,
                            member.factor.rows(), Part::upper_triangle, context_);
      for (Index i = 0; i < member.n; ++i) member.factor.row(i)[i] += shift;
      if (member.factor.factorize(context_)) return;
      require(shift < 1e200, "the kernels overflow; rescale them");
    }
  }

  void mix_outputs(Iterate& member) const {
    std::fill(member.outputs.begin(), member.outputs.end(), 0.0);
    member.products.add_mix(d_, member.outputs);
  }

  double update_model(Iterate& member) const {
    Vector w(member.n);
    for (Index i = 0; i < member.n; ++i) {
      w[i] = -member.y[i] * (member.lambda[i] + rho_ * (member.u[i] + member.b * member.y[i] - 1));
    }
    member.factor.solve(w);
    const double change = distance(std::exchange(member.w, w), w);
    member.products.clear();
    member.products.add(member.columns, range(member.n), w, context_);
    mix_outputs(member);
    double shift = 0;
    for (Index i = 0; i < member.n; ++i)
      shift += member.y[i] * (member.lambda[i] / rho_ + member.residual(i)) / real(member.n);
    member.b -= shift;
    return std::max(change, std::abs(shift));
  }

  double update_weights() {
    const Index size = std::ssize(usable_);
    const Vector old = gather(d_, usable_);
    Vector hessian(size * size);
    Vector linear(size);
    for (const Iterate& member : members_) {
      Vector pull(member.n);
      for (Index i = 0; i < member.n; ++i) {
        pull[i] = member.w[i] / 2 + member.y[i] * (member.lambda[i] + rho_ * (member.u[i] - 1)) +
                  rho_ * member.b;
      }
      for (Index a = 0; a < size; ++a) {
        const Values product = member.products[usable_[a]];
        linear[a] += dot(product, pull);
        for (Index b = 0; b <= a; ++b)
          hessian[b * size + a] = hessian[a * size + b] +=
              rho_ * dot(product, member.products[usable_[b]]);
      }
    }
    for (Index a = 0; a < size; ++a) hessian[a * size + a] += options_.rho2;
    add_scaled(-options_.rho2, old, linear);
    const Vector updated = minimize_quadratic(hessian, linear, old, Total::fixed);
    d_ = scatter(updated, usable_, view_.n_kernels());
    for (Iterate& member : members_) mix_outputs(member);
    return distance(old, updated);
  }

  // Losses are counted from u: margins recomputed from w put support vectors just short of 1.
  double objective() const {
    double total = 0;
    for (const Iterate& member : members_)
      total += dot(member.w, member.outputs) / 2 + sum(gather(member.costs, member.given_up()));
    return total;
  }

  Residuals residuals() const {
    Residuals found;
    Vector forms(view_.n_kernels());
    for (const Iterate& member : members_) {
      for (Index i = 0; i < member.n; ++i) {
        found.margins = std::max(found.margins, std::abs(member.residual(i)));
        found.multipliers =
            std::max(found.multipliers, std::abs(member.w[i] + member.y[i] * member.lambda[i]));
      }
      found.balance = std::max(found.balance, std::abs(dot(member.y, member.lambda)));
      for (const Index j : usable_) forms[j] += dot(member.w, member.products[j]);
    }
    found.weights = largest(forms) > 0 ? std::max(0.0, 1 - dot(forms, d_) / largest(forms)) : 0;
    return found;
  }

  const KernelView& view_;
  const std::vector<Task>& tasks_;
  const ZeroOneOptions& options_;
  Context& context_;
  double rho_;
  Indices usable_;
  std::deque<Iterate> members_;
  Vector d_;
  Vector factored_d_;
  double factored_rho_ = 0;
};

}  // namespace

ZeroOneResult fit_zero_one(const KernelSet& kernels, const std::vector<Task>& tasks,
                           const ZeroOneOptions& options, const Runtime& runtime) {
  require_positive(options.C, "C");
  require_positive(options.rho1, "rho1");
  require_positive(options.rho2, "rho2");
  require_positive(options.tol, "tol");
  require_at_least(options.max_iter, 1, "max_iter");
  require_classification(tasks, kernels);
  double entries = 0;
  for (const Task& task : tasks) entries += square(real(std::ssize(task.targets)));
  if (options.admm)
    require_memory(entries, "The ADMM, which factorises a full kernel matrix,",
                   "Use fewer samples, or the default method.");
  return run_method(kernels, tasks, 100, runtime, [&](const KernelView& view, Context& context) {
    return options.admm ? Admm(view, tasks, options, context).run()
                        : descend_ramps(view, usable_kernels(view), tasks, options, context);
  });
}

}  // namespace smkl
