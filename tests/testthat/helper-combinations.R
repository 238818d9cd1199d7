# Random combinations of all the options, on small and awkward data. A new option goes into
# random_case(), and what it does not go with into refusals_of_fit(). A new function that takes a
# fit goes into use_everywhere(), with the fits that it may refuse.

library(stats) # testthat's parallel workers read the helpers before R attaches it

pick <- function(...) {
  choices <- list(...)
  choices[[sample.int(length(choices), 1)]]
}

has_package <- function(name) requireNamespace(name, quietly = TRUE)

sometimes <- function(chance, value) if (runif(1) < chance) value

spread_of <- function(values) if (sd(values) > 0) sd(values) else 1

# How a column may lie. `from` makes its values from standard ones; `to` and `back` are its
# transformation, with the `slope` of `back`; `edges` are in those coordinates.
column_kinds <- local({
  kind <- function(from, trans = NA, to = identity, back = identity, slope = \(u) 1,
                   bounds = c(-Inf, Inf), edges = bounds, period = NA, scales = TRUE) {
    mget(names(formals()))
  }
  flip <- list(transform = \(x) -log(x), inverse = \(u) exp(-u))
  list(
    plain = kind(\(z) z), far = kind(\(z) 1e6 + z),
    floor = kind(abs, bounds = c(0, Inf)), box = kind(pnorm, bounds = c(0, 1)),
    circle = kind(\(z) 5 * z, period = 24),
    log = kind(exp, "log", log, exp, exp),
    capped = kind(\(z) exp(-abs(z)), "log", log, exp, exp, c(0, 1), c(-Inf, 0)),
    sqrt = kind(\(z) z^2, "sqrt", sqrt, \(u) u^2, \(u) 2 * u, edges = c(0, Inf)),
    logit = kind(plogis, "logit", qlogis, plogis, dlogis, scales = FALSE),
    asinh = kind(sinh, "asinh", asinh, sinh, cosh, scales = FALSE),
    shifted = kind(expm1, "log(x + 1)", log1p, expm1, exp, scales = FALSE),
    falling = kind(exp, flip, flip$transform, flip$inverse, flip$inverse)
  )
})

awkward_rows <- function(n, d) {
  z <- matrix(rnorm(n * d), n)
  pick(
    z, z, z + 4 * (runif(n) < 0.4), z / sqrt(rchisq(n, 4) / 4), rbind(z[-1, , drop = FALSE], 15),
    round(2 * z) / 2 + 0.1, z[sample.int(n %/% 2, n, TRUE), , drop = FALSE], z[, 1] + z / 100,
    4 * z - 4, apply(z, 2, stats::filter, 0.9, "recursive") / 2, z * ifelse(runif(n) < 0.5, 0.05, 1)
  )
}

