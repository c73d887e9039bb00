// Between a model and the bytes of its file, which docs/saved-models.md describes.
#pragma once

#include "model/model_data.hpp"

namespace smkl::detail {

// Any fault in the bytes throws std::invalid_argument.
ModelData read_model(std::string bytes);
// Of a model that was fitted here.
std::string write_model(const ModelData& model, const FitRecord& record);

}  // namespace smkl::detail
