nodes_of <- function(fit) unname(as.matrix(expand.grid(fit$grid)))

integral <- function(fit) {
  trapezoid <- function(axis) c(0.5, rep(1, length(axis) - 2), 0.5) * (axis[2] - axis[1])
  sum(c(fit$estimate) * c(Reduce(outer, lapply(fit$grid, trapezoid))))
}

test_that("the nodes are within tol of the direct sum, at any correlation and grid size", {
  w <- random_weights(150)
  for (rho in c(0, -0.9, 0.99)) {
    x <- normal_rows(150) %*% chol(from_lower(1, rho / 2, 1))
    H <- from_lower(1, rho, 1) / 8
    for (size in c(11, 100, 1001)) {
      fit <- kde_fft(x, H, weights = w, gridsize = size, control = on_engine("spectral"))
      some <- unique(c(which.max(fit$estimate), round(seq(1, size^2, length.out = 2000))))
      wanted <- plain_density(nodes_of(fit)[some, ], x, H, w = w)
      peak <- max(plain_density(x, x, H, w = w))
      expect_lt(max(abs(fit$estimate[some] - wanted)), 1e-4 * peak)
      expect_gte(min(fit$estimate), 0)
    }
  }
})

test_that("densities and derivatives honour tol in 1 to 4 dimensions, on every vector path", {
  for (d in 1:4) {
    x <- lumpy_rows(40, d)
    H <- var(x) * c(0.01, 0.1, 0.3, 1)[d]
    for (r in 0:c(3, 2, 1, 1)[d]) {
      tol <- c(1e-9, 1e-7, 1e-4, 1e-3)[d]
      estimate <- function(engine) {
        fit <- kde_fft(
          x, H, deriv = r, gridsize = c(50, 12, 7, 5)[d], control = on_engine(engine, tol = tol)
        )
        list(nodes = nodes_of(fit), last = c(if (r == 0) fit$estimate else rev(fit$estimate)[[1]]))
      }
      wanted <- plain_density(estimate("exact")$nodes, x, H, rep(d, r))
      peak <- max(abs(plain_density(x, x, H, rep(d, r))), abs(wanted))
      for_each_vector_path(function(path) {
        expect_relative_to_peak(estimate("exact")$last, wanted, 1e-10)
        expect_lt(max(abs(estimate("spectral")$last - wanted)), tol * peak)
      })
    }
  }
})

test_that("mixed derivatives are named, and agree with ks", {
  x <- `colnames<-`(lumpy_rows(50), c("a", "b"))
  H <- random_covariance(2)
  fit <- kde_fft(x, H, deriv = 2, gridsize = 21, control = on_engine("spectral"))
  expect_named(fit$estimate, c("density_a_a", "density_a_b", "density_b_b"))
  expect_relative_to_peak(
    c(fit$estimate$density_a_b), plain_density(nodes_of(fit), x, H, 1:2), 1e-4
  )
  skip_if_not_installed("ks")
  points <- x[1:9, ]
  wanted <- ks::kdde(x, H, deriv.order = 2, eval.points = points, binned = FALSE)$estimate
  expect_relative_to_peak(predict(fit, points)[, c(1, 2, 2, 3)], wanted, 1e-4)
  wanted <- ks::kde(x, H, eval.points = points, binned = FALSE)$estimate
  expect_relative(predict(kde_fft(x, H), points), wanted, 1e-4)
})

test_that("far rows cost no accuracy", {
  x <- normal_rows(20000)
  H <- diag(2) / 100
  for (rows in list(x / abs(normal_rows(20000, 1, 2))[, 1], x + 1e5 * (1:20000 %% 3))) {
    fit <- quietly(kde_fft(rows, H, gridsize = 11, control = on_engine("spectral")))
    expect_relative(predict(fit, rows[1:150, ]), plain_density(rows[1:150, ], rows, H), 1e-4)
  }
})

test_that("the binned engine convolves the linear binning, and limits lose no row", {
  x <- lumpy_rows(100)
  H <- from_lower(0.5, -0.4, 1.2)
  binned <- on_engine("binned", support = "full")
  fit <- kde_fft(x, H, gridsize = 41, control = binned)
  counts <- bin_data(x, 41, sapply(fit$grid, range))$counts
  expect_relative_to_peak(
    c(fit$estimate), plain_density(nodes_of(fit), nodes_of(fit), H, w = c(counts)), 1e-10
  )
  for (control in list(binned, on_engine("spectral"))) {
    cropped <- kde_fft(x, H, gridsize = 31, limits = cbind(0:1, c(0, 2)), control = control)
    expect_relative(c(cropped$estimate), plain_density(nodes_of(cropped), x, H), 1e-3)
  }
})