random_case <- function() {
  d <- sample(3, 1, prob = c(0.35, 0.5, 0.15))
  n <- pick(4, 12, 40, 40, 150, 150)
  kinds <- sample(c(column_kinds, column_kinds[c(1, 1)]), d, TRUE)
  if (d == 3) kinds <- c(column_kinds["plain"], kinds[-1]) # images are slow in plain R
  z <- awkward_rows(n, d)
  x <- list2DF(setNames(lapply(seq_len(d), \(k) kinds[[k]]$from(z[, k])), letters[seq_len(d)]))
  options <- list(
    weights = pick(NULL, NULL, rexp(n), exp(3 * rnorm(n)), rbinom(n, 2, 0.7)),
    bounds = vapply(unname(kinds), `[[`, double(2), "bounds"),
    period = vapply(unname(kinds), \(kind) as.double(kind$period), 0),
    trans = lapply(unname(kinds), `[[`, "trans"), serial = sometimes(0.25, pick(TRUE, 1:n %% 2)),
    by = sometimes(0.15, sample(c("p", "q"), n, TRUE)), adapt = sometimes(0.3, pick(TRUE, 0.5)),
    debias = sometimes(0.25, TRUE), adjust = sometimes(0.15, pick(0.5, 2)),
    edge = sometimes(0.3, "linear"), gridsize = sometimes(0.2, pick(2, 7, 40)),
    deriv = sometimes(0.06, 1),
    control = sometimes(0.2, pick(
      kernband_control("exact"), kernband_control("spectral"),
      kernband_control("binned", gridsize = 21)
    ))
  )
  kernel <- if (runif(1) < 0.2) {
    list(h = pick(0.03, 0.3, 1) * vapply(seq_len(d), \(k) spread_of(kinds[[k]]$to(x[[k]])), 0))
  } else {
    list(
      method = pick("auto", "auto", "auto", "lscv", "pi", "scv", "bcv", "ns"),
      form = pick("full", "full", "diagonal", "scalar")
    )
  }
  limits <- vapply(unname(x), quantile, double(2), c(0.2, 0.9))
  if (runif(1) < 0.15 && all(diff(limits) > 0)) options$limits <- limits
  if (runif(1) < 0.1) {
    x[1, d] <- NA
    options$na.rm <- TRUE
  }
  case <- list(
    x = x, kinds = kinds, options = Filter(Negate(is.null), c(options, kernel)),
    holder = pick("frame", "frame", "matrix", "classes", "parts"), auto = runif(1) < 0.2
  )
  case$options$time <- sometimes(0.15, pick(n:1, rexp(n)^3, sample(3, n, TRUE)))
  if (d == 2 && has_package("sf") && runif(1) < 0.25) {
    return(in_a_window(case, z))
  }
  if (runif(1) < 0.4) as_in_a_table(case, z) else case
}

# The first column gets a mass, a step or cliffs; or the rows get counts.
as_in_a_table <- function(case, z) {
  first <- function(value, others) c(list(value), rep(list(others), ncol(z) - 1))
  a <- case$x$a
  for (option in sample(c("masses", "step", "cliffs", "counts"), sample(2, 1))) {
    if (option == "counts") case$options$counts <- rpois(length(a), 2)
    if (!names(case$kinds)[1] %in% c("plain", "far", "floor", "log", "sqrt", "asinh")) next
    if (option == "step") {
      case$options$step <- first(pick(1, 0.25), NA)
      case$x$a <- ceiling(case$x$a / case$options$step[[1]]) * case$options$step[[1]]
    }
    if (option == "masses") {
      case$options$masses <- first(pick(0, ceiling(max(a, na.rm = TRUE))), NA)
      case$x$a[runif(length(a)) < pick(0.1, 0.5)] <- case$options$masses[[1]]
    }
    if (option == "cliffs") {
      case$options$cliffs <- first(c(-Inf, ceiling(max(a, na.rm = TRUE))), c(-Inf, Inf))
    }
  }
  case
}

# The same options on plain columns, in discs about the rows or in their hull.
in_a_window <- function(case, z) {
  case$x[] <- as.data.frame(z + 0 * as.matrix(case$x))
  case$kinds <- column_kinds[c(1, 1)]
  case$options[c("bounds", "period", "trans", "limits", "edge")] <- NULL
  if (!is.null(case$options[["h"]])) case$options$h <- pick(0.03, 0.3, 1) * apply(z, 2, spread_of)
  points <- sf::st_multipoint(z)
  case$options$window <- pick(
    sf::st_buffer(points, pick(0.1, 1), 4), sf::st_buffer(sf::st_convex_hull(points), 0.01, 1)
  )
  case
}

is_sequenced <- function(case) any(c("serial", "time") %in% names(case$options))

is_held_in_parts <- function(case) {
  case$holder == "parts" && is.null(case$options$by) && is.null(case$options$serial)
}

fit_case <- function(case) {
  x <- case$x
  options <- case$options
  if (case$holder == "matrix") x <- as.matrix(x)
  if (case$holder == "classes") x[] <- lapply(x, pick(.Date, \(v) as.difftime(v, units = "mins")))
  if (is_held_in_parts(case)) {
    x$w <- options$weights
    options$weights <- if (!is.null(options$weights)) "w"
    x <- partitions(split(x, seq_len(nrow(x)) > nrow(x) / 2), identity)
  }
  do.call(if (case$auto) kde_auto else kde_fft, c(list(x), options))
}

