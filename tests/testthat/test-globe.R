# Degrees that are taken for a plane, with `crs = NULL` or a bare kernel.

# A round cloud about a place, in longitude and latitude, with a standard deviation in metres.
cloud_at <- function(longitude, latitude, spread) {
  skip_if_not_installed("sf")
  local <- sprintf("+proj=laea +lon_0=%g +lat_0=%g +datum=WGS84", longitude, latitude)
  flat <- sf::st_as_sf(as.data.frame(spread * normal_rows(400)), coords = 1:2, crs = local)
  sf::st_transform(flat, 4326)
}

test_that("a cloud has the same regions across the dateline as anywhere on its parallel", {
  away <- kde_fft(cloud_at(20, -40, 1e5), crs = NULL)
  wanted <- sf::st_as_sf(away)
  for (longitude in c(180, 179, -178.5)) {
    points <- cloud_at(longitude, -40, 1e5)
    fit <- kde_fft(points, crs = NULL)
    regions <- sf::st_as_sf(fit)
    expect_relative(predict(fit, points), predict(away), 2e-3)
    expect_lt(diff(range(fit$grid$X)), 20)
    expect_true(all(sf::st_is_valid(regions)))
    expect_relative(as.double(regions$size / wanted$size), 1, 0.01)
    expect_lte(max(abs(sf::st_bbox(regions)[c(1, 3)])), 180)
    flat <- function(shapes) sf::st_set_crs(shapes, NA)
    inside <- sum(predict(fit) >= regions$level[2])
    expect_lte(abs(length(sf::st_intersects(regions, points)[[2]]) - inside), 1)
    expect_lte(abs(length(sf::st_intersects(flat(regions), flat(points))[[2]]) - inside), 1)
  }
})

test_that("longitudes from 0 to 360 stay so", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(quakes, coords = c("long", "lat"), crs = 4326)
  regions <- sf::st_as_sf(quietly(kde_fft(points, h = 1)), 0.95)
  expect_gt(sf::st_bbox(regions)[["xmin"]], 160)
  expect_gt(sf::st_bbox(regions)[["xmax"]], 185)
})

test_that("a band round the equator, most of the earth, and a pole each have a valid polygon", {
  skip_if_not_installed("sf")
  belt <- function(latitudes) {
    places <- data.frame(360 * (1:500 * sqrt(2)) %% 1 - 180, latitudes)
    quietly(kde_fft(sf::st_as_sf(places, coords = 1:2, crs = 4326), h = c(30, 3)))
  }
  band <- sf::st_as_sf(belt(0), 0.95)
  expect_true(sf::st_is_valid(band))
  expect_equal(as.double(band$size) / (4 * pi * 6371010^2), sinpi(1.96 * 3 / 180), tolerance = 0.01)
  fits <- lapply(c(90, -86), function(latitude) kde_fft(cloud_at(10, latitude, 3e5), crs = NULL))
  for (fit in c(fits, list(belt(seq(-70, 70, length.out = 500))))) {
    region <- sf::st_as_sf(fit, 0.95)
    expect_true(sf::st_is_valid(region))
    expect_relative(as.double(sf::st_area(region) / region$size), 1, 0.01)
  }
})

test_that("a longitude is the same a turn further, and no draw passes a pole", {
  points <- cloud_at(-100, 20, 1e5)
  fits <- lapply(list(points, sf::st_shift_longitude(points)), kde_fft, crs = NULL)
  expect_relative(predict(fits[[1]], sf::st_shift_longitude(points)), predict(fits[[2]]), 2e-3)
  expect_equal(overlap(fits)[1, 2], 1, tolerance = 0.005)
  expect_lte(max(simulate(kde_fft(cloud_at(0, 89, 1e5), crs = NULL), 2000, seed = 1)$Y), 90)
})

test_that("a window may go round the earth, or round a pole", {
  skip_if_not_installed("sf")
  boxes <- list(
    c(-180, 180, -60, 85), c(0, 360, -30, 30), c(100, 300, -50, 50), c(-180, 180, -90, -50)
  )
  for (box in boxes) {
    sines <- sinpi(box[3:4] / 180)
    x <- withr::with_seed(3, cbind(runif(300, box[1], box[2]), runif(300, sines[1], sines[2])))
    points <- as_points(cbind((x[, 1] + 180) %% 360 - 180, asin(x[, 2]) * 180 / pi), 4326)
    window <- sf::st_bbox(stats::setNames(box, c("xmin", "xmax", "ymin", "ymax")), crs = 4326)
    fit <- quietly(kde_fft(points, window = window))
    true <- 6371010^2 * diff(box[1:2]) * pi / 180 * diff(sines)
    expect_equal(1 / mean(as.double(predict(fit))), true, tolerance = 0.1)
    regions <- sf::st_as_sf(fit, c(0.5, 0.95))
    expect_true(all(sf::st_is_valid(regions)))
    expect_relative(as.double(sf::st_area(regions) / regions$size), 1, 0.01)
    expect_gt(lengths(sf::st_intersects(regions, points))[2], 0.9 * 300)
  }
})
