// A primal-dual interior-point method, which copes with kernels of very different scales.
#include "relaxation/master.hpp"

#include <Eigen/Cholesky>

#include "relaxation/penalty.hpp"

namespace smkl::detail {
namespace {

using Eigen::ArrayXd;
using Eigen::MatrixXd;
using Eigen::VectorXd;

constexpr Index kMaxInteriorSteps = 60;
constexpr double kAccuracy = 1e-8;

double longest_step(const ArrayXd& x, const ArrayXd& change) {
  return std::min(1.0, 0.995 / std::max(1e-30, (-change / x).maxCoeff()));
}

// The unknowns are (beta, theta), where theta is above every cut. Each inequality has a slack
// and a multiplier: first those of the cuts, then those of beta >= 0.
class InteriorPoint {
 public:
  InteriorPoint(Values heights, Values slopes, Values near, double unit)
      : cuts_(std::ssize(heights)),
        size_(std::ssize(near)),
        rows_(MatrixXd::Zero(cuts_ + size_, size_ + 1)),
        slack_(cuts_ + size_) {
    for (Index a = 0; a < size_; ++a) {
      rows_(cuts_ + a, a) = 1;
      slack_[cuts_ + a] = 0.9 * near[a] + 0.1 / real(size_);
    }
    for (Index c = 0; c < cuts_; ++c) {
      rows_(c, size_) = 1;
      slack_[c] = -heights[c] / unit;
      for (Index a = 0; a < size_; ++a) {
        rows_(c, a) = slopes[c * size_ + a] / unit;
        slack_[c] += rows_(c, a) * slack_[cuts_ + a];
      }
    }
    slack_.head(cuts_) += 0.1 - slack_.head(cuts_).minCoeff();
    multiplier_ = slack_.inverse() / slack_.head(cuts_).inverse().sum();
  }

  Values weights() const { return {slack_.data() + cuts_, std::size_t(size_)}; }
  Values shares() const { return {multiplier_.data(), std::size_t(cuts_)}; }
  bool finished() const {
    return (slack_ * multiplier_).sum() < kAccuracy && infeasibility_ < kAccuracy;
  }

  // One of Mehrotra's predictor-corrector steps. False if the linear algebra gives out.
  bool step(const Penalty& penalty) {
    const VectorXd ratios = multiplier_ / slack_;
    const MatrixXd weighted = ratios.head(cuts_).asDiagonal() * rows_.topRows(cuts_);
    MatrixXd system = rows_.topRows(cuts_).transpose().lazyProduct(weighted);
    system.diagonal().head(size_) += ratios.tail(size_);
    VectorXd gradient = VectorXd::Unit(size_ + 1, size_);
    for (Index a = 0; a < size_; ++a) {
      gradient[a] = penalty.gradient()[a];
      for (Index b = 0; b < size_; ++b) system(a, b) += penalty.curvature(a, b);
    }
    system.diagonal() *= 1 + 1e-15;
    const Eigen::LLT<Eigen::Ref<MatrixXd>> factor(system);
    if (factor.info() != Eigen::Success) return false;
    const VectorXd total = VectorXd::Ones(size_ + 1) - VectorXd::Unit(size_ + 1, size_);
    const VectorXd along_total = factor.solve(total);

    ArrayXd slack_change;
    ArrayXd multiplier_change;
    const auto aim = [&](const ArrayXd& products) {
      VectorXd change = factor.solve(rows_.transpose() * (products / slack_).matrix() - gradient +
                                     level_ * total);
      const double correction = total.dot(change) / total.dot(along_total);
      change -= correction * along_total;
      slack_change = rows_ * change;
      multiplier_change = (products - multiplier_ * slack_change) / slack_ - multiplier_;
      level_ -= correction;
      return std::min(longest_step(slack_, slack_change),
                      longest_step(multiplier_, multiplier_change));
    };
    const double mean = (slack_ * multiplier_).mean();
    const double reach = aim(ArrayXd::Zero(slack_.size()));
    const double centring = std::max(0.01, square(1 - reach));
    const double length = aim(centring * mean - reach * slack_change * multiplier_change);
    if (!slack_change.allFinite() || !multiplier_change.allFinite()) return false;
    slack_ += length * slack_change;
    multiplier_ += length * multiplier_change;
    infeasibility_ *= 1 - length;
    return true;
  }

 private:
  Index cuts_;
  Index size_;
  MatrixXd rows_;
  ArrayXd slack_;
  ArrayXd multiplier_;
  double level_ = 0;  // The multiplier of sum(beta) = 1.
  double infeasibility_ = 1;
};

}  // namespace

MasterSolution solve_master(Values heights, Values slopes, double lambda,
                            const Restriction& restriction, IndexSpan kernels, Values near) {
  const Index size = std::ssize(kernels);
  Vector values(heights.begin(), heights.end());
  for (Index c = 0; c < std::ssize(heights); ++c)
    values[c] -= dot(near, slopes.subspan(c * size, size));
  if (size == 1)
    return {{1.0},
            scatter(Vector{1.0}, top(values, range(std::ssize(values)), 1), std::ssize(values))};

  const double unit = std::abs(largest(values)) + lambda + 1e-200;
  InteriorPoint method(heights, slopes, near, unit);
  for (Index step = 0; step < kMaxInteriorSteps && !method.finished(); ++step) {
    if (!method.step(Penalty(lambda / unit, restriction, kernels, method.weights()))) break;
  }
  return {normalized(method.weights()), normalized(method.shares())};
}

}  // namespace smkl::detail
