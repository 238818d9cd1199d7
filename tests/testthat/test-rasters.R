skip_if_not_installed("terra")

x <- lumpy_rows(300)
H <- from_lower(0.09, 0, 0.04)
fit <- kde_fft(x, H)

mass_of_raster <- function(raster) unname(colSums(terra::values(raster))) * prod(terra::res(raster))

test_that("each cell holds the mean density over it, from fine cells to coarse", {
  for (res in 0.2 * c(1 / 5, 1, 5, 400)) {
    raster <- as_raster(fit, res)
    expect_equal(terra::res(raster), c(res, res))
    centres <- terra::xyFromCell(raster, seq_len(terra::ncell(raster)))
    some <- unique(round(seq(1, nrow(centres), length.out = 2000)))
    along <- function(k) {
      lags <- outer(centres[some, k], x[, k], `-`)
      pnorm((lags + res / 2) / sqrt(H[k, k])) - pnorm((lags - res / 2) / sqrt(H[k, k]))
    }
    expect_relative_to_peak(
      terra::values(raster)[some], rowMeans(along(1) * along(2)) / res^2, 3e-3
    )
    expect_equal(mass_of_raster(raster), 1, tolerance = 1e-3)
  }
  expect_identical(names(as_raster(fit)), "density")
  expect_identical(terra::crs(as_raster(fit)), "")
})

test_that("the mass is kept under every option, and under a kernel far finer than the cells", {
  u <- pnorm(normal_rows(300))
  fits <- list(
    kde_fft(u, bounds = cbind(0:1, 0:1), edge = "linear"), kde_fft(u, period = 1),
    kde_fft(u, trans = "logit"), kde_fft(u, trans = c("sqrt", NA)),
    kde_fft(u, adapt = TRUE, debias = TRUE), quietly(kde_fft(u, h = 1e-5, gridsize = 9))
  )
  for (own in fits) {
    for (res in c(0.013, 0.3)) {
      expect_equal(mass_of_raster(as_raster(own, res)), 1, tolerance = 5e-3)
    }
  }
  counts <- table(floor(u[, 1] / 0.25) + 4 * (3 - floor(u[, 2] / 0.25)))
  coarse <- as_raster(
    own, template = terra::rast(nrows = 4, ncols = 4, extent = terra::ext(0, 1, 0, 1))
  )
  expect_equal(
    terra::values(coarse)[as.integer(names(counts)) + 1], 16 * c(counts) / 300,
    tolerance = 1e-3, ignore_attr = TRUE
  )
})

test_that("a window's cells are cut by its border", {
  skip_if_not_installed("sf")
  window <- ragged_window()
  level <- kde_fft(rows_in(window, 3000), h = 5, window = window)
  raster <- as_raster(level, 0.4)
  expect_equal(mass_of_raster(raster), 1, tolerance = 2e-3)
  covered <- vapply(seq_len(terra::ncell(raster)), function(cell) {
    square <- box_ring(terra::xyFromCell(raster, c(cell, cell)) + c(-0.2, 0.2))
    sum(sf::st_area(sf::st_intersection(sf::st_sfc(sf::st_polygon(list(square))), window)))
  }, 0)
  expect_relative_to_peak(c(terra::values(raster)) * 0.4^2, covered / sf::st_area(window), 0.01)
})

test_that("ponds far smaller than a cell keep their mass", {
  skip_if_not_installed("sf")
  ponds <- sf::st_union(sf::st_buffer(as_points(x[1:40, ]), 0.006))
  fit <- kde_fft(x[1:40, ], h = 0.2, window = ponds)
  expect_equal(mass_of_raster(as_raster(fit, 1)), 1, tolerance = 5e-3)
})

test_that("groups share a grid in their projection, which survives a GeoTIFF", {
  skip_if_not_installed("sf")
  points <- as_points(t(t(x) / 10 + c(180, 65)), 4326)
  fits <- kde_fft(points, crs = "auto", by = ifelse(x[, 1] > 1, "east", "west"))
  raster <- as_raster(fits, units::set_units(1, km))
  file <- withr::local_tempfile(fileext = ".tif")
  terra::writeRaster(raster, file)
  again <- terra::rast(file)
  expect_identical(names(again), c("east", "west"))
  expect_identical(terra::res(again), c(1000, 1000))
  expect_equal(mass_of_raster(again), c(1, 1), tolerance = 1e-3)
  at <- sf::st_coordinates(sf::st_transform(points, terra::crs(again)))
  expect_relative_to_peak(unlist(terra::extract(again, at)), as.double(predict(fits, points)), 0.25)

  for (res in c(0.02, 1)) {
    degrees <- terra::rast(xmin = -180, xmax = 180, ymin = 64, ymax = 66, resolution = res)
    found <- as_raster(fits$west, template = degrees)
    expect_true(terra::compareGeom(found, degrees))
    expect_equal(sum(terra::values(found * terra::cellSize(found))), 1, tolerance = 5e-3)
  }
  bare <- terra::rast(terra::ext(raster), resolution = 5000, crs = "")
  expect_equal(mass_of_raster(as_raster(fits, template = bare)), c(1, 1), tolerance = 0.01)
  expect_error(
    as_raster(kde_fft(points, crs = NULL), template = raster), "`crs`",
    class = "kernband_bad_argument"
  )
})

test_that("a comparison gives its difference, its ratio and its places", {
  found <- withr::with_seed(1, compare_densities(x, x[, 1] + normal_rows(300)[, 2] > 1))
  raster <- as_raster(found, 0.1)
  values <- as.data.frame(terra::values(raster))
  wanted <- predict(found, unname(terra::xyFromCell(raster, seq_len(nrow(values)))))
  expect_identical(names(values), names(wanted))
  expect_relative_to_peak(values$difference, wanted$difference, 0.01)
  expect_equal(values[-1], wanted[-1], tolerance = 1e-6)
})

test_that("what makes no raster is refused, and lost mass is warned of", {
  for (res in list(0, -1, c(1, 2), "fine", NA)) {
    expect_error(as_raster(fit, res), "`res`", class = "kernband_bad_argument")
  }
  quantity <- structure(1, class = "units")
  expect_error(as_raster(fit, quantity), "unit", class = "kernband_bad_argument")
  expect_error(as_raster(fit, 1e-5), class = "kernband_limit")
  expect_error(as_raster(fit, 1, as_raster(fit)), "not both", class = "kernband_bad_argument")
  expect_error(as_raster(fit, template = x), "SpatRaster", class = "kernband_bad_argument")
  for (bad in list(x, kde_fft(precip), kde_fft(trees), kde_fft(x, deriv = 1))) {
    expect_error(as_raster(bad), class = "kernband_bad_argument")
  }
  cropped <- kde_fft(x, H, limits = cbind(0:1, 0:1))
  expect_warning(as_raster(cropped), "of the mass", class = "kernband_outside_grid")
  far <- terra::rast(nrows = 2, ncols = 2, extent = terra::ext(50, 60, 50, 60))
  expect_warning(empty <- as_raster(fit, template = far), "off the density")
  expect_identical(c(terra::values(empty)), double(4))
})
