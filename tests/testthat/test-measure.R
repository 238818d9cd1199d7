# The levels and the mass of a fine sum of predict(), at the midpoints of cells that fill a box.
fine_sum <- function(fit, box, count, prob) {
  axes <- lapply(asplit(box, 2), \(ends) ends[1] + diff(ends) * ppoints(count, 0.5))
  values <- sort(predict(fit, unname(as.matrix(expand.grid(axes)))), decreasing = TRUE)
  last <- findInterval(prob * sum(values), cumsum(values)) + 1
  volume <- prod(diff(box)) / length(values)
  list(mass = sum(values) * volume, level = values[last], size = last * volume)
}

expect_fine_sum <- function(fit, box, label, count = 1000) {
  prob <- c(0.3, 0.8, 0.95)
  wanted <- fine_sum(fit, box, count, prob)
  found <- contour_levels(fit, prob)
  expect_relative(wanted$mass, 1, 1e-3, label = paste(label, "mass"))
  expect_relative(found$level, wanted$level, 2e-3, label = paste(label, "level"))
  expect_relative(found$size, wanted$size, 2e-3, label = paste(label, "size"))
}

test_that("levels are those of a fine sum, on clustered rows", {
  expect_fine_sum(kde_fft(quakes[1:2]), rbind(c(-41, 163), c(-8, 191)), "quakes", 1500)
})

test_that("so they are with each option", {
  x <- abs(lumpy_rows(120)) %% 4
  box <- rbind(0, c(4, 4))
  options <- list(
    mirrored = list(bounds = box), linear = list(bounds = box, edge = "linear"),
    torus = list(period = 4),
    cylinder = list(period = c(4, NA), bounds = cbind(c(-Inf, Inf), c(0, 4))),
    refined = list(bounds = box, edge = "linear", adapt = TRUE, debias = TRUE),
    transformed = list(bounds = box, trans = "asinh", debias = TRUE)
  )
  for (name in names(options)) {
    fit <- do.call(kde_fft, c(list(x, from_lower(0.06, 0.03, 0.08)), options[[name]]))
    expect_fine_sum(fit, box, name, 700)
  }
})

test_that("rows along a window's border leave its mass at 1", {
  skip_if_not_installed("sf")
  withr::local_seed(1)
  x <- cbind(runif(300, 0, 5), c(rep(0, 100), runif(200, 0, 5)))
  window <- sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 5, ymax = 5))
  for (debias in c(FALSE, TRUE)) {
    fit <- kde_fft(x, h = 0.3, window = window, debias = debias)
    expect_fine_sum(fit, rbind(0, c(5, 5)), paste("debias", debias))
  }
})

test_that("an island far smaller than the kernel keeps its share of the mass", {
  skip_if_not_installed("sf")
  window <- sf::st_as_sfc("MULTIPOLYGON(((0 0,4 0,4 4,0 4,0 0)),((9 1,9.1 1,9.1 1.1,9 1.1,9 1)))")
  fit <- kde_fft(rbind(abs(normal_rows(20)), c(9.05, 1.05)), h = 0.5, window = window)
  mass <- function(box) fine_sum(fit, box, 400, 0.5)$mass
  expect_relative(mass(rbind(0, c(4, 4))) + mass(rbind(c(9, 1), c(9.1, 1.1))), 1, 1e-3)
})

test_that("a fill value moves no quantile and no region, however large it is", {
  x <- c(normal_rows(300, 1))
  probs <- c(0.01, 0.25, 0.5, 0.9)
  alone <- kde_fft(x, h = 0.3)
  for (fill in c(1e5, 1e12, 1e15, 1e20, 9.96921e36)) {
    for (copies in c(1, 100)) {
      share <- 300 / (300 + copies)
      fit <- quietly(kde_fft(c(x, rep(fill, copies)), h = 0.3))
      expect_relative(quantile(fit, share * probs, FALSE), quantile(alone, probs, FALSE), 1e-4)
      expect_relative(quantile(fit, (1 + share) / 2, FALSE), fill, 1e-5)
    }
    fit <- quietly(kde_fft(c(-fill, x), h = 0.3))
    size <- contour_levels(fit, 0.5 * 300 / 301)$size
    expect_relative(size, contour_levels(alone, 0.5)$size, 1e-4)
  }
})

test_that("a fill value in most rows costs the others no digits", {
  x <- normal_rows(100)
  at <- cbind(seq(-2, 2, 0.001), 0)
  for (fill in c(1e12, 1e20, -9.96921e36)) {
    filled <- unname(rbind(x, cbind(fill, rep(x[, 2], 3))))
    for (d in 1:2) {
      fit <- quietly(kde_fft(filled[, 1:d], h = 0.3))
      wanted <- plain_density(at[, 1:d], x[, 1:d, drop = FALSE], diag(0.09, d)) / 4
      expect_relative_to_peak(predict(fit, at[, 1:d]), wanted, 4e-4)
    }
    expect_gt(sum(abs(contour_polygons(fit, 0.95)$x1) < 4), 50)
  }
})

