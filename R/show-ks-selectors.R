# The selectors under ks's names. They only translate their arguments.

#' Bandwidth selectors with the interface of ks
#'
#' These take the arguments of the functions of the same names in the ks package, in the same
#' order, and return the same shapes. A script written for those runs unchanged. For weights,
#' missing values and a default that copes with outliers, use [bandwidth()].
#'
#' `Hlscv()` and its alias `Hucv()` use least-squares cross-validation, `Hpi()` the plug-in rule,
#' `Hscv()` smoothed and `Hbcv()` biased cross-validation, and `Hns()` the normal scale. The
#' `.diag` forms return a diagonal matrix, and the lower-case ones are for one dimension.
#'
#' Ties are treated as in [bandwidth()]. In a few cases the result differs from ks's, whose own is
#' then not the minimum of the criterion: `vignette("ks")` lists them, each with a check.
#'
#' @param x The data, as for [bandwidth()]; for the lower-case functions, one column.
#' @param Hstart A d x d matrix: where the search starts.
#' @param binned Flag. `FALSE` asks for the exact engine. `TRUE`, like the default, leaves the
#'   choice to kernband, which keeps `H` within 0.1 % of the exact one.
#' @param bgridsize Whole number, or one for each column. If given, the data are binned linearly on
#'   a grid of this size, whose coarseness then sets the error.
#' @param amise Flag: return the criterion's value too?
#' @param deriv.order Whole number: the order of the derivative that the bandwidth is for. Its
#'   error is measured in the data's units by `Hlscv()`, and after `pre` by the others.
#' @param verbose Flag: show progress, and a summary of the search as a message?
#' @param optim.fun `"optim"` or `"nlm"`; `bw.ucv` is a flag. Both choose between routes to one
#'   answer in ks. They are checked, and every choice takes kernband's one route.
#' @param bw.ucv See `optim.fun`.
#' @param trunc Number, at least 1. `H` is scaled, if need be, to bring its determinant
#'   within this factor of the normal scale's, for a covariance that resists outliers. For
#'   derivatives the default is 4; `Inf` is no limit.
#' @param nstage 1 or 2: the pilot's stages.
#' @param pilot String: see [kernband_control()]. The default is `"samse"` for two columns and
#'   `deriv.order = 0`, and otherwise `"dscalar"`.
#' @param pre `"sphere"` or `"scale"`: how the data are standardised for the pilot. A diagonal
#'   bandwidth needs `"scale"`.
#' @param whichbcv 1 or 2: BCV estimates the curvature with the kernel `whichbcv * H`.
#' @param plot Flag: plot the criterion?
#' @return The upper-case functions return a d x d matrix, and the lower-case ones a standard
#'   deviation. With `amise = TRUE` they return a list of that (`H` or `h`) and the criterion's
#'   value: `LSCV` or `BCV` in the data's units, or `PI.star` or `SCV.star` after `pre`.
#' @examples
#' Hpi(faithful)
#' Hscv.diag(faithful, pilot = "unconstr")
#' Hlscv(faithful, amise = TRUE)
#' density(precip, bw = hpi(precip))
#' @seealso [kde()] for the estimate, and [Hnm()] for ks's other selectors.
#' @name ks-selectors
NULL

#' @param pilot NULL for ks's default, or a pilot's name.
#' @param matrix_form For a one-dimensional selector, the name of its counterpart.
#' @noRd
ks_select <- function(x, request, control, verbose = FALSE, pilot = NULL, matrix_form = NULL) {
  control <- check_control(control, default_tol$selection)
  if (!is.null(matrix_form) && length(control$gridsize) > 1) control$gridsize <- control$gridsize[1]
  data <- read_data(x, NULL, FALSE, control$run, function(d) {
    if (d > 1 && !is.null(matrix_form)) {
      abort("bad_argument", sprintf(
        "This selector is for one column, and `x` has %d. Use %s() for a bandwidth matrix.",
        d, matrix_form
      ))
    }
    width_check(request)(d)
  })
  d <- data$schema$d
  if (request$rule %in% c("direct_pi", "coupled_scv") && !holds_all(data$sample)) {
    abort("bad_argument", "This selector needs the data in memory. Use bandwidth() for partitions.")
  }
  if (!is.null(control$start)) check_square(control$start, d, "Hstart")
  control$pilot <- pilot %||% if (d == 2 && request$r == 0) "samse" else "dscalar"
  fit <- select_bandwidth(new_selection(data, request, control))
  if (verbose) message(paste(format_bandwidth(fit, detail = TRUE), collapse = "\n"))
  fit
}

