// The quadratic model that a PrimalMachine's steps minimise.
#include "machines/primal_machine.hpp"

namespace smkl::detail {
namespace {

// A direction enters the Hessian if the loss bends along it this much, beside its norm's bend.
// Under kinks that falls with the width, down to the least, as late stages must converge closely.
constexpr double kWorthCoupling = 1;
constexpr double kLeastCoupling = 0.05;
// A rough Hessian is summed over this many rows for each of its columns, or the least, or as many
// as cost no more than the step's passes over all samples.
constexpr Index kRowsPerColumn = 25;
constexpr Index kLeastRows = 512;
constexpr Index kLeastRowsForHistograms = 50'000;  // They are cheap, and rare levels need many.
// A loss that compares samples has its curvature split into parts, and on short data into more.
constexpr Index kLeastParts = 4;
constexpr Index kRowsOfAllParts = 2000;

}  // namespace

// Returns how many of each factor's leading columns the Hessian covers.
Indices PrimalMachine::choose_directions(Values beta, Fidelity fidelity) {
  const double curvature = largest(total_curvatures_);
  double least = fidelity == Fidelity::exact ? 0
                 : loss_[0].box() != nullptr
                     ? std::clamp(fitted_[0].smoothing.width, kLeastCoupling, kWorthCoupling)
                     : kWorthCoupling;
  if (starts_.back() > kMostCoupled) {
    Vector bends;
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      for (const double energy : block(energies_, j)) bends.push_back(beta[j] * energy * curvature);
    }
    least = std::max(least, bends[top(bends, range(starts_.back()), kMostCoupled).back()]);
  }
  Indices counts(factors_.size());
  width_ = 1;
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    for (const double energy : factors_[j]->energies())
      counts[j] += beta[j] * energy * curvature > least ? 1 : 0;
    width_ += counts[j];
  }
  slots_.assign(w_.size(), -1);
  bends_ = energies_;
  for (Index t = 0; t < loss_.size(); ++t) {
    for (Index j = 0, slot = t * width_; j < std::ssize(factors_); ++j) {
      for (Index c = 0; c < factors_[j]->rank(); ++c) {
        if (c < counts[j]) slots_[start_of(j, t) + c] = slot++;
        bends_[start_of(j, t) + c] *= total_curvatures_[t] + damping_;
      }
    }
  }
  return counts;
}

void PrimalMachine::sum_rows(IndexSpan counts, IndexSpan rows, const std::vector<Vector>& roots) {
  const Indices samples = gather(loss_.samples(), rows);
  hessian_.compute(
      std::ssize(rows), loss_.size() * width_,
      [&](Index first, Index count, RowSlots slots) {
        for (Index t = 0, column = 0; t < loss_.size(); ++t, ++column) {
          const Values scales = slice(roots[t], first, count);
          for (Index j = 0; j < std::ssize(factors_); column += counts[j++])
            factors_[j]->write_rows(slice(samples, first, count), scales, counts[j], column, slots);
          for (Index r = 0; r < count; ++r) slots(r, column) = scales[r];
        }
      },
      context_);
}

// The same sums. A block is then a histogram over two columns, whatever their ranks.
void PrimalMachine::sum_histograms(IndexSpan counts, IndexSpan rows,
                                   const std::vector<Vector>& roots) {
  const Indices samples = gather(loss_.samples(), rows);
  const Indices used = where(std::ssize(counts), [&](Index j) { return counts[j] > 0; });
  const Index q = std::ssize(used);
  Indices firsts(counts.size());
  std::exclusive_scan(counts.begin(), counts.end(), firsts.begin(), Index{0});
  const double cycles = real(q * (q + 1) / 2) * (4 * real(std::ssize(rows)) + 3e4);
  hessian_.reset(loss_.size() * width_);
  for (Index t = 0; t < loss_.size(); ++t) {
    for (Index u = t + (loss_.coupling() != nullptr ? 1 : 0); u < loss_.size(); ++u) {
      Vector weights = roots[t];
      for (Index r = 0; r < std::ssize(rows); ++r) weights[r] *= roots[u][r];
      const auto put = [&](Index a, Index b, double entry) {
        hessian_.row(t * width_ + a)[u * width_ + b] =
            hessian_.row(t * width_ + b)[u * width_ + a] = entry;
      };
      context_.parallel_for(q * q, cycles, [&](Index item) {
        const Index j = used[item / q];
        const Index k = used[item % q];
        if (k < j) return;
        const Vector block =
            cross_product(*factors_[j], *factors_[k], {samples, weights}, counts[j], counts[k]);
        for (Index a = 0; a < counts[j]; ++a) {
          for (Index b = 0; b < counts[k]; ++b)
            put(firsts[j] + a, firsts[k] + b, block[a * counts[k] + b]);
        }
      });
      for (const Index j : used) {
        Vector sums(factors_[j]->rank());
        factors_[j]->project({samples, weights}, sums.data(), context_);
        for (Index a = 0; a < counts[j]; ++a) put(firsts[j] + a, width_ - 1, sums[a]);
      }
      put(width_ - 1, width_ - 1, sum(weights));
      cycles_ += cycles;
    }
  }
}

