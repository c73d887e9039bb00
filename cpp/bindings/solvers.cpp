
#include "convert.hpp"
#include "losses/loss.hpp"
#include "losses/survival.hpp"
#include "machines/complexity.hpp"
#include "machines/prepared.hpp"

namespace smkl::bindings {
namespace {

// A search's state crosses as tuples, which workers can pickle.
using PlainSubtree = std::tuple<Indices, std::vector<Indices>, Indices, Index, double>;
using PlainState = std::tuple<std::vector<PlainSubtree>, double, std::vector<Indices>>;

PlainState to_plain(const SearchState& state) {
  std::vector<PlainSubtree> open;
  open.reserve(state.open.size());
  for (const auto& [certain, blocks, rest, slots, bound] : state.open)
    open.emplace_back(certain, blocks, rest, slots, bound);
  return {open, state.closed_bound, state.leaders};
}

SearchState from_plain(const PlainState& plain) {
  SearchState state{{}, std::get<1>(plain), std::get<2>(plain)};
  for (const auto& [certain, blocks, rest, slots, bound] : std::get<0>(plain))
    state.open.push_back({certain, blocks, rest, slots, bound});
  return state;
}

void bind_svm(py::module_& m) {
  py::class_<Task>(m, "Task", py::is_final())
      .def(py::init([](const Vector& targets, const Vector& weights, const std::string& loss,
                       double epsilon, const Vector& events) {
             return Task{targets, detail::loss_named(loss), epsilon, weights, {}, events};
           }),
           "targets"_a, "weights"_a, "loss"_a = "hinge", "epsilon"_a = 0, "events"_a = Vector())
      .def(
          "part",
          [](const Task& task, const Indices& places, const Vector& weights) {
            detail::require_indices(places, std::ssize(task.targets), "places");
            Task part = detail::part_of(task, places);
            part.weights = weights;
            part.samples.clear();  // It goes with a subset of the kernels.
            return part;
          },
          "places"_a, "weights"_a)
      .def(
          "concordance",
          [](const Task& task, const Vector& risks) { return detail::concordance(task, risks); },
          "risks"_a, Unlocked())
      .def(
          "log_hazards",
          [](const Task& task, const Vector& risks) { return detail::breslow(task, risks).second; },
          "risks"_a, Unlocked())
      .def_readonly("events", &Task::events)
      .def_readonly("targets", &Task::targets)
      .def_readonly("weights", &Task::weights)
      .def_readonly("samples", &Task::samples)
      .def_property_readonly("loss",
                             [](const Task& task) { return detail::kind_of(task.loss).name; })
      .def_readonly("epsilon", &Task::epsilon);
  m.def(
      "one_vs_one",
      [](const Indices& labels, const Vector& weights, const std::string& loss) {
        Tasks tasks = one_vs_one(labels, weights);
        for (Task& task : tasks) task.loss = detail::loss_named(loss);
        return tasks;
      },
      "labels"_a, "weights"_a, "loss"_a = "hinge");
  m.def(
      "one_vs_rest",
      [](const Indices& labels, const Vector& weights, const std::string& loss) {
        return one_vs_rest(labels, detail::loss_named(loss), weights);
      },
      "labels"_a, "weights"_a, "loss"_a);

  py::class_<Machine>(m, "Machine", py::is_final())
      .def(py::init<Indices, Vector, double>(), "support"_a, "coefficients"_a, "intercept"_a)
      .def_readonly("support", &Machine::support)
      .def_readonly("coefficients", &Machine::coefficients)
      .def_readonly("intercept", &Machine::intercept);

  py::class_<Expansion>(m, "Expansion", py::is_final())
      .def_readonly("kernel", &Expansion::kernel)
      .def_readonly("machines", &Expansion::machines);

  py::class_<SvmResult>(m, "SvmResult", py::is_final())
      .def_readonly("coefficients", &SvmResult::coefficients)
      .def_readonly("intercept", &SvmResult::intercept)
      .def_readonly("dual_objective", &SvmResult::dual_objective)
      .def_readonly("primal_objective", &SvmResult::primal_objective)
      .def_readonly("iterations", &SvmResult::iterations)
      .def_property_readonly("status", &status_of<SvmResult>);
  m.def(
      "solve_svm",
      [](const KernelSet& kernels, const Task& task, double C, double tol, Index max_iter,
         const Vector& start, const Runtime& runtime) {
        return solve_svm(kernels, {1.0}, task, {C, tol, max_iter, start, runtime});
      },
      "kernels"_a, "task"_a, "C"_a, "tol"_a, "max_iter"_a, "start"_a, "runtime"_a, Unlocked());

  using Machines = std::vector<Machine>;
  py::class_<detail::PreparedMachines>(m, "PreparedMachines", py::is_final())
      .def(py::init([](const KernelSet& kernels, const Vector& weights, Machines machines,
                       const Runtime& runtime) {
             const py::gil_scoped_release unlocked;
             detail::Context context(runtime);
             return detail::PreparedMachines(kernels, weights, std::move(machines), context);
           }),
           "kernels"_a, "weights"_a, "machines"_a, "runtime"_a, py::keep_alive<1, 2>())
      .def(
          "decide",
          [](const detail::PreparedMachines& machines, const Features& x, const Runtime& runtime) {
            detail::Context context(runtime);
            return machines(x, context);
          },
          "x"_a, "runtime"_a, Unlocked());
  m.def("decide_from_matrices",
        py::overload_cast<const std::vector<MatrixView>&, const Vector&, const Machines&,
                          const Indices&, const Runtime&>(&decision_function),
        "matrices"_a, "weights"_a, "machines"_a, "rows"_a, "runtime"_a, Unlocked());
}

void bind_results(py::module_& m) {
  py::class_<Progress>(m, "Progress", py::is_final())
      .def_readonly("iteration", &Progress::iteration)
      .def_readonly("solves", &Progress::solves)
      .def_readonly("value", &Progress::value)
      .def_readonly("objective", &Progress::objective)
      .def_readonly("lower_bound", &Progress::lower_bound);

  py::class_<Witness>(m, "Witness", py::is_final())
      .def_readonly("coefficients", &Witness::coefficients)
      .def_readonly("bound", &Witness::bound);

  py::class_<Alternative>(m, "Alternative", py::is_final())
      .def_readonly("kernels", &Alternative::kernels)
      .def_readonly("weights", &Alternative::weights)
      .def_readonly("objective", &Alternative::objective);

  py::class_<MklResult>(m, "MklResult", py::is_final())
      .def_readonly("weights", &MklResult::weights)
      .def_readonly("machines", &MklResult::machines)
      .def_readonly("objective", &MklResult::objective)
      .def_readonly("lower_bound", &MklResult::lower_bound)
      .def_readonly("gap", &MklResult::gap)
      .def_property_readonly("status", &status_of<MklResult>)
      .def_readwrite("iterations", &MklResult::iterations)
      .def_readwrite("solves", &MklResult::solves)
      .def_readonly("history", &MklResult::history)
      .def_readonly("indefinite_kernels", &MklResult::indefinite_kernels)
      .def_readonly("swap_optimal", &MklResult::swap_optimal)
      .def_readonly("alternatives", &MklResult::alternatives)
      .def_readonly("order_proved", &MklResult::order_proved)
      .def_property_readonly("state",
                             [](const MklResult& result) { return to_plain(result.state); })
      .def_readonly("expansions", &MklResult::expansions)
      .def_readonly("rank_cut", &MklResult::rank_cut)
      .def_readonly("rounding", &MklResult::rounding)
      .def_readonly("constant_objective", &MklResult::constant_objective)
      .def_readonly("witness", &MklResult::witness);

  py::class_<Relaxation>(m, "Relaxation", py::is_final())
      .def_readonly("witness", &Relaxation::witness)
      .def_readonly("weights", &Relaxation::weights)
      .def_readonly("selection", &Relaxation::selection)
      .def_property_readonly("status", &status_of<Relaxation>);
}

}  // namespace

void bind_solvers(py::module_& m) {
  bind_svm(m);
  bind_results(m);

  m.attr("UNLIMITED") = kUnlimited;
  m.attr("AUTOMATIC") = kAutomatic;
  py::class_<MklOptions>(m, "MklOptions", py::is_final())
      .def(py::init<>())
      .def_readwrite("C", &MklOptions::C)
      .def_readwrite("lam", &MklOptions::lambda)
      .def_readwrite("max_kernels", &MklOptions::max_kernels)
      .def_property(
          "exact", [](const MklOptions& options) { return options.solver == Solver::exact; },
          [](MklOptions& options, bool exact) {
            options.solver = exact ? Solver::exact : Solver::alternating;
          })
      .def_readwrite("tol", &MklOptions::tol)
      .def_readwrite("max_nodes", &MklOptions::max_nodes)
      .def_readwrite("path_time_limit", &MklOptions::path_time_limit)
      .def_readwrite("start", &MklOptions::start)
      .def_readwrite("seed", &MklOptions::seed)
      .def_readwrite("max_iter", &MklOptions::max_iter)
      .def_readwrite("patience", &MklOptions::patience)
      .def_readwrite("min_improvement", &MklOptions::min_improvement)
      .def_readwrite("required", &MklOptions::required)
      .def_readwrite("n_best", &MklOptions::n_best)
      .def_readwrite("rank", &MklOptions::rank)
      .def_readwrite("proof_effort", &MklOptions::proof_effort)
      .def_readwrite("groups", &MklOptions::groups)
      .def_readwrite("further_groups", &MklOptions::further_groups)
      .def_readwrite("max_groups", &MklOptions::max_groups)
      .def_readwrite("split", &MklOptions::split)
      .def_readwrite("only_resume", &MklOptions::only_resume)
      .def(
          "resume",
          [](MklOptions& options, const PlainState& state) { options.resume = from_plain(state); },
          "state"_a)
      .def_readwrite("on_plan", &MklOptions::on_plan)
      .def_readwrite("on_progress", &MklOptions::on_progress);

  m.def("fit_path", &fit_path, "kernels"_a, "tasks"_a, "grid"_a, "runtime"_a, Unlocked());
  m.def(
      "complexity",
      [](const KernelSet& kernels, const Tasks& tasks, double C, const MklResult& model,
         const Runtime& runtime) {
        detail::Context context(runtime);
        const auto [loss, pearson, degrees] =
            complexity_of(detail::KernelView::of(kernels), tasks, C, model, context);
        return std::tuple(loss, pearson, degrees);
      },
      "kernels"_a, "tasks"_a, "C"_a, "model"_a, "runtime"_a, Unlocked());
  // Starts or ends a recording on this thread, and returns the three numbers of each region so far.
  m.def(
      "record_regions",
      [](bool on) {
        thread_local std::vector<detail::Region> regions;
        detail::recorded_regions = on ? &regions : nullptr;
        Vector numbers;
        for (const auto& [seconds, longest, threads] : std::exchange(regions, {}))
          numbers.insert(numbers.end(), {seconds, longest, threads});
        return numbers;
      },
      "on"_a);
  m.def("seconds_without_rank", &seconds_without_rank, "kernels"_a, "runtime"_a, Unlocked());
  m.def("lower_bound", &lower_bound, "kernels"_a, "tasks"_a, "options"_a, "runtime"_a, Unlocked());
  m.def("project_sparse_simplex", &project_sparse_simplex, "w"_a, "k"_a, Unlocked());
}

}  // namespace smkl::bindings