ks_result <- function(fit, amise, name, standard = FALSE) {
  H <- unname(fit$H)
  if (!amise) {
    return(H)
  }
  value <- if (standard) fit$profile$value[fit$profile$scale == 1] else fit$value
  stats::setNames(list(H, value), c("H", name))
}

ks_lscv <- function(form) {
  function(x, Hstart = NULL, binned = NULL, bgridsize = NULL, amise = FALSE, deriv.order = 0,
           verbose = FALSE, optim.fun = "optim", trunc = NULL) {
    amise <- check_flag(amise, "amise")
    fill_missing()
    r <- check_deriv(deriv.order, "deriv.order")
    trunc <- trunc %||% if (r > 0) 4 else Inf
    trunc <- if (identical(trunc, Inf)) 0 else check_number(trunc, "trunc", 1, 1e300)
    request <- new_request("lscv", form, r, metric = "data", truncation = trunc)
    control <- ks_control(binned, bgridsize, verbose, optim.fun, Hstart = Hstart)
    ks_result(ks_select(x, request, control, verbose), amise, "LSCV")
  }
}

# A selector that rests on the second-order functionals.
ks_second_order <- function(x, rule, form, pre, control, amise, verbose = FALSE, pilot = NULL,
                            matrix_form = NULL, order = 0L) {
  fill_missing()
  amise <- check_flag(amise, "amise")
  request <- new_request("pi", form, pre = pre, rule = rule, order = order)
  pilot <- check_pilot(check_choice(pilot %||% "dscalar", c("dscalar", "dunconstr"), "pilot"))
  fit <- ks_select(x, request, control, verbose, pilot, matrix_form)
  if (is.null(matrix_form)) {
    return(ks_result(fit, amise, "PI", standard = TRUE))
  }
  h <- sqrt(fit$H[1])
  if (amise) list(h = h, PI = fit$profile$value / fit$profile$unit) else h
}

# The selectors with a pilot. In ks, Hscv() has `pre` before `pilot`.
ks_piloted <- function(method, form) {
  selector <- function(x, nstage = 2, pilot = NULL, pre = "sphere", Hstart = NULL, binned = NULL,
                       bgridsize = NULL, amise = FALSE, deriv.order = 0, verbose = FALSE,
                       optim.fun = "optim") {
    fill_missing()
    amise <- check_flag(amise, "amise")
    pre <- check_choice(pre, c("sphere", "scale"), "pre")
    if (form == "diagonal" && pre == "sphere") {
      abort(
        "bad_argument", "A bandwidth that is diagonal for sphered data is not so for the data.",
        "Use `pre = \"scale\"`."
      )
    }
    control <- ks_control(binned, bgridsize, verbose, optim.fun, nstage, Hstart)
    if (method == "functional") {
      check_count(deriv.order, "deriv.order", 0, 0)
      return(ks_second_order(x, method, form, pre, control, amise, verbose, pilot))
    }
    request <- new_request(method, form, check_deriv(deriv.order, "deriv.order"), pre)
    fit <- ks_select(x, request, control, verbose, if (!is.null(pilot)) check_pilot(pilot))
    ks_result(fit, amise, paste0(toupper(method), ".star"), standard = TRUE)
  }
  if (form == "diagonal") formals(selector)$pre <- "scale"
  if (method == "scv") formals(selector) <- formals(selector)[c(1, 2, 4, 3, 5:11)]
  selector
}

