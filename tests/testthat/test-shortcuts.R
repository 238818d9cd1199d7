# Each shortcut of the core against the long way round.

plain_density_at <- function(points, x, H, w = rep(1 / nrow(x), nrow(x))) {
  apply(points, 1, function(at) sum(w * exp(-mahalanobis(x, at, H) / 2))) / sqrt(det(2 * pi * H))
}

test_that("single precision leaves H well within `tol`, on every vector path", {
  for (d in c(1:5, 7)) {
    x <- lumpy_rows(if (d < 3) 60 else 150, d) # more would go on a grid
    w <- random_weights(nrow(x))
    for (method in c("auto", "pi", if (d < 4) "lscv")) {
      select <- function(...) quietly(bandwidth(x, method, weights = w, ...))
      wanted <- select(control = kernband_control("exact", 1e-6))
      expect_identical(select()$engine, "exact")
      for_each_vector_path(function(path) {
        expect_close(select(), wanted, 1e-3, label = paste(method, d, path))
      })
    }
  }
})

test_that("clusters too far apart for a float keep their digits", {
  for (n in c(60, 200)) {
    apart <- lumpy_rows(n) + rep(c(0, 1e7), each = n / 2)
    select <- function(...) quietly(bandwidth(apart, control = kernband_control(...)))
    expect_close(select(), select("exact", 1e-6), 1e-3)
  }
})

test_that("a few hundred rows go on a grid, and meet `tol` though their aliasing adds up", {
  skip_if_not_installed("MASS")
  cases <- list(
    list(MASS::epil$base, "auto"), list(ChickWeight$weight, "auto"),
    list(MASS::Pima.tr[c("bp", "skin")], "lscv"), list(quakes[1:2], "pi")
  )
  for (case in cases) {
    select <- function(...) quietly(bandwidth(case[[1]], case[[2]], ...))
    fit <- select()
    expect_identical(fit$engine, "spectral")
    expect_close(fit, select(control = kernband_control("exact", 1e-6)), 1e-3)
  }
})

test_that("the default's rounds take a few evaluations each", {
  expect_lt(bandwidth(iris[1:4])$evaluations, 30)
  expect_lt(bandwidth(quakes[2:1])$evaluations, 40)
})

test_that("a wrapped lattice gives the sum over all pairs", {
  x <- normal_rows(6000, 4)
  x[1:30, 1] <- x[1:30, 1] + 7 # they wrap into the others
  w <- random_weights(6000)
  for (summand in list(0L, 2L)) {
    mean_on <- function(engine, tol) {
      pair_mean(sums_on(x, w, engine, tol), diag(4) / 16, summand, FALSE)
    }
    wanted <- mean_on("exact", 1e-6)
    expect_lt(max(abs(mean_on("spectral", 1e-3) - wanted)), 1e-3 * max(abs(wanted)))
  }
})

test_that("a Fourier series at points is the sum over the images", {
  x <- pnorm(normal_rows(400, 3)) %*% diag(c(1, 2, 1))
  x[, 3] <- x[, 3]^2 * 3
  H <- (diag(3) + 0.5) / 12
  bounds <- cbind(0:1, c(-Inf, Inf), c(0, Inf))
  points <- rbind(x[1:20, ], c(0, 2, 0), c(1, -0.3, 5))
  shifts <- expand.grid(turn = -2:2 * 2, sign = c(-1, 1), period = -2:2 * 2, mirror = c(-1, 1))
  wanted <- rowSums(apply(shifts, 1, function(image) {
    moved <- points %*% diag(c(image[2], 1, image[4]))
    plain_density_at(sweep(moved, 2, c(image[1], image[3], 0), `+`), x, H)
  }))
  sums <- sums_on(x, NULL, "spectral", 1e-5, bounds = bounds, period = c(NA, 2, NA))
  found <- sums_at(sums, rbind(points, c(-0.1, 1, 1), c(0.5, 1, 30)), H)
  expect_lt(max(abs(found - c(wanted, 0, 0))), 1e-5 * max(wanted))

  slopes <- sums_at(
    sums_on(x, NULL, "exact", bounds = bounds, period = c(NA, 2, NA)), points, H, 1L
  )
  expect_lt(max(abs(sums_at(sums, points, H, 1L) - slopes)), 1e-5 * max(abs(slopes)))
})

test_that("a series leaves out the near pairs of a sequence as a list does", {
  x <- pnorm(track_rows(1500, keep = 0.8) / 2.5 - 1)
  scv <- function(engine) {
    control <- kernband_control(engine)
    criterion(x, "lscv", bounds = matrix(0:1, 2, 2), serial = TRUE, control = control)
  }
  H <- matrix(c(2, 0.5, 0.5, 1), 2) / 100
  expect_relative(scv("spectral")(H), scv("exact")(H), 1e-4)
})

