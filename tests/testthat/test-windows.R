skip_if_not_installed("sf")

window <- ragged_window()
area <- sf::st_area(window)
side <- 0.01
cells <- cells_in(window, side)
sloping <- function(x) (x[, 1] + 1.6) / 3.5
rows <- rows_in(window, 400, sloping)

test_that("points are located as GEOS locates them, and the border is inside", {
  own <- read_window(ragged_window(500), plain_schema(2), FALSE)
  for (count in c(1, 7, 20000)) {
    x <- normal_rows(count, seed = count)
    expect_identical(in_window(own, x), lies_in(x, ragged_window(500)))
  }
  ring <- own$rings[[1]]
  expect_true(all(in_window(own, rbind(ring, (ring[-1, ] + 2 * ring[-nrow(ring), ]) / 3))))
  expect_false(any(in_window(own, ring * (1 + 1e-4))))
  level <- as.matrix(expand.grid(-1:5, -1:5)) + 0 # rays that pass through vertices
  steps <- closed_ring(c(0, 4, 4, 3, 2, 2, 0), c(0, 0, 2, 1, 2, 4, 4))
  expect_identical(
    in_window(new_window(list(list(steps))), level),
    lies_in(level, sf::st_sfc(sf::st_polygon(list(steps))))
  )
})

test_that("the share of a kernel inside is the closed form's, however vast the window", {
  H <- from_lower(0.04, 0, 0.09)
  for (length in c(0.05, 1, 1e5)) {
    box <- cbind(c(0, length), c(0, 3))
    at <- cbind(length * c(0, 0.001, 0.5, 1, 1), c(0, 0.1, 3, 1.5, 2.9))
    asked <- list(kernel = H, run = one_thread)
    wanted <- (pnorm(length, at[, 1], 0.2) - pnorm(0, at[, 1], 0.2)) *
      (pnorm(3, at[, 2], 0.3) - pnorm(0, at[, 2], 0.3))
    expect_relative(.Call(ffi_share_in_window, list(box_ring(box)), at, asked), wanted, 5e-4)
  }
})

test_that("a point's share depends on no other point, and on no vector path", {
  rings <- read_window(window, plain_schema(2), FALSE)$rings
  at <- 0.8 * normal_rows(300, seed = 4)
  for (width in c(0.01, 0.1, 2)) {
    asked <- list(kernel = width^2 * from_lower(1, 0.6, 1), run = one_thread)
    share <- function(x) .Call(ffi_share_in_window, rings, x, asked)
    together <- share(at)
    expect_lt(max(abs(apply(at, 1, \(point) share(rbind(point))) - together)), 1e-9)
    for_each_vector_path(function(path) expect_lt(max(abs(share(at) - together)), 1e-12))
  }
})

test_that("the estimate is the local linear fit, by sums over the window's cells", {
  H <- from_lower(0.04, 0.015, 0.03)
  w <- random_weights(400)
  at <- rbind(c(0, 0), c(1.19, 0), c(-0.75, 0.1), c(0.52, 0.1), c(1.6, 0.3), c(0.3, 1.05))
  wanted <- apply(at, 1, function(point) {
    moments <- function(x, w) {
      u <- cbind(1, t(t(x) - point))
      crossprod(u, u * w * partials(u[, -1], H)(integer()))
    }
    support <- moments(cells, side^2)
    sums <- moments(rows, w)[, 1]
    level <- sums[1] / support[1]
    e <- solve(support, sums)[1] / level - 1
    level * exp(if (e > 0) 1.5 * tanh(e / 1.5) else 8 * tanh((e - e^2 / 2 + e^3 / 3) / 8))
  })
  found <- predict(kde_fft(rows, H, weights = w, window = window), at)
  expect_lt(diff(range(found / wanted)) / mean(found / wanted), 0.015)
})

test_that("a rectangle gives what the linear edge of `bounds` does", {
  x <- withr::with_seed(1, cbind(rbeta(500, 2, 1), runif(500)))
  at <- as.matrix(expand.grid(0:10 / 10, 0:10 / 10))
  square <- sf::st_bbox(c(xmin = 0, xmax = 1, ymin = 0, ymax = 1))
  for (debias in c(FALSE, TRUE)) {
    estimate <- function(...) predict(kde_fft(x, h = c(0.1, 0.15), debias = debias, ...), at)
    expect_relative_to_peak(
      estimate(window = square), estimate(bounds = cbind(0:1, 0:1), edge = "l"), 5e-3
    )
  }
})

