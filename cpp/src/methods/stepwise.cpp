#include "methods/stepwise.hpp"

#include <set>

namespace smkl::detail {
namespace {

constexpr double kMostEntriesListed = 4e9;
constexpr double kMostListed = 3e7;
constexpr Index kShortlist = 100;  // By correlation. Their gains are then worked out exactly.
constexpr Index kPatience = 12;    // Additions that do not pay yet, as later ones may.
// Of a monomial that divides a chosen one. Shifted inputs bring all of those along.
constexpr double kPriceOfDivisor = 3;
constexpr double kHopeless = 300;       // Removals end this far above the best criterion.
constexpr double kNoError = 1e-24;      // As a share of the targets' squares.
constexpr double kIndependent = 1e-10;  // The least share of a column's squares that must be new.

double count_of_degree(Index n_inputs, Index degree) {
  double count = 1;
  for (Index d = 0; d < degree; ++d) count *= real(n_inputs + d) / real(d + 1);
  return count;
}

Vector entrywise(Vector a, Values b) {
  for (Index i = 0; i < std::ssize(a); ++i) a[i] *= b[i];
  return a;
}

// Least squares on some monomials, by Gram-Schmidt.
struct Selection {
  // Takes the known columns out of a new one, twice over, and returns their shares.
  Vector orthogonalize(Vector& column) const {
    Vector shares(basis.size());
    for (Index at = 0; at < 2 * std::ssize(basis); ++at) {
      const Index a = at % std::ssize(basis);
      const double share = dot(basis[a], column);
      add_scaled(-share, basis[a], column);
      shares[a] += share;
    }
    return shares;
  }

  void add(Indices monomial, Vector column) {
    Vector shares = orthogonalize(column);
    shares.push_back(std::sqrt(dot(column, column)));
    scale(column, 1 / shares.back());
    fitted.push_back(dot(column, residual));
    add_scaled(-fitted.back(), column, residual);
    // A new column of the inverse triangle.
    Vector inverse(shares.size());
    for (Index a = 0; a < std::ssize(basis); ++a) add_scaled(-shares[a], inverses[a], inverse);
    inverse.back() = 1;
    scale(inverse, 1 / shares.back());
    inverses.push_back(std::move(inverse));
    basis.push_back(std::move(column));
    monomials.push_back(std::move(monomial));
  }

  // What the squared error rises by without one of the monomials.
  double worth(Index a) const {
    double coefficient = 0;
    double variance = 0;
    for (Index b = a; b < std::ssize(basis); ++b) {
      coefficient += inverses[b][a] * fitted[b];
      variance += square(inverses[b][a]);
    }
    return square(coefficient) / variance;
  }

  double error() const { return dot(residual, residual); }

  Vector residual;
  std::vector<Indices> monomials = {};
  std::vector<Vector> basis = {};
  std::vector<Vector> inverses = {};
  Vector fitted = {};
};

class Stepwise {
 public:
  Stepwise(const MatrixView& x, Values targets, const ProductOptions& options, Context& context)
      : n_(x.rows),
        options_(options),
        context_(context),
        roots_(options.weights.empty() ? Vector(n_, 1.0) : options.weights),
        inputs_(x.cols, Vector(n_)) {
    for (double& value : roots_) value = std::sqrt(value);
    targets_ = entrywise(roots_, targets);
    floor_ = kNoError * dot(targets_, targets_) + 1e-300;
    for (Index j = 0; j < x.cols; ++j) {
      for (Index i = 0; i < n_; ++i) inputs_[j][i] = x(i, j);
      squares_.push_back(entrywise(inputs_[j], inputs_[j]));
    }
    // Each monomial is a prefix times one input, which is no earlier than the prefix's last.
    prefixes_ = {{}};
    for (Index p = 0; p < std::ssize(prefixes_); ++p) {
      starts_.push_back(starts_.back() + x.cols - first_input(p));
      for (Index j = first_input(p); j < x.cols && std::ssize(prefixes_[p]) + 1 < options.degree;
           ++j) {
        prefixes_.push_back(prefixes_[p]);
        prefixes_.back().push_back(j);
      }
    }
    norms_ = sums_with(squares_, entrywise(roots_, roots_));
  }

  std::vector<Indices> run(const std::function<void(double)>& on_step) {
    std::vector<Indices> best{{}};
    double least = kInfinity;
    const auto offer = [&](const Selection& selection) {
      const double value = criterion(selection.monomials, selection.error());
      if (value < least - 1e-6) std::tie(least, best) = std::pair(value, selection.monomials);
      return value - least;
    };
    Index steps = 0;
    for (double before = kInfinity; steps == 0 || least < before;) {
      Selection selection = fit(best);
      offer(selection);
      before = least;
      for (Index idle = 0; idle < kPatience && steps++ < options_.max_iter && grow(selection);) {
        idle = offer(selection) > 0 ? idle + 1 : 0;
        on_step(selection.error());
      }
      while (selection.monomials.size() > 1 && offer(selection) < kHopeless)
        selection = shrunk(selection);
      offer(selection);
    }
    return best;
  }

 private:
  Index first_input(Index prefix) const {
    return prefixes_[prefix].empty() ? 0 : prefixes_[prefix].back();
  }

  static Vector times_inputs(Vector v, const std::vector<Vector>& inputs, IndexSpan factors) {
    for (const Index j : factors) v = entrywise(std::move(v), inputs[j]);
    return v;
  }