# The same case with its columns and its weights in other units.
in_other_units <- function(case, factors, weight) {
  options <- case$options
  case$x[] <- Map(`*`, case$x, factors)
  for (name in intersect(c("bounds", "limits"), names(options))) {
    case$options[[name]] <- t(t(options[[name]]) * factors)
  }
  for (name in intersect(c("masses", "step", "cliffs"), names(options))) {
    case$options[[name]] <- Map(`*`, options[[name]], factors)
  }
  if (!is.null(options$period)) case$options$period <- options$period * factors
  if (!is.null(options$window)) case$options$window <- options$window * diag(factors)
  if (!is.null(options$weights)) case$options$weights <- options$weights * weight
  if (!is.null(options[["h"]])) {
    stretch <- \(kind, factor) diff(kind$to(factor * c(0.2, 0.4))) / diff(kind$to(c(0.2, 0.4)))
    case$options$h <- options[["h"]] * unname(mapply(stretch, case$kinds, factors))
  }
  case
}

# The shifts and signs of a column's images, as far as this reach.
images_of_kind <- function(kind, reach) {
  edges <- kind$edges
  turns <- function(length) {
    count <- ceiling(reach / length + 0.5)
    length * seq(-count, count)
  }
  if (!is.na(kind$period)) {
    cbind(turns(kind$period), 1)
  } else if (all(is.finite(edges))) {
    rbind(cbind(turns(2 * diff(edges)), 1), cbind(turns(2 * diff(edges)) + 2 * edges[1], -1))
  } else {
    rbind(c(0, 1), if (any(is.finite(edges))) c(2 * edges[is.finite(edges)], -1))
  }
}

fold_by_kind <- function(u, kind) {
  if (!is.na(kind$period)) {
    return(u %% kind$period)
  }
  while (any(u < kind$edges[1] | u > kind$edges[2])) {
    u <- ifelse(u < kind$edges[1], 2 * kind$edges[1] - u, u)
    u <- ifelse(u > kind$edges[2], 2 * kind$edges[2] - u, u)
  }
  u
}

# Points in the data's units, and the volume that each stands for: an importance sample from a
# mixture written out in plain R.
quadrature_for <- function(fit, x, w, kinds, count) {
  d <- ncol(x)
  each <- function(f) vapply(seq_len(d), f, double(count))
  centres <- matrix(mapply(\(v, kind) fold_by_kind(kind$to(v), kind), x, kinds), ncol = d)
  widths <- vapply(kinds, \(kind) min(diff(kind$edges), kind$period, na.rm = TRUE), 0)
  lambda <- 1.1 * c(na.omit(fit$lambda) %||% rep(1, nrow(x)))
  share <- (w / sum(w) + if (fit$debias) 0.2 / length(w) else 0) / (1 + 0.2 * fit$debias)
  # Along a column that the kernel spans, the density is flat, and a narrower proposal will do.
  widest <- widths / 3 * sqrt(diag(solve(cov2cor(fit$H))) / diag(fit$H))
  scales <- pmin(outer(lambda, rep(1, d)), rep(widest, each = nrow(x)))
  mirrored <- colSums(is.finite(fit_domain(fit)$cliffs %||% matrix(Inf, 2, d))) > 0
  root <- chol(fit$H + diag(mirrored * diag(fit$H), d)) # to take in the images in cliffs
  row <- findInterval((seq_len(count) - 0.5) / count, cumsum(share)) + 1
  noise <- qnorm(outer(seq_len(count), sqrt(c(7, 11, 13))[seq_len(d)]) %% 1) %*% root
  u <- each(\(k) fold_by_kind(centres[row, k] + scales[row, k] * noise[, k], kinds[[k]]))
  images <- Map(images_of_kind, kinds, 4 * apply(scales, 2, max) * sqrt(colSums(root^2)))
  density <- 0
  for (choice in asplit(as.matrix(expand.grid(lapply(images, \(own) seq_len(nrow(own))))), 1)) {
    lags <- lapply(seq_len(d), function(k) {
      image <- images[[k]][choice[k], 1] + images[[k]][choice[k], 2] * u[, k]
      c(outer(centres[, k], image, `-`) / scales[, k])
    })
    squares <- rowSums((do.call(cbind, lags) %*% backsolve(root, diag(d)))^2)
    density <- density + colSums(
      matrix(exp(-squares / 2), nrow(x)) * share / apply(scales, 1, prod)
    )
  }
  density <- density / (2 * pi)^(d / 2) / prod(diag(root))
  slopes <- each(\(k) rep_len(kinds[[k]]$slope(u[, k]), count))
  list(x = each(\(k) kinds[[k]]$back(u[, k])), volume = apply(slopes, 1, prod) / density / count)
}