test_that("the mass is 1 inside and 0 outside, with every refinement", {
  outside <- rbind(c(0.3, 0), c(1.3, 0), c(50, 50))
  options <- list(list(), list(h = 0.02), list(h = 3), list(adapt = TRUE), list(debias = TRUE))
  for (own in options) {
    fit <- do.call(kde_fft, c(list(rows, window = window), own))
    expect_equal(sum(predict(fit, cells)) * side^2, 1, tolerance = 4e-3)
    expect_identical(predict(fit, outside), c(0, 0, 0))
    expect_identical(predict(fit, outside, log = TRUE), rep(-Inf, 3))
    expect_equal(
      predict(fit, rows[1:5, ], log = TRUE), log(predict(fit, rows[1:5, ])), tolerance = 1e-3
    )
  }
  expect_identical(fit$edge, "linear")
  expect_output(print(fit), "Window: 2 parts, 1 hole")
})

test_that("selection does not take the border for structure, and still follows what is", {
  level <- rows_in(window, 1500)
  fit <- kde_fft(level, window = window)
  expect_lt(sqrt(mean((predict(fit, cells) * area - 1)^2)), 0.04)
  expect_match(fit$bandwidth$note, "border")

  x <- rows_in(window, 1500, sloping)
  truth <- sloping(cells) / sum(sloping(cells)) / side^2
  error <- function(...) mean((predict(kde_fft(x, window = window, ...), cells) - truth)^2)
  for (method in c("auto", "pi", "lscv")) {
    expect_lt(error(method = method), error(H = bandwidth(x, method)$H) / 3)
  }

  towns <- lumpy_rows(600) / 40 - 0.4
  expect_close(bandwidth(towns, window = window)$H, bandwidth(towns)$H, 0.02)
  expect_identical(bandwidth(x, "ns", window = window)$H, bandwidth(x, "ns")$H)
})

test_that("rows on one stretch of a vast window's border get the kernel of a small window", {
  x <- withr::with_seed(1, cbind(abs(rnorm(2000)), rnorm(2000)))
  within <- function(side) sf::st_bbox(c(xmin = 0, xmax = side, ymin = -side, ymax = side))
  for (form in c("full", "diagonal", "scalar")) {
    vast <- bandwidth(x, form = form, window = within(1e5))
    expect_close(vast$H, bandwidth(x, form = form, window = within(6))$H, 0.1)
    expect_gt(deviations(vast)[1], 1.15 * deviations(bandwidth(x, form = form))[1])
    expect_lt(deviations(vast)[2] / deviations(vast)[1], 2) # it is 4 without the window
    expect_identical(vast$H[2] == 0, form != "full")
  }
})

test_that("a few rows do not flip the kernel, and units or order do not move it", {
  x <- rows_in(window, 800, function(x) (x[, 1] + 5) / 7)
  widths <- vapply(780:800, \(n) deviations(bandwidth(x[1:n, ], window = window))[1], 0)
  expect_lt(max(abs(diff(log(widths)))), 0.15)
  H <- bandwidth(rows, window = window)$H
  expect_close(bandwidth(rows[400:1, ], window = window)$H, H, 1e-3)
  expect_close(bandwidth(1e3 * rows + 5e6, window = window * 1e3 + 5e6)$H, 1e6 * H, 1e-3)
})

test_that("regions, draws and plots stay inside, and hold what they say", {
  withr::local_pdf(NULL)
  for (h in list(NULL, 0.08)) {
    fit <- kde_fft(rows, h = h, window = window)
    regions <- sf::st_as_sf(fit, c(0.5, 0.95, 0.9999))
    expect_true(all(sf::st_is_valid(regions)))
    expect_lt(sum(sf::st_area(sf::st_difference(sf::st_geometry(regions), window))), 1e-9)
    expect_equal(sf::st_area(regions), regions$size, tolerance = 0.01)
    heights <- predict(fit, cells)
    held <- vapply(1:2, \(i) sum(heights[lies_in(cells, regions[i, ])]) * side^2, 0)
    expect_equal(held, c(0.5, 0.95), tolerance = 0.01)
    draws <- as.matrix(simulate(fit, 8000, seed = 1))
    expect_true(all(lies_in(draws, window)))
    expect_equal(mean(draws[, 1] > 1.3), sum(heights[cells[, 1] > 1.3]) * side^2, tolerance = 0.1)
  }
  border <- drawn_curves(plot(fit))[[1]]
  expect_equal(range(border$x, na.rm = TRUE), unname(sf::st_bbox(window)[c(1, 3)]))
  expect_silent(image(fit))
  expect_silent(contour(fit, add = TRUE))
})

