#include "driver/plain_design.hpp"

#include "cones/registry.hpp"
#include "linalg/pages.hpp"
#include "linalg/threads.hpp"
#include "methods/specialists/specialists.hpp"

namespace maxdet {

PlainDesign::PlainDesign(ConstMatrixView V) : ones_(long_vector(V.cols())) {
  MatrixMap atoms;
  atoms.order = V.rows();
  atoms.vectors = {V.data(), V.size()};
  atoms.mixing = Rows::identity(V.cols());
  // A long array from calloc takes no memory while it is only read.
  const Index size = std::max(atoms.size(), V.cols());
  zeros_.reset(static_cast<double*>(std::calloc(size, sizeof(double))));
  if (!zeros_) throw std::bad_alloc();
  Block information = matrix_block({zeros_.get(), atoms.size()}, atoms);
  information.weights = std::vector<double>{1};
  problem.c = {ones_.setOnes().data(), V.cols()};
  problem.add(std::move(information));
  problem.add(linear_block({zeros_.get(), V.cols()}, Rows::identity(V.cols())));
}

std::optional<Summary> PlainDesign::solve(const Options& options) const {
  const Team team(options.threads);
  Monitor monitor(options);
  std::optional<Verdict> verdict = solve_plain_design(problem, options, monitor);
  Scratch::trim();
  if (!verdict) return std::nullopt;
  if (team.has_started()) monitor.note("threads");
  return Summary{std::move(*verdict), std::move(monitor.history), std::move(monitor.paths)};
}

}  // namespace maxdet
