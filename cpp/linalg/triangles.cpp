#include "linalg/triangles.hpp"

#include "linalg/packets.hpp"
#include "linalg/product.hpp"

namespace maxdet {

void pack_lower(ConstMatrixRef A, double* packed, double off) {
  const Index order = A.rows();
  for (Index q = 0; q < order; packed += order - q++) {
    const double* column = A.data() + q * A.outerStride() + q;
    simd::copy_multiple(packed, off, column, order - q);
    packed[0] = column[0];
  }
}

void add_unpacked(const double* packed, MatrixRef A) {
  const Index order = A.rows();
  for (Index q = 0; q < order; packed += order - q++) {
    simd::add_multiple(&A(q, q), 1, packed, order - q);
  }
  mirror(A);
}

}  // namespace maxdet
