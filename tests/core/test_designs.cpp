// The plain design from points to an ellipsoid, mostly so that the sanitizers see it.
#include "check.hpp"
#include "driver/plain_design.hpp"
#include "geometry/containment.hpp"
#include "geometry/weights.hpp"
#include "linalg/forms.hpp"
#include "linalg/rotations.hpp"
#include "samples.hpp"

namespace maxdet::testing {
namespace {

const Test kForms("quadratic forms are right at any order and count", [] {
  Samples samples;
  for (const Index order : {1, 3, 4, 5, 7, 8, 9, 17, 64, 65}) {
    for (const Index count : {1, 11, 12, 25, 49}) {
      const Matrix T = samples.normal(order, order).triangularView<Eigen::Lower>();
      const Matrix V = samples.normal(order, count);
      Vector forms(count);
      quadratic_forms({T.data(), order, order}, {V.data(), order, count}, forms.data());
      const Vector expected = V.cwiseProduct(T.lazyProduct(V)).colwise().sum();
      check_small(largest(forms - expected), 1e-11, "order " + std::to_string(order));
    }
  }
});

const Test kJohn("the least ellipsoid round points meets John's conditions", [] {
  constexpr Index kCount = 1500;
  for (const Index n : {1, 3, 6, 20}) {
    const Matrix table = Samples().normal(n, kCount);
    const Points points(table.data(), n, kCount, {n, 1});
    const Frame frame = whitening(points, false).value_or(Frame());
    Matrix z(n + 1, kCount);
    write_coordinates(points, frame.center, frame.inverse, {z.data(), n + 1, kCount});
    const PlainDesign design({z.data(), n + 1, kCount});
    const Verdict verdict = design.solve(Options()).value_or(Summary()).verdict;
    check(verdict.status == Status::kOptimal, verdict.message);
    const Assessment whole = assess(Terms(design.problem), nullptr, verdict.point);
    check_small(std::abs(whole.error() - verdict.error), 1e-12, "the assessment on the support");

    const ConstMatrixView W(verdict.point.Z.data(), n + 1, n + 1);
    const Frame ellipsoid = placed(level_set(W, true).value_or(Frame()), frame);
    const auto slacks = verdict.point.Z.tail(kCount);
    check_small(std::abs(enclosing_radius(points, slacks, 0, ellipsoid) - 1), 1e-8, "the radius");
    Vector weights(kCount);
    write_support_weights(verdict.point.x, slacks, weights);
    const Matrix offsets = table.colwise() - ellipsoid.center;
    const Matrix spread = n * information_of({offsets.data(), n, kCount, {n, 1}}, weights);
    const Matrix shape = symmetric_root(ellipsoid.factor);
    check_small(largest(shape.lazyProduct(shape) - spread), 1e-6, "the moments of the support");
  }
});

}  // namespace
}  // namespace maxdet::testing
