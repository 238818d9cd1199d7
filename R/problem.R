# A problem is what a method works on: pair sums in standardised coordinates, and what to select.
#
# A method is a list:
#   label       its name in print
#   columns     the name of its limit on d
#   robust      may it standardise by a trimmed covariance?
#   leeway      how many times `tol` the worst-case bound on a pair sum may be, with H still well
#               within `tol`; bench/tolerance.R checks it
#   goal        NULL, or the error in H that it accepts for speed, where the user gave no `tol`
#   clearance   for solve_despite_ties(), if not a quarter. The default method's rounds feel a
#               lattice through their pilots, and would run down it, from about 0.7
#   work        function(r): the pair sums that it expects to take, for choosing an engine
#   objective   function(problem): its criterion, for minimise()
#   select      function(problem): the result of minimise(), with the `objective`

selection_methods <- function() {
  list(
    auto = auto_method, lscv = lscv_method, pi = plugin_method, scv = scv_method, bcv = bcv_method,
    ns = normal_scale_method, nm = mixture_method
  )
}

#' @param pre "sphere", "scale" or "none": how the data are standardised.
#' @param metric "standard" or "data": the units in which a derivative's error is measured.
#' @param rule The method, if it is a variant of the one named.
#' @noRd
new_request <- function(method, form = "full", r = 0L,
                        pre = if (form == "full") "sphere" else "scale", metric = "standard",
                        rule = selection_methods()[[method]]) {
  list(method = method, rule = rule, form = form, r = r, pre = pre, metric = metric)
}

# The check of the number of columns, for read_data().
column_check <- function(request) {
  function(d) {
    check_limit(
      d, request$rule$columns, sprintf("For method \"%s\", `x` has %%s columns", request$method),
      "LSCV takes 20, and the normal scale 2,000. Reduce them, or check that rows are observations."
    )
    if (request$rule$work(request$r)$tables > 0) check_table_size(d, 2 * request$r + 6)
  }
}

#' @return The request, with `sums`, `control`, `n` and `d`, and these in standard coordinates: the
#'   reference covariance `S`, the matrix `A` of the error's metric, and the user's `start`.
#' @noRd
new_problem <- function(request, store, remedy = NULL) {
  S <- reference_covariance(store$data, request$form == "full", request$rule$robust)
  if (request$form == "scalar") check_comparable(diag(S), store$data$names)
  W <- switch(request$pre,
    scale = diag(sqrt(variances_of(S)), nrow(S)),
    sphere = symmetric_root(S),
    none = diag(nrow(S))
  )
  sums <- view_sums(store, W, remedy)
  start <- store$control$start
  c(request, list(
    sums = sums, control = store$control, n = sums$n, d = sums$d,
    S = congruent(S, sums$inverse), identity = diag(sums$d),
    A = if (request$metric == "data") crossprod(sums$inverse) else diag(sums$d),
    start = if (!is.null(start)) congruent(start, sums$inverse)
  ))
}

# The problem on other rows, or another engine.
with_store <- function(problem, store) {
  problem$sums <- view_sums(store, problem$sums$W, problem$sums$remedy)
  problem$n <- problem$sums$n
  problem
}

# The problem in the coordinates where the reference with this root is the identity.
refer_to <- function(problem, root) {
  problem$sums <- reframe(problem$sums, root)
  problem$S <- problem$identity
  problem$start <- NULL
  problem
}

# The matrix of the problem's form that stands for H. "scalar" is h^2 I in the data's units.
in_form <- function(problem, H) {
  switch(problem$form,
    full = H,
    diagonal = diagonal_part(H),
    scalar = { # the harmonic mean, since the narrowest column rules a round kernel
      units <- diag(problem$sums$W)^2
      diag(1 / mean(1 / (diag(H) * units)) / units, problem$d)
    }
  )
}

# Searches from the user's start, or else the method's.
descend <- function(problem, objective, start) {
  start <- in_form(problem, problem$start %||% start)
  fit <- minimise(objective, start, problem$form, problem$control)
  fit$objective <- objective
  fit
}

#' A term of a criterion
#'
#' With f the summand nabla_A^r phi_S at S = h H + g G, it is `pairs` times the sum of f over the
#' pairs of distinct rows, plus `zero` times f(0).
#' @param h,g,pairs,zero Numbers.
#' @noRd
term <- function(h, g = 0, pairs = 0, zero = 0) c(h, g, pairs, zero)

#' Builds an objective from what each criterion adds to the integrated variance
#'
#' That variance is (-1)^r nabla_A^r phi_2H(0) / n, for the r-th derivative. What is added comes
#' without the sign (-1)^r.
#' @param terms Results of term(), end to end, with their d x d matrix `G`.
#' @param curvature NULL, or the d^2 x d^2 matrix C of a further term vec(H)' C vec(H) / 2.
#' @param other NULL, or a function of H: the value and gradient of a term of any other kind.
#' @param kernels NULL, or a function of H: the `narrow` and `wide` kernel that it sums, and their
#'   `order`.
#' @param coarse Flag: does it rest on a pilot that the engine could not resolve?
#' @return An objective for minimise(). Its `constant()` is what the formula leaves out.
#' @noRd
new_objective <- function(problem, terms = NULL, G = 0 * problem$S, curvature = NULL, other = NULL,
                          kernels = NULL, coarse = FALSE) {
  sign <- (-1)^problem$r
  sums <- problem$sums
  summand <- laplacian_summand(problem)
  formula <- list(
    terms = c(term(2, zero = 1 / problem$n), terms) * c(1, 1, sign, sign), G = G, summand = summand,
    curvature = with_edge_penalties(if (!is.null(curvature)) sign * curvature, problem),
    sums = sums
  )
  list(
    formula = if (is.null(other)) {
      formula
    } else {
      function(H) .Call(ffi_evaluate, formula, sums$store$cache$engine, H) + sign * other(H)
    },
    store = sums$store, constant = function() 0, coarse = coarse,
    size = function(H) sign * at_zero(2 * H, summand)[1] / problem$n,
    cover = function(H) if (is.null(kernels)) "ready" else cover_unless_collapsed(sums, kernels(H))
  )
}

# A search may dip under the alarm and recover, but no engine is prepared for one that is far under.
cover_unless_collapsed <- function(sums, kernels) {
  if (collapses(sums, kernels$narrow, slack = 8)) {
    return("collapsed")
  }
  cover(sums, kernels$narrow, kernels$wide, kernels$order, isTRUE(kernels$whole))
}

laplacian_summand <- function(problem) eta_summand(problem$r, problem$A, gradient = TRUE)

# H / S for normal data: the bandwidth with the least AMISE, and Terrell's oversmoothing bound.
normal_factor <- function(n, d, r) (4 / (n * (d + 2 * r + 2)))^(2 / (d + 2 * r + 4))

oversmoothed_factor <- function(n, d, r) {
  log_ratio <- (d + 6) / 2 * log(d + 8) - (d + 6) * log(2) - lgamma((d + 8) / 2)
  normal_factor(n, d, r) * exp(log_ratio * 2 / (d + 4))
}
