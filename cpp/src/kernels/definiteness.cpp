#include "kernels/definiteness.hpp"

#include "linalg/cholesky.hpp"

namespace smkl::detail {
namespace {

constexpr Index kScreened = 128;
constexpr Index kAlwaysProved = 4096;  // 67 MB, so that a small cache costs no certificate.
// Float32 errors move the eigenvalues by about this times sqrt(n) of the diagonal. More is refused.
constexpr double kForgiven = 4e-7;
// A constant in the kernel earns it at most this many times the forgiveness of its centred part.
constexpr double kLargestConstant = 1e3;
// From one trial shift to the next. A larger ratio saves factorisations and overstates the defect.
constexpr double kRung = 4;
constexpr int kRungs = 6;

// With sample p as the origin, v'Kv = u'Au for v that sums to 0, where u is v without v[p] and
// A(a, b) = K(a, b) - K(a, p) - K(p, b) + K(p, p). So Cholesky on A tests K where it matters.
class ShiftedTest {
 public:
  ShiftedTest(const Source& source, Terms terms, IndexSpan samples, Context& context)
      : source_(source),
        terms_(terms),
        context_(context),
        n_(std::ssize(samples)),
        columns_(Indices(samples.begin(), samples.end())),
        origin_row_(n_),
        rounding_(n_),
        forgiven_(n_) {
    const Vector radii = source.radii(terms, samples);
    origin_ = std::min_element(radii.begin(), radii.end()) - radii.begin();
    double* const out = origin_row_.data();
    source.combine(terms, samples.subspan(origin_, 1), columns_, {&out, 1}, Part::upper_triangle,
                   context);
    Vector centred(n_, origin_row_[origin_]);
    add_scaled(-2, origin_row_, centred);
    for (const Term& term : terms)
      add_scaled(term.weight, source.diagonal(term.kernel, samples), centred);
    const double n = real(n_);
    const double mean_centred = length_of(centred) / n;
    const double mean_square = dot(radii, radii) / n;
    const double entry_error = source.error(terms) + 4 * kRoundoff;
    for (Index i = 0; i < n_; ++i) {
      // n times an entrywise error bounds its eigenvalues: that of A, and that of the
      // factorisation.
      rounding_[i] = n * (entry_error * square(radii[i] + radii[origin_]) +
                          (n + 8) * kRoundoff * std::abs(centred[i])) +
                     1e-280;
      forgiven_[i] =
          rounding_[i] + kForgiven * std::sqrt(n) *
                             std::min(square(radii[i]) + 1e-3 * mean_square,
                                      kLargestConstant * (std::abs(centred[i]) + mean_centred));
    }
  }

  const Vector& rounding() const { return rounding_; }

  // The shifts to try: 0 is the most that is forgiven, and higher rungs are smaller.
  Vector rung(int number) const { return blend(rounding_, forgiven_, std::pow(kRung, -number)); }

  Vector defect_after(Vector shift) const {
    scale(shift, 1 + 2 * square(real(n_ + 8)) * kRoundoff);
    add_scaled(1, rounding_, shift);
    return shift;
  }

  // Whether K + diag(shift) passes.
  bool passes(Values shift) {
    Cholesky factor(n_, context_.scratch(0));
    source_.combine(terms_, columns_.ids, columns_, factor.rows(), Part::upper_triangle, context_);
    const double corner = origin_row_[origin_] + std::max(0.0, shift[origin_]);
    context_.parallel_for(ceil_div(n_, 64), square(real(n_)) / 2, [&](Index item) {
      for (Index a = 64 * item; a < std::min(n_, 64 * item + 64); ++a) {
        double* row = factor.row(a);
        const double own = corner - origin_row_[a];
        for (Index b = a; b < n_; ++b) row[b] = row[b] - origin_row_[b] + own;
        row[a] += shift[a];
        if (a < origin_) row[origin_] = 0;
      }
    });
    std::fill(factor.row(origin_) + origin_, factor.row(origin_) + n_, 0.0);
    factor.row(origin_)[origin_] = 1;
    return factor.factorize(context_);
  }