# Few of those would fall in a thin window, so it gets its own, at random.
points_in <- function(window) {
  count <- min(30000 * prod(diff(window$box)) / window$area, 3e6)
  x <- apply(window$box, 2, \(ends) runif(count, ends[1], ends[2]))
  x <- x[in_window(window, x), ]
  list(x = x, volume = window$area / nrow(x))
}

# Each of the next functions returns its complaints.
off_by <- function(what, found, wanted, within) {
  if (!isTRUE(all(abs(found - wanted) <= within))) {
    sprintf("%s is %s, not %s", what, toString(signif(found, 4)), toString(signif(wanted, 4)))
  }
}

# What a few points find wrong may be their own noise, so ten times as many have the last word.
check_mass_and_regions <- function(fit, x, w, kinds) {
  faults <- faults_of_regions(fit, x, w, kinds, 4000)
  if (length(faults) > 0) faults_of_regions(fit, x, w, kinds, 40000)
}

faults_of_regions <- function(fit, x, w, kinds, count) {
  window <- fit_domain(fit)$window
  points <- if (is.null(window)) quadrature_for(fit, x, w, kinds, count) else points_in(window)
  # A value this near 1 or -1 has too few digits to ask predict() about.
  ending <- points$x[, names(kinds) %in% c("logit", "shifted"), drop = FALSE]
  lost <- mean(rowSums(abs(abs(ending) - 1) < 1e-12) > 0)
  values <- predict(fit, points$x)
  mass <- values * points$volume
  regions <- contour_levels(fit, c(0.3, 0.9), calibrate = FALSE)
  held <- vapply(regions$level, \(level) sum(mass[values >= level]), 0)
  # Where the density is flat to within `tol`, its values cannot tell what lies above a level.
  unsure <- vapply(regions$level, \(level) sum(mass[abs(values / level - 1) < 2e-4]), 0)
  within <- function(terms) 0.005 + 3 * sd(terms) * sqrt(length(terms)) + lost
  noise <- vapply(regions$level, \(level) within(mass * (values >= level)), 0)
  c(
    off_by("The mass", sum(mass), 1, within(mass)),
    off_by("The regions' mass", held, regions$prob, noise + unsure),
    if (ncol(x) == 2 && has_package("sf")) {
      polygons <- sf::st_as_sf(fit, regions$prob)
      c(
        if (!all(sf::st_is_valid(polygons))) "A polygon is not valid",
        if (lost == 0) off_by("Area over size", sf::st_area(polygons) / regions$size, 1, 0.05)
      )
    }
  )
}

# With masses there is no quadrature. Draws must fall on each as often as the rows do.
check_masses <- function(fit) {
  masses <- fit$masses
  draws <- data.matrix(simulate(fit, 4000))
  share_on <- function(rows, w) {
    mapply(\(k, value) weighted.mean(rows[, k] == value, w), masses$column, masses$value)
  }
  off_by("The draws on masses", share_on(draws, rep(1, 4000)), masses$share, 0.04)
}

