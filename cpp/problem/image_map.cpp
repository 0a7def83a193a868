#include "problem/image_map.hpp"

#include "linalg/product.hpp"

namespace maxdet {

void ImageMap::add_linear(ConstVectorRef x, VectorRef out, Entrywise f) const {
  Scratch scratch;
  MatrixView values(out.data(), 1 + height, count()), transposed = scratch.matrix(width, height);
  VectorView own_heads = scratch.vector(count());
  for (Index i = 0; i < transposed.size(); ++i) transposed(i) = x[matrix[i]];
  add_product(values.bottomRows(height), transposed.transpose(),
              mapped(f, vector_columns(), scratch));
  heads.add_linear(x, own_heads.setZero(), f);
  values.row(0) += own_heads;
}

void ImageMap::add_adjoint(ConstVectorRef z, VectorRef out, Entrywise f) const {
  Scratch scratch;
  const ConstMatrixView duals(z.data(), 1 + height, count());
  MatrixView transposed = scratch.matrix(width, height);
  VectorView own_heads = scratch.vector(count());
  multiply(transposed, mapped(f, vector_columns(), scratch), duals.bottomRows(height).transpose());
  for (Index i = 0; i < transposed.size(); ++i) out[matrix[i]] += transposed(i);
  heads.add_adjoint(own_heads = duals.row(0), out, f);
}

void ImageMap::list_variables(Indices& list) const {
  heads.list_variables(list);
  list.insert(list.end(), matrix.begin(), matrix.end());
}

ImageMap ImageMap::with_variable(int variable, ConstVectorRef coefficient) const {
  ImageMap map = *this;
  const Vector column = ConstMatrixView(coefficient.data(), 1 + height, count()).row(0);
  map.heads = heads.with_variable(variable, column);
  return map;
}

}  // namespace maxdet