// Between two coupled tasks the Hessian is minus the product of their rows. A shift of all outputs
// changes nothing, so a task's own block is minus the sum of those.
void PrimalMachine::couple_tasks() {
  const auto row = [&](Index t, Index u, Index a) {
    return hessian_.row(t * width_ + a) + u * width_;
  };
  for (Index a = 0; a < width_; ++a) {
    for (Index t = 0; t < loss_.size(); ++t)
      std::fill(row(t, t, a) + a, row(t, t, a) + width_, 0.0);
    for (Index t = 0; t < loss_.size(); ++t) {
      for (Index u = t + 1; u < loss_.size(); ++u) {
        for (const Index own : {t, u})
          add_scaled(1, row(t, u, a) + a, row(own, own, a) + a, width_ - a);
        std::transform(row(t, u, a), row(t, u, a) + width_, row(t, u, a), std::negate());
      }
    }
  }
}

// Takes e e' / sum(e) off the Hessian, for each part e of the curvatures.
void PrimalMachine::couple_samples(IndexSpan counts, IndexSpan rows, Values roots,
                                   Index most_parts) {
  const Indices samples = gather(loss_.samples(), rows);
  Vector projection(starts_.back());
  for (Vector& part : loss_[0].curvature_shares(fitted_[0].slopes, rows, most_parts)) {
    for (Index r = 0; r < std::ssize(rows); ++r) part[r] *= square(roots[r]);
    Vector sums;
    for (Index j = 0; j < std::ssize(factors_); ++j) {
      if (counts[j] == 0) continue;
      factors_[j]->project({samples, part}, projection.data(), context_);
      sums.insert(sums.end(), projection.begin(), projection.begin() + counts[j]);
      cycles_ += factors_[j]->cycles_per_pass(std::ssize(rows));
    }
    const double total = sums.emplace_back(sum(part));
    for (Index a = 0; a < width_ && total > 0; ++a)
      add_scaled(-sums[a] / total, &sums[a], hessian_.row(a) + a, width_ - a);
  }
}

void PrimalMachine::linearize(Values beta, double damping, Fidelity fidelity) {
  std::vector<Vector> roots(loss_.size());
  total_curvatures_.clear();
  for (Index t = 0; t < loss_.size(); ++t) {
    roots[t] = loss_[t].curvatures(fitted_[t].smoothing, fitted_[t].slopes, context_);
    total_curvatures_.push_back(context_.sum_over(n_, 4, [&](Index i) { return roots[t][i]; }));
    if (loss_.coupling() != nullptr)
      roots[t] = loss_.coupling()->cross_factors(loss_[t], fitted_[t].slopes);
  }
  damping_ = 4 * damping * loss_[0].typical_curvature() /
             (loss_[0].box() != nullptr ? fitted_[0].smoothing.width : 1);
  const Indices counts = choose_directions(beta, fidelity);
  const Index size = loss_.size() * width_;
  const Indices bent = context_.where_in_parts(
      n_, [&](Index i) { return loss_.coupling() != nullptr || roots[0][i] > 0; });
  const double cycles_per_row = real(size) * (2 + real(size) / 24);
  const bool by_histograms = has_histograms();
  const double budget = kCyclesPerSample * real(n_);
  const Index most =
      by_histograms
          ? std::max(kLeastRowsForHistograms,
                     Index(budget / (2 * square(real(std::ssize(counts))))))
          : std::max({kLeastRows, kRowsPerColumn * width_, Index(budget / cycles_per_row)});
  const Indices rows = fidelity == Fidelity::rough ? spaced(bent, most) : bent;
  const double thinning = real(std::ssize(bent)) / real(std::ssize(rows));
  for (Vector& own : roots) {
    own = gather(own, rows);
    for (double& root : own)
      root = loss_.coupling() != nullptr ? root * std::sqrt(thinning) : std::sqrt(root * thinning);
  }
  by_histograms ? sum_histograms(counts, rows, roots) : sum_rows(counts, rows, roots);
  if (loss_.coupling() != nullptr) couple_tasks();
  if (!loss_[0].is_separable())
    couple_samples(
        counts, rows, roots[0],
        std::max(kLeastParts, (fidelity == Fidelity::exact ? 10 : 1) * kRowsOfAllParts / n_));
  move_model();
  factor_.emplace(size, storage_);
  cycles_ +=
      (by_histograms ? 0 : real(std::ssize(rows)) * cycles_per_row) + 10 * real(n_ * loss_.size());
}