# The distribution function and the mean are those of the draws.
check_distribution <- function(fit) {
  draws <- as.double(simulate(fit, 4000)[[1]])
  at <- as.double(quantile(fit, c(0.1, 0.5, 0.8)))
  period <- fit_domain(fit)$period %||% NA
  if (!is.na(period)) {
    start <- as.double(quantile(fit, 0))
    below <- ecdf((draws - start) %% period)((at - start) %% period)
    return(off_by("pkde()", pkde(at, fit), below, 0.04))
  }
  tame <- diff(as.double(quantile(fit, c(1e-9, 1 - 1e-9)))) < 50 * sd(draws) # else they miss much
  c(
    off_by("pkde()", pkde(at, fit), ecdf(draws)(at), 0.04),
    if (tame) off_by("The mean", as.double(mean(fit)), mean(draws), 0.08 * sd(draws) + 1e-9)
  )
}

check_units <- function(fit, case) {
  if (isFALSE(fit$bandwidth$converged)) { # where such a search stops hangs on rounding
    return(NULL)
  }
  free <- vapply(unname(case$kinds), `[[`, NA, "scales") & !identical(case$options$form, "scalar")
  factors <- ifelse(free, 10^sample(-6:6, length(free), TRUE), 1)
  if (!is.null(case$options$deriv)) factors[] <- factors[1]^all(free)
  weight <- 10^pick(-40, -15, 19, 40)
  if (isTRUE(fit$counted$tallied)) weight <- 1 # they were taken for counts
  other <- fit_case(in_other_units(case, factors, weight))
  if (inherits(other, "kernband_densities")) other <- other[[names(case$group)]]
  x <- as.matrix(case$x)[case$group[[1]], , drop = FALSE]
  for (j in seq_len(NROW(fit$masses) * (fit$deriv > 0))) { # a mass has no derivative
    x <- x[x[, fit$masses$column[j]] != fit$masses$value[j], , drop = FALSE]
  }
  if (nrow(x) == 0) {
    return(NULL)
  }
  values <- predict(fit, x)
  lengths <- array(rep(factors, each = nrow(x)), dim(x)) # on a mass there is a probability
  for (j in seq_len(NROW(fit$masses) * (fit$deriv == 0))) {
    lengths[x[, fit$masses$column[j]] == fit$masses$value[j], fit$masses$column[j]] <- 1
  }
  again <- predict(other, t(t(x) * factors)) * apply(lengths, 1, prod) * factors[1]^fit$deriv
  # At lone rows a derivative is 0, but for rounding.
  scale <- max(abs(values), if (fit$deriv > 0) 1e-6 * abs(unlist(fit$estimate)), 1e-300)
  off_by("The change with units", max(abs(again - values)) / scale, 0, 0.05)
}

# A fit's bandwidth gives the rows their times and chains again.
check_brought <- function(fit, case) {
  sequenced <- intersect(c("time", "serial"), names(case$options))
  if (length(sequenced) == 0 || is.null(fit$bandwidth) || !is.null(case$options$by)) {
    return(NULL)
  }
  case$options[c("method", "form")] <- NULL
  case$options$H <- fit$bandwidth
  case[c("auto", "holder")] <- list(FALSE, "frame")
  wanted <- predict(fit_case(case))
  case$options[sequenced] <- NULL
  found <- predict(fit_case(case))
  change <- max(abs(found - wanted), na.rm = TRUE) / max(abs(wanted), 1e-300, na.rm = TRUE)
  off_by("The change without `time` and `serial`", change, 0, 0.01)
}

# A refusal that is in order if `when` holds: its class less the prefix, and words of its message.
refusal <- function(when, cause, words = "") {
  if (when) list(list(class = paste0("kernband_", cause), words = words))
}

unless_expected <- function(error, refusals, what) {
  text <- conditionMessage(error)
  matches <- vapply(refusals, \(one) inherits(error, one$class) && grepl(one$words, text), NA)
  if (!any(matches)) sprintf("%s gives %s: %s", what, class(error)[1], text)
}

rows_that_count <- function(case) {
  complete.cases(case$x) & (case$options$weights %||% 1) * (case$options$counts %||% 1) > 0
}

# An engine that was asked for by name may need more cells than there is room for.
refusal_of_engine <- function(case) {
  spectral <- identical(case$options$control$engine, "spectral")
  refusal(spectral && ncol(case$x) == 3, "limit", "needs an FFT")
}

