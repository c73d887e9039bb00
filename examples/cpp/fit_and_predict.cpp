// Learns which two of six features separate a disc from its surroundings.
#include <iostream>
#include <random>
#include <smkl/smkl.hpp>

int main() {
  constexpr smkl::Index kTrain = 400;
  constexpr smkl::Index kTest = 200;
  constexpr smkl::Index kFeatures = 6;
  std::mt19937 random(0);
  std::normal_distribution<double> normal;
  std::vector<double> features((kTrain + kTest) * kFeatures);
  for (double& value : features) value = normal(random);
  const smkl::MatrixView train(features.data(), kTrain, kFeatures);
  const smkl::MatrixView test(features.data() + kTrain * kFeatures, kTest, kFeatures);
  const auto label = [](const smkl::MatrixView& x, smkl::Index i) {
    return x(i, 1) * x(i, 1) + x(i, 4) * x(i, 4) < 1.4 ? 1.0 : -1.0;
  };

  smkl::Task task;
  for (smkl::Index i = 0; i < kTrain; ++i) task.targets.push_back(label(train, i));
  std::vector<smkl::Kernel> kernels(kFeatures);
  for (smkl::Index f = 0; f < kFeatures; ++f) kernels[f].columns = {f};
  const auto set = smkl::KernelSet::from_features(train, kernels, smkl::standardization(train));

  smkl::MklOptions options;
  options.C = 10;
  options.max_kernels = 2;
  const smkl::MklResult model = smkl::fit(set, {task}, options);
  std::cout << to_string(model.status) << ", objective " << model.objective << ", weights";
  for (const double weight : model.weights) std::cout << ' ' << weight;

  const std::vector<double> values =
      smkl::decision_function(set, model.weights, model.machines, test);
  smkl::Index right = 0;
  for (smkl::Index i = 0; i < kTest; ++i) right += values[i] * label(test, i) > 0 ? 1 : 0;
  std::cout << '\n' << right << " of " << kTest << " test samples right\n";
  return model.status == smkl::Status::optimal && right > kTest * 9 / 10 ? 0 : 1;
}
