// Temporary arrays that cost no allocation once a thread has used them.
#pragma once

#include "linalg/types.hpp"

namespace maxdet {

// Lends uninitialised arrays from the calling thread's stock until the end of its scope. Only the
// innermost Scratch may lend.
class Scratch {
 public:
  Scratch();
  ~Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;

  VectorView vector(Index size) { return {take(size), size}; }
  MatrixView matrix(Index rows, Index columns) { return {take(rows * columns), rows, columns}; }

  // Returns the calling thread's stock to the system if it has grown large.
  static void trim();

 private:
  struct Stock;
  static Stock& stock();
  double* take(Index size);

  Stock& stock_;
  std::size_t mark_;
};

}  // namespace maxdet