  // For every monomial of the inputs, its dot product with v.
  Vector sums_with(const std::vector<Vector>& inputs, const Vector& v) const {
    std::vector<const double*> columns;
    for (const Vector& input : inputs) columns.push_back(input.data());
    Vector sums(starts_.back());
    context_.parallel_for(std::ssize(prefixes_), real(starts_.back() * n_) / 4, [&](Index p) {
      simd::ops().f64.dot(&columns[first_input(p)], starts_[p + 1] - starts_[p],
                          times_inputs(v, inputs, prefixes_[p]).data(), n_, &sums[starts_[p]]);
    });
    return sums;
  }

  Selection fit(const std::vector<Indices>& monomials) const {
    context_.poll();
    Selection selection{targets_};
    for (const Indices& monomial : monomials)
      selection.add(monomial, times_inputs(roots_, inputs_, monomial));
    return selection;
  }

  double criterion(const std::vector<Indices>& monomials, double error) const {
    const double size = real(std::ssize(monomials));
    double price = 0;
    for (const Indices& monomial : monomials) {
      const bool divides = std::ranges::any_of(monomials, [&](const Indices& other) {
        return other.size() > monomial.size() && std::ranges::includes(other, monomial);
      });
      price +=
          kPriceOfDivisor +
          (divides ? 0 : 2 * std::log(count_of_degree(std::ssize(inputs_), std::ssize(monomial))));
    }
    // The fewer samples are left over, the more chance gains.
    return real(n_) * std::log(std::max(error, floor_)) + price * real(n_) / (real(n_) - size / 2);
  }

  std::set<Indices> candidates(const Selection& selection) const {
    Vector scores = sums_with(inputs_, entrywise(roots_, selection.residual));
    for (Index at = 0; at < std::ssize(scores); ++at)
      scores[at] = norms_[at] > 0 ? square(scores[at] / std::sqrt(norms_[at])) : 0;
    std::set<Indices> found;
    for (const Index at : top(scores, range(std::ssize(scores)), kShortlist)) {
      const Index p = std::ranges::upper_bound(starts_, at) - starts_.begin() - 1;
      Indices monomial = prefixes_[p];
      monomial.push_back(first_input(p) + at - starts_[p]);
      found.insert(monomial);
    }
    for (const Indices& monomial : selection.monomials) {
      for (Index f = 0; f < std::ssize(monomial); ++f) {
        Indices divisor = monomial;
        divisor.erase(divisor.begin() + f);
        found.insert(divisor);
      }
      // Among inputs that are far from centred, a multiple hides behind its divisor.
      for (Index j = 0; j < std::ssize(inputs_) && std::ssize(monomial) < options_.degree; ++j) {
        Indices multiple = monomial;
        multiple.push_back(j);
        found.insert(sorted(std::move(multiple)));
      }
    }
    return found;
  }

  bool grow(Selection& selection) const {
    const double error = selection.error();
    if (error <= floor_ || 2 * std::ssize(selection.monomials) >= n_) return false;
    const std::set<Indices> unique = candidates(selection);
    const std::vector<Indices> listed(unique.begin(), unique.end());
    Vector merits(listed.size(), -kInfinity);
    context_.parallel_for(
        std::ssize(listed), real(std::ssize(listed) * std::ssize(selection.basis) * n_),
        [&](Index c) {
          const Vector column = times_inputs(roots_, inputs_, listed[c]);
          const double whole = dot(column, column);
          double fresh = whole;
          for (const Vector& known : selection.basis) fresh -= square(dot(known, column));
          if (!(fresh > kIndependent * whole)) return;
          std::vector<Indices> monomials = selection.monomials;
          monomials.push_back(listed[c]);
          merits[c] = -criterion(
              monomials, error - square(dot(column, selection.residual) / std::sqrt(fresh)));
        });
    const Index best = top(merits, range(std::ssize(listed)), 1)[0];
    if (merits[best] == -kInfinity) return false;
    selection.add(listed[best], times_inputs(roots_, inputs_, listed[best]));
    return true;
  }

  Selection shrunk(const Selection& selection) const {
    std::vector<Indices> best;
    double least = kInfinity;
    for (Index a = 1; a < std::ssize(selection.monomials); ++a) {
      std::vector<Indices> rest = selection.monomials;
      rest.erase(rest.begin() + a);
      const double value = criterion(rest, selection.error() + selection.worth(a));
      if (a == 1 || value < least) std::tie(least, best) = std::pair(value, rest);
    }
    return fit(best);
  }

  Index n_;
  const ProductOptions& options_;
  Context& context_;
  Vector roots_;  // Of the sample weights. The targets and all columns are multiplied by them.
  Vector targets_;
  double floor_ = 0;
  std::vector<Vector> inputs_;
  std::vector<Vector> squares_;
  std::vector<Indices> prefixes_;
  Indices starts_{0};  // Of each prefix's monomials, in the list of all.
  Vector norms_;
};

}  // namespace

bool can_list_monomials(const MatrixView& x, int degree) {
  const double count = count_of_degree(x.cols + 1, degree);
  return count <= kMostListed && count * real(x.rows) <= kMostEntriesListed;
}

std::vector<Indices> choose_monomials(const MatrixView& x, Values targets,
                                      const ProductOptions& options,
                                      const std::function<void(double)>& on_step,
                                      Context& context) {
  return Stepwise(x, targets, options, context).run(on_step);
}

}  // namespace smkl::detail