void PrimalMachine::move_model() {
  const Indices covered = where(std::ssize(w_), [&](Index at) { return slots_[at] >= 0; });
  right_side_ =
      hessian_.times(scatter(gather(w_, covered), gather(slots_, covered), loss_.size() * width_));
  for (const Index at : covered) right_side_[slots_[at]] += projections_[at];
}

double PrimalMachine::minimize_model(Values beta) {
  const Index size = loss_.size() * width_;
  Vector ridges(size, 1e-9 * largest(total_curvatures_) + damping_ + 1e-200);
  Vector pulls = right_side_;
  target_.resize(w_.size());
  double value = 0;
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    for (Index at = starts_[j]; at < starts_[j + 1]; ++at) {
      if (slots_[at] >= 0) {
        pulls[slots_[at]] += damping_ * energies_[at] * w_[at];
        ridges[slots_[at]] = 1 / beta[j] + damping_ * energies_[at];
        continue;
      }
      const double pull = projections_[at] + bends_[at] * w_[at];
      target_[at] = pull * beta[j] / (1 + bends_[at] * beta[j]);
      value -= pull * target_[at] / 2;
    }
  }
  Cholesky& factor = factor_.value();
  for (const double lift : {0.0, 1e-13, 1e-11, 1e-9, 1e-7, 1e-5, 1e-3, 0.1}) {
    for (Index a = 0; a < size; ++a) {
      std::copy(hessian_.row(a) + a, hessian_.row(a) + size, factor.row(a) + a);
      factor.row(a)[a] = (1 + lift) * factor.row(a)[a] + ridges[a];
    }
    cycles_ += square(real(size)) * (3 + real(size) / 40) + 1e4;
    if (!factor.factorize(context_)) continue;
    Vector solution = pulls;
    factor.solve(solution);
    for (Index at = 0; at < std::ssize(w_); ++at) {
      if (slots_[at] >= 0) target_[at] = solution[slots_[at]];
    }
    intercept_steps_.clear();
    for (Index t = 1; t <= loss_.size(); ++t) intercept_steps_.push_back(solution[t * width_ - 1]);
    return value - dot(solution, pulls) / 2;
  }
  return std::nan("");
}

// With a_j = w_j / beta_j the value's slope in beta_j is -|a_j|^2 / 2, and w moves with beta
// through the inverse of the model's Hessian.
void PrimalMachine::add_curvature(Values beta, Vector& hessian) {
  const Index q = std::ssize(factors_);
  const Index size = loss_.size() * width_;
  std::vector<Vector> sides(q, Vector(size));
  for (Index j = 0; j < q; ++j) {
    for (Index at = starts_[j]; at < starts_[j + 1] && beta[j] > 0; ++at) {
      const double a = target_[at] / beta[j];
      hessian[j * q + j] +=
          square(a) * (slots_[at] >= 0 ? 1 / beta[j] : bends_[at] / (1 + bends_[at] * beta[j]));
      if (slots_[at] >= 0) sides[j][slots_[at]] = a / beta[j];
    }
  }
  factor_.value().forward(sides);
  for (Index a = 0; a < q; ++a) {
    for (Index b = 0; b <= a; ++b)
      hessian[b * q + a] = hessian[a * q + b] -= dot(sides[a], sides[b]);
  }
  cycles_ += real(q * size * (size + q)) / 5;
}

// Each direction counts 1, less the share of its stiffness that is its norm's.
double PrimalMachine::degrees_of_freedom(Values beta) const {
  double total = 0;
  for (Index j = 0; j < std::ssize(factors_); ++j) {
    std::vector<Vector> units;
    for (Index at = starts_[j]; at < starts_[j + 1]; ++at) {
      if (slots_[at] >= 0)
        units.emplace_back(loss_.size() * width_)[slots_[at]] = 1;
      else
        total += bends_[at] * beta[j] / (1 + bends_[at] * beta[j]);
    }
    factor_.value().forward(units);
    for (const Vector& unit : units) total += 1 - dot(unit, unit) / beta[j];
  }
  return total;
}

}  // namespace smkl::detail
