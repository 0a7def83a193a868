#include "problem/problem.hpp"

namespace maxdet {

void Problem::add(Block block) {
  block.offset = size;
  block.first_constraint = constraints;
  size += block.size();
  constraints += block.constraints();
  degree_of_F += block.in_G() ? 0 : block.degree;
  blocks.push_back(std::move(block));
}

std::pair<double, double> Problem::weight_range() const {
  double least = kInfinity, most = 0;
  for (const Block& block : blocks) {
    for (const double weight : block.weights) {
      least = std::min(least, weight);
      most = std::max(most, weight);
    }
  }
  return {least, most};
}

void Problem::add_linear(ConstVectorRef x, VectorRef flat, Entrywise f) const {
  for (const Block& block : blocks) block.add_linear(x, block.part(flat), f);
}

void Problem::add_adjoint(ConstVectorRef flat, ConstVectorRef y, VectorRef out, Entrywise f) const {
  for (const Block& block : blocks) block.add_adjoint(block.part(flat), out, f);
  A.add_adjoint(y, out, f);
}

void Problem::write_constants(VectorRef flat) const {
  for (const Block& block : blocks) assign(block.part(flat), view(block.constant));
}

void Problem::evaluate(ConstVectorRef x, VectorRef flat) const {
  write_constants(flat);
  add_linear(x, flat);
}

Point::Point(const Problem& problem)
    : x(Vector::Zero(problem.variables())),
      y(Vector::Zero(problem.equalities())),
      S(problem.size),
      Z(problem.size) {
  clear(S);
  clear(Z);
}

}  // namespace maxdet
