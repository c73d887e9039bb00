// A source seen through a list of samples and a scale for each kernel: the inside of a KernelSet.
#pragma once

#include "kernels/source.hpp"
#include "smkl/kernels.hpp"

namespace smkl::detail {

// Whether each solve reads all samples, or a scattered part such as a pair of classes or a fold.
enum class Access { whole, scattered };

class KernelView {
 public:
  explicit KernelView(std::shared_ptr<const Source> whole);
  static const KernelView& of(const KernelSet& set) { return *set.view_; }

  KernelSet as_set() const { return KernelSet(std::make_shared<KernelView>(*this)); }

  Index n_kernels() const { return std::ssize(members); }
  Index n_samples() const { return std::ssize(ids); }

  const KernelFacts& facts(Index kernel) const { return source->facts(members[kernel]); }
  const BinnedKernel* binned(Index kernel) const { return source->binned(members[kernel]); }
  bool is_all_binned() const {
    return std::ranges::all_of(members, [&](Index j) { return source->binned(j) != nullptr; });
  }
  Term term(Index kernel) const { return {members[kernel], scales[kernel]}; }
  // Of a scaled kernel, on some of the source's samples.
  Vector diagonal(Index kernel, IndexSpan samples) const;

  // Those of some kernels that are not known to be indefinite, or all if that leaves none.
  Indices usable(const Indices& kernels) const;
  // Some of the kernels, numbered from 0.
  KernelView only(IndexSpan kernels) const;

  // The scaled kernels with nonzero weight, or all of them with weight 1.
  std::vector<Term> terms(Values weights) const;
  std::vector<Term> all_terms() const { return terms(Vector(n_kernels(), 1.0)); }

  // v'K_j v for every kernel, where v[i] belongs to the source's sample samples[i].
  Vector quadratic_forms(IndexSpan samples, Values v, Context& context) const;

  // The combination between some samples and all, row by row.
  Vector combination(Values weights, IndexSpan rows, Context& context) const;
  // K_j v on all samples, for one kernel after the other.
  Vector products(Values v, Context& context) const;

  // Whether the whole stack fits the cache, and reading it beats recomputing over so many passes.
  bool is_worth_storing(double passes, const Context& context) const;
  KernelView stored(Access access, Context& context) const;
  KernelView stored_if_worthwhile(double passes, Access access, Context& context) const {
    return is_worth_storing(passes, context) ? stored(access, context) : *this;
  }

  std::shared_ptr<const Source> source;
  Indices ids;      // Its samples,
  Indices members;  // and its kernels.
  Vector scales;
};

}  // namespace smkl::detail
