#include "mkl/oracle.hpp"

#include "linalg/cholesky.hpp"
#include "runtime/checks.hpp"

namespace smkl::detail {
namespace {

constexpr Index kLargestHessianSample = 2048;

double length_of(Values x) {
  double total = 0;
  for (const double value : x) total += std::abs(value);
  return total;
}

}  // namespace

Oracle::Oracle(const KernelView& view, const std::vector<Task>& tasks, double C, Tracking tracking,
               Context& context)
    : view_(view),
      tasks_(tasks),
      context_(context),
      tracking_(view.n_kernels() > 1 ? tracking : Tracking::none),
      cost_(C) {
  require(!tasks.empty(), "there are no tasks");
  double variables = 0;
  for (const Task& task : tasks) variables += real(std::ssize(task.targets));
  require_memory(variables * real(view.n_kernels()), "This number of kernels, samples and classes",
                 "Use fewer kernels.");
  for (const Task& task : tasks) {
    const std::size_t n = tracking_ == Tracking::products ? task.targets.size() : 0;
    members_.push_back({Svm(view, task, C, context), Vector(n), Vector(n * view.n_kernels()), 0});
  }
}

void Oracle::set_cost(double C) {
  for (Member& member : members_) {
    member.svm.set_cost(C);
    if (C >= cost_) continue;
    member.svm.start_cold();
    shrink(member, 0);
  }
  cost_ = C;
}

void Oracle::shrink(Member& member, double factor) {
  scale(member.tracked, factor);
  scale(member.products, factor);
  member.traffic *= factor;
}

Values Oracle::product(Index task, Index kernel) const {
  const Member& member = members_[task];
  return Values(member.products).subspan(kernel * member.svm.size(), member.svm.size());
}

void Oracle::start(Member& member, const Vector& weights, Terms terms) {
  Svm& svm = member.svm;
  if (tracking_ == Tracking::none) {
    if (weights == last_weights_) return;
    const bool near =
        !last_weights_.empty() && dot(weights, last_weights_) > 0.8 * dot(weights, weights);
    if (near) svm.start_from(svm.coefficients(), terms);
    // Under a much larger kernel the old coefficients are worse than none.
    if (!near ||
        dot(svm.coefficients(), svm.state().gradient) > svm.linear_value(svm.coefficients()))
      svm.start_cold();
    return;
  }
  Vector outputs(svm.size());
  for (const Index j : nonzeros(weights)) {
    add_scaled(weights[j], &member.products[j * svm.size()], outputs.data(), svm.size());
  }
  // Scaling down keeps the coefficients feasible, and saves digits when the kernel has grown.
  const double linear = svm.linear_value(member.tracked);
  const double quadratic = dot(outputs, member.tracked);
  if (quadratic > 2 * linear) {
    const double factor = linear > 0 ? linear / quadratic : 0;
    shrink(member, factor);
    scale(outputs, factor);
  }
  svm.start_from(member.tracked, outputs);
}

void Oracle::track(Member& member) {
  const Vector& v = member.svm.coefficients();
  Vector change = v;
  add_scaled(-1, member.tracked, change);
  member.traffic += length_of(change);
  // Start afresh when that is no dearer, or before rounding can build up.
  if (nonzeros(change).size() >= nonzeros(v).size() || member.traffic > 100 * length_of(v)) {
    shrink(member, 0);
    change = v;
  }
  const Indices moved = nonzeros(change);
  std::vector<double*> out;
  for (Index j = 0; j < view_.n_kernels(); ++j)
    out.push_back(&member.products[j * member.svm.size()]);
  Columns& columns = member.svm.columns();
  view_.source->multiply(view_.all_terms(), gather(columns.ids, moved), gather(change, moved),
                         columns, out, context_);
  member.tracked = v;
}

// What rounding may have cost each v'K_j v. It only shows when a kernel is huge and v cancels.
Vector Oracle::rounding_allowance(const Member& member, Values v) const {
  constexpr double kRounding = 32 * std::numeric_limits<double>::epsilon();
  const Indices support = nonzeros(v);
  const Indices ids = gather(member.svm.ids(), support);
  Vector allowance(view_.n_kernels());
  for (Index j = 0; j < view_.n_kernels(); ++j) {
    const Values diagonal = view_.source->diagonal(j);
    for (Index a = 0; a < std::ssize(ids); ++a)
      allowance[j] += square(v[support[a]]) * std::abs(diagonal[ids[a]]);
    allowance[j] *= kRounding * view_.scales[j];
  }
  return allowance;
}

Evaluation Oracle::evaluate(const Vector& weights, Accuracy accuracy) {
  const Index q = view_.n_kernels();
  const std::vector<Term> terms = view_.terms(weights);
  const double tol = accuracy.tol;
  auto cut = std::make_shared<Cut>();
  cut->d.resize(q);
  Evaluation evaluation{weights, cut, {}, 0, 0};
  for (Index t = 0; t < std::ssize(members_); ++t) {
    Member& member = members_[t];
    Svm& svm = member.svm;
    context_.poll();
    start(member, weights, terms);
    accuracy.tol = tol * svm.unit();
    accuracy.max_steps = 200'000 + 200 * svm.size();
    const SvmOutcome outcome = svm.solve(terms, accuracy);
    const Vector& v = svm.coefficients();
    require(std::isfinite(outcome.primal),
            "the objective overflows; rescale the kernels, the targets or C");
    Vector d(q);
    if (q == 1) {
      d[0] = 2 * (svm.linear_value(v) - outcome.dual) / weights[0];
    } else if (tracking_ == Tracking::none) {
      d = view_.quadratic_forms(svm.ids(), v, context_);
    } else {
      track(member);
      for (Index j = 0; j < q; ++j) d[j] = dot(product(t, j), v);
    }
    const Vector allowance = rounding_allowance(member, v);
    add_scaled(1, d, cut->d);
    add_scaled(1, allowance, cut->d);
    cut->s += svm.linear_value(v);
    cut->coefficients.push_back(v);
    evaluation.intercepts.push_back(outcome.intercept);
    evaluation.primal += outcome.primal + dot(weights, allowance) / 2;
    evaluation.negative_curvature = evaluation.negative_curvature || outcome.negative_curvature;
    if (outcome.status != Status::converged) evaluation.status = outcome.status;
    accuracy.enough -= outcome.dual;
    accuracy.gap_matters_below -= outcome.dual;
  }
  require(std::isfinite(sum(cut->d)), "the d-vector overflows; rescale the kernels or lower C");
  evaluation.dual = cut->at(weights);
  last_weights_ = weights;
  ++solves_;
  return evaluation;
}

Evaluation Oracle::refine(const Evaluation& earlier, const Accuracy& accuracy) {
  if (earlier.primal - earlier.dual <= accuracy.relative_gap * std::abs(earlier.dual))
    return earlier;
  if (tracking_ == Tracking::none && earlier.weights != last_weights_) {
    const std::vector<Term> terms = view_.terms(earlier.weights);
    for (Index t = 0; t < std::ssize(members_); ++t)
      members_[t].svm.start_from(earlier.cut->coefficients[t], terms);
    last_weights_ = earlier.weights;
  }
  Evaluation later = evaluate(earlier.weights, accuracy);
  if (later.primal <= earlier.primal) return later;
  return earlier;
}

CutPointer Oracle::cut_of(std::vector<Vector> coefficients) const {
  auto cut = std::make_shared<Cut>();
  cut->d.resize(view_.n_kernels());
  for (Index t = 0; t < std::ssize(members_); ++t) {
    const Svm& svm = members_[t].svm;
    Vector& v = coefficients[t];
    for (Index i = 0; i < svm.size(); ++i)
      v[i] = std::clamp(v[i], svm.state().lower[i], svm.state().upper[i]);
    cut->s += svm.linear_value(v);
    add_scaled(1, view_.quadratic_forms(svm.ids(), v, context_), cut->d);
    add_scaled(1, rounding_allowance(members_[t], v), cut->d);
  }
  cut->coefficients = std::move(coefficients);
  return cut;
}

// While the free set F stays the same, the Hessian is U'PU: U holds K_j v on F, and P is the
// inverse of K_FF on vectors that sum to 0. It only steers, so a sample of a large F will do.
void Oracle::add_hessian(Member& member, IndexSpan kernels, Vector& hessian) {
  const Svm& svm = member.svm;
  const auto fitting = static_cast<Index>(std::sqrt(context_.cache_doubles()));
  const Indices all_free = svm.state().free();
  const Indices free = spaced(all_free, std::clamp<Index>(fitting, 256, kLargestHessianSample));
  const Index size = std::ssize(free);
  if (size < 2) return;
  Columns columns(gather(svm.ids(), free));
  Cholesky factor(size, context_.scratch(0));
  for (const double ridge : {1e-9, 1e-5}) {
    view_.source->combine(view_.terms(last_weights_), columns.ids, columns, factor.rows(),
                          Part::upper_triangle, context_);
    for (Index i = 0; i < size; ++i)
      factor.row(i)[i] += ridge * std::abs(factor.row(i)[i]) + 1e-100;
    if (!factor.factorize(context_)) continue;

    std::vector<Vector> sides;
    for (const Index j : kernels)
      sides.push_back(gather(Values(member.products).subspan(j * svm.size()), free));
    sides.emplace_back(size, 1.0);
    factor.forward(sides);
    const Vector ones = std::move(sides.back());
    sides.pop_back();
    for (Vector& side : sides) add_scaled(-dot(side, ones) / dot(ones, ones), ones, side);
    const Index count = std::ssize(kernels);
    const double unsampled = real(std::ssize(all_free)) / real(size);
    for (Index a = 0; a < count; ++a) {
      for (Index b = 0; b <= a; ++b) {
        hessian[b * count + a] = hessian[a * count + b] += unsampled * dot(sides[a], sides[b]);
      }
    }
    return;
  }
}

Vector Oracle::hessian(IndexSpan kernels) {
  Vector total(kernels.size() * kernels.size());
  for (Member& member : members_) {
    if (kernels.size() > 1) add_hessian(member, kernels, total);
  }
  if (!std::isfinite(sum(total))) std::fill(total.begin(), total.end(), 0.0);
  return total;
}

MklResult result_of(const Evaluation& evaluation, const std::vector<Task>& tasks) {
  MklResult result;
  result.weights = evaluation.weights;
  result.objective = evaluation.primal;
  for (Index t = 0; t < std::ssize(tasks); ++t) {
    result.machines.push_back(
        make_machine(tasks[t], evaluation.cut->coefficients[t], evaluation.intercepts[t]));
  }
  return result;
}

void set_bound(MklResult& result, double lower_bound) {
  result.lower_bound = std::min(lower_bound, result.objective);
  const double difference = result.objective - result.lower_bound;
  result.gap = difference > 0 ? difference / std::abs(result.objective) : 0;
}

void certify(MklResult& result, double tol, Status otherwise, DefinitenessCheck& check) {
  const bool closed = result.gap <= tol;
  const Verdict verdict =
      check.examine(result.weights, closed ? Scrutiny::proof : Scrutiny::screen);
  result.indefinite_kernels = verdict.culprits;
  if (!verdict.culprits.empty()) {
    result.status = Status::indefinite;
    result.gap = kInfinity;
  } else if (closed) {
    result.status = verdict.proved ? Status::optimal : Status::unverified;
  } else {
    result.status = otherwise;
  }
}

}  // namespace smkl::detail