test_that("terms that share a lattice add up to their own sums", {
  x <- exp(normal_rows(3000) / 2)
  for (bounds in list(NULL, cbind(c(0, Inf), c(0, Inf)))) {
    for (deriv in 0:1) {
      fit <- function(engine) {
        found <- kde_fft(
          x, H = (diag(2) + 0.3) / 100, deriv = deriv, adapt = 0.5, bounds = bounds, gridsize = 120,
          control = kernband_control(engine)
        )
        unlist(found$estimate)
      }
      wanted <- fit("exact")
      expect_lt(max(abs(fit("auto") - wanted)), 1e-4 * max(abs(wanted)))
    }
  }
})

test_that("a weighted quantile is that of a whole sort", {
  values <- round(c(exp(normal_rows(5000, 1))), 2)
  weights <- random_weights(5000)
  below <- cumsum(weights[order(values)]) / sum(weights)
  for (prob in c(1e-9, 0.3, 0.95, 1 - 1e-9)) {
    expect_identical(weighted_quantile(values, weights, prob), sort(values)[below >= prob][1])
  }
})

test_that("outlines are those of contourLines(), across tiles", {
  height <- function(x, y) 1.5 * sin(x / 2.1) * cos(y / 1.7) - ((x - 3)^2 + y^2) / 150
  rings <- .Call(ffi_outline_of_matrix, exp(outer(-30:24, -30:24, height)))
  lines <- grDevices::contourLines(-24:24, -24:24, outer(-24:24, -24:24, height), levels = 0)
  areas <- vapply(lines, function(line) abs(signed_area(cbind(line$x, line$y))), 0)
  expect_gt(length(rings), 2)
  for (ring in rings) expect_lt(min(abs(signed_area(ring) / areas - 1)), 1e-2)
})

test_that("kde() finds the same levels with its grid as apart from it", {
  fit <- kde(lumpy_rows(4e4), diag(2) / 50)
  apart <- contourLevels(kde(fit$x, fit$H, compute.cont = FALSE), prob = c(0.25, 0.75))
  expect_relative(unname(fit$cont[c("25%", "75%")]), unname(apart), 1e-4)
})

test_that("a reference that jumps to its cap ends with a pilot as fine as SCV's", {
  x <- c(13.76, 40.34, 1.956, 166.4, 5.946, 6.56, 0.7876, 1936, 40.35, 2.204, 200.5)
  w <- c(3.226, 1.991, 1.321, 2.803, 0.5309, 0.9989, 0.3698, 24.92, 11.3, 94.89, 0.4714)
  select <- function(method) {
    quietly(bandwidth(x, method, weights = w, control = kernband_control(tol = 1e-6)))
  }
  expect_close(select("auto"), select("scv"), 1e-5)
})

test_that("a diagonal plug-in meets `tol` on nearly collinear columns", {
  for (x in list(women, longley[c("GNP", "Year")], cbind(precip, precip + sin(1:70) / 2))) {
    select <- function(...) quietly(bandwidth(x, "pi", "diagonal", control = kernband_control(...)))
    expect_close(select(), select("exact", 1e-8), 1e-3)
  }
})

test_that("regions of many equal peaks have the closed form's level, area and pieces", {
  fit <- kde_fft(expand.grid(1:16, 1:16), diag(2) / 200)
  expect_relative(contour_levels(fit, 0.1)$level, 0.9 * 200 / (256 * 2 * pi), 5e-3)
  for (prob in c(0.02, 0.1, 1 - 1e-8)) {
    area <- -256 * 2 * pi / 200 * log1p(-prob)
    rings <- region_rings(fit, contour_levels(fit, prob)$level)[[1]]
    expect_length(rings, 256)
    expect_relative(sum(abs(vapply(rings, signed_area, 0))), area, 0.02)
  }
})

test_that("`adapt` leaves out rows whose weights all but vanish", {
  x <- normal_rows(5000, 1, seed = 20)
  w <- dnorm(x, 0, 0.05)
  at <- c(-0.1, 0, 0.07)
  for (debias in c(FALSE, TRUE)) {
    fit <- function(kept) {
      predict(kde_fft(x[kept], h = 0.02, weights = w[kept], adapt = 0.25, debias = debias), at)
    }
    expect_relative(fit(TRUE), fit(w > 1e-10), 2e-3)
  }
  long <- faithful[[1]] > 3
  fit <- function(...) predict(kde_fft(H = Hns(faithful), adapt = 0.25, ...), c(4.4, 80))
  expect_relative(fit(faithful, weights = ifelse(long, 1, 5e-324)), fit(faithful[long, ]), 1e-3)
})