is_lost_in_window <- function(options) {
  !is.null(options$window) && !is.null(options[["h"]]) &&
    sf::st_area(options$window) < 2e-3 * 2 * pi * prod(options[["h"]] * options$adjust %||% 1)
}

# What the options do not allow, whatever the rows.
refusals_of_options <- function(case) {
  options <- case$options
  window <- !is.null(options$window)
  bounded <- any(is.finite(unlist(lapply(case$kinds, `[[`, "edges"))))
  corrected <- window || isTRUE(options$debias) || (bounded && !is.null(options$edge))
  transformed <- !all(is.na(options$trans))
  binned <- identical(options$control$engine, "binned")
  discrete <- any(c("masses", "step", "cliffs") %in% names(options))
  uncountable <- is_sequenced(case) || is_held_in_parts(case)
  c(
    refusal_of_engine(case),
    refusal(is_lost_in_window(options), "limit", "so much wider than `window`"),
    refusal(binned && discrete, "unsupported", "the binned engine"),
    refusal(!is.null(options$cliffs) && !is.null(options$deriv), "unsupported", "`cliffs`"),
    refusal(!is.null(options$counts) && uncountable, "unsupported", "`counts`"),
    refusal(binned && !is.null(options$deriv) && transformed, "unsupported", "erivatives on the"),
    refusal(binned && (corrected || !is.null(options$adapt)), "unsupported", "the binned engine")
  )
}

# Among few rows one pair can outweigh the rest, and LSCV then flattens a kernel onto that pair.
is_lscv_on_few <- function(case, rows) {
  w <- (case$options$weights %||% rep(1, length(rows)))[rows]
  d <- ncol(case$x)
  worth <- sum(w)^2 / sum(w^2) / (1 + is_sequenced(case)) # a sequence leaves out its near pairs
  identical(case$options$method, "lscv") && d > 1 && worth <= 4 * choose(d + 1, 2)
}

is_incomparable <- function(rows, form) {
  spreads <- c(apply(rows, 2, sd), apply(rows, 2, mad))
  identical(form, "scalar") && isTRUE(max(spreads) > 1e7 * min(spreads[spreads > 0], Inf))
}

# What these rows do not allow. A bandwidth that is given needs only one row.
refusals_of_rows <- function(case, rows) {
  x <- as.matrix(case$x)[rows, , drop = FALSE]
  selects <- is.null(case$options[["h"]])
  working <- matrix(unlist(Map(\(v, kind) kind$to(v[rows]), case$x, case$kinds)), ncol = ncol(x))
  working <- working[is.finite(rowSums(working)), , drop = FALSE] # a mass may lie at log(0)
  is_constant <- any(apply(x, 2, \(v) all(v == v[1])))
  in_a_plane <- nrow(working) > 0 && qr(scale(working, scale = FALSE))$rank < ncol(x)
  may_flatten <- identical(case$options$form, "full") && is_lscv_on_few(case, rows)
  c(
    refusal(nrow(x) == 0, "bad_weights"),
    refusal(nrow(x) <= selects * ncol(x), "too_few_rows"),
    refusal((selects || is_sequenced(case)) && is_constant, "constant_column"),
    refusal(selects && in_a_plane, "collinear"),
    refusal(is_incomparable(working, case$options$form), "extreme_values", "no one h suits"),
    refusal(may_flatten, "collinear", "shrinks to nothing")
  )
}

refusals_of_fit <- function(case) {
  rows <- rows_that_count(case)
  by <- case$options$by
  unfit <- vapply(unique(by), \(group) length(refusals_of_rows(case, rows & by == group)) > 0, NA)
  timed_parts <- is_held_in_parts(case) && !is.null(case$options$time)
  c(
    refusals_of_options(case), refusals_of_rows(case, rows),
    refusal(!is.null(by) && all(unfit), "too_few_rows", "No group has a result"),
    refusal(timed_parts, "unsupported", "`time` does not go")
  )
}

