// Immutable arrays, as views of the caller's memory or with memory of their own.
#pragma once

#include <memory>
#include <utility>

#include "linalg/types.hpp"

namespace maxdet {

// A copy shares the numbers.
template <class T>
class Array {
 public:
  Array() = default;
  // `owner` keeps the numbers alive. Without one, they must outlive every `Solver` that sees them.
  Array(const T* data, Index size, std::shared_ptr<const void> owner = nullptr)
      : data_(data), size_(size), owner_(std::move(owner)) {}
  Array(std::vector<T> values) {
    auto owned = std::make_shared<const std::vector<T>>(std::move(values));
    data_ = owned->data();
    size_ = length(*owned);
    owner_ = std::move(owned);
  }

  const T* data() const { return data_; }
  const T* begin() const { return data_; }
  const T* end() const { return data_ + size_; }
  Index size() const { return size_; }
  bool empty() const { return size_ == 0; }
  const T& operator[](Index i) const { return data_[i]; }
  Array from(Index first) const { return {data_ + first, size_ - first, owner_}; }

 private:
  const T* data_ = nullptr;
  Index size_ = 0;
  std::shared_ptr<const void> owner_;
};

inline ConstVectorView view(const Array<double>& values) { return {values.data(), values.size()}; }

inline Array<double> copy_of(ConstVectorRef values) {
  return std::vector<double>(values.data(), values.data() + values.size());
}

// The segments with these numbers, from an array of segments of equal size.
template <class T>
Array<T> gather(const Array<T>& values, const Indices& segments, Index size = 1) {
  std::vector<T> chosen;
  chosen.reserve(segments.size() * size);
  for (const int segment : segments) {
    chosen.insert(chosen.end(), values.data() + segment * size,
                  values.data() + (segment + 1) * size);
  }
  return chosen;
}

}  // namespace maxdet
