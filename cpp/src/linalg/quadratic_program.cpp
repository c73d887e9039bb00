#include "linalg/quadratic_program.hpp"

#include <Eigen/Cholesky>

namespace smkl::detail {
namespace {

class ActiveSet {
 public:
  ActiveSet(Values hessian, Values linear, Vector x, Total total)
      : hessian_(hessian),
        linear_(linear),
        n_(std::ssize(linear)),
        fixed_total_(total == Total::fixed),
        x_(std::move(x)),
        gradient_(n_),
        face_(nonzeros(x_)) {}

  Vector solve() {
    for (Index round = 0; round < 10 * n_ + 20; ++round) {
      update_gradient();
      if (!move(face_step())) continue;
      update_gradient();
      if (!release()) break;
    }
    return x_;
  }

 private:
  double entry(Index i, Index j) const { return hessian_[i * n_ + j]; }

  void update_gradient() {
    for (Index i = 0; i < n_; ++i)
      gradient_[i] = linear_[i] + dot(&hessian_[i * n_], x_.data(), n_);
  }

  // The flattest variable absorbs the sum constraint, which loses the fewest digits.
  Index pivot() const {
    return *std::min_element(face_.begin(), face_.end(),
                             [&](Index a, Index b) { return entry(a, a) < entry(b, b); });
  }

  Vector face_step() const {
    Indices moving = face_;
    const Index p = fixed_total_ ? pivot() : -1;
    std::erase(moving, p);
    const Index size = std::ssize(moving);
    Eigen::MatrixXd reduced(size, size);
    Eigen::VectorXd slope(size);
    for (Index a = 0; a < size; ++a) {
      const Index i = moving[a];
      slope[a] = gradient_[i] - (fixed_total_ ? gradient_[p] : 0);
      for (Index b = 0; b <= a; ++b) {
        const Index j = moving[b];
        reduced(a, b) = entry(i, j) + (fixed_total_ ? entry(p, p) - entry(i, p) - entry(j, p) : 0);
      }
      // Along a flat direction this ridge sends the step far enough to meet a bound.
      reduced(a, a) += 1e-11 * entry(i, i) + 1e-13 * std::abs(slope[a]) + 1e-200;
    }
    const Eigen::LLT<Eigen::Ref<Eigen::MatrixXd>> factor(reduced);
    Vector step(n_);
    if (factor.info() != Eigen::Success) return step;
    const Eigen::VectorXd solution = factor.solve(slope);
    if (!solution.allFinite()) return step;
    for (Index a = 0; a < size; ++a) step[moving[a]] = -solution[a];
    if (fixed_total_) step[p] = solution.sum();
    return step;
  }

  // True if the whole step was feasible. Otherwise the variables that block it leave the face.
  bool move(const Vector& step) {
    const auto room = [&](Index i) { return step[i] < 0 ? -x_[i] / step[i] : kInfinity; };
    double length = 1;
    for (const Index i : face_) length = std::min(length, room(i));
    Indices staying;
    for (const Index i : face_) {
      const bool blocks = room(i) <= length;
      x_[i] = blocks ? 0 : std::max(0.0, x_[i] + length * step[i]);
      if (!blocks) staying.push_back(i);
    }
    const bool complete = staying.size() == face_.size();
    face_ = std::move(staying);
    return complete;
  }

  // Adds to the face every variable at 0 that would lower the objective by rising.
  bool release() {
    const double level = fixed_total_ ? gradient_[pivot()] : 0;
    face_ = nonzeros(x_);
    const std::size_t before = face_.size();
    for (Index i = 0; i < n_; ++i) {
      const double noise = 1e-11 * (std::abs(linear_[i]) + std::abs(level));
      if (x_[i] == 0 && gradient_[i] < level - noise) face_.push_back(i);
    }
    return face_.size() > before;
  }

  Values hessian_;
  Values linear_;
  Index n_;
  bool fixed_total_;
  Vector x_;
  Vector gradient_;
  Indices face_;
};

}  // namespace

Vector minimize_quadratic(Values hessian, Values linear, Vector x, Total total) {
  return ActiveSet(hessian, linear, std::move(x), total).solve();
}

}  // namespace smkl::detail