# Values at the fit's own rows, which must be NA just where those were dropped.
at_kept_rows <- function(fit, case, ...) {
  values <- as.matrix(predict(fit, ...))
  own <- if (is.null(case$options$by)) TRUE else case$options$by == names(case$group)
  stopifnot(identical(!is.na(values[, 1]), unname(case$group[[1]][own])))
  values[case$group[[1]][own], ]
}

use_everywhere <- function(result, fit, case) {
  prob <- pick(0.2, 0.6, 0.95)
  d <- ncol(case$x)
  frame <- environment()
  use <- function(call, ...) {
    call <- substitute(call)
    tryCatch(
      if (anyNA(unlist(Filter(is.numeric, list(eval(call, frame)))))) stop("NA"),
      error = function(e) unless_expected(e, c(..., refusal_of_engine(case)), deparse(call)[1])
    )
  }
  derivative <- !is.null(case$options$deriv)
  density <- refusal(derivative, "bad_argument", "derivative")
  one_column <- refusal(d > 1, "bad_argument", "one column")
  two_columns <- refusal(d != 2, "bad_argument", "two columns")
  flat <- refusal(d > 2, "unsupported", "one or two columns")
  overlaid <- if (inherits(result, "kernband_densities")) density
  plotted <- c(overlaid, if (d > 2) density)
  two_rows <- refusal(smallest_group(case) < 2, "too_few_rows", "two rows")
  smooth <- refusal(!is.null(fit$masses), "unsupported", "masses")
  overflow <- refusal(
    !all(is.na(case$options$trans)) && max(fit$lambda, 1, na.rm = TRUE)^2 * max(fit$H) > 400,
    "extreme_values", "mean overflows"
  )
  endless <- refusal(TRUE, "dots", "whole")
  by_default <- if (d > 2) endless # where regions are calibrated unasked
  plot.new() # for what is added, if the plot is refused
  c(
    use(capture.output(print(result), print(summary(result)))),
    use(as.data.frame(result)),
    use(at_kept_rows(fit, case, log = TRUE), density),
    use(simulate(result, 3), density),
    use(contour_levels(result, pick(0.002, 0.9995)), density),
    use(contour_polygons(result, prob), density, two_columns),
    use(overlap(list(fit, fit), pick("bhattacharyya", "udoi")), density, smooth, by_default),
    use(sum(contourSizes(as_ks(fit), cont = 50), na.rm = derivative), smooth),
    use(plot(result, prob), plotted, by_default),
    use(lines(result), one_column),
    use(image(fit), two_columns),
    use(contour(result, prob, add = TRUE), density, two_columns),
    use(contour_intervals(result, prob), density, one_column),
    use(quantile(fit), density, one_column),
    use(unlist(lapply(mean(fit), as.double)), density, overflow),
    if (has_package("ggplot2")) {
      use(ggplot2::ggplot_build(ggplot2::autoplot(result, prob)), density, flat)
    },
    use(length(predict(result, loo = TRUE)), density, two_rows),
    use(at_kept_rows(fit, case, loo = TRUE), density, two_rows),
    use(at_kept_rows(fit, case, interval = pick("confidence", "band")), density, two_rows),
    use(as.matrix(contour_levels(fit, prob, calibrate = TRUE, conf = 0.9)), density, two_rows),
    use(plot(result, prob, calibrate = TRUE), plotted, two_rows, endless),
    use(plot(result, interval = "band"), density, one_column, overlaid, two_rows),
    if (has_package("terra") && d == 2) use(as_raster(result)[], density),
    if (d == 1) use(overlap(list(fit, fit), "udoi", conf = 0.9), density, two_rows, smooth)
  )
}

smallest_group <- function(case) {
  min(table((case$options$by %||% rep(1, nrow(case$x)))[rows_that_count(case)]))
}