test_that("the integral is 1, with bounds too", {
  for (d in 1:3) expect_equal(integral(kde_fft(lumpy_rows(200, d))), 1, tolerance = 1e-4)
  shares <- pnorm(lumpy_rows(300))
  for (engine in c("spectral", "exact", "binned")) {
    for (bounds in list(cbind(0:1, 0:1), cbind(c(0, Inf), c(-Inf, 1)))) {
      fit <- kde_fft(
        shares, from_lower(0.02, 0.015, 0.03), bounds = bounds, control = on_engine(engine)
      )
      expect_equal(integral(fit), 1, tolerance = 1e-3)
    }
  }
  flat <- kde_fft(shares[, 1], h = 5, bounds = 0:1)
  expect_equal(range(flat$estimate), c(1, 1), tolerance = 1e-4)
})

test_that("a bound reflects the kernels, and their derivatives", {
  x <- abs(normal_rows(80, 1))
  at <- cbind(c(0, 0.2, 3))
  for (r in 0:1) {
    fit <- kde_fft(x, h = 0.4, deriv = r, bounds = c(0, Inf))
    expect_equal(predict(fit, at), 2 * plain_density(at, rbind(x, -x), matrix(0.16), rep(1, r)))
    expect_identical(predict(fit, -1), 0)
  }
  fit <- kde_fft(x, h = 0.4, bounds = c(0, Inf))
  expect_equal(predict(fit, c(-1, at), log = TRUE), log(predict(fit, c(-1, at))))
  expect_gte(min(simulate(fit, 1000, seed = 1)), 0)
  expect_error(
    kde_fft(x, h = 1, bounds = 0:1), "outside its bound", class = "kernband_bad_argument"
  )
})

test_that("units are never in doubt", {
  x <- lumpy_rows(50)
  expect_identical(kde_fft(x, h = c(2, 3))$H, diag(c(4, 9)))
  expect_identical(kde_fft(faithful, h = c(waiting = 3, eruptions = 2))$H[1], 4)
  expect_identical(kde_fft(x, method = "pi", deriv = 1)$H, bandwidth(x, "pi", deriv = 1)$H)
  expect_identical(kde_fft(x, bandwidth(x))$estimate, kde_fft(x)$estimate)
  refuses <- function(call, pattern) expect_error(call, pattern, class = "kernband_bad_argument")
  refuses(kde_fft(x[, 1], 0.5), "`h`")
  refuses(kde_fft(x, diag(2), h = 1), "not both")
  refuses(kde_fft(x, h = -1), "positive")
  refuses(kde_fft(x, gridsise = 10), "gridsise")
})

test_that("the default grid shows the kernel, or says why not", {
  x <- normal_rows(2000)
  expect_equal(integral(expect_silent(kde_fft(x, h = 0.02))), 1, tolerance = 1e-4)
  fit <- expect_no_condition(kde_fft(rbind(x, 1e6)))
  expect_match(fit$note, "leaves out under 0.1%")
  expect_equal(integral(fit), 2000 / 2001, tolerance = 1e-4)
  expect_warning(kde_fft(x + 1e4 * (1:2000 %% 2)), class = "kernband_coarse_grid")
})

test_that("predict() matches columns by name, and takes any points", {
  fit <- kde_fft(faithful)
  wanted <- plain_density(faithful[1:3, ], as.matrix(faithful), fit$H)
  expect_equal(predict(fit, data.frame(id = "a", faithful[1:3, 2:1])), wanted)
  expect_equal(predict(fit)[1:3], wanted)
  expect_equal(predict(fit, rbind(unlist(faithful[1, ]), NA, Inf)), c(wanted[1], NA, 0))
  expect_identical(predict(fit, faithful[0, ]), double())
  expect_error(predict(fit, cars), "`eruptions`", class = "kernband_bad_argument")

  x <- normal_rows(100, 7)
  wide <- kde_fft(x, h = 0.8)
  expect_relative(predict(wide, x), plain_density(x, x, diag(7) * 0.64), 1e-10)
})

test_that("the log density is accurate far into the tails", {
  x <- normal_rows(5000)
  fit <- kde_fft(x, h = 0.2)
  points <- cbind(c(seq(0, 8, length.out = 600), 50, 1e4), 0)
  wanted <- apply(points, 1, function(point) {
    logs <- colSums(dnorm(t(x), point, 0.2, log = TRUE))
    max(logs) + log(mean(exp(logs - max(logs))))
  })
  expect_lt(max(abs(predict(fit, points, log = TRUE) - wanted) / pmax(1, abs(wanted))), 1e-3)
})

