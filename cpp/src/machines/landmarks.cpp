#include "machines/landmarks.hpp"

namespace smkl::detail {
namespace {

// The cycles that a cut may take, but groups get no smaller than this.
constexpr double kCyclesForCut = 4e9;
constexpr Index kSmallestGroup = 512;

}  // namespace

std::vector<Expansion> expansions_of(const Evaluation& model, const Factors& factors,
                                     const std::vector<Task>& tasks, Context& context) {
  std::vector<Expansion> expansions;
  for (const Index j : nonzeros(model.weights)) {
    const Index place = std::ssize(expansions);
    const FactorTable& table = *factors[place]->pivoted();
    Expansion& expansion = expansions.emplace_back(Expansion{j, {}});
    for (Index t = 0; t < std::ssize(tasks); ++t) {
      Machine& machine = expansion.machines.emplace_back();
      machine.intercept = place == 0 ? model.intercepts[t].value : 0;
      if (model.intercepts[t].alone) continue;
      Vector w = model.on_factors.empty() ? Vector(table.rank()) : model.on_factors[t][place];
      if (model.on_factors.empty()) {
        const Vector& v = model.cut->coefficients[t];
        const Indices samples = tasks[t].samples.empty() ? range(std::ssize(v)) : tasks[t].samples;
        factors[place]->project({samples, v}, w.data(), context);
        scale(w, model.weights[j]);
      }
      const Vector coefficients = table.coefficients(w.data());
      machine.coefficients = gather(coefficients, nonzeros(coefficients));
      machine.support = gather(table.pivots().samples, nonzeros(coefficients));
    }
  }
  return expansions;
}

double primal_value(const std::vector<Expansion>& expansions, Values weights, const Oracle& oracle,
                    Context& context) {
  const KernelView& view = oracle.view();
  double norms = 0;
  std::vector<PosedTask> tasks;
  std::vector<TrainingOutputs> found;
  std::vector<Intercept> intercepts;
  std::vector<Vector> zeros;
  for (Index t = 0; t < std::ssize(oracle.tasks()); ++t) {
    const Task& task = oracle.tasks()[t];
    const Indices ids = checked_ids(task, view);
    const Index n = std::ssize(ids);
    const double intercept = expansions[0].machines[t].intercept;
    Vector outputs(n);
    Vector errors(n);
    for (const auto& [j, machines] : expansions) {
      const Vector& coefficients = machines[t].coefficients;
      if (coefficients.empty()) continue;
      const KernelPart points(view, j, machines[t].support);
      // Sums over all kernels round a little more than each alone.
      const double error = real(std::ssize(expansions)) * function_error(points, coefficients);
      add_function(points, coefficients, ids, outputs.data(), context);
      add_scaled(error, view.source->radii({&points.term, 1}, ids), errors);
      const double norm =
          view.source->quadratic_forms({&points.term, 1}, points.ids, coefficients, context)[0];
      norms += (norm + 2 * square(error) / points.noise(points.size())) / (2 * weights[j]);
    }
    for (Index i = 0; i < n; ++i)
      errors[i] +=
          4 * kRoundoff * (std::abs(task.targets[i]) + std::abs(outputs[i]) + std::abs(intercept));
    tasks.emplace_back(task, view.n_samples(), oracle.cost());
    found.push_back({std::move(outputs), std::move(errors)});
    intercepts.push_back({intercept});
    zeros.emplace_back(n);
  }
  return (norms + primal_value(tasks, zeros, found, intercepts, {})) *
         (1 + (total_targets(oracle.tasks()) + 16) * kRoundoff);
}

// sqrt(v'Kv) is a norm, so it is at most the sum over the groups of theirs.
Cut cut_in_groups(const std::vector<Vector>& coefficients, const Oracle& oracle, Context& context) {
  const KernelView& view = oracle.view();
  const Index q = view.n_kernels();
  double used = 0;
  for (const Vector& v : coefficients) used += real(std::ssize(nonzeros(v)));
  const double affordable = 2 * kCyclesForCut / (used * real(q) * view.source->entry_cycles() + 1);
  const Index size =
      context.out_of_time() ? kSmallestGroup / 8 : std::max(kSmallestGroup, Index(affordable));
  Cut cut{0, Vector(q), coefficients};
  for (Index t = 0; t < std::ssize(coefficients); ++t) {
    const auto [all, loss] = PosedTask(oracle.tasks()[t], view.n_samples(), oracle.cost());
    const double imbalance = imbalance_of(coefficients[t]);
    cut.s += loss->dual_value(coefficients[t], imbalance);
    // Sorting by sign keeps each group balanced.
    Indices support = nonzeros(coefficients[t]);
    std::stable_partition(support.begin(), support.end(),
                          [&](Index i) { return coefficients[t][i] > 0; });
    const Index groups = ceil_div(std::ssize(support), size);
    Vector lengths(q);
    for (Index g = 0; g < groups; ++g) {
      Indices members;
      for (Index a = g; a < std::ssize(support); a += groups) members.push_back(support[a]);
      const Vector v = gather(coefficients[t], members);
      const Indices samples = gather(all, members);
      const Vector forms = view.quadratic_forms(gather(view.ids, samples), v, context);
      for (Index j = 0; j < q; ++j) {
        const KernelPart part(view, j, samples);
        const double error = function_error(part, v);
        const double reach = error / part.noise(part.size());
        lengths[j] += std::sqrt(std::max(0.0, forms[j]) + 2 * error * reach) + imbalance * reach;
      }
    }
    for (Index j = 0; j < q; ++j)
      cut.d[j] += square(lengths[j]) * (1 + real(2 * groups + 8) * kRoundoff);
  }
  return cut;
}

}  // namespace smkl::detail