test_that("limits, held-out heights and overlaps allow for the border", {
  level <- rows_in(window, 1000)
  fit <- kde_fft(level, window = window)
  limits <- predict(fit, rbind(c(1.19, 0), c(-0.3, 0), c(0.3, 0)), interval = "confidence")
  expect_true(all(limits[1:2, "lwr"] < 1 / area & limits[1:2, "upr"] > 1 / area))
  expect_gt(diff(limits[1, -1]), 1.3 * diff(limits[2, -1]))
  expect_identical(unname(limits[3, ]), c(0, 0, 0))

  given <- kde_fft(rows, h = 0.2, window = window)
  edge <- which.max(rows[, 1])
  without <- kde_fft(rows[-edge, ], h = 0.2, window = window)
  expect_equal(predict(given, loo = TRUE)[edge], predict(without, rows[edge, ]), tolerance = 0.01)

  truth <- sum(sqrt(sloping(cells) / sum(sloping(cells)) / nrow(cells)))
  found <- withr::with_seed(1, overlap(list(fit, given), conf = 0.95))[1, 2, ]
  expect_true(found[["lower"]] < truth && truth < found[["upper"]] && found[["lower"]] > 0.9)
})

test_that("a comparison finds a hot spot on the border, and stays inside", {
  spot <- function(x) 0.2 + 0.8 * exp(-((x[, 1] - 1.1)^2 + x[, 2]^2) / 0.05)
  x <- rbind(rows_in(window, 300, spot, 2), rows_in(window, 900, seed = 3))
  found <- withr::with_seed(1, compare_densities(x, rep(1:2, c(300, 900)), window = window))
  expect_lt(found$p.value, 0.01)
  at <- predict(found, rbind(c(1.18, 0), c(1.3, 0)))
  expect_identical(at$significant, c(1L, 0L))
  expect_identical(sign(at$log_ratio), c(1, 0))
  high <- sf::st_geometry(sf::st_as_sf(found))[1]
  expect_true(lies_in(rbind(c(1.19, 0)), high))
  expect_lt(sum(sf::st_area(sf::st_difference(high, window))), 1e-9)
})

test_that("spatstat's patterns bring their window and marks, and are cut alike without sf", {
  skip_if_not_installed("spatstat.geom")
  frame <- spatstat.geom::as.owin(window)
  marks <- data.frame(kind = rep(c("a", "b"), 200), size = random_weights(400))
  pattern <- spatstat.geom::ppp(rows[, 1], rows[, 2], window = frame, marks = marks)
  found <- kde_fft(pattern, by = "kind", weights = "size")
  wanted <- kde_fft(rows, by = marks$kind, weights = marks$size, window = window)
  expect_relative(predict(found, pattern), predict(wanted, rows), 1e-3)
  expect_identical(rownames(found$a$H), c("x", "y"))
  pixels <- spatstat.geom::as.mask(spatstat.geom::dilation(frame, 0.1), dimyx = 40)
  expect_equal(
    fit_domain(kde_fft(rows, window = pixels))$window$area, spatstat.geom::area(pixels),
    tolerance = 1e-3
  )

  disc <- list(list(closed_ring(0.6 + cospi(1:50 / 25), sinpi(1:50 / 25))))
  areas <- lapply(list(clipped_by_sf, clipped_by_spatstat), function(clip) {
    lapply(largest_first(clip(disc, fit_domain(wanted$a)$window)), vapply, signed_area, 0)
  })
  expect_equal(areas[[2]], areas[[1]], tolerance = 1e-6)
})

