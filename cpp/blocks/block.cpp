#include "blocks/block.hpp"

#include "blocks/diagonal.hpp"
#include "blocks/second_order.hpp"
#include "blocks/semidefinite.hpp"

namespace maxdet {
namespace {

// From this order on, eigenvectors cost more than all the products of an iteration.
constexpr Index kLargeOrder = 64;

}  // namespace

bool has_cheaper_scaling(const BlockData& data) {
  return data.is_matrix() && data.order >= kLargeOrder && data.stack.empty() && !data.in_G();
}

std::unique_ptr<Block> make_block(const BlockData& data, Scaling scaling) {
  if (data.is_cone()) return std::make_unique<SecondOrderBlock>(data);
  if (!data.is_matrix()) return std::make_unique<DiagonalBlock>(data);
  if (scaling == Scaling::kCheapest && has_cheaper_scaling(data)) {
    return std::make_unique<HkmBlock>(data);
  }
  return std::make_unique<NesterovToddBlock>(data);
}

}  // namespace maxdet
