// Good models without a proof: forward selection with a beam, and swaps.
#pragma once

#include <set>

#include "search/candidates.hpp"

namespace smkl::detail {

class Greedy {
 public:
  // `go_on` is asked after each batch of fits.
  Greedy(Candidates& candidates, std::function<bool()> go_on)
      : candidates_(candidates), go_on_(std::move(go_on)) {}

  // Adds candidates one by one to the best few supports of each size. It always leaves a model.
  void select_forward();

  // Exchanges one candidate of the best model at a time, for as long as that helps. Where that
  // fails, it tries candidates that matter only together.
  void swap();

  // Fits a support, unless it has been tried.
  void fit(const Indices& support, const PointPointer& start, bool pools_cuts = false);

  // Where the latest of the best models was found.
  const PointPointer& best_point() const { return best_point_; }

 private:
  // A support that is too small to be a model, with its rough solution.
  struct Partial {
    Indices support;
    NodeResult result;
  };

  std::vector<Partial> rank(const std::vector<Node>& nodes);
  std::vector<Node> extensions(const Partial& parent, Index count);
  void insert_partners();
  void fit_all(std::vector<Node> nodes);

  Candidates& candidates_;
  std::function<bool()> go_on_;
  std::set<Indices> tried_;
  PointPointer best_point_;
};

}  // namespace smkl::detail
