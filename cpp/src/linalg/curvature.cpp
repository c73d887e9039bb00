#include "linalg/curvature.hpp"

#include "linalg/quadratic_program.hpp"

namespace smkl::detail {

void Curvature::add_gram(const std::vector<Vector>& sides, double weight) {
  for (Index a = 0; a < size(); ++a) {
    const Index known = std::ssize(roots_[a]);
    roots_[a].resize(known + sides[a].size());
    add_scaled(std::sqrt(weight), sides[a], std::span(roots_[a]).subspan(known));
  }
  if (2 * std::ssize(roots_[0]) < size()) return;
  summed_ = matrix();
  for (Vector& root : roots_) root.clear();
}

void Curvature::add(Values matrix) {
  summed_.resize(matrix.size());
  add_scaled(1, matrix, summed_);
}

void Curvature::add(const Curvature& other) {
  if (!other.summed_.empty()) add(other.summed_);
  add_gram(other.roots_, 1);
}

bool Curvature::is_finite() const {
  return std::isfinite(sum(summed_)) && std::ranges::all_of(roots_, [](const Vector& root) {
           return std::isfinite(dot(root, root));
         });
}

Vector Curvature::times(Values x) const {
  Vector product = summed_.empty() ? Vector(size()) : detail::times(summed_, x);
  Vector mixed(roots_[0].size());
  if (mixed.empty()) return product;
  for (Index a = 0; a < size(); ++a) add_scaled(x[a], roots_[a], mixed);
  for (Index a = 0; a < size(); ++a) product[a] += dot(roots_[a], mixed);
  return product;
}

Vector Curvature::matrix() const {
  Vector whole = summed_;
  whole.resize(size() * size());
  for (Index a = 0; a < size() && !roots_[0].empty(); ++a) {
    for (Index b = 0; b <= a; ++b)
      whole[b * size() + a] = whole[a * size() + b] += dot(roots_[a], roots_[b]);
  }
  return whole;
}

}  // namespace smkl::detail