test_that("contours of a normal density have the closed form, whatever the grid", {
  prob <- c(0.5, 0.95)
  for (d in 1:5) {
    H <- random_covariance(d)
    radius <- sqrt(qchisq(prob, d))
    grids <- list(NULL, list(gridsize = 5), list(limits = matrix(0:1, 2, d)))[if (d < 4) 1:3 else 1]
    for (grid in grids) {
      found <- contour_levels(do.call(kde_fft, c(list(matrix(0, 1, d), H), grid)), prob)
      size <- pi^(d / 2) / gamma(d / 2 + 1) * radius^d * sqrt(det(H))
      expect_lt(max(abs(found$size / size - 1)), 0.01)
      expect_lt(max(abs(found$level * sqrt(det(2 * pi * H)) / exp(-radius^2 / 2) - 1)), 0.03)
    }
  }
  expect_error(contour_levels(kde_fft(faithful), 95), "0.95", class = "kernband_bad_argument")
})

test_that("draws have the estimate's moments, and follow R's conventions for the seed", {
  x <- lumpy_rows(50)
  w <- random_weights(50)
  fit <- kde_fft(x, from_lower(1, -0.8, 1), weights = w)
  draws <- simulate(fit, 1e5, seed = 3)
  moments <- cov.wt(x, w, method = "ML")
  expect_equal(unname(colMeans(draws)), moments$center, tolerance = 0.02)
  expect_close(var(draws), moments$cov + fit$H, 0.03)
  withr::local_seed(3)
  state <- .Random.seed
  unseeded <- simulate(fit, 1e5)
  expect_identical(unseeded$x1, draws$x1)
  expect_identical(attr(unseeded, "seed"), state)
})

test_that("an estimate converts to a data frame and to ks's objects", {
  fit <- kde_fft(faithful, gridsize = c(60, 70))
  frame <- as.data.frame(fit)
  expect_named(frame, c("eruptions", "waiting", "density"))
  expect_relative_to_peak(frame$density, predict(fit, frame), 1e-4)
  skip_if_not_installed("ks")
  withr::local_pdf(NULL)
  suppressWarnings(plot(ks::kde(faithful))) # loads what ks draws with, which may miss a display
  for (x in list(faithful, faithful$waiting)) {
    fit <- kde_fft(x)
    expect_relative(predict(as_ks(fit), x = x), predict(fit), 0.01)
    expect_equal(
      unname(ks::contourSizes(as_ks(fit), cont = 50)), contour_levels(fit, 0.5)$size,
      tolerance = 0.3
    )
    expect_silent(plot(as_ks(fit)))
    slopes <- kde_fft(x, deriv = 1)
    expect_relative_to_peak(predict(as_ks(slopes), x = x), predict(slopes), 0.02)
  }
})

test_that("limits, bounds and grid sizes follow the columns' names", {
  box <- cbind(waiting = c(40, 100), eruptions = c(1, 6))
  fit <- kde_fft(faithful, gridsize = c(waiting = 7, eruptions = 6), limits = box, bounds = box)
  expect_equal(fit$grid, list(eruptions = 1:6, waiting = 4:10 * 10))
  expect_equal(bin_data(faithful, c(waiting = 7, eruptions = 6), box)$grid, fit$grid)
})

test_that("dates stay dates, and points in other units are refused", {
  days <- as.Date("2020-01-01") + round(100 * normal_rows(200, 1))[, 1]
  fit <- kde_fft(days)
  expect_s3_class(simulate(fit, 2, seed = 1)$x, "Date")
  expect_s3_class(as.data.frame(fit)$x, "Date")
  expect_identical(predict(fit, days), predict(fit, as.double(days)))
  expect_error(predict(fit, as.POSIXct(days)), "times.*dates", class = "kernband_bad_argument")
})

test_that("stamping a grid honours tol, with rows outside it, on every vector path", {
  for (d in 1:4) {
    x <- lumpy_rows(300, d)
    w <- random_weights(300)
    H <- cov(x) / 6
    limits <- apply(x, 2, quantile, c(0.1, 0.95))
    grid <- new_grid(limits, c(15, 9, 8, 7)[1:d])
    wanted <- plain_density(expand.grid(grid_axes(grid)), x, H, w = w)
    stamp <- function(threads) sums_at(sums_on(x, w, "stamped", 1e-4, threads), grid, H)
    for_each_vector_path(function(path) {
      expect_relative_to_peak(c(stamp(2)), wanted, 1e-4, label = paste(path, d))
    })
    expect_identical(stamp(1), stamp(2))
  }
})

test_that("predictions that skip distant rows honour tol", {
  x <- lumpy_rows(6000, 5)
  fit <- kde_fft(x, H = cov(x) / 20)
  expect_relative(predict(fit)[1:30], plain_density(x[1:30, ], x, fit$H), 1e-4)
})
