// Finds the plain D-optimal design in a problem, and gives an answer that problem's form.
#pragma once

#include "termination/status.hpp"

namespace maxdet::design {

// A pool's weights on some of the vectors, and their M^-1.
struct Iterate {
  Indices chosen;
  Vector weights;
  Matrix inverse;
};

// Minimize -w log det sum_i x_i v_i v_i' over x >= 0, where each x_i has a positive price. The
// prices are either the costs, or the coefficients of the only equality. In the vectors
// v_i / sqrt(price_i) that is the problem of `Pool`, up to the scale of x.
class Form {
 public:
  static std::optional<Form> find(const Problem& problem);

  Index order() const { return V_.rows(); }
  Index count() const { return V_.cols(); }
  // The most by which the gap or a dual residual magnifies an error in a variance.
  double sensitivity() const;
  // Some of the scaled vectors, as columns.
  Matrix vectors(const Indices& chosen) const;
  // Of each scaled vector, v'v and v'W v.
  void write_lengths(VectorRef out) const;
  void write_variances(const Matrix& W, VectorRef out) const;

  // The pool's weights at a point of the problem: zero where x is small beside its dual.
  void write_weights(const Vector& x, const Vector* Z, VectorRef out) const;
  double objective(double log_det) const;
  // The part of a flat vector that has one entry for each vector.
  VectorView of_bounds(Vector& flat) const { return {flat.data() + bounds_->offset, count()}; }
  // `flat` has the iterate's variances in `of_bounds`. After a halt, W is shrunk until it is
  // feasible, which bounds the objective. Otherwise the support's bounds have no duals.
  Proposal proposal(const Iterate& iterate, Vector flat, std::optional<Status> halt) const;

 private:
  Form(const Problem& problem, const Block& atoms, const Block& bounds, Array<double> prices);
  Assessment assess_on(const Indices& tight, const Point& point) const;

  const Problem* problem_;
  const Block *atoms_, *bounds_;
  ConstMatrixView V_;
  Array<double> prices_;
  bool has_unit_prices_ = false;
  double scale_;  // price_i x_i over the pool's weight
};

}  // namespace maxdet::design
