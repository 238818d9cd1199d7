normal_rows <- function(n, d = 2, seed = 1) withr::with_seed(seed, matrix(rnorm(n * d), n))

# Two correlated clusters of unequal size.
lumpy_rows <- function(n, d = 2, seed = 1) {
  shape <- chol(0.5^abs(outer(1:d, 1:d, "-")))
  (normal_rows(n, d, seed) + 2.5 * (seq_len(n) %% 3 == 0)) %*% shape %*% diag(1:d, d)
}

random_covariance <- function(d, seed = 1) {
  crossprod(normal_rows(d + 2, d, seed)) / (d + 2) + diag(d) / 4
}

random_symmetric <- function(d, seed = 1) {
  M <- normal_rows(d, d, seed)
  M + t(M)
}

random_weights <- function(n, seed = 1) withr::with_seed(seed, rexp(n))

from_lower <- function(h11, h21, h22) matrix(c(h11, h21, h21, h22), 2)

deviations <- function(fit) unname(sqrt(diag(as.matrix(fit))))

on_engine <- function(engine, ...) kernband_control(engine, ...)

for_each_vector_path <- function(check) {
  before <- kernband_info()$simd
  on.exit(.Call(ffi_use_simd, before))
  for (path in kernband_info()$simd_available) {
    .Call(ffi_use_simd, path)
    testthat::expect_identical(kernband_info()$simd, path)
    check(path)
  }
}

# The value, with the classes of the warnings that came with it.
with_warnings <- function(expression) {
  seen <- character()
  value <- withCallingHandlers(expression, warning = function(w) {
    seen <<- c(seen, class(w)[1])
    invokeRestart("muffleWarning")
  })
  list(value = value, warnings = seen)
}

quietly <- function(expression) suppressWarnings(expression, classes = "kernband_warning")

unicef_rows <- function() {
  testthat::skip_if_not_installed("ks")
  home <- new.env()
  utils::data("unicef", package = "ks", envir = home)
  home$unicef
}

# `x` cut into parts of these shares.
in_parts <- function(x, shares = c(1, 6, 0, 3)) {
  part <- findInterval(seq_len(nrow(x)) - 0.5, cumsum(shares) / sum(shares) * nrow(x)) + 1
  pieces <- lapply(seq_along(shares), function(i) x[part == i, , drop = FALSE])
  partitions(pieces, identity)
}

# A selection tells of ties in its result. A named rule warns of them too.
expect_ties <- function(selection, pattern = ".") {
  heard <- with_warnings(fit <- selection)$warnings
  testthat::expect_match(paste(fit$ties, collapse = " "), pattern)
  if (fit$method != "auto") testthat::expect_true("kernband_ties" %in% heard)
}

# Rows near a helix, in units of very different size.
thin_rows <- function(n, d = 4, seed = 1) {
  z <- normal_rows(n, d + 1, seed)
  (sin(outer(z[, d + 1], seq_len(d))) + z[, seq_len(d)] / 30) %*% diag(10^seq_len(d))
}

# The package's own sums over some rows, on any of the core's engines.
sums_on <- function(x, w = NULL, engine = "auto", tol = 1e-6, threads = 2, ...) {
  control <- check_control(kernband_control(threads = threads), tol)
  data <- on_domain(read_data(x, w, FALSE, control$run, identity), ...)
  new_sums(data$sample, data$schema, with_field(control, "engine", engine))
}

# The integral of predict() over a box that holds the estimate, by the midpoint rule.
integrated_mass <- function(fit, box = vapply(fit$grid, range, double(2)), nodes = 300) {
  axes <- lapply(asplit(box, 2), \(ends) ends[1] + diff(ends) * (seq_len(nodes) - 0.5) / nodes)
  mean(predict(fit, unname(as.matrix(expand.grid(axes))))) * prod(diff(box))
}

# A random walk that is drawn back to 0.
track_rows <- function(n, d = 2, keep = 0.95, seed = 1) {
  apply(normal_rows(n, d, seed), 2, stats::filter, keep, "recursive")
}

# The arguments of each call of a graphics primitive, such as "C_plotXY", that a plot makes.
drawn_calls <- function(expression, primitive) {
  withr::local_pdf(NULL)
  grDevices::dev.control("enable")
  expression
  calls <- lapply(grDevices::recordPlot()[[1]], \(item) as.list(item[[2]]))
  lapply(Filter(\(call) identical(call[[1]]$name, primitive), calls), `[`, -1)
}

drawn_curves <- function(expression) {
  Filter(\(xy) length(xy$x) > 50, lapply(drawn_calls(expression, "C_plotXY"), `[[`, 1))
}

area_under <- function(x, y) sum(diff(x) * (y[-1] + y[-length(y)])) / 2

closed_ring <- function(x, y) cbind(c(x, x[1]), c(y, y[1]))

# A polygon with deep bays and a hole, and an island beside it.
ragged_window <- function(vertices = 60) {
  turn <- 2 * seq_len(vertices) / vertices
  radius <- 1 + 0.2 * cospi(5 * turn) + 0.08 * sinpi(13 * turn)
  sf::st_sfc(sf::st_multipolygon(list(
    list(
      closed_ring(radius * cospi(turn), radius * sinpi(turn)),
      closed_ring(c(0.1, 0.1, 0.5, 0.4), c(-0.2, 0.2, 0.1, -0.3))
    ),
    list(closed_ring(c(1.4, 1.9, 1.6), c(0, 0.1, 0.7)))
  )))
}

as_points <- function(x, crs = NA) sf::st_as_sf(as.data.frame(x), coords = 1:2, crs = crs)

# By GEOS, not by the package.
lies_in <- function(x, shape) {
  seq_len(nrow(x)) %in% unlist(sf::st_intersects(shape, as_points(x, sf::st_crs(shape))))
}

# The centres of small square cells that lie in a shape.
cells_in <- function(shape, side) {
  box <- sf::st_bbox(shape)
  axes <- lapply(1:2, function(k) seq(box[k] + side / pi, box[k + 2], by = side))
  nodes <- unname(as.matrix(expand.grid(axes)))
  nodes[lies_in(nodes, shape), ]
}

# From a density in proportion to `height`, which is at most 1.
rows_in <- function(shape, n, height = function(x) 1, seed = 1) {
  withr::local_seed(seed)
  box <- sf::st_bbox(shape)
  x <- cbind(runif(12 * n, box[1], box[3]), runif(12 * n, box[2], box[4]))
  x <- x[runif(12 * n) < height(x), ]
  x[lies_in(x, shape), ][seq_len(n), ]
}
