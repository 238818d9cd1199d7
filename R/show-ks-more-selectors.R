#' Selectors for mixtures, functionals and distribution functions
#'
#' These take the arguments of the functions of the same names in ks. The `.diag` forms return a
#' diagonal matrix, and the lower-case ones are for one column.
#'
#' * `Hnm()` is the best `H` for the normal mixture that the mclust package fits to the standardised
#'   data, so it does not depend on their units. `bandwidth(x, "nm")` is the same with
#'   `mise.flag = TRUE`.
#' * `Hpi.kfe()` is the plug-in bandwidth for estimating the integral of the squared density. With
#'   `P` the estimate of the integral of the density times its Hessian, the leading bias vanishes
#'   where `phi_H(0) / n + tr(H P) / 2 = 0`. In several columns many `H` solve that. The one
#'   returned has the largest determinant, and so the least variance: it is a multiple of the
#'   inverse of `P`.
#' * `Hpi.kcde()` is the plug-in bandwidth for the distribution function (Duong, 2016). It minimises
#'   `-tr(H^(1/2)) / (n sqrt(pi)) - tr(H^2 P) / 4`.
#'
#' @inheritParams ks-selectors
#' @param deriv.order Whole number: for `Hnm()` the order of the density's derivative, and for
#'   `hpi.kfe()` the even order of the functional. `Hpi.kfe()` takes only 0.
#' @param G Whole numbers: how many components the mixture may have.
#' @param subset.ind Whole numbers or flags: an index of the rows to which it is fitted. The default
#'   is all, or a sample of more than 16,384.
#' @param mise.flag Flag: minimise the exact MISE, and not the asymptotic one?
#' @param ... Arguments of `mclust::Mclust()`. The default `modelNames` leaves the covariances free,
#'   but `Hnm.diag()` makes them diagonal, as ks does.
#' @param nstage 1 or 2. As in ks, the lower-case functions estimate so many functionals from the
#'   data, and the others one fewer.
#' @param pilot `"dscalar"` or `"dunconstr"`: for `Hpi.kfe()`, whether `P` is estimated with a round
#'   kernel or the normal scale's. `Hpi.kcde()` takes the normal scale's for both, as ks does.
#' @param pre For `Hpi.kfe()`, `"sphere"` or `"scale"`. For `Hpi.kcde()`, a flag: standardise the
#'   data first?
#' @param Hstart A d x d matrix: where the search starts. No result depends on it.
#' @return A d x d matrix, or a standard deviation. With `amise = TRUE`, a list of that (`H` or `h`)
#'   and the criterion's value, `PI`.
#' @references Duong, T. (2016). Non-parametric smoothed estimation of multivariate cumulative
#'   distribution and survival functions, and receiver operating characteristic curves. *Journal of
#'   the Korean Statistical Society*, 45, 33--50.
#' @examples
#' Hpi.kcde(faithful)
#' hpi.kfe(precip)
#' @name Hnm
NULL

ks_mixture <- function(form, matrix_form = NULL) {
  function(x, deriv.order = 0, G = 1:9, subset.ind = NULL, mise.flag = FALSE, verbose = FALSE,
           ...) {
    asymptotic <- !check_flag(mise.flag, "mise.flag")
    for (count in G) check_count(count, "G", 1)
    fill_missing()
    rows <- if (!is.null(subset.ind)) tryCatch(seq_len(NROW(x))[subset.ind], error = \(e) NA)
    if (!is.null(rows) && (inherits(x, "kernband_partitions") || anyNA(rows) || !length(rows))) {
      stop_argument("subset.ind", "an index of rows of `x`", subset.ind)
    }
    arguments <- list(G = G, rows = rows, ...)
    if (form == "diagonal") arguments$modelNames <- arguments$modelNames %||% "VVI"
    r <- check_deriv(deriv.order, "deriv.order")
    request <- new_request("nm", form, r, asymptotic = asymptotic, mclust = arguments)
    H <- unname(
      ks_select(x, request, ks_control(verbose = verbose), verbose, matrix_form = matrix_form)$H
    )
    if (is.null(matrix_form)) H else sqrt(H[1])
  }
}

#' @rdname Hnm
#' @export
Hnm <- ks_mixture("full")

#' @rdname Hnm
#' @export
Hnm.diag <- ks_mixture("diagonal")

#' @rdname Hnm
#' @export
hnm <- ks_mixture("full", "Hnm")

#' @rdname Hnm
#' @export
hpi.kfe <- function(x, nstage = 2, binned = NULL, bgridsize = NULL, amise = FALSE,
                    deriv.order = 0) {
  order <- check_deriv(deriv.order, "deriv.order")
  if (order %% 2 == 1) stop_argument("deriv.order", "even", deriv.order)
  control <- ks_control(binned, bgridsize, nstage = nstage)
  ks_second_order(
    x, "direct_functional", "full", "scale", control, amise, matrix_form = "Hpi.kfe", order = order
  )
}

ks_distribution <- function(form) {
  function(x, nstage = 2, pilot = NULL, Hstart = NULL, binned = NULL, bgridsize = NULL,
           amise = FALSE, verbose = FALSE, optim.fun = "optim", pre = TRUE) {
    control <- ks_control(binned, bgridsize, verbose, optim.fun, nstage, Hstart)
    pre <- if (check_flag(pre, "pre")) "scale" else "none"
    ks_second_order(x, "distribution", form, pre, control, amise, verbose, pilot)
  }
}

#' @rdname Hnm
#' @export
Hpi.kcde <- ks_distribution("full")

#' @rdname Hnm
#' @export
Hpi.diag.kcde <- ks_distribution("diagonal")

#' @rdname Hnm
#' @export
hpi.kcde <- function(x, nstage = 2, binned = NULL, amise = FALSE) {
  control <- ks_control(binned, nstage = nstage)
  ks_second_order(
    x, "direct_distribution", "full", "scale", control, amise, matrix_form = "Hpi.kcde"
  )
}
