#include "methods/admm.hpp"

#include <deque>
#include <utility>

#include "linalg/cholesky.hpp"
#include "linalg/quadratic_program.hpp"

namespace smkl::detail {
namespace {

constexpr Index kSettlingIterations = 50;
constexpr double kGrowth = 1.2;
constexpr double kLargestRho = 1e4;

double distance(Values a, Values b) {
  double total = 0;
  for (Index i = 0; i < std::ssize(a); ++i) total += square(a[i] - b[i]);
  return std::sqrt(total);
}

// One task's variables.
struct Iterate {
  Iterate(const KernelView& view, const Task& task, double C)
      : columns(checked_ids(task, view)),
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
    return where(n, [&](Index i) { return !(u[i] <= 0); });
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
        d_(view.n_kernels(), 1 / real(view.n_kernels())) {
    for (const Task& task : tasks) members_.emplace_back(view, task, options.C);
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
    model.status = status;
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
    const Index size = view_.n_kernels();
    const Vector old = d_;
    Vector hessian(size * size);
    Vector linear(size);
    for (const Iterate& member : members_) {
      Vector pull(member.n);
      for (Index i = 0; i < member.n; ++i) {
        pull[i] = member.w[i] / 2 + member.y[i] * (member.lambda[i] + rho_ * (member.u[i] - 1)) +
                  rho_ * member.b;
      }
      for (Index a = 0; a < size; ++a) {
        const Values product = member.products[a];
        linear[a] += dot(product, pull);
        for (Index b = 0; b <= a; ++b)
          hessian[b * size + a] = hessian[a * size + b] += rho_ * dot(product, member.products[b]);
      }
    }
    for (Index a = 0; a < size; ++a) hessian[a * size + a] += options_.rho2;
    add_scaled(-options_.rho2, old, linear);
    d_ = minimize_quadratic(hessian, linear, old, Total::fixed);
    for (Iterate& member : members_) mix_outputs(member);
    return distance(old, d_);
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
      for (Index j = 0; j < view_.n_kernels(); ++j) forms[j] += dot(member.w, member.products[j]);
    }
    found.weights = largest(forms) > 0 ? std::max(0.0, 1 - dot(forms, d_) / largest(forms)) : 0;
    return found;
  }

  const KernelView& view_;
  const std::vector<Task>& tasks_;
  const ZeroOneOptions& options_;
  Context& context_;
  double rho_;
  std::deque<Iterate> members_;
  Vector d_;
  Vector factored_d_;
  double factored_rho_ = 0;
};

}  // namespace

ZeroOneResult solve_by_admm(const KernelView& view, const std::vector<Task>& tasks,
                            const ZeroOneOptions& options, Context& context) {
  return Admm(view, tasks, options, context).run();
}

}  // namespace smkl::detail
