// Cones norm(X a + b) <= t on the matrix X of G become one `ImageMap`, whether they came in several
// blocks, or one by one with their coefficients multiplied out.
#include "cones/registry.hpp"
#include "presolve/reduction.hpp"
#include "problem/free_matrix.hpp"

namespace maxdet {
namespace {

// Collects the blocks whose cones are all images under one matrix of variables [X b].
class ImageBuilder {
 public:
  explicit ImageBuilder(const FreeMatrix& X) : X_(X), order_(X.order), offsets_(X.order, -1) {}

  bool take(const Block& block) {
    if (block.cone != &second_order_cone() || block.constraints() == 0) return false;
    if (block.size() != block.constraints() * (1 + order_)) return false;
    const std::size_t before = vectors_.size();
    Indices offsets = offsets_;
    bool fits = true;
    block.for_each_constraint([&](Index, Index start, Index size) {
      fits = fits && size == 1 + order_ &&
             view(block.constant).segment(start + 1, order_).isZero(0) &&
             take_vector(block, start, offsets);
    });
    if (!fits) {
      vectors_.resize(before);
      return false;
    }
    offsets_ = std::move(offsets);
    const auto* image = block.stored_as<ImageMap>();
    block.for_each_constraint([&](Index i, Index start, Index) {
      heads_.copy_row(image ? image->heads : std::get<Rows>(block.map), image ? i : start);
    });
    constant_.insert(constant_.end(), block.constant.begin(), block.constant.end());
    return true;
  }

  Block finish() {
    const Index width = order_ + (offsets_[0] < 0 ? 0 : 1),
                count = length(constant_) / (1 + order_);
    Indices matrix(order_ * width);
    for (Index at = 0; at < X_.entries.size(); ++at) {
      const int p = X_.entries.row[at], q = X_.entries.column[at];
      matrix[p * width + q] = matrix[q * width + p] = X_.entries.variable[at];
    }
    for (Index p = 0; p < order_ && width > order_; ++p) matrix[p * width + order_] = offsets_[p];
    const Matrix vectors = ConstMatrixView(vectors_.data(), 1 + order_, count).topRows(width);
    ImageMap map{heads_.finish(), copy_of(vectors.reshaped()), std::move(matrix), order_, width};
    return make_block(second_order_cone(), Partition(count, 1 + order_), std::move(constant_),
                      std::move(map));
  }

 private:
  // The first row of the cone gives the vector, and the others must agree.
  bool take_vector(const Block& block, Index start, Indices& offsets) {
    vectors_.resize(vectors_.size() + 1 + order_);
    double* vector = &vectors_[vectors_.size() - 1 - order_];
    bool fits = true;
    for (Index p = 0, first_count = 0; p < order_ && fits; ++p) {
      Index count = 0;
      const auto visit = [&](int i, double value) {
        if (value == 0) return;
        Index q = order_;
        if (const int at = X_.entry_of[i]; at >= 0) {
          fits = fits && (X_.entries.row[at] == p || X_.entries.column[at] == p);
          q = X_.entries.row[at] + X_.entries.column[at] - p;
        } else {
          if (offsets[p] < 0) offsets[p] = i;
          fits = fits && offsets[p] == i;
        }
        if (fits && p == 0) vector[q] += value;
        fits = fits && vector[q] == value;
        ++count;
      };
      const auto* image = block.stored_as<ImageMap>();
      image ? image->for_each(start + 1 + p, visit)
            : std::get<Rows>(block.map).for_each(start + 1 + p, visit);
      if (p == 0) first_count = count;
      fits = fits && count == first_count;
    }
    return fits;
  }

  const FreeMatrix& X_;
  const Index order_;
  Indices offsets_;  // the variables b, or -1
  RowsBuilder heads_;
  std::vector<double> vectors_, constant_;  // each vector with its factor of b
};

class Images final : public Reduction {
 public:
  Images(const Problem& original, const FreeMatrix& X) : original_(original) {
    problem.c = original.c;
    problem.A = original.A;
    problem.b = original.b;
    problem.offset = original.offset;
    ImageBuilder builder(X);
    std::vector<const Block*> taken;
    for (const Block& block : original.blocks) {
      const bool is_taken = builder.take(block);
      (is_taken ? taken : order_).push_back(&block);
      if (!is_taken) problem.add(block);
    }
    has_changed = taken.size() > 1 || (taken.size() == 1 && taken[0]->stored_as<Rows>());
    if (has_changed) problem.add(builder.finish());
    order_.insert(order_.end(), taken.begin(), taken.end());
  }

  Point reduce(const Point& original) const override {
    Point point{original.x, original.y, Vector(problem.size)};
    Index at = 0;
    for (const Block* block : order_) {
      point.Z.segment(std::exchange(at, at + block->size()), block->size()) =
          block->part(original.Z);
    }
    return point;
  }

  Point restore(const Point& reduced) const override {
    Point point{reduced.x, reduced.y, Vector(original_.size)};
    Index at = 0;
    for (const Block* block : order_) {
      block->part(point.Z) =
          reduced.Z.segment(std::exchange(at, at + block->size()), block->size());
    }
    return point;
  }

  const char* name() const override { return "images"; }

  bool has_changed = false;

 private:
  const Problem& original_;
  std::vector<const Block*> order_;  // the original's blocks, as they lie in the new flat vector
};

}  // namespace

std::unique_ptr<Reduction> cones_as_images(const Problem& original) {
  Index images = 0, others = 0;
  for (const Block& block : original.blocks) {
    if (block.cone == &second_order_cone()) ++(block.stored_as<ImageMap>() ? images : others);
  }
  if (others == 0 && images < 2) return nullptr;
  const std::optional<FreeMatrix> X = plain_matrix_of_G(original);
  if (!X) return nullptr;
  // One long image beside a side constraint is not worth a copy.
  const auto is_other_image = [&](const Block& block) {
    return block.cone == &second_order_cone() && !block.stored_as<ImageMap>() &&
           ImageBuilder(*X).take(block);
  };
  if (images < 2 && std::none_of(original.blocks.begin(), original.blocks.end(), is_other_image)) {
    return nullptr;
  }
  auto reduction = std::make_unique<Images>(original, *X);
  if (!reduction->has_changed) return nullptr;
  return reduction;
}

}  // namespace maxdet
