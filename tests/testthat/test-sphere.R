skip_if_not_installed("sf")

radius <- 6371010

vectors_at <- function(x) {
  across <- cos(x[[2]] * pi / 180)
  cbind(across * cos(x[[1]] * pi / 180), across * sin(x[[1]] * pi / 180), sin(x[[2]] * pi / 180))
}

places_of <- function(v) {
  v <- v / sqrt(rowSums(v^2))
  data.frame(lon = atan2(v[, 2], v[, 1]) * 180 / pi, lat = asin(v[, 3]) * 180 / pi)
}

# Clusters on the north pole, on the dateline and in Africa.
world <- function(n, seed = 1) {
  centres <- rbind(c(0, 0, 1), c(-1, 0, -0.3), c(1, 0.4, 0))
  places_of(centres[rep_len(1:3, n), ] + c(0.15, 0.25, 0.35) * normal_rows(n, 3, seed))
}

# The definition, with a standard deviation in metres for each row.
von_mises_fisher <- function(points, rows, h, w = rep(1, nrow(rows))) {
  kappa <- rep_len((radius / h)^2, nrow(rows))
  kernels <- exp(kappa * (tcrossprod(vectors_at(rows), vectors_at(points)) - 1))
  colSums(kernels * w / sum(w) * kappa / (2 * pi * -expm1(-2 * kappa))) / radius^2
}

test_that("heights are those of von Mises and Fisher's kernel, on every engine and vector path", {
  x <- rbind(world(3000), c(0, 90), c(180, -90), c(-180, 0))
  w <- random_weights(nrow(x))
  points <- rbind(x[2990:3003, ], world(200, 2), c(540, 10))
  for (h in c(1e5, 6e5, 5e6, 4e7)) {
    wanted <- von_mises_fisher(points, x, h, w)
    for (engine in c("auto", "exact", "spectral")) {
      control <- kernband_control(engine)
      fit <- kde_fft(x, h = h, weights = w, crs = "auto", gridsize = 41, control = control)
      expect_relative_to_peak(as.double(predict(fit, points)), wanted, 1e-4)
    }
    # Logarithms at few points are promised to 1e-3.
    expect_lt(max(abs(predict(fit, points[1:14, ], log = TRUE) - log(wanted[1:14]))), 1e-3)
  }
  for_each_vector_path(function(path) {
    fit <- kde_fft(x, h = 4e5, crs = "auto", gridsize = c(181, 91))
    expect_identical(fit$engine, "harmonic")
    nodes <- as.data.frame(fit)[seq(1, 181 * 91, 37), ]
    expect_relative_to_peak(nodes$density, von_mises_fisher(nodes, x, 4e5), 1e-4)
  })
})

test_that("adaptive widths follow Abramson's rule, and each estimate has a mass of 1", {
  x <- world(600)
  fit <- kde_fft(x, h = 6e5, adapt = 0.5, crs = "auto")
  pilot <- von_mises_fisher(x, x, 6e5)
  expect_relative(fit$lambda, (pilot / exp(mean(log(pilot))))^-0.5, 2e-3)
  expect_relative_to_peak(as.double(predict(fit)), von_mises_fisher(x, x, 6e5 * fit$lambda), 0.01)
  k <- 1:2e4
  even <- data.frame(lon = (k * 137.50776405) %% 360, lat = asin((2 * k - 1) / 2e4 - 1) * 180 / pi)
  for (own in list(fit, kde_fft(x, debias = TRUE, crs = "auto"), kde_auto(x))) {
    expect_equal(mean(as.double(predict(own, even))) * 4 * pi * radius^2, 1, tolerance = 2e-3)
  }
})

