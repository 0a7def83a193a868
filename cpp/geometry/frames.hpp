// The applications' passes over a table of points: coordinates in which they are centred and round.
#pragma once

#include <optional>

#include "linalg/types.hpp"

namespace maxdet {

// A column for each point, with any strides.
using Points = Eigen::Map<const Matrix, 0, Eigen::Stride<Eigen::Dynamic, Eigen::Dynamic>>;

// The set {center + factor u}, or the coordinates u = inverse (x - center) on it.
struct Frame {
  Vector center;
  Matrix factor, inverse;
};

bool are_finite(const Points& points);

// The frame about zero, or else about their mean, in which the points' second moments are I. It
// takes one pass. Nothing if they are too nearly flat, large or small for second moments to tell.
std::optional<Frame> whitening(const Points& points, bool is_centered);

// Each column of `out` gets inverse (point - center), followed by a one if it has room.
void write_coordinates(const Points& points, ConstVectorRef center, ConstMatrixRef inverse,
                       MatrixView out);

}  // namespace maxdet
