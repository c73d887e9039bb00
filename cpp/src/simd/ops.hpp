// The table of vector routines, filled once for each instruction set.
//
// The routines take raw pointers and use no standard templates: the linker keeps one copy of an
// inline function, and it could be one that this CPU cannot run.
#pragma once

#include <cstddef>
#include <cstdint>

namespace smkl::simd {

using Index = std::ptrdiff_t;

constexpr Index kPad = 8;     // Doubles in the widest vector.
constexpr Index kStrip = 32;  // Samples that are packed side by side for each feature.
constexpr Index kProductWidth = 3 * kPad;
constexpr Index kMaxBlock = 65536;  // SMO tags values with a 16-bit index.
constexpr double kBlocked = 1e300;  // Finite, because tagging an infinity would make a NaN.

// Sums over features of x z, min(|x|, |z|) where the signs agree, and 2 x z / (x + z). Each term
// vanishes with x or z, so zeros are skipped, and each distance is size(x) + size(z) - 2 overlap.
enum class Overlap { product, minimum, harmonic };

// The last is the overlap over both sizes less the overlap, and 1 where there is neither.
enum class Shape { power, tanh, decay, ratio };

struct Formula {
  Shape shape;
  double gamma;
  double coef0;
  int degree;
};

struct SparseRow {
  const std::int32_t* features;
  const double* values;
  Index size;
};

struct Partner {
  Index index;
  double violation;
};

// Finished rows of a Cholesky factor, cut into slivers of kPad columns that each lie in one piece.
struct PackedRows {
  double* data;
  Index stride;  // From sliver to sliver.
  Index depth;   // The number of rows.
};

// Columns [begin, end) of the kPad rows from `row` on. All three are multiples of kPad.
struct Band {
  double* data;  // Where column 0 of the first row would be.
  Index stride;
  Index row;
  Index begin;
  Index end;
};

// out += left right, for row-major matrices. `right` and `out` share a stride.
struct Product {
  const double* left;
  Index left_stride;
  const double* right;
  double* out;
  Index stride;
  Index rows;
  Index depth;
  Index columns;  // A multiple of kProductWidth.
};

// A box loss whose kinks are smoothed. A sample with the residual r has the coefficient
//   clamp(steepness cost shrink(r, epsilon), lower, upper),  where cost = max(upper, -lower).
struct SmoothedBox {
  const double* targets;
  const double* lower;
  const double* upper;
  double epsilon;
  double steepness;
  Index size;
};

constexpr Index kCellNodes = 8;

// Samples that lie in the rows of a table. Below `in_cells`, a row starts the kCellNodes
// coefficients of a polynomial in the sample's offset.
struct PlacedSamples {
  const Index* samples;
  Index count;
  const std::int32_t* row_of;
  const double* offsets;
  Index in_cells;
};

struct LineSums {
  double pull;       // coefficients . direction
  double curvature;  // How fast that falls along the direction.
};

template <class T>
struct RowOps {
  // out += sum_r weights[r] rows[r]
  void (*add)(const T* const* rows, const double* weights, Index count, double* out, Index n);
  // out[r] = rows[r] . v
  void (*dot)(const T* const* rows, Index count, const double* v, Index n, double* out);
  // Both at once, so that a matrix is multiplied from each side in one read. peaks[r] is the
  // largest term of dots[r], in magnitude.
  void (*dot_and_add)(const T* const* rows, const double* weights, Index count, const double* v,
                      Index n, double* dots, double* sums, double* peaks);
};

struct Ops {
  RowOps<double> f64;
  RowOps<float> f32;

  // gradient += step (rising - falling); returns argmin(gradient + rise_cost). All arrays but the
  // kernel rows are padded to kPad.
  Index (*step_and_select)(double* gradient, const double* rise_cost, const double* rising,
                           const double* falling, double step, Index n);
  // The second-order partner of a variable with the given slope, diagonal entry and row.
  Partner (*select_partner)(const double* gradient, const double* fall_cost, const double* diagonal,
                            const double* row, double slope, double own_diagonal, Index n);

  // Overlaps of `count` rows with `strips` packed strips of `width` features. For the minimum,
  // each feature is packed as its positive part and then its negative part.
  void (*overlap_strips)(Overlap kind, const SparseRow* rows, Index count, const double* packed,
                         Index width, Index strips, double* out, Index out_stride);
  // Adds the overlaps of one row with samples stored by compressed columns.
  void (*overlap_columns)(Overlap kind, SparseRow row, const std::int32_t* starts,
                          const std::int32_t* samples, const double* values, double* out);
  // A row's overlap with itself, rounded as above so that its own distance is exactly 0.
  double (*self_overlap)(Overlap kind, SparseRow row);
  // out += weight k(overlap, row_term + column_terms). The inputs are padded to kStrip, and so is
  // `kept`, which gets a decaying k itself unless it is null.
  void (*add_kernel)(const Formula& formula, double weight, const double* overlaps, double row_term,
                     const double* column_terms, double* out, Index n, double* kept);
  // Squares such values of a decaying kernel some times, and adds weight times them to `out`.
  void (*add_squared)(double* kept, int squarings, double weight, double* out, Index n);
  // max(a + weight b), for inputs padded to kPad.
  double (*highest)(const double* a, const double* b, double weight, Index n);

  // The sums, and the coefficients, at the outputs plus step times direction. All arrays but the
  // bounds are padded to kPad. A null direction is all ones.
  LineSums (*box_slopes)(SmoothedBox loss, const double* outputs, const double* direction,
                         double step, double* coefficients);

  // out = exp(-|x|). Both are padded to kStrip.
  void (*decays)(const double* x, double* out, Index n);

  // out[a] += the value of the rows at sample a, and the transpose of that.
  void (*add_from_rows)(PlacedSamples placed, const double* rows, double* out);
  void (*add_to_rows)(PlacedSamples placed, const double* values, double* rows);

  void (*add_product)(const Product& product);
  // Subtracts from a band its part of packed' packed.
  void (*subtract_product)(PackedRows packed, Band band);
  // Divides a band by the transposed triangle on its diagonal, and appends it to `packed`.
  void (*eliminate)(PackedRows packed, Band band);
  // The plane rotation (x, y) <- (c x + s y, c y - s x).
  void (*rotate)(double* x, double* y, double c, double s, Index n);
};

const Ops& ops();

}  // namespace smkl::simd
