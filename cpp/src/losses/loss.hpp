// The one interface to a task's loss. For a convex loss l of the training outputs f, any
// coefficients v with s(v) = min over f of C l(f) + v . f give a tangent plane,
//   C l(f) >= s(v) - v . f,
// which touches where v is minus the gradient. If v sums to 0, the intercept drops out, and the
// objective is at least s(v) - v'Kv / 2 under any kernel K. Every lower bound is made of such cuts.
#pragma once

#include <string_view>

#include "losses/coefficients.hpp"
#include "losses/tasks.hpp"

namespace smkl::detail {

class BoxLoss;
class Coupling;

// What a loss needs beside its outputs: how kinks are made smooth, or where coupled tasks stand.
struct Smoothing {
  double width = 0;            // In units of the targets' spread.
  AlignedVector targets = {};  // Shifted, so that the last stage's slopes lie at the kinks.
  AlignedVector rivals = {};
};

// The outputs f + step direction. Both arrays are padded to a multiple of simd::kPad.
struct OutputLine {
  const double* outputs;
  const double* direction;  // Null for all ones.
  double step;
};

// All outputs and intercepts here are less `offset`, and all values include C and the weights.
class LossFunction {
 public:
  virtual ~LossFunction() = default;

  Index size() const { return std::ssize(targets); }
  void set_cost(double C);

  virtual double value(Values outputs, Context& context) const = 0;
  // Writes minus the gradient to `v`, which is padded too, and sums it along the direction.
  virtual simd::LineSums slopes(const Smoothing& smoothing, OutputLine line, double* v,
                                Context& context) const = 0;
  // The second derivatives where the slopes are v. They only steer, so they may be rough.
  virtual Vector curvatures(const Smoothing& smoothing, Values v, Context& context) const = 0;
  // Whether the loss is a sum over the samples. If not, it compares them and needs no intercept.
  virtual bool is_separable() const { return true; }
  // The curvatures then split into parts e, and the Hessian is about the sum of
  // diag(e) - e e' / sum(e). These are each part's shares of some samples' curvatures.
  virtual std::vector<Vector> curvature_shares(Values /*v*/, IndexSpan /*rows*/,
                                               Index /*most_parts*/) const {
    return {};
  }
  // About the sum of the curvatures, early in a fit.
  virtual double typical_curvature() const = 0;

  // Moves v to where s is finite: within its bounds, and with a sum of 0.
  virtual void make_feasible(Vector& v) const { balance(v = clamped(std::move(v))); }
  // s of the point next to v that sums to 0 exactly, from below. `imbalance` is that of v.
  virtual double dual_value(Values v, double imbalance) const = 0;
  // v'Kv / 2 plus the loss, from above, with the errors of the outputs Kv charged. It bounds the
  // optimum also if u'Ku is only known to be at least -sum_i defect[i] u[i]^2.
  virtual double primal_value(Values v, const TrainingOutputs& outputs, double intercept,
                              Values defect) const = 0;
  // The slopes of the best constant, the same for samples that are alike.
  virtual Vector constant_coefficients() const = 0;

  // Whether the curvatures are the same everywhere.
  virtual bool is_quadratic() const { return false; }
  // These are for losses with kinks. The gap is the loss's excess over the tangent plane of v.
  virtual const BoxLoss* box() const { return nullptr; }
  virtual Smoothing smoothing(Values /*v*/, double /*width*/, Context&) const { return {}; }
  virtual double smoothing_gap(Values /*outputs*/, Values /*v*/, Context&) const { return 0; }

  Vector clamped(Vector v) const;
  double constant_value() const { return cost * constant_loss; }

  const Coupling* coupling = nullptr;  // Null for a task that stands alone.
  Vector targets;
  Vector rise_weights;       // At C = 1, the most that each coefficient can be,
  Vector fall_weights;       // and the most that it can be below 0. They may be infinite.
  double offset = 0;         // Taken off the targets, where it would only cost digits.
  double unit = 1;           // The spread of the outputs, which tolerances are measured in.
  double constant = 0;       // The best output for all samples,
  double constant_loss = 0;  // and its loss at C = 1.
  double cost = 0;           // C
  Vector lower;              // -C fall_weights
  Vector upper;              // C rise_weights
};

using LossPointer = std::unique_ptr<LossFunction>;

// Each has a file of its own.
LossPointer cox_loss(const Task& task);
LossPointer logistic_loss(const Task& task);
LossPointer poisson_loss(const Task& task);
LossPointer softmax_loss(const Task& task);
LossPointer squared_loss(const Task& task);

struct LossKind {
  Loss loss;
  std::string_view name;
  bool classifies;
  bool has_kinks;
  LossPointer (*make)(const Task& task);
};

const LossKind& kind_of(Loss loss);
Loss loss_named(std::string_view name);

// A checked task, with its loss at some C.
struct PosedTask {
  PosedTask(const Task& task, Index n_samples, double C);

  Indices samples;
  LossPointer loss;
};
std::vector<PosedTask> posed(std::span<const Task> tasks, Index n_samples, double C);

// What ties tasks together whose losses read each output less a rival, which the others make.
class Coupling {
 public:
  virtual ~Coupling() = default;

  // For one sample, from its output in each task.
  virtual void rivals(Values outputs, std::span<double> out) const = 0;
  // A sample's second derivative between two tasks is minus the product of their factors.
  virtual Vector cross_factors(const LossFunction& loss, Values v) const = 0;
  // Only after this do the tasks' dual values add up to a bound.
  virtual void make_feasible(std::span<const PosedTask> tasks, std::span<Vector> v) const = 0;
};

// The total weights of the negative and the positive class. Rejects any other targets.
std::pair<double, double> class_weights(const Task& task);

}  // namespace smkl::detail
