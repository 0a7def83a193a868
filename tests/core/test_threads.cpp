// How loops and ranges are divided among threads.
#include "check.hpp"
#include "linalg/pieces.hpp"
#include "linalg/threads.hpp"

namespace maxdet::testing {
namespace {

const Test kOnce("each task of each loop runs once", [] {
  constexpr Index kMost = 40, kRounds = 25;
  for (const int threads : {2, 3, 7}) {
    const Team team(threads, 0);
    Eigen::ArrayXi runs = Eigen::ArrayXi::Zero(kMost);
    for (Index loop = 0; loop < kRounds * kMost; ++loop) {
      parallel_for(1 + loop % kMost, 1e7, [&](Index i) { ++runs[i]; });
    }
    for (Index i = 0; i < kMost; ++i) check(runs[i] == kRounds * (kMost - i), "the count");
    check(team.has_started(), "the work was shared");
  }
});

const Test kPieces("pieces cover their range, and none is thinner than a unit", [] {
  for (const Index size : {1, 11, 12, 25, 100, 1001, 100000}) {
    for (const int threads : {2, 5, 64}) {
      const Pieces pieces(size, 12, 16, threads, Pieces::Density::LinSpaced(1, 500));
      Index covered = 0;
      for (Index piece = 0; piece < pieces.count(); ++piece) {
        const auto [begin, end] = pieces[piece];
        check(begin == covered, "they join");
        check(end == begin || end - begin >= std::min<Index>(12, size), "the width");
        covered = end;
      }
      check(covered == size, "the end");
    }
  }
});

// The first k columns of a triangle have (k / size)^2 of it.
const Test kShares("two threads get halves of a triangle", [] {
  const Pieces pieces(1000, 4, 16, 2, Pieces::Density::LinSpaced(1, 2 * Pieces::kSamples - 1));
  const Index border = pieces[pieces.count() / 2].first;
  check_small(std::abs(border - 1000 / std::sqrt(2.0)), 4, "the border");
});

}  // namespace
}  // namespace maxdet::testing