test_that("a remote cluster keeps its outline, and an offset splits no interval", {
  x <- normal_rows(150)
  far <- contour_polygons(quietly(kde_fft(rbind(x, t(t(x) + c(1e11, 0))), h = 0.5)), 0.9)
  near <- contour_polygons(kde_fft(x, h = 0.5), 0.9)
  expect_relative(range(far$x1[far$x1 > 10]) - 1e11, range(near$x1), 0.01)
  ends <- function(offset) {
    found <- contour_intervals(kde_fft(faithful$waiting + offset, h = 2), c(0.5, 0.9))
    c(found$lower, found$upper) - offset
  }
  for (offset in c(3e12, 1e13)) expect_relative(ends(offset), ends(0), 1e-3)
})

test_that("thousands of lone kernels have the levels of one", {
  skip_on_cran()
  x <- as.matrix(expand.grid(1:45, 1:45)) + 0.03 * normal_rows(45^2)
  fit <- quietly(kde_fft(x, h = 0.02))
  expect_relative(contour_levels(fit, 0.95)$level, 0.05 / (2 * pi * 0.02^2 * 45^2), 2e-3)
})

test_that("straight contours have the levels of one column", {
  prob <- seq(0.3, 0.99, by = 0.03)
  for (rows in list(c(0, 1.3), c(0, 1.7), c(0, 0.4, 2.5))) {
    flat <- kde_fft(
      cbind(0.5, rows), h = c(2, 1), bounds = cbind(0:1, c(-2, Inf)), debias = TRUE
    )
    line <- kde_fft(rows, h = 1, bounds = c(-2, Inf), debias = TRUE)
    expect_relative(contour_levels(flat, prob)$level, contour_levels(line, prob)$level, 1e-3)
  }
})

test_that("a fill value moves no region in one of two columns, or under a refinement", {
  x <- normal_rows(200)
  wanted <- contour_levels(kde_fft(x, h = 0.4), c(0.3, 0.8))
  for (fill in c(1e9, 1e16, 9.96921e36)) {
    fit <- quietly(kde_fft(rbind(x, c(0, fill)), h = 0.4))
    expect_relative(contour_levels(fit, wanted$prob * 200 / 201)$size, wanted$size, 2e-3)
    expect_lt(max(abs(contour_polygons(fit, 0.8)$x2)), 4)
    refined <- quietly(kde_fft(c(x[, 1], fill), h = 0.4, debias = TRUE))
    expect_relative(fine_sum(refined, cbind(c(-6, 6)), 2000, 0.5)$mass, 200 / 201, 3e-3)
  }
})

test_that("many fill values count as any other distant rows do", {
  answers <- function(fill, d, ...) {
    x <- abs(normal_rows(200, d))
    x[1:60, d] <- fill
    fit <- quietly(kde_fft(x, h = 0.3, gridsize = 2, ...))
    drawn <- as.matrix(simulate(fit, 2000, seed = 1))[, d]
    c(
      predict(fit, x[c(1, 200), , drop = FALSE]), unlist(contour_levels(fit, c(0.3, 0.6))),
      if (d == 1) quantile(fit, 0.5), mean(abs(drawn / fill - 1) < 0.1),
      mass_in_box(fit$density, rbind(-Inf, c(rep(Inf, d - 1), 50)))
    )
  }
  for (d in 1:3) {
    linear <- list(bounds = matrix(c(0, Inf), 2, d), edge = "linear", debias = TRUE)
    for (options in list(NULL, list(adapt = 0.5, debias = TRUE), linear)) {
      fill <- if (is.null(options$bounds)) -3e38 else 9.96921e36
      with_fill <- function(fill) do.call(answers, c(list(fill, d), options))
      expect_relative(with_fill(fill), with_fill(sign(fill) * 100), 2e-3)
    }
  }
  roots <- lapply(c(1e37, 1e6), answers, 1, trans = "sqrt", debias = TRUE)
  expect_relative(roots[[1]][-1], roots[[2]][-1], 1e-4)
  filled <- quietly(kde_fft(c(normal_rows(90, 1), rep(1e37, 10)), h = 0.3))
  expect_identical(unname(quantile(filled, 0.95)), 1e37)
})

test_that("fill values spoil no adaptive width, tilted kernel or distribution function", {
  x <- c(normal_rows(300, 1))
  adapted <- function(fill) quietly(kde_fft(c(x, rep(fill, 4)), h = 0.3, adapt = TRUE))
  expect_relative(quantile(adapted(1e37), 1:3 / 4), quantile(adapted(1e6), 1:3 / 4), 1e-3)
  expect_relative(contour_levels(adapted(1e37))$level, contour_levels(adapted(1e6))$level, 1e-3)

  tilted <- lapply(c(1e37, 1e4), function(fill) {
    rows <- cbind(c(x, rep(fill, 30)), normal_rows(330, 1, 2))
    quietly(kde_fft(rows, from_lower(0.1, 0.06, 0.1), adapt = 0.5, debias = TRUE, gridsize = 2))
  })
  expect_relative(tilted[[1]]$lambda, tilted[[2]]$lambda, 1e-3)
  expect_relative(predict(tilted[[1]], c(0, 0)), predict(tilted[[2]], c(0, 0)), 1e-3)

  found <- pkde(c(0, 1e37, Inf), quietly(kde(c(x, rep(1e37, 30)), h = 0.3)))
  expect_relative(found, c(sum(pnorm(0, x, 0.3)), 315, 330) / 330, 1e-5)
})