test_that("a selected H brings its window, and parts that touch or overlap are joined", {
  selected <- bandwidth(rows, window = window)
  expect_identical(kde_fft(rows, selected)$estimate, kde_fft(rows, window = window)$estimate)
  named <- data.frame(a = rows[, 1], b = rows[, 2])
  swapped <- kde_fft(named[2:1], bandwidth(named, window = window))
  expect_relative(predict(swapped, named), predict(kde_fft(rows, selected), rows), 1e-3)
  counties <- sf::st_intersection(sf::st_make_grid(window, n = 3), window)
  expect_relative(
    predict(kde_fft(rows, h = 0.2, window = c(counties, window * 0.5)), cells[1:50, ]),
    predict(kde_fft(rows, h = 0.2, window = sf::st_union(window, window * 0.5)), cells[1:50, ]),
    1e-3
  )
  hull <- sf::st_convex_hull(sf::st_union(as_points(rows)))
  expect_true(all(predict(kde_fft(rows, window = hull)) > 0))
})

test_that("rows outside are counted and named, and what does not go with a window is refused", {
  x <- rbind(rows[1:9, ], NA, c(0.3, 0), rows, c(9, 9))
  found <- expect_error(
    kde_fft(x, window = window, na.rm = TRUE), "2 of the 411 rows.*row 11, at 0.3, 0",
    class = "kernband_outside_window"
  )
  expect_identical(found$rows, c(11L, 412L))
  refused <- list(
    list(bounds = cbind(c(-5, 5), c(-5, 5))), list(period = 9), list(trans = "asinh"),
    list(deriv = 3), list(control = on_engine("binned"))
  )
  for (own in refused) {
    expect_error(
      do.call(kde_fft, c(list(rows, window = window), own)), "window",
      class = "kernband_unsupported"
    )
  }
  expect_error(bandwidth(rows, deriv = 3, window = window), class = "kernband_unsupported")
  expect_error(kde_fft(rows[, 1], window = window), "two columns", class = "kernband_unsupported")
  expect_error(kde_fft(rows, h = metre(), window = window), "unit", class = "kernband_bad_argument")
  expect_error(kde_fft(rows, h = 1e3, window = window), class = "kernband_limit")
  for (bad in list("coast", rows, sf::st_boundary(window), window[0])) {
    expect_error(kde_fft(rows, window = bad), "`window`", class = "kernband_bad_argument")
  }
  expect_warning(
    kde_fft(rows, window = window, edge = "reflect"), class = "kernband_unused_argument"
  )
})

test_that("rows on a line in a window have confidence limits", {
  skip_if_not_installed("sf")
  x <- cbind(1:9, 1:9) / 10
  square <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 1, ymax = 1)))
  limits <- predict(kde_fft(x, h = c(0.1, 0.1), window = square), interval = "confidence")
  expect_true(all(limits[, "lwr"] <= limits[, "fit"] & limits[, "fit"] < limits[, "upr"]))
  expect_lt(max(limits[, "upr"] / limits[, "fit"]), 30)
})

test_that("a region has its islands at the rim of the window, under a kernel that spans them", {
  skip_if_not_installed("sf")
  x <- cbind(
    c(1.99, -0.38, 1.31, 0.42, 1.22, 0.37, 1.05, 4.42, -0.12, 2.14, -0.78, -0.27),
    c(1.6, 0.12, -0.92, 0.05, -0.31, 0.13, 0.72, 0.06, -0.64, -0.65, 0.2, 0.8)
  )
  islands <- sf::st_buffer(sf::st_multipoint(x), 0.1, 4)
  w <- c(2, 2, 1, 1, 2, 0, 1, 1, 2, 0, 1, 1)
  fit <- quietly(kde_fft(x, method = "bcv", weights = w, window = islands))
  prob <- c(0.15, 0.3, 0.5)
  areas <- sf::st_area(sf::st_as_sf(fit, prob))
  expect_equal(areas / contour_levels(fit, prob)$size, rep(1, 3), tolerance = 0.02)
})

test_that("a selected kernel is not lost in a window of specks", {
  x <- normal_rows(12)
  specks <- sf::st_buffer(sf::st_multipoint(x), 0.002, 4)
  for (method in c("auto", "ns")) {
    fit <- kde_fft(x, window = specks, method = method)
    expect_equal(kde_fft(x, H = bandwidth(x, method, window = specks))$estimate, fit$estimate)
    # It is level on each speck, and they are of one size.
    expect_equal(mean(predict(fit, x)) * sf::st_area(specks), 1, tolerance = 0.005)
  }
})
