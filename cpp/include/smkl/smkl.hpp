// The whole public API.
#pragma once

#include "smkl/kernels.hpp"
#include "smkl/methods.hpp"
#include "smkl/mkl.hpp"
#include "smkl/model.hpp"
#include "smkl/predict.hpp"
#include "smkl/products.hpp"
#include "smkl/runtime.hpp"
#include "smkl/svm.hpp"
#include "smkl/views.hpp"
