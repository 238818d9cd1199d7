#' Engines, accuracy and other settings
#'
#' The defaults suit nearly all data. A setting has no effect on an engine or a method that it
#' does not concern, so one object can serve several calls.
#'
#' @param engine String: how the sums over pairs of rows are taken.
#'   * `"auto"` picks by estimated cost, from the next two and a subset of the pairs, in which the
#'     near ones are all kept. That serves the default method on thin or clustered data, and any
#'     work that would otherwise take too long; the result states its standard error. A `tol` rules
#'     it out, except for [partitions()].
#'   * `"spectral"` makes one pass over the data and one FFT, for 1 to 4 columns.
#'   * `"exact"` sums all pairs, in time that grows as the square of the rows.
#'   * `"binned"` is the algorithm of Gramacki and Gramacki: linear binning and an FFT
#'     convolution, for 1 to 4 columns. Its error is set by `gridsize`, not by `tol`.
#' @param tol Number from 1e-12 to 0.1: the error allowed against the exact engine. For a
#'   selector it is the relative error of `H` in any direction (default 1e-3; see [bandwidth()] for
#'   the default method). For a pair sum or
#'   a criterion it is relative to the sum with its diagonal (default 1e-6). For a density it is
#'   relative to the peak (default 1e-4; [kde_fft()] lists the exceptions).
#' @param gridsize Whole number, or one for each column: the binned engine's nodes on each axis.
#'   The default is 401, 151, 51 or 21 for 1 to 4 columns.
#' @param support String: the binned engine evaluates a kernel out to `tau` of its largest
#'   standard deviations (`"effective"`, the paper's fft-L) or over the whole grid (`"full"`,
#'   fft-M).
#' @param tau Number: see `support`. The default suits order 0; derivatives need more.
#' @param denominator String: what LSCV divides its leave-one-out sum by. The paper uses `"n^2"`.
#' @param pilot String: the pilot rule of the plug-in and SCV selectors. `"unconstr"`, the
#'   default, fits a full pilot matrix and keeps a full `H` affine equivariant; `"dunconstr"` is
#'   another name for it. `"dscalar"` and `"samse"` fit one scalar, and `"amse"` one for each
#'   functional. `"samse"` needs `deriv = 0`, and `"amse"` also at most two columns.
#' @param stages 1 or 2: the pilot's stages.
#' @param start A d x d matrix or a [bandwidth()] result: where the search starts.
#' @param maxit Whole number: the most evaluations of the criterion that one search may use.
#' @param threads Whole number: the most threads to use. The default is the option
#'   `kernband.threads`, or 2. Small work and forked processes use one, and so does a call that
#'   finds the other cores busy. The number of threads does not change a result.
#' @param progress Flag: show the progress of long work?
#' @return A list of class `kernband_control`.
#' @examples
#' bandwidth(faithful, "lscv", control = kernband_control(engine = "spectral", tol = 1e-5))
#' @export
kernband_control <- function(engine = c("auto", "spectral", "exact", "binned"), tol = NULL,
                             gridsize = NULL, support = c("effective", "full"), tau = 3.7,
                             denominator = c("n(n-1)", "n^2"), pilot = NULL, stages = 2,
                             start = NULL, maxit = 1000,
                             threads = getOption("kernband.threads", 2),
                             progress = interactive()) {
  # Most calls take the defaults, and checking those costs a tenth of a small one's time.
  control <- if (nargs() == 0) default_control else list(
    engine = check_choice(engine, eval(formals()$engine), "engine"),
    tol = if (!is.null(tol)) check_number(tol, "tol", 1e-12, 0.1),
    gridsize = if (!is.null(gridsize)) check_gridsize(gridsize, max(1, length(gridsize))),
    support = check_choice(support, c("effective", "full"), "support"),
    tau = check_number(tau, "tau", 0.1, 100),
    denominator = check_choice(denominator, c("n(n-1)", "n^2"), "denominator"),
    pilot = check_pilot(pilot %||% "unconstr"),
    stages = check_count(stages, "stages", 1, 2),
    start = check_start(start, "start"),
    maxit = check_count(maxit, "maxit", 1)
  )
  control$threads <- check_count(threads, "threads", 1)
  control$progress <- check_flag(progress, "progress")
  class(control) <- "kernband_control"
  control
}

# It keeps its names and units, for read_covariance().
check_start <- function(start, name) {
  if (!is.null(start)) {
    check_covariance(
      start, NROW(if (is.list(start)) start$H else if (is.matrix(start)) start else 0), name
    )
  }
  start
}

check_pilot <- function(pilot) {
  pilot <- check_choice(pilot, c("unconstr", "dunconstr", "dscalar", "samse", "amse"), "pilot")
  if (pilot == "dunconstr") "unconstr" else pilot
}

delayedAssign("default_control", unclass(kernband_control(threads = 1)))

#' The settings of one job
#' @param control A result of kernband_control().
#' @param tol Number: the job's default tolerance.
#' @return A list: the fields of `control`, with `tol` filled in; `strict`, a flag that the user
#'   gave it; and `run`, which is the threads and the flag for progress, as C reads them.
#' @noRd
check_control <- function(control, tol) {
  if (!inherits(control, "kernband_control")) {
    stop_argument("control", "a result of kernband_control()", control)
  }
  class(control) <- NULL
  control$strict <- !is.null(control$tol)
  if (!control$strict) control$tol <- tol
  control$run <- as.double(c(control$threads, control$progress))
  control
}

default_run <- function(threads = getOption("kernband.threads", 2)) {
  as.double(c(check_count(threads, "threads", 1), interactive()))
}

one_thread <- c(1, 0) # a `run` for small work

# Until the calling function returns, shows how long it has run, once that is two seconds.
track_progress <- function(run, frame = parent.frame()) {
  if (run[2] > 0 && .Call(ffi_watch, 1)) {
    do.call(on.exit, list(quote(.Call(ffi_watch, 0)), add = TRUE), envir = frame)
  }
}
