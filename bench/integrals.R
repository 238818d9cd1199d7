# Masses, levels, sizes and quantiles beside fine sums of predict() in plain R, in one and two
# columns; and in more, the mass beside importance sampling. An argument selects cases by name.
library(kernband)

prob <- c(0.05, 0.25, 0.5, 0.8, 0.95, 0.99)
allowed <- c(mass = 2e-3, level = 2e-3, size = 5e-3, quantile = 2e-3)

# Midpoints in working coordinates, as the data's values `x` and the lengths that they stand for.
# Half are spread evenly between the ends, and half lie about the rows.
fine_axis <- function(ends, count, rows, width, inverse) {
  even <- seq(ends[1], ends[2], length.out = 2000)
  near <- vapply(even, \(u) mean(pnorm(u, head(rows, 2000), 2 * width)), 0)
  share <- seq(0, 1, length.out = 2000) + (near - near[1]) / diff(range(near))
  walls <- approx(share, even, n = count + 1)$y
  list(x = inverse(walls[-1] - diff(walls) / 2), length = abs(diff(inverse(walls))))
}

errors_of <- function(fit, axes) {
  values <- as.double(predict(fit, unname(as.matrix(expand.grid(lapply(axes, `[[`, "x"))))))
  volumes <- c(Reduce(outer, lapply(axes, `[[`, "length")))
  falling <- order(values, decreasing = TRUE)
  masses <- values * volumes
  held <- cumsum(masses[falling]) / sum(masses)
  last <- findInterval(prob, held) + 1
  regions <- contour_levels(fit, prob, calibrate = FALSE)
  below <- if (length(axes) == 1) {
    approx(axes[[1]]$x, (cumsum(masses) - masses / 2) / sum(masses), quantile(fit, prob))$y
  }
  c(
    mass = abs(sum(masses) - 1), level = max(abs(regions$level / values[falling][last] - 1)),
    size = max(abs(regions$size / cumsum(volumes[falling])[last] - 1)),
    quantile = max(abs(below - prob), 0)
  )
}

# `back` is the inverse of `trans`, and `edges` are 2 x d, in working coordinates.
case <- function(x, ..., back = identity, forth = identity, edges = NULL) {
  list(x = as.matrix(x), options = list(...), back = back, forth = forth, edges = edges)
}

axes_for <- function(own, fit) {
  d <- ncol(own$x)
  lapply(seq_len(d), function(k) {
    ends <- range(own$forth(own$x[, k])) + c(-1, 1) * 5.5 * max(fit$lambda, 1) * sqrt(fit$H[k, k])
    edges <- if (is.null(own$edges)) c(-Inf, Inf) else matrix(own$edges, 2, d)[, k]
    if (!is.null(own$options$period)) ends <- edges
    ends <- c(max(ends[1], edges[1]), min(ends[2], edges[2]))
    fine_axis(ends, c(4e5, 2200)[d], own$forth(own$x[, k]), sqrt(fit$H[k, k]), own$back)
  })
}

