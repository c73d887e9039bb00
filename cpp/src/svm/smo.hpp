// Sequential minimal optimisation with second-order pair choice (Fan, Chen and Lin, 2005) for
//   minimise x'Kx / 2 - targets . x + epsilon |x|_1,  lower <= x <= upper,  sum(x) fixed.
// Classification has epsilon = 0 and boxes [0, C] or [-C, 0]. Regression has boxes [-C, C]; steps
// stop at the kink at 0, so it needs one variable for each sample, not two.
#pragma once

#include "kernels/source.hpp"

namespace smkl::detail {

struct Variables {
  Index size() const { return std::ssize(x); }
  Variables subset(IndexSpan at) const;

  // What raising or lowering a variable adds to its gradient, or +-kBlocked at a bound.
  double rise_cost(Index i) const {
    return x[i] >= upper[i] ? simd::kBlocked : x[i] >= 0 ? epsilon : -epsilon;
  }
  double fall_cost(Index i) const {
    return x[i] <= lower[i] ? -simd::kBlocked : x[i] > 0 ? epsilon : -epsilon;
  }
  // The nearest bound or kink above and below.
  double ceiling(Index i) const { return x[i] < 0 && epsilon > 0 ? 0 : upper[i]; }
  double floor(Index i) const { return x[i] > 0 && epsilon > 0 ? 0 : lower[i]; }

  bool is_free(Index i) const {
    return x[i] > lower[i] && x[i] < upper[i] && (x[i] != 0 || epsilon == 0);
  }
  Indices free() const;

  struct Extremes {
    double lowest_rise;
    double highest_fall;
    double violation() const { return highest_fall - lowest_rise; }
  };
  Extremes extremes() const;

  // Positive for a variable that is part of a violating pair.
  double urgency(Index i, Extremes extremes) const {
    return std::max(extremes.highest_fall - gradient[i] - rise_cost(i),
                    gradient[i] + fall_cost(i) - extremes.lowest_rise);
  }

  Vector x;
  Vector gradient;  // Kx - targets. It may be padded past size().
  Vector lower;
  Vector upper;
  Vector diagonal;
  double epsilon = 0;
};

// The limits and the running totals of one solve, shared by its nested subproblems.
struct Effort {
  Index steps_left = 0;
  double gain_left = kInfinity;  // The solve ends once the objective has fallen by this much.
  bool timed = false;
  bool negative_curvature = false;
  double tol = 0;  // Of the outermost problem.
};

// Rows of a subproblem's matrix, formed when first asked for.
class RowCache {
 public:
  using Fill = std::function<void(IndexSpan rows, Outputs out)>;

  // `batched` says that rows are cheaper several at a time than one by one.
  RowCache(Index n, Buffer& storage, bool batched, Fill fill);
  explicit RowCache(std::vector<const double*> stored) : rows_(std::move(stored)) {}

  const double* operator[](Index i) const { return rows_[i]; }  // Null until fetched.
  // The last `guesses` of the rows may never be needed.
  void fetch(IndexSpan wanted, Index guesses = 0);

  // Notes that row i is needed. If it is missing, returns how many rows to form with it: guesses
  // grow while they pay off, and stop while too many lie unused.
  Index demand(Index i);

  // out += sum_r weights[r] row(rows[r])
  void add(IndexSpan rows, Values weights, double* out);

 private:
  std::vector<const double*> rows_;
  std::vector<char> unused_;  // Formed on a guess. Empty unless batched.
  Index n_unused_ = 0;
  Index n_formed_ = 0;
  Fill fill_;
  double* next_ = nullptr;
};

class Smo {
 public:
  // Uses the context's scratch buffers after `level`.
  Smo(Variables variables, RowCache rows, Index level, Effort& effort, Context& context);

  // Runs until no pair violates optimality by more than `tol`, or the effort is spent.
  Status minimize(double tol);

  const Variables& variables() const { return state_; }

 private:
  enum class Pause { converged, stalled, period };

  Pause take_steps(double tol, Index count);
  bool move_pair(Index i, Index j, double gain, double& step);
  const double* row(Index i);
  void set(Index i, double value);
  bool try_newton(double cycles_left);
  Status try_shrinking(double tol, double cycles_left);

  Variables state_;
  RowCache rows_;
  Vector rise_cost_;
  Vector fall_cost_;
  Index level_;
  Effort& effort_;
  Context& context_;
  double violation_ = kInfinity;  // At the last step.
  double cycles_since_newton_ = 0;
  double newton_reluctance_ = 1;
};

}  // namespace smkl::detail
