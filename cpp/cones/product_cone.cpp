#include "cones/product_cone.hpp"

namespace maxdet {

bool is_interior(const Problem& problem, const Vector& S) {
  bool interior = true;
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
    interior = interior && std::isfinite(block.cone->log_det(S.segment(start, size)));
  });
  return interior;
}

bool relative_spectrum(const Problem& problem, ConstVectorRef base, ConstVectorRef direction,
                       VectorRef rates) {
  Index first = 0;
  bool interior = true;
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
    const Index degree = block.cone->degree(size);
    interior = interior && block.cone->relative_spectrum(base.segment(start, size),
                                                         direction.segment(start, size),
                                                         rates.segment(first, degree));
    first += degree;
  });
  return interior && rates.allFinite();
}

double centrality(const Problem& problem, const Point& point) {
  double squares = 0;
  for (const Block& block : problem.blocks) {
    const auto S = block.part(point.S), Z = block.part(point.Z);
    double of_block = 0;
    block.for_each_constraint([&](Index i, Index start, Index size) {
      const double own = block.cone->squared_deviation(S.segment(start, size),
                                                       Z.segment(start, size), block.weight(i));
      of_block = block.in_G() ? of_block + own : std::max(of_block, own);
    });
    squares += of_block;
  }
  return std::sqrt(squares);
}

double complementarity(const Problem& problem, const Vector& S, const Vector& Z) {
  double products = 0;
  for (const Block& block : problem.blocks) {
    if (!block.in_G()) products += inner(block.part(S), block.part(Z));
  }
  return products;
}

ConstVectorView reflected(const Problem& problem, const Vector& Z, Scratch& scratch) {
  if (has_symmetric_cones(problem)) return {Z.data(), Z.size()};
  VectorView copy = scratch.vector(Z.size());
  copy = Z;
  problem.for_each_constraint([&](const Block& block, Index, Index start, Index size) {
    block.cone->reflect(copy.segment(start, size));
  });
  return {copy.data(), copy.size()};
}

bool has_symmetric_cones(const Problem& problem) {
  return std::all_of(problem.blocks.begin(), problem.blocks.end(),
                     [](const Block& block) { return block.cone->is_symmetric(); });
}

Vector definite_entries(const Problem& problem) {
  Vector marks(problem.size);
  for (const Block& block : problem.blocks) block.cone->mark_definite(block, block.part(marks));
  return marks;
}

void write_envelope(const Problem& problem, ConstVectorRef flat, VectorRef bounds) {
  for (const Block& block : problem.blocks) {
    if (block.size() == block.constraints()) {
      block.part(bounds) = block.part(flat).cwiseAbs();
      continue;
    }
    block.for_each_constraint([&](Index, Index start, Index size) {
      start += block.offset;
      block.cone->envelope(flat.segment(start, size), bounds.segment(start, size));
    });
  }
}

}  // namespace maxdet