test_that("a large offset or a remote bound leaves a region's outline as it was", {
  x <- cbind(a = c(normal_rows(200, 1)), b = ppoints(200))
  extent <- function(offset, bound) {
    x[, 1] <- x[, 1] + offset
    fit <- kde_fft(x, h = 0.3, bounds = cbind(c(-bound, bound), 0:1))
    range(contour_polygons(fit, 0.5)$a) - offset
  }
  expect_relative(extent(1e13, Inf), extent(0, Inf), 0.01)
  expect_relative(extent(0, 1e20), extent(0, Inf), 0.01)
})

test_that("past two columns the outer regions are those of the chi-squared distribution", {
  prob <- c(0.95, 0.99, 0.998, 0.999)
  for (d in 3:4) {
    regions <- contour_levels(kde_fft(matrix(0, 1, d), h = 1), prob)
    expect_relative(regions$level, exp(-qchisq(prob, d) / 2) / (2 * pi)^(d / 2), 0.005)
    expect_relative(regions$size, (pi * qchisq(prob, d))^(d / 2) / gamma(d / 2 + 1), 0.005)
  }
})

test_that("a large offset costs a quantile only the digits that it takes", {
  x <- round(c(normal_rows(200, 1)) * 64) / 64
  wanted <- quantile(kde_fft(x, h = 0.3), c(0.1, 0.5, 0.9))
  for (offset in c(1e9, 1e12, 1e14)) {
    found <- quantile(kde_fft(x + offset, h = 0.3), c(0.1, 0.5, 0.9)) - offset
    expect_lt(max(abs(found - wanted)), 1e-5 + 2e-16 * offset)
  }
})

test_that("past two columns a debiased estimate has the mass of its definition", {
  for (d in c(3, 6)) {
    x <- lumpy_rows(40, d)
    H <- diag(d) / 2
    fit <- kde_fft(x, H, adapt = 0.3, debias = TRUE)
    squares <- as.matrix(dist(x))^2 / 0.5
    kernels <- function(widths) exp(-squares / (2 * widths)) / (pi * widths)^(d / 2)
    pilot <- rowMeans(kernels(matrix(fit$lambda^2, 40, 40, byrow = TRUE)))
    mass <- mean(kernels(outer(fit$lambda^2, fit$lambda^2, `+`)) / pilot)
    second <- c(kernels(matrix(fit$lambda^2, 40, 40, byrow = TRUE)) %*% (1 / pilot)) / 40
    expect_relative(predict(fit), pilot * second / mass, 0.01)
  }
})

test_that("so it has between bounds, where draws find it", {
  x <- pnorm(lumpy_rows(60, 3))
  for (edge in c("reflect", "linear")) {
    fit <- kde_fft(x, diag(3) / 50 + 0.01, bounds = matrix(0:1, 2, 3), edge = edge, debias = TRUE)
    expect_relative(fine_sum(fit, matrix(0:1, 2, 3), 70, 0.5)$mass, 1, 2e-3, label = edge)
  }
})

test_that("too many lone rows for cells are measured by draws", {
  withr::local_seed(1)
  fit <- quietly(kde_fft(matrix(runif(2e4, 0, 1e6), ncol = 2), h = 1, gridsize = 2))
  expect_relative(contour_levels(fit, c(0.5, 0.9))$size, 1e4 * pi * qchisq(c(0.5, 0.9), 2), 5e-3)
})

test_that("draws find the low levels of lone kernels with uneven weights", {
  withr::local_seed(2)
  w <- proportions(rexp(1e4)^3)
  fit <- quietly(kde_fft(expand.grid(1:100, 1:100), h = 0.03, weights = w, gridsize = 2))
  # Under a level, a lone kernel has the mass that would give it that peak, or else all of its own.
  below <- vapply(2 * pi * 0.03^2 * contour_levels(fit, c(0.99, 0.998))$level, function(mass) {
    sum(pmin(w, mass))
  }, 0)
  expect_relative(below, c(0.01, 0.002), 2e-3)
})

test_that("the mass in a box is that of the normal distribution function", {
  x <- lumpy_rows(30)
  box <- rbind(c(-0.5, -Inf), c(1.2, 0.7))
  sides <- pnorm(t(box[2, ] - t(x)) / 0.4) - pnorm(t(box[1, ] - t(x)) / 0.4)
  mass <- mass_in_box(kde_fft(x, h = 0.4)$density, box)
  expect_relative(mass, mean(sides[, 1] * sides[, 2]), 2e-4)
})
