// When a stage of the search has had its share. Work is counted in estimated cycles, so that cheap
// solves buy more of them and the clock plays no part.
#pragma once

#include "search/tree.hpp"

namespace smkl::detail {

class Budget {
 public:
  // `is_warm` says that the search starts from a subsample's model.
  Budget(const Relaxer& relaxer, const Candidates& candidates, bool is_warm)
      : problem_(relaxer.problem()),
        relaxer_(relaxer),
        candidates_(candidates),
        is_warm_(is_warm) {}

  void start_stage() { cycles_at_stage_ = cycles(); }
  // Later stages serve the proof, and get its share.
  void start_proof() { share_ = proof_share(); }
  // For all but the whole proof.
  bool has_work_left() const {
    return problem_.options.max_nodes == kUnlimited || share_spent() < 1;
  }
  // Whether to begin one, given what the first models have cost.
  bool affords_proof() const;
  // For the whole proof. It is 0 when the budget is spent.
  Index nodes_left(const Tree& tree) const;

 private:
  double cycles() const { return relaxer_.cycles() + candidates_.cycles(); }
  double proof_share() const;
  double share_spent() const;
  bool is_hopeless(const Tree& tree) const;
  bool has_solves_left(const Tree& tree) const;

  const Problem& problem_;
  const Relaxer& relaxer_;
  const Candidates& candidates_;
  bool is_warm_;
  double cycles_at_stage_ = 0;
  double share_ = 1;
};

}  // namespace smkl::detail
