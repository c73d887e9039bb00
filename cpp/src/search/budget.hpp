// When a stage of the search has had its share. Work is counted in estimated cycles, so that cheap
// solves buy more of them and the clock plays no part.
#pragma once

#include "search/tree.hpp"

namespace smkl::detail {

class Budget {
 public:
  Budget(const Session& session, const Candidates& candidates, bool rehearsed)
      : session_(session),
        candidates_(candidates),
        solves_at_start_(session.oracle.solves()),
        rehearsed_(rehearsed) {}

  void start_stage() { cycles_at_stage_ = candidates_.cycles(); }
  // Later stages serve the proof, and get its share.
  void start_proof() { share_ = proof_share(); }
  // For the stages before the whole proof.
  bool has_work_left() const {
    return session_.options.max_nodes == kUnlimited || share_spent() < 1;
  }
  // Whether to begin one, given what the first models have cost.
  bool affords_proof() const;
  // For the whole proof. It is 0 when the budget is spent.
  Index nodes_left(const Tree& tree) const;

 private:
  double proof_share() const;
  double share_spent() const;
  bool is_hopeless(const Tree& tree) const;
  bool has_solves_left(const Tree& tree) const;

  const Session& session_;
  const Candidates& candidates_;
  Index solves_at_start_;
  bool rehearsed_;
  double cycles_at_stage_ = 0;
  double share_ = 1;
};

}  // namespace smkl::detail
