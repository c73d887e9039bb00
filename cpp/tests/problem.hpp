// A seeded problem, with its kernels computed the slow and obvious way.
#pragma once

#include <gtest/gtest.h>

#include <random>

#include "runtime/arrays.hpp"
#include "smkl/smkl.hpp"

namespace smkl::test {

using namespace detail;

struct Problem {
  Problem(Index n_samples, unsigned seed, Index n_features = 4, double density = 1)
      : n(n_samples), m(n_features), features(n * m) {
    std::mt19937 random(seed);
    const auto uniform = [&] { return real(Index(random() % 100000)) / 100000; };
    for (double& value : features) value = uniform() < density ? 4 * uniform() - 2 : 0;
    regression.loss = Loss::epsilon_insensitive;
    regression.epsilon = 0.1;
    for (Index i = 0; i < n; ++i) {
      regression.targets.push_back(std::sin(2 * x()(i, 0)) + x()(i, 1) * x()(i, 2) + uniform() -
                                   0.5);
      classes.targets.push_back(regression.targets.back() > 0 ? 1 : -1);
    }
  }

  MatrixView x() const { return {features.data(), n, m}; }
  KernelSet set() const { return KernelSet::from_features(x(), kernels); }

  double entry(const Kernel& kernel, Index a, Index b) const {
    double total = 0;
    for (const Index f : kernel.columns.empty() ? range(m) : kernel.columns) {
      const double u = x()(a, f);
      const double v = x()(b, f);
      switch (kernel.family) {
        case Family::rbf: total += square(u - v); break;
        case Family::laplacian: total += std::abs(u - v); break;
        case Family::chi2: total += u + v > 0 ? square(u - v) / (u + v) : 0; break;
        default: total += u * v;
      }
    }
    switch (kernel.family) {
      case Family::linear: return kernel.gamma * total;
      case Family::polynomial: return std::pow(kernel.gamma * total + kernel.coef0, kernel.degree);
      case Family::sigmoid: return std::tanh(kernel.gamma * total + kernel.coef0);
      default: return std::exp(-kernel.gamma * total);
    }
  }

  template <class T = double>
  std::vector<T> stack() const {
    std::vector<T> entries;
    for (const Kernel& kernel : kernels) {
      for (Index at = 0; at < n * n; ++at)
        entries.push_back(static_cast<T>(entry(kernel, at / n, at % n)));
    }
    return entries;
  }

  template <class T>
  std::vector<MatrixView> views(const std::vector<T>& entries) const {
    std::vector<MatrixView> matrices;
    for (Index at = 0; at < std::ssize(entries); at += n * n)
      matrices.emplace_back(&entries[at], n, n);
    return matrices;
  }

  Index n;
  Index m;
  Vector features;
  Task classes;
  Task regression;
  std::vector<Kernel> kernels{{Family::linear, 1, 0, 1, {0, 1}},
                              {Family::rbf, 0.5, 0, 1, {1, 2}},
                              {Family::rbf, 0.2},
                              {Family::laplacian, 0.7, 0, 1, {0, 3}},
                              {Family::polynomial, 0.3, 1, 3}};
};

inline void expect_close(Values found, Values wanted, double tolerance) {
  ASSERT_EQ(found.size(), wanted.size());
  for (Index i = 0; i < std::ssize(found); ++i) {
    ASSERT_NEAR(found[i], wanted[i], tolerance * (1 + std::abs(wanted[i]))) << "at " << i;
  }
}

}  // namespace smkl::test