# Groups that have the same rows differ nowhere.
check_comparison <- function(case) {
  if (!is.null(case$options$masses)) {
    return(NULL)
  }
  twice <- rep(seq_len(nrow(case$x)), 2)
  options <- case$options[names(case$options) != "by"]
  by_row <- intersect(c("weights", "counts", "serial", "time"), names(which(lengths(options) > 1)))
  options[by_row] <- lapply(options[by_row], `[`, twice)
  found <- tryCatch(
    do.call(compare_densities, c(
      list(case$x[twice, , drop = FALSE], duplicated(twice), permutations = 19), options
    )),
    error = identity
  )
  if (inherits(found, "error")) {
    rows <- rows_that_count(case)
    return(unless_expected(found, what = "compare_densities()", c(
      refusals_of_options(case), refusals_of_rows(case, rows),
      refusal(!is.null(options$deriv), "unsupported", "derivatives"),
      refusal(sum(rows) == ncol(case$x) + 1, "collinear", "shrinks to nothing"), # their copies
      refusal(is_lscv_on_few(case, rows), "collinear", "shrinks to nothing"),
      refusal(sum(rows) < 2, "too_few_rows", "In group")
    )))
  }
  capture.output(print(found))
  if (ncol(case$x) <= 2) plot(found)
  # `adapt` may deal a row and its copy to different tiers.
  alike <- identical(found$fits[[1]]$lambda, found$fits[[2]]$lambda)
  ratios <- if (alike) predict(found)$log_ratio
  c(
    off_by("The p-value", found$p.value, 1, 0),
    off_by("The count of significant nodes", sum(found$significant != 0), 0, 0),
    off_by("A log ratio", max(abs(c(0, ratios)), na.rm = TRUE), 0, 1e-6)
  )
}

# The first column by two levels. Each curve must lie on its side of its level.
check_layer <- function(case) {
  rows <- data.frame(
    x = case$x[[1]], level = rep_len(c("p", "q"), nrow(case$x)), w = case$options$weights %||% 1
  )
  side <- pick("top", "both", "bottom")
  layer <- do.call(geom_kde, c(
    list(side = side, trim = pick(TRUE, FALSE), auto = pick(TRUE, FALSE), na.rm = TRUE),
    sometimes(0.5, list(prob = 0.8)), case$options[names(case$options) %in% c("adapt", "debias")]
  ))
  mapping <- do.call(ggplot2::aes, lapply(c(x = "x", y = "level", weight = "w"), as.name))
  built <- ggplot2::ggplot_build(ggplot2::ggplot(rows, mapping) + layer)
  ggplot2::ggplot_gtable(built)
  drawn <- built$data[[1]]
  off_by("The sides", c(
    any(drawn$ymin < drawn$y), any(drawn$ymax > drawn$y)
  ), (nrow(drawn) > 0) * c(side != "top", side != "bottom"), 0)
}

check_case <- function(case) {
  result <- tryCatch(fit_case(case), error = identity)
  if (inherits(result, "error")) {
    return(unless_expected(result, refusals_of_fit(case), "The fit") %||% NA)
  }
  grouped <- inherits(result, "kernband_densities")
  fit <- if (grouped) result[[1]] else result
  w <- (case$options$weights %||% rep(1, nrow(case$x))) * case$options$counts %||% 1
  rows <- rows_that_count(case)
  if (grouped) rows <- rows & case$options$by == names(result)[1]
  case$group <- setNames(list(rows), names(result)[1])
  c(
    if (fit$deriv == 0 && is.null(fit$masses)) {
      check_mass_and_regions(fit, subset(case$x, rows), w[rows], case$kinds)
    },
    if (fit$deriv == 0 && !is.null(fit$masses)) check_masses(fit),
    if (fit$deriv == 0 && ncol(case$x) == 1) check_distribution(fit),
    check_units(fit, case), use_everywhere(result, fit, case), check_comparison(case),
    check_brought(fit, case), if (has_package("ggplot2")) sometimes(0.15, check_layer(case))
  )
}

# NULL if the case with this seed is right, NA if it was rightly refused, or else what is wrong.
faults_of_case <- function(seed) {
  withr::local_seed(seed)
  withr::local_pdf(NULL)
  stray <- NULL
  faults <- withCallingHandlers(
    tryCatch(check_case(random_case()), error = conditionMessage),
    warning = function(w) {
      if (!inherits(w, "kernband_warning")) stray <<- c(stray, conditionMessage(w))
      invokeRestart("muffleWarning")
    }
  )
  c(faults, unique(stray))
}
