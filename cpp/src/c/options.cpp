#include "c/boundary.hpp"
#include "kernels/families.hpp"
#include "losses/loss.hpp"

using namespace smkl;
using namespace smkl::detail;

namespace {

void set_option(smkl_options& options, std::string_view name, double value) {
  require(value >= 0, name, " must be at least 0, not ", value);
  const auto whole = [&](double most) {
    require(value <= most && value == std::floor(value), name, " must be a whole number up to ",
            most, ", not ", value);
    return Index(value);
  };
  const auto limit = [&] { return value == kInfinity ? kUnlimited : whole(1e18); };
  MklOptions& solver = options.model.search;
  if (name == "C")
    solver.C = value;
  else if (name == "lam")
    solver.lambda = value;
  else if (name == "tol")
    solver.tol = value;
  else if (name == "time_limit")
    solver.time_limit = value;
  else if (name == "max_kernels")
    solver.max_kernels = limit();
  else if (name == "max_groups")
    solver.max_groups = limit();
  else if (name == "max_nodes")
    solver.max_nodes = limit();
  else if (name == "rank")
    solver.rank = limit();
  else if (name == "random_state")
    solver.seed = whole(1e18);
  else if (name == "n_threads")
    options.runtime.threads = int(whole(65535));
  else if (name == "cache_size")
    options.runtime.cache_mb = value;
  else if (name == "epsilon")
    options.model.epsilon = value;
  else if (name == "standardize")
    options.model.standardize = whole(1) == 1;
  else if (name == "normalize")
    options.model.normalize = whole(1) == 1;
  else
    reject("there is no option '", name, "'");
}

Indices indices_of(const int64_t* values, int64_t size, const char* name) {
  const auto all = array_of(values, size, name);
  return {all.begin(), all.end()};
}

}  // namespace

int smkl_options_create(smkl_options** options) {
  return guarded([&] {
    *given(options, "options") = nullptr;
    *options = new smkl_options;
  });
}

void smkl_options_free(smkl_options* options) { delete options; }

int smkl_options_set(smkl_options* options, const char* name, double value) {
  return guarded([&] { set_option(*given(options, "options"), given(name, "name"), value); });
}

int smkl_options_set_loss(smkl_options* options, const char* loss) {
  return guarded([&] { given(options, "options")->model.loss = loss_named(given(loss, "loss")); });
}

int smkl_options_set_groups(smkl_options* options, const int64_t* groups, int64_t n_kernels) {
  return guarded([&] {
    given(options, "options")->model.search.groups = indices_of(groups, n_kernels, "groups");
  });
}

int smkl_options_set_events(smkl_options* options, const double* events, int64_t n_samples) {
  return guarded([&] {
    given(options, "options")->model.events =
        n_samples == 0 ? Vector() : vector_of(events, n_samples, "events");
  });
}

int smkl_options_add_kernel(smkl_options* options, const char* family, double gamma, double coef0,
                            int degree, const int64_t* columns, int64_t n_columns) {
  return guarded([&] {
    const FamilyRules& rules = rules_of(std::string_view(given(family, "family")));
    require(rules.family != Family::binned, "add a binned kernel with smkl_options_add_binned");
    // The core checks even the numbers that a family does not use.
    given(options, "options")
        ->model.kernels.push_back(
            {rules.family, rules.reading.scaled ? gamma : 1, coef0,
             rules.family == Family::polynomial ? degree : 1,
             n_columns == 0 ? Indices() : indices_of(columns, n_columns, "columns")});
    options->n_bins.push_back(0);
  });
}

int smkl_options_add_binned(smkl_options* options, int64_t n_bins, const int64_t* columns,
                            const int* has_levels, int64_t n_columns) {
  return guarded([&] {
    Kernel kernel{.family = Family::binned, .columns = indices_of(columns, n_columns, "columns")};
    for (Index c = 0; c < n_columns; ++c)
      kernel.bins.push_back({{}, {}, has_levels != nullptr && has_levels[c] != 0});
    given(options, "options")->model.kernels.push_back(std::move(kernel));
    options->n_bins.push_back(n_bins);
  });
}