set.seed(1)
air <- na.omit(airquality[c("Ozone", "Solar.R")])
waits <- cbind(rexp(400), rexp(400))
waits[, 2] <- (waits[, 2] + waits[, 1]) / 2
square <- sf::st_as_sfc("POLYGON((0 0,10 0,10 10,0 10,0 0),(3 3,3 5,6 5,6 3,3 3))")
wedge <- sf::st_as_sfc("MULTIPOLYGON(((0 0,10 1,3 10,0 0)),((8 8,8.3 8,8.3 8.4,8 8)))")
inside <- function(window, x) {
  points <- sf::st_cast(sf::st_sfc(sf::st_multipoint(x)), "POINT")
  x[lengths(sf::st_intersects(points, window)) > 0, ]
}
scatter <- cbind(10 * rbeta(900, 1.2, 2), 10 * rbeta(900, 1, 1.5))
positive <- c(0, Inf)
cases <- list(
  rivers = case(rivers), precip = case(precip), faithful = case(faithful),
  quakes = case(quakes[1:2]), lone = case(cbind(0, 0), h = 1),
  far_apart = case(rbind(matrix(rnorm(100), 50), matrix(rnorm(100, 30), 50)), h = 0.4),
  large = case(matrix(rnorm(2e5), ncol = 2)),
  logs = case(rivers, trans = "log", forth = log, back = exp),
  logs_2 = case(air, trans = "log", forth = log, back = exp),
  roots = case(sunspot.year, trans = "sqrt", forth = sqrt, back = \(u) u^2, edges = positive),
  roots_2 = case(waits, trans = "sqrt", forth = sqrt, back = \(u) u^2, edges = positive),
  bounded = case(waits[, 1], bounds = positive, edges = positive),
  bounded_2 = case(waits, bounds = matrix(positive, 2, 2), edges = positive),
  linear = case(waits[, 1], bounds = positive, edge = "linear", edges = positive),
  linear_2 = case(waits, bounds = matrix(positive, 2, 2), edge = "linear", edges = positive),
  circle = case(rnorm(300, 0, 3) %% 24, period = 24, edges = c(0, 24)),
  torus = case(cbind(rnorm(300, 0, 3), rnorm(300, 9, 6)) %% 24, period = 24, edges = c(0, 24)),
  window = case(inside(square, scatter), window = square, edges = c(0, 10)),
  wedge = case(
    rbind(inside(wedge, scatter), c(8.2, 8.1)), h = 0.5, window = wedge, edges = c(0, 10)
  ),
  on_border = case(
    inside(square, cbind(runif(600, 0, 10), c(rep(0, 200), runif(400, 0, 10)))), h = 0.3,
    window = square, edges = c(0, 10)
  )
)
refinements <- list(
  plain = list(), adapt = list(adapt = TRUE), debias = list(debias = TRUE),
  both = list(adapt = TRUE, debias = TRUE)
)

# The mean of the density over a wider normal mixture's, at its draws; and that mean's error.
sampled_mass <- function(fit, x, count = 1e6) {
  widths <- 1.05 * rep_len(if (is.null(fit$lambda)) 1 else fit$lambda, nrow(x))
  row <- rep_len(seq_len(nrow(x)), count)
  root <- chol(fit$H)
  z <- x %*% solve(root)
  at <- z[row, ] + widths[row] * matrix(rnorm(count * ncol(x)), count)
  proposal <- 0
  for (i in seq_len(nrow(x))) {
    proposal <- proposal + exp(-colSums((t(at) - z[i, ])^2) / (2 * widths[i]^2)) / widths[i]^ncol(x)
  }
  ratios <- predict(fit, at %*% root) / proposal * nrow(x) * sqrt(det(2 * pi * fit$H))
  c(mass = abs(mean(ratios) - 1), error = sd(ratios) / sqrt(count))
}

wanted <- function(names) grep(c(commandArgs(TRUE), "")[1], names, value = TRUE)
fit_with <- function(x, options) suppressWarnings(do.call(kde_fft, c(list(x), options)))
failed <- FALSE
for (name in wanted(names(cases))) {
  own <- cases[[name]]
  for (kind in names(refinements)) {
    fit <- fit_with(unname(own$x), c(own$options, refinements[[kind]]))
    errors <- errors_of(fit, axes_for(own, fit))
    failed <- failed || any(errors > allowed)
    shown <- sprintf("%s %.0e", names(errors), errors)
    cat(sprintf("%-10s %-7s", name, kind), shown, if (any(errors > allowed)) "FAILS", "\n")
  }
}
tables <- list(trees = trees, iris = iris[1:4], swiss = swiss, pima = MASS::Pima.tr[1:7])
for (name in wanted(names(tables))) {
  x <- unname(as.matrix(tables[[name]]))
  linear <- list(bounds = matrix(positive, 2, ncol(x)), edge = "linear", debias = TRUE)
  for (kind in c("both", "linear")) {
    fit <- fit_with(x, c(refinements, linear = list(linear))[[kind]])
    found <- sampled_mass(fit, x)
    failed <- failed || found[["mass"]] > allowed[["mass"]] + 2 * found[["error"]]
    cat(sprintf("%-10s %-7s mass %.0e, +- %.0e\n", name, kind, found[["mass"]], found[["error"]]))
  }
}
quit(status = as.integer(failed))
