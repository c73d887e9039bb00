#include "machines/newton.hpp"

#include "linalg/root.hpp"

namespace smkl::detail {
namespace {

// A stage may end once a step gains less than this share of the gap that its smoothing leaves.
constexpr double kStageAccuracy = 0.2;
// Narrower stages converge in fewer stages but more steps. Below the least, rounding takes over.
constexpr double kNarrowing = 2.5;
constexpr double kLeastWidth = 1e-7;

// Weights stay positive, so that a kernel can come back, and fall at most so fast.
constexpr double kLeastWeight = 1e-7;
constexpr double kFastestFall = 0.1;
// The weights are improved this often on each model, unless none moves by more than this share.
constexpr Index kReweighings = 2;
constexpr double kSettled = 0.1;
// A short step means that rows outside the smoothed part got in the way, so the next is damped.
constexpr double kShortStep = 0.2;
constexpr double kLongStep = 0.7;
constexpr double kFirstDamping = 1e-3;  // Times the width.
// So much means that the steps crawl, as where a few rare samples set the margin. A solve at fixed
// weights then starts over from a wide stage, on exact models.
constexpr double kHeavyDamping = 0.03;
constexpr double kDampingGrowth = 4;
constexpr double kDampingDecay = 8;
// A smooth loss keeps its Hessian while long steps gain little, and each less than the last. One
// from histograms is so cheap that it must be much less.
constexpr double kSmallGain = 0.05;
constexpr double kQuickFall = 0.3;

}  // namespace

Newton::Newton(std::span<const PosedTask> tasks, const Factors& factors, const NewtonState& start,
               const WeightCost* cost, double width, Context& context)
    : cost_(cost), context_(context), beta_(start.beta), width_(width) {
  for (const JointLoss& loss : JointLoss::of(tasks))
    machines_.emplace_back(loss, factors, loss.own(start.machines), width, context).respond();
}

double Newton::total(double (PrimalMachine::*part)() const) const {
  double result = 0;
  for (const PrimalMachine& machine : machines_) result += (machine.*part)();
  return result;
}

double Newton::cycles() const { return total(&PrimalMachine::cycles) + own_cycles_; }

double Newton::primal() const {
  double value = total(&PrimalMachine::loss);
  for (const PrimalMachine& machine : machines_) {
    for (const Index j : nonzeros(beta_)) value += dot(machine.w(j), machine.w(j)) / (2 * beta_[j]);
  }
  return value;
}

std::pair<Cut, double> Newton::cut() const {
  Cut cut;
  Vector allowances;
  for (const PrimalMachine& machine : machines_) machine.add_cut(cut, allowances);
  return {std::move(cut), largest(allowances) / 2};
}

NewtonState Newton::state(bool with_coefficients) const {
  NewtonState state{beta_, {}};
  for (const PrimalMachine& machine : machines_)
    machine.add_states(state.machines, with_coefficients);
  return state;
}

double Newton::minimize_models(Values beta) {
  double value = cost_ != nullptr ? cost_->value(beta) : 0;
  for (PrimalMachine& machine : machines_) value += machine.minimize_model(beta);
  return value;
}

// Newton's step in beta on the models. Their value falls like 1 / beta, so the curvature is scaled
// to make the step that would be exact for that shape.
Vector Newton::reweigh(const Vector& beta) {
  const Index q = std::ssize(beta);
  Vector hessian(q * q);
  Vector gains(q);
  for (PrimalMachine& machine : machines_) {
    machine.add_curvature(beta, hessian);
    for (Index j = 0; j < q; ++j)
      gains[j] += dot(machine.target(j), machine.target(j)) / (2 * square(beta[j]));
  }
  const Vector prices = cost_->gradient(beta);
  const double level = dot(gains, beta) - dot(prices, beta);
  Vector stiffness(q);
  for (Index j = 0; j < q; ++j) {
    const double ratio = level + prices[j] > 0
                             ? std::clamp(std::sqrt(gains[j] / (level + prices[j])), 0.5, 10.0)
                             : 1;
    stiffness[j] = std::sqrt((ratio + 1) / 2) / ratio;
  }
  Vector linear(q);
  for (Index a = 0; a < q; ++a) {
    for (Index b = 0; b < q; ++b) hessian[a * q + b] *= stiffness[a] * stiffness[b];
    hessian[a * q + a] = std::abs(hessian[a * q + a]) * (1 + 1e-6);
    linear[a] = -gains[a] - dot(&hessian[a * q], beta.data(), q);
  }
  if (!std::isfinite(sum(linear))) return beta;
  own_cycles_ += 2e4 + real(q * q) * (200 + 4 * real(q));
  Vector next = cost_->minimizer(hessian, linear, beta);
  for (Index j = 0; j < q; ++j) next[j] = std::max({next[j], kFastestFall * beta[j], kLeastWeight});
  return normalized(next);
}

// Leaves the machines' targets at the weights that it returns.
Vector Newton::best_weights() {
  Vector beta = beta_;
  double value = minimize_models(beta);
  for (Index round = 0;
       cost_ != nullptr && beta.size() > 1 && round < kReweighings && std::isfinite(value);
       ++round) {
    Vector next = reweigh(beta);
    double lower = minimize_models(next);
    for (Index retry = 0; retry < 2 && !(lower <= value); ++retry)
      lower = minimize_models(next = blend(beta, next, retry == 0 ? 0.3 : 0));
    bool settled = true;
    for (Index j = 0; j < std::ssize(beta); ++j)
      settled = settled &&
                std::abs(next[j] - beta[j]) <= kSettled * (beta[j] + 0.1 / real(std::ssize(beta)));
    beta = std::move(next);
    value = lower;
    if (settled) break;
  }
  return std::isfinite(value) ? beta : Vector();
}

double Newton::search_line(Values beta) {
  // |w_j|^2 along the line is a quadratic, and the cost's slope is taken as linear.
  const Indices active = nonzeros(beta_);
  std::vector<std::array<double, 3>> norms(beta_.size());
  for (PrimalMachine& machine : machines_) {
    machine.aim();
    for (const Index j : active) {
      for (Index c = 0; c < std::ssize(machine.w(j)); ++c) {
        const double w = machine.w(j)[c];
        const double change = machine.target(j)[c] - w;
        norms[j] = {norms[j][0] + w * w, norms[j][1] + w * change, norms[j][2] + change * change};
      }
    }
  }
  Vector shift(beta.begin(), beta.end());
  add_scaled(-1, beta_, shift);
  const double first_price = cost_ != nullptr ? dot(cost_->gradient(beta_), shift) : 0;
  const double last_price = cost_ != nullptr ? dot(cost_->gradient(beta), shift) : 0;
  const auto slope_at = [&](double step) {
    double curvature = last_price - first_price;
    double slope = first_price + step * curvature;
    for (const Index j : active) {
      const double weight = beta_[j] + step * shift[j];
      const double rate = shift[j] / weight;
      const double cross = norms[j][1] + step * norms[j][2];
      const double norm = norms[j][0] + step * (norms[j][1] + cross);
      slope += (cross - rate * norm / 2) / weight;
      curvature += (norms[j][2] - 2 * rate * cross + square(rate) * norm) / weight;
    }
    for (PrimalMachine& machine : machines_) {
      const simd::LineSums sums = machine.along(step);
      slope -= sums.pull;
      curvature += sums.curvature;
    }
    return std::pair(slope, curvature);
  };
  const double descent = -slope_at(0).first;
  const double step = descent > 0 ? find_root(slope_at, 1, 0, 1, kLineAccuracy * descent, 1) : 0;
  decrease_ = step > 0 ? descent / 2 : 0;
  return step;
}

void Newton::start_stage(double width) {
  width_ = width;
  for (PrimalMachine& machine : machines_) {
    machine.recentre(width);
    machine.respond();
  }
}

bool Newton::advance(double wanted) {
  context_.poll();
  const double smoothing_gap = total(&PrimalMachine::smoothing_gap);
  const double value = primal();
  const bool exhausted = !(decrease_ > 1e-15 * value);
  if (exhausted && !(smoothing_gap > 1e-14 * value)) return false;
  // A damped step understates what is left to gain.
  const bool is_trusted = !is_exact_ || damping_ < kFirstDamping * width_;
  if (exhausted || (is_trusted && decrease_ < kStageAccuracy * smoothing_gap &&
                    value - smoothing_gap - decrease_ / 2 < wanted))
    start_stage(std::max(kLeastWidth, width_ / kNarrowing));
  for (PrimalMachine& machine : machines_)
    keeps_hessian_
        ? machine.move_model()
        : machine.linearize(beta_, damping_, is_exact_ ? Fidelity::exact : Fidelity::rough);
  const double earlier = decrease_;
  const std::optional<double> step = step_on_models();
  if (!step) return false;
  const bool holds = (machines_[0].is_quadratic() || decrease_ < kSmallGain * value) &&
                     decrease_ < (machines_[0].has_histograms() ? kQuickFall : 1) * earlier;
  keeps_hessian_ = machines_[0].is_smooth() && damping_ == 0 && *step > 2 * kShortStep && holds;
  if (*step < kShortStep) damping_ = std::max(kDampingGrowth * damping_, kFirstDamping * width_);
  if (cost_ == nullptr && !is_exact_ && damping_ > kHeavyDamping * width_) {
    is_exact_ = true;
    damping_ = 0;
    start_stage(kColdWidth);
  }
  if (*step > kLongStep) damping_ /= kDampingDecay;
  return true;
}

bool Newton::polish() {
  context_.poll();
  keeps_hessian_ = false;
  for (PrimalMachine& machine : machines_) machine.linearize(beta_, 0, Fidelity::exact);
  return step_on_models().value_or(0) > 0;
}

// Returns the step's length, or nothing if the models break down.
std::optional<double> Newton::step_on_models() {
  const Vector beta = best_weights();
  if (beta.empty()) return {};
  const double step = search_line(beta);
  if (!std::isfinite(decrease_)) return {};
  if (cost_ != nullptr) beta_ = blend(beta_, beta, step);
  for (PrimalMachine& machine : machines_) {
    machine.move(step);
    machine.respond();
  }
  return step;
}

}  // namespace smkl::detail
