// Compiled once for each instruction set.
#include "simd/cell_ops.hpp"
#include "simd/factor_ops.hpp"
#include "simd/kernel_ops.hpp"
#include "simd/loss_ops.hpp"
#include "simd/overlap_ops.hpp"
#include "simd/row_ops.hpp"
#include "simd/smo_ops.hpp"

namespace smkl::simd::SMKL_TARGET {

extern const Ops kOps = {
    {add_rows<double>, dot_rows<double>, stream<true, true, double>},
    {add_rows<float>, dot_rows<float>, stream<true, true, float>},
    step_and_select,
    select_partner,
    overlap_strips,
    overlap_columns,
    self_overlap,
    add_kernel,
    add_squared,
    highest,
    box_slopes,
    decays,
    add_from_rows,
    add_to_rows,
    add_product,
    subtract_product,
    eliminate,
    rotate,
};

}  // namespace smkl::simd::SMKL_TARGET