ks_bcv <- function(form) {
  function(x, whichbcv = 1, Hstart = NULL, binned = NULL, amise = FALSE, verbose = FALSE) {
    amise <- check_flag(amise, "amise")
    whichbcv <- check_count(whichbcv, "whichbcv", 1, 2)
    request <- new_request("bcv", form, bcv_kernel = whichbcv)
    control <- ks_control(binned, verbose = verbose, Hstart = Hstart)
    ks_result(ks_select(x, request, control, verbose), amise, "BCV")
  }
}

#' @rdname ks-selectors
#' @export
Hlscv <- ks_lscv("full")

#' @rdname ks-selectors
#' @export
Hlscv.diag <- ks_lscv("diagonal")

#' @rdname ks-selectors
#' @export
Hucv <- Hlscv

#' @rdname ks-selectors
#' @export
Hucv.diag <- Hlscv.diag

#' @rdname ks-selectors
#' @export
hlscv <- function(x, binned = NULL, bgridsize = NULL, amise = FALSE, deriv.order = 0,
                  bw.ucv = TRUE) {
  amise <- check_flag(amise, "amise")
  check_flag(bw.ucv, "bw.ucv")
  request <- new_request("lscv", r = check_deriv(deriv.order, "deriv.order"), metric = "data")
  fit <- ks_select(x, request, ks_control(binned, bgridsize), matrix_form = "Hlscv")
  if (amise) list(h = sqrt(fit$H[1]), LSCV = fit$value) else sqrt(fit$H[1])
}

#' @rdname ks-selectors
#' @export
hucv <- hlscv

#' @rdname ks-selectors
#' @export
Hpi <- ks_piloted("pi", "full")

#' @rdname ks-selectors
#' @export
Hpi.diag <- ks_piloted("pi", "diagonal")

#' @rdname ks-selectors
#' @export
hpi <- function(x, nstage = 2, binned = NULL, bgridsize = NULL, deriv.order = 0) {
  request <- new_request("pi", r = check_deriv(deriv.order, "deriv.order"), rule = "direct_pi")
  control <- ks_control(binned, bgridsize, nstage = nstage)
  sqrt(ks_select(x, request, control, matrix_form = "Hpi")$H[1])
}

#' @rdname Hnm
#' @export
Hpi.kfe <- ks_piloted("functional", "full")

#' @rdname Hnm
#' @export
Hpi.diag.kfe <- ks_piloted("functional", "diagonal")

#' @rdname ks-selectors
#' @export
Hscv <- ks_piloted("scv", "full")

#' @rdname ks-selectors
#' @export
Hscv.diag <- ks_piloted("scv", "diagonal")

#' @rdname ks-selectors
#' @export
hscv <- function(x, nstage = 2, binned = NULL, bgridsize = NULL, plot = FALSE) {
  plot <- check_flag(plot, "plot")
  control <- ks_control(binned, bgridsize, nstage = nstage)
  request <- new_request("scv", rule = "coupled_scv", diagnose = plot)
  fit <- ks_select(x, request, control, matrix_form = "Hscv")
  if (plot) plot_profile(fit, list(line = list(col = inks[["line"]], lwd = 2)))
  sqrt(fit$H[1])
}

#' @rdname ks-selectors
#' @export
Hbcv <- ks_bcv("full")

#' @rdname ks-selectors
#' @export
Hbcv.diag <- ks_bcv("diagonal")

#' @rdname ks-selectors
#' @export
Hns <- function(x, deriv.order = 0) {
  ks_select(x, new_request("ns", r = check_deriv(deriv.order, "deriv.order")), ks_control())$H
}

#' @rdname ks-selectors
#' @export
Hns.diag <- function(x) unname(ks_select(x, new_request("ns", "diagonal"), ks_control())$H)

#' @rdname ks-selectors
#' @export
hns <- function(x, deriv.order = 0) {
  request <- new_request("ns", r = check_deriv(deriv.order, "deriv.order"))
  sqrt(ks_select(x, request, ks_control(), matrix_form = "Hns")$H[1])
}