 private:
  const Source& source_;
  Terms terms_;
  Context& context_;
  Index n_;
  Columns columns_;
  Index origin_ = 0;
  Vector origin_row_;
  Vector rounding_;  // What the test itself can miss.
  Vector forgiven_;
};

}  // namespace

bool nearly_semidefinite(const Source& source, Terms terms, IndexSpan samples, Context& context) {
  ShiftedTest test(source, terms, samples, context);
  return test.passes(test.rung(0));
}

DefinitenessCheck::DefinitenessCheck(const KernelView& view, Context& context,
                                     bool many_combinations)
    : view_(view), context_(context), own_defects_(many_combinations ? view.n_kernels() : 0) {}

Indices DefinitenessCheck::doubtful(Values weights) const {
  return filtered(nonzeros(weights), [&](Index j) {
    return view_.facts(j).definiteness != Definiteness::semidefinite;
  });
}

Indices DefinitenessCheck::culprits_among(Values weights, IndexSpan samples) const {
  return filtered(doubtful(weights), [&](Index j) {
    const Term term = view_.term(j);
    return !nearly_semidefinite(*view_.source, {&term, 1}, samples, context_);
  });
}

Verdict DefinitenessCheck::screen(Values weights) const {
  Indices found = doubtful(weights);
  if (found.empty()) return {.proved = true};
  std::erase_if(found,
                [&](Index j) { return view_.facts(j).definiteness == Definiteness::unknown; });
  const Indices samples = spaced(view_.ids, kScreened);
  if (!found.empty() || nearly_semidefinite(*view_.source, view_.terms(weights), samples, context_))
    return {found};
  return {culprits_among(weights, samples)};
}

bool DefinitenessCheck::looks_rounded(Values weights) const {
  const std::vector<Term> terms = view_.terms(weights);
  ShiftedTest test(*view_.source, terms, spaced(view_.ids, kScreened), context_);
  return !test.passes(test.rounding());
}

std::optional<Vector> DefinitenessCheck::defect_from_each(Values weights) {
  if (own_defects_.empty()) return {};
  Vector defect(view_.n_samples());
  for (const Index j : doubtful(weights)) {
    if (!own_defects_[j]) {
      const Term term = view_.term(j);
      ShiftedTest test(*view_.source, {&term, 1}, view_.ids, context_);
      own_defects_[j] =
          test.passes(test.rounding()) ? test.defect_after(test.rounding()) : Vector();
    }
    if (own_defects_[j]->empty()) return {};
    add_scaled(weights[j], *own_defects_[j], defect);
  }
  return defect;
}

Verdict DefinitenessCheck::prove(Values weights, const Affordable& affordable) {
  const Index n = view_.n_samples();
  const Indices suspects = doubtful(weights);
  const bool known = std::any_of(suspects.begin(), suspects.end(), [&](Index j) {
    return view_.facts(j).definiteness == Definiteness::indefinite;
  });
  if (suspects.empty() || known ||
      (n > kAlwaysProved && square(real(n)) / 2 > context_.cache_doubles()))
    return screen(weights);
  if (const auto defect = defect_from_each(weights); defect && affordable(*defect))
    return {{}, true, *defect};

  const std::vector<Term> terms = view_.terms(weights);
  ShiftedTest test(*view_.source, terms, view_.ids, context_);
  const Vector least = test.defect_after(test.rounding());
  if (!affordable(least)) {
    // A definite kernel can pay for the test's own rounding.
    Vector advance = least;
    scale(advance, -1);
    if (test.passes(advance)) return {{}, true, {}};
  }
  if (test.passes(test.rounding())) return {{}, true, least};
  int rung = 0;
  while (rung < kRungs && !affordable(test.defect_after(test.rung(rung)))) ++rung;
  for (; rung >= 0; --rung) {
    if (test.passes(test.rung(rung))) return {{}, true, test.defect_after(test.rung(rung))};
  }
  const Indices found = suspects.size() > 1 ? culprits_among(weights, view_.ids) : suspects;
  return {found.empty() ? suspects : found};
}

}  // namespace smkl::detail
