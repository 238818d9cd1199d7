#' @description
#' [kde_auto()] estimates a density, with options that it chooses from the data. Beneath it,
#' [bandwidth()] selects a bandwidth matrix, and [kde_fft()] computes the estimate, also
#' [on maps][kernband-maps].
#' [partitions()] stands for data that do not fit in memory. [kde()], [Hpi()], [Hscv()] and
#' their relatives replace the functions of the same names in ks. All of them stand on the pair
#' sums of [eta_vstat()]. Start with `vignette("kernband")`.
#' @references Gramacki, A. and Gramacki, J. (2017). FFT-based fast bandwidth selector for
#'   multivariate kernel density estimation. *Computational Statistics & Data Analysis*, 106,
#'   27--45.
#' @useDynLib kernband, .registration = TRUE
#' @keywords internal
"_PACKAGE"

.onLoad <- function(libname, pkgname) {
  .Call(ffi_use_simd, Sys.getenv("KERNBAND_SIMD"))
}

# The library stays loaded, since R needs its methods for as long as a lazy array exists.
.onUnload <- function(libpath) .Call(ffi_shut_down, NULL)
