#' What this installation runs on
#'
#' The widest vector instructions that the processor has are chosen when the package loads. To
#' choose others, set the environment variable `KERNBAND_SIMD` to one of `simd_available` first.
#'
#' @return A list of class `kernband_info`:
#' * `fft`: `"FFTW"`, or `"R"` if FFTW3 was not found at installation; `fft_version`.
#' * `simd`: the vector instructions in use, `"avx512"`, `"avx2"` or `"portable"`;
#'   `simd_available`: all that this machine can run.
#' * `threads`: how many large work gets by default, within the cores and `OMP_THREAD_LIMIT`.
#' * `openmp`: does this build have threads? Every one does, though they are not OpenMP's.
#' @examples
#' kernband_info()
#' @export
kernband_info <- function() {
  build <- .Call(ffi_build_info, default_run())
  fft <- list(
    fft = if (is.null(build$fftw)) "R" else "FFTW",
    fft_version = build$fftw %||% paste0("R-", getRversion())
  )
  structure(c(fft, build[-1]), class = "kernband_info")
}

#' @export
print.kernband_info <- function(x, ...) {
  advice <- "; for speed, install FFTW3 (libfftw3-dev, fftw-devel or fftw) and reinstall kernband"
  writeLines(c(
    paste("kernband", utils::packageVersion("kernband")),
    sprintf("  FFT      %s (%s)%s", x$fft, x$fft_version, if (x$fft == "R") advice else ""),
    sprintf("  Vectors  %s (available: %s)", x$simd, toString(x$simd_available)),
    sprintf("  Threads  %d", x$threads)
  ))
  invisible(x)
}