test_that("LSCV finds the least of its criterion on the sphere", {
  x <- world(400)
  cosines <- tcrossprod(vectors_at(x))
  lscv <- function(h) {
    kappa <- (radius / h)^2
    unit <- kappa / (2 * pi * -expm1(-2 * kappa))
    joint <- kappa * sqrt(pmax(2 + 2 * cosines, 1e-12))
    squares <- unit^2 * 2 * pi * exp(joint - 2 * kappa) * -expm1(-2 * joint) / joint
    mean(squares) - 2 * unit * mean(exp(kappa * (cosines[upper.tri(cosines)] - 1)))
  }
  best <- stats::optimise(lscv, c(2e5, 2e6))$minimum
  expect_relative(sqrt(diag(bandwidth(x, "lscv", crs = "auto")$H)), best, 0.01)
})

test_that("every method gives a round kernel, which the harmonics find as the direct sums do", {
  x <- world(4000)
  expect_identical(bandwidth(x, crs = "auto")$engine, "harmonic")
  for (method in c("auto", "lscv", "pi", "scv", "bcv")) {
    found <- expect_silent(bandwidth(x, method, crs = "auto"))
    expect_identical(unname(found$H), diag(found$H[1], 2))
    expect_close(found, bandwidth(x, method, crs = "auto", control = on_engine("exact")), 2e-3)
  }
  antipodes <- places_of(cbind(0, 0, rep(c(-3, 3), 1000)) + normal_rows(2000, 3))
  expect_true(bandwidth(antipodes, crs = "auto")$converged)
})

test_that("turning the earth changes no height or area", {
  x <- world(900)
  for (seed in 1:3) {
    turned <- places_of(vectors_at(x) %*% qr.Q(qr(normal_rows(3, 3, seed))))
    for (fitter in list(function(x) kde_fft(x, crs = "auto"), kde_auto)) {
      fits <- lapply(list(x, turned), fitter)
      expect_relative(as.double(predict(fits[[2]])), as.double(predict(fits[[1]])), 2e-3)
      sizes <- lapply(fits, function(fit) as.double(contour_levels(fit)$size))
      expect_relative(sizes[[2]], sizes[[1]], 2e-3)
    }
  }
})

test_that("a growing cloud passes from the plane to the sphere with no jump", {
  z <- t(t(normal_rows(500)) * c(1.3, 0.5))
  scales <- 0.12 * 1.06^(0:18)
  fits <- lapply(scales, function(scale) {
    depth <- rowSums((scale * z)^2) / 2
    kde_fft(places_of(cbind(1 - depth, sqrt(1 - depth / 2) * scale * z)), crs = "auto")
  })
  expect_identical(vapply(fits[c(1, 19)], \(fit) sf::st_is_longlat(fit$crs), NA), c(FALSE, TRUE))
  areas <- vapply(fits, function(fit) as.double(contour_levels(fit, 0.95)$size), 0) / scales^2
  expect_lt(max(abs(diff(log(areas)))), 0.02)
})

test_that("one kernel's regions are caps of any size, as valid polygons, which hold its draws", {
  for (centre in list(c(0, 90), c(180, -20), c(30, -89), c(-60, 45))) {
    for (h in c(2e5, 4e6)) {
      fit <- kde_fft(as_points(rbind(centre), 4326), h = h, crs = "sphere")
      prob <- c(0.3, 0.95, 0.999)
      depth <- -(h / radius)^2 * log1p(prob * expm1(-2 * (radius / h)^2))
      regions <- sf::st_as_sf(fit, prob)
      expect_relative(as.double(regions$size), 2 * pi * radius^2 * depth, 2e-3)
      expect_true(all(sf::st_is_valid(regions), sf::st_is_valid(sf::st_set_crs(regions, NA))))
      expect_relative(as.double(sf::st_area(regions) / regions$size), 1, 5e-3)
      draws <- simulate(fit, 4000, seed = 1)
      held <- lengths(sf::st_intersects(regions, as_points(draws, 4326)))
      expect_equal(held / 4000, prob, tolerance = 0.03)
      expect_lte(max(abs(draws$X)), 180)
    }
  }
})

