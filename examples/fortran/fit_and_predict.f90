! Learns which two of four features separate a disc from its surroundings, through the C interface.
program fit_and_predict
  use, intrinsic :: iso_c_binding
  use, intrinsic :: iso_fortran_env, only: error_unit
  implicit none

  interface
    type(c_ptr) function smkl_last_error() bind(c)
      import
    end function
    integer(c_int) function smkl_options_create(options) bind(c)
      import
      type(c_ptr) :: options
    end function
    integer(c_int) function smkl_options_set(options, name, number) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char) :: name(*)
      real(c_double), value :: number
    end function
    integer(c_int) function smkl_options_add_kernel(options, family, gamma, coef0, degree, &
                                                    columns, n_columns) bind(c)
      import
      type(c_ptr), value :: options
      character(kind=c_char) :: family(*)
      real(c_double), value :: gamma, coef0
      integer(c_int), value :: degree
      integer(c_int64_t) :: columns(*)
      integer(c_int64_t), value :: n_columns
    end function
    integer(c_int) function smkl_fit_features(options, x, n, m, y, weights, model) bind(c)
      import
      type(c_ptr), value :: options, weights
      real(c_double) :: x(*), y(*)
      integer(c_int64_t), value :: n, m
      type(c_ptr) :: model
    end function
    integer(c_int) function smkl_model_certificate(model, objective, bound, gap, status) bind(c)
      import
      type(c_ptr), value :: model
      real(c_double) :: objective, bound, gap
      type(c_ptr) :: status
    end function
    integer(c_int) function smkl_model_weights(model, weights, n_kernels) bind(c)
      import
      type(c_ptr), value :: model
      real(c_double) :: weights(*)
      integer(c_int64_t), value :: n_kernels
    end function
    integer(c_int) function smkl_predict_features(model, x, n, m, predictions, decisions) bind(c)
      import
      type(c_ptr), value :: model
      real(c_double) :: x(*), predictions(*), decisions(*)
      integer(c_int64_t), value :: n, m
    end function
    subroutine smkl_options_free(options) bind(c)
      import
      type(c_ptr), value :: options
    end subroutine
    subroutine smkl_model_free(model) bind(c)
      import
      type(c_ptr), value :: model
    end subroutine
    integer(c_size_t) function strlen(string) bind(c)
      import
      type(c_ptr), value :: string
    end function
  end interface

  integer(c_int64_t), parameter :: n = 100, m = 4, n_new = 5
  real(c_double) :: x(m, n) ! A column for each sample is the row-major order of C.
  real(c_double) :: y(n), weights(m), predictions(n_new), decisions(n_new), objective, bound, gap
  type(c_ptr) :: options, model, status
  integer(c_int64_t) :: i, f

  do i = 1, n
    x(:, i) = 2 * sin(real([(i * i * f, f=1, m)], c_double))
  end do
  y = merge(1, -1, x(2, :)**2 + x(4, :)**2 < 4)

  call check(smkl_options_create(options))
  call check(smkl_options_set(options, "C"//c_null_char, 10d0))
  call check(smkl_options_set(options, "max_kernels"//c_null_char, 2d0))
  do f = 0, m - 1
    call check(smkl_options_add_kernel(options, "rbf"//c_null_char, 0.5d0, 0d0, 0, [f], 1_c_int64_t))
  end do

  call check(smkl_fit_features(options, x, n, m, y, c_null_ptr, model))
  call check(smkl_model_certificate(model, objective, bound, gap, status))
  call check(smkl_model_weights(model, weights, m))
  call check(smkl_predict_features(model, x, n_new, m, predictions, decisions))
  print '(a, *(1x, g0.9))', text(status), objective, bound
  print '(a, *(1x, g0.9))', "weights", weights
  print '(a, *(1x, g0.9))', "predictions", predictions
  print '(a, *(1x, g0.9))', "decisions", decisions
  call smkl_model_free(model)
  call smkl_options_free(options)

contains

  function text(string)
    type(c_ptr), intent(in) :: string
    character(:), allocatable :: text
    character(kind=c_char), pointer :: letters(:)
    call c_f_pointer(string, letters, [strlen(string)])
    text = transfer(letters, repeat(" ", size(letters)))
  end function

  subroutine check(code)
    integer(c_int), intent(in) :: code
    if (code == 0) return
    write (error_unit, '(a)') "smkl: "//text(smkl_last_error())
    error stop
  end subroutine

end program