test_that("regions come back in the input's system, and on the near side of a globe", {
  points <- as_points(world(600), 4326)
  wanted <- contour_levels(kde_fft(points), 0.9)$size
  for (crs in c("+proj=moll", "+proj=moll +lon_0=150")) {
    region <- sf::st_as_sf(kde_fft(sf::st_transform(points, crs)), 0.9)
    expect_true(sf::st_is_valid(region) && sf::st_crs(region) == sf::st_crs(crs))
    expect_relative(as.double(c(region$size, sf::st_area(region)) / wanted), 1, 0.01)
  }
  near <- sf::st_transform(as_points(cbind(80, 0), 4326), "+proj=ortho")
  box <- sf::st_bbox(sf::st_as_sf(kde_fft(near, h = 1e6, crs = "sphere"), 0.95))
  expect_equal(box[["xmax"]], 6378137, tolerance = 1e-3)
})

test_that("a raster is in degrees, and holds all the mass or all the rows", {
  skip_if_not_installed("terra")
  fit <- kde_auto(world(600))
  total <- function(raster) sum(terra::values(raster * terra::cellSize(raster)))
  raster <- as_raster(fit)
  expect_true(terra::is.lonlat(raster))
  expect_equal(total(raster), 1, tolerance = 0.01)
  expect_equal(total(as_raster(fit, res = 10, intensity = TRUE)), 600, tolerance = 0.01)
  expect_relative(total(as_raster(fit, template = terra::rast(xmin = 0, xmax = 360))), 1, 0.01)
  for (crs in c("ESRI:54009", "EPSG:8857")) { # their corners are off the earth
    flat <- terra::rast(terra::ext(-181e5, 181e5, -91e5, 91e5), resolution = 2e5, crs = crs)
    expect_relative(sum(terra::values(as_raster(fit, template = flat))) * 2e5^2, 1, 0.01)
  }
  cells <- seq(1, terra::ncell(raster), 101)
  centres <- unname(terra::xyFromCell(raster, cells))
  expect_relative_to_peak(terra::values(raster)[cells], as.double(predict(fit, centres)), 0.02)
})

test_that("a comparison finds a cluster on the dateline, and nothing between like groups", {
  x <- rbind(world(1200), places_of(cbind(-20, 0, rep(20, 80)) + normal_rows(80, 3)))
  group <- rep(c("a", "b", "a"), c(600, 600, 80))
  for (adapt in c(FALSE, TRUE)) {
    found <- withr::with_seed(1, compare_densities(x, group, adapt = adapt))
    at <- predict(found, rbind(c(180, 45), c(-180, 45), c(20, 0)))
    expect_identical(at$significant, c(1L, 1L, 0L))
    places <- sf::st_as_sf(found)
    expect_true(all(sf::st_is_valid(places)))
    both_sides <- as_points(cbind(c(-179, 179), 45), 4326)
    expect_identical(lengths(sf::st_intersects(places, both_sides)), c(2L, 0L))
  }
  expect_gt(withr::with_seed(1, compare_densities(x[1:1200, ], group[1:1200]))$p.value, 0.05)
})

test_that("a bandwidth, a saved fit and a fit's own `crs` all keep to the sphere", {
  x <- world(300)
  fit <- kde_fft(x, crs = "auto")
  expect_equal(kde_fft(x, H = bandwidth(x, crs = "auto"))$estimate, fit$estimate)
  expect_equal(kde_fft(x, H = fit$H, crs = fit$crs)$estimate, fit$estimate)
  expect_equal(predict(unserialize(serialize(fit, NULL))), predict(fit), tolerance = 1e-4)
  direction <- places_of(rbind(colMeans(vectors_at(x))))
  expect_equal(mean(fit), unlist(direction), tolerance = 1e-3)
  local <- as_points(normal_rows(300) + 40, 4326)
  both <- list(kde_fft(local, h = 5e4, crs = "auto"), kde_fft(local, h = 5e4, crs = "sphere"))
  expect_equal(overlap(both, "intersection")[1, 2], 1, tolerance = 0.01)
})
