skip_if_not_installed("sf")

# In metres. It has a hole round its middle, and so round a pole.
cloud <- withr::with_seed(1, {
  turn <- runif(700, 0, 2)
  cbind(1.5 * cospi(turn), sinpi(turn)) * rnorm(700, 3e5, 4e4)
})
plane <- kde_fft(cloud)

centred_on <- function(lon, lat) sprintf("+proj=laea +lon_0=%g +lat_0=%g +datum=WGS84", lon, lat)

placed_at <- function(lon, lat, x = cloud) {
  sf::st_transform(as_points(x, centred_on(lon, lat)), 4326)
}

with_s2 <- function(on, value) {
  before <- suppressMessages(sf::sf_use_s2(on))
  on.exit(suppressMessages(sf::sf_use_s2(before)))
  suppressMessages(value)
}

test_that("one cloud has the same areas and holds the same rows anywhere on the earth", {
  prob <- c(0.5, 0.95, 0.9999)
  flat <- sf::st_as_sf(plane, prob)
  wanted <- sf::st_intersects(flat, as_points(cloud))
  for (place in list(c(0, 0), c(180, -17), c(0, 90), c(70, -88), c(-178, 65))) {
    points <- placed_at(place[1], place[2])
    regions <- sf::st_as_sf(expect_silent(kde_fft(points, crs = "auto")), prob)
    expect_equal(as.double(regions$size), flat$size, tolerance = 5e-3)
    expect_true(sf::st_crs(regions) == sf::st_crs(4326))
    expect_true(all(abs(sf::st_bbox(regions)) <= c(180, 90)))
    for (on_sphere in c(TRUE, FALSE)) {
      expect_true(all(with_s2(on_sphere, sf::st_is_valid(regions))))
      held <- with_s2(on_sphere, sf::st_intersects(regions, points))
      differing <- mapply(\(a, b) length(union(setdiff(a, b), setdiff(b, a))), held, wanted)
      expect_lte(max(differing), 2)
    }
    expect_equal(as.double(sf::st_area(regions) / regions$size), c(1, 1, 1), tolerance = 0.02)
  }
})

test_that("points go in and come out in the input's system, and values have units", {
  points <- placed_at(179, 40)
  fit <- kde_fft(points, crs = centred_on(179, 40))
  heights <- predict(fit)
  expect_relative(as.double(heights), predict(plane), 1e-3)
  expect_equal(as.double(units::set_units(heights, km^-2)), 1e6 * as.double(heights))
  for (form in list(points, sf::st_coordinates(points), sf::st_transform(points, 32660))) {
    expect_equal(predict(fit, form), heights, tolerance = 1e-3)
  }
  expect_equal(predict(fit, log = TRUE), log(as.double(heights)), tolerance = 1e-3)
  sizes <- contour_levels(fit, 0.9, conf = 0.9)
  expect_equal(mean(heights > sizes$level), 0.95, tolerance = 0.05)
  expect_identical(
    unname(vapply(sizes[-1], units::deparse_unit, "")), c("m-2", "m2", "m2", "m2")
  )
  expect_equal(predict(fit, summary(fit)$at), summary(fit)$peak, tolerance = 1e-3)
  draws <- simulate(fit, 50, seed = 1)
  expect_equal(
    sf::sf_project(sf::st_crs(4326), fit$crs, as.matrix(draws)),
    unname(as.matrix(simulate(plane, 50, seed = 1))), tolerance = 1e-3, ignore_attr = TRUE
  )
  expect_true(all(abs(contour_polygons(fit)$Y - 40) < 6))
  expect_output(print(fit), "X [0-9.]+ m, .*Projection: [+]proj=laea")
  given <- kde_fft(points, h = units::set_units(30, km), crs = "auto")
  expect_equal(deviations(given$H), c(3e4, 3e4))
})

test_that("longitudes from 0 to 360 come back so, and `limits` are in degrees", {
  fiji <- as_points(quakes[c("long", "lat")], 4326)
  fit <- kde_fft(fiji, crs = "auto", limits = cbind(c(178, 186), c(-25, -15)))
  expect_gt(min(contour_polygons(fit)$X, simulate(fit, 100, seed = 1)$X), 160)
  expect_equal(diff(range(fit$grid$Y)), 10 * 111e3, tolerance = 0.05)
})

test_that("\"auto\" keeps a true projection, mends a false one, and is kde_auto()'s choice", {
  points <- placed_at(15, 60, cloud / 20)
  true <- contour_levels(kde_fft(cloud / 20), 0.9)$size
  utm <- kde_fft(sf::st_transform(points, 32633), crs = "auto")
  expect_true(utm$crs == sf::st_crs(32633))
  mercator <- kde_fft(sf::st_transform(points, 3857), crs = "auto")
  for (fit in list(utm, mercator)) {
    expect_equal(as.double(contour_levels(fit, 0.9)$size), true, tolerance = 5e-3)
  }
  expect_true(sf::st_crs(sf::st_as_sf(mercator)) == sf::st_crs(3857))

  chosen <- expect_silent(kde_auto(points))
  expect_true(chosen$crs == kde_fft(points, crs = "auto")$crs)
  expect_identical(eval(chosen$call)$estimate, chosen$estimate)
  expect_null(expect_silent(kde_auto(points, crs = NULL))$crs)
  expect_warning(kde_auto(points, h = 0.05), "crs = ", class = "kernband_longlat")
})

test_that("groups share a projection, a selected H brings its own, and others are carried over", {
  points <- placed_at(20, 10, rbind(cloud, cloud + 2e5))
  group <- rep(1:2, each = 700)
  fits <- kde_fft(points, crs = "auto", by = group)
  expect_true(fits[[1]]$crs == fits[[2]]$crs)
  expect_s3_class(predict(fits, points[1:2, ]), "units")
  apart <- lapply(split(points, group), kde_fft, crs = "auto")
  expect_false(apart[[1]]$crs == apart[[2]]$crs)
  expect_equal(overlap(apart), overlap(fits), tolerance = 0.01)
  selected <- bandwidth(points[group == 1, ], crs = "auto")
  expect_true(expect_silent(kde_fft(points, selected))$crs == apart[[1]]$crs)
})

test_that("a local system is a plane, and whatever would project it is refused", {
  site <- sf::st_crs("LOCAL_CS[\"Site\", UNIT[\"metre\", 1]]")
  local <- sf::st_as_sf(faithful, coords = 1:2, crs = site)
  expect_identical(kde_fft(local)$estimate, kde_fft(sf::st_set_crs(local, NA))$estimate)
  expect_null(kde_auto(local)$crs)
  points <- placed_at(20, 10)
  fit <- kde_fft(points, crs = "auto")
  refused <- expression(
    kde_fft(local, crs = "auto"), bandwidth(local, crs = 32633), predict(fit, local),
    kde_fft(points, window = sf::st_bbox(local), crs = "auto"),
    kde_fft(points, limits = sf::st_bbox(local), crs = "auto"),
    kde_fft(local, window = sf::st_bbox(points))
  )
  for (call in refused) expect_error(eval(call), "local system", class = "kernband_bad_argument")
})

test_that("limits that have no box in the projection are refused", {
  within <- function(limits) kde_fft(placed_at(20, 10), crs = "auto", limits = limits)
  expect_error(within(list(X = c(15, 25))), "open", class = "kernband_unsupported")
  expect_error(within(cbind(c(-5e5, 5e5), c(-5e5, 5e5))), "WGS 84", class = "kernband_bad_argument")
})

test_that("a system that has no name is called by a line, and not by its WKT", {
  system <- sf::st_crs(sf::st_crs("+proj=laea +lat_0=10 +lon_0=20 +datum=WGS84")$wkt)
  expect_match(crs_name(system), "^[+]proj=laea [+]lat_0=10 [+]lon_0=20 [^\n]*$")
})

test_that("contours are added in the system of the plot", {
  withr::local_pdf(NULL)
  points <- placed_at(20, 10)
  fit <- kde_fft(points, crs = "auto")
  added_to <- function(x) {
    plot(x)
    contour(fit, 0.9, add = TRUE)
  }
  in_degrees <- drawn_curves(added_to(sf::st_coordinates(points)))[[2]]
  expect_equal(range(in_degrees$x, na.rm = TRUE), c(15, 25), tolerance = 0.1)
  for (drawing in expression(added_to(cloud), contour(fit, 0.9))) {
    drawn <- drawn_calls(eval(drawing), "C_contour")
    lines <- do.call(grDevices::contourLines, c(drawn[[1]][1:3], levels = drawn[[1]][[4]]))
    expect_equal(range(unlist(lapply(lines, `[[`, "x"))), c(-5.5e5, 5.5e5), tolerance = 0.1)
    expect_identical(drawn[[1]][[5]], percent(0.9))
  }
  plot(sf::st_coordinates(points))
  surface <- surface_of(picture_to_add(fit), 1)
  nodes <- expand.grid(X = surface$x, Y = surface$y)
  expect_relative_to_peak(c(surface$z), as.double(predict(fit, nodes)), 1e-3)
})

test_that("a window in degrees may cross the dateline, and have arcs or parallels for edges", {
  rim <- sf::st_sfc(sf::st_polygon(list(box_ring(cbind(c(-7e5, 7e5), c(-5e5, 5e5))))))
  corners <- sf::st_transform(sf::st_set_crs(rim, centred_on(180, 50)), 4326)
  found <- kde_fft(placed_at(180, 50), crs = "auto", window = corners)
  expect_equal(fit_domain(found)$window$area, 1.4e12, tolerance = 5e-3)

  x <- withr::with_seed(1, cbind(runif(500, 0, 30), runif(500, 50, 60)))
  box <- sf::st_as_sfc(sf::st_bbox(c(xmin = 0, xmax = 30, ymin = 50, ymax = 60), crs = 4326))
  fit <- kde_fft(as_points(x, 4326), crs = "auto", window = box)
  expect_identical(
    as.double(predict(fit, cbind(15, c(49.99, 50.01, 59.99, 60.01)))) > 0, c(FALSE, TRUE, TRUE,
    FALSE)
  )
  expect_true(all(abs(sf::st_bbox(sf::st_as_sf(fit, 0.99)) - c(15, 55)) < c(15.01, 5.01)))
})

test_that("a comparison's places are cut at the dateline, with `crs` or without", {
  points <- placed_at(180, 0, rbind(cloud / 4, cloud))
  for (crs in list(NULL, "auto")) {
    found <- withr::with_seed(
      1, quietly(compare_densities(points, rep(1:2, each = 700), crs = crs))
    )
    places <- sf::st_as_sf(found)
    expect_true(all(abs(sf::st_bbox(places)[c(1, 3)]) <= 180))
    expect_true(all(with_s2(FALSE, sf::st_is_valid(places))))
    expect_gt(mean(lengths(sf::st_intersects(points[1:700, ], places[1, ]))), 0.9)
  }
})

test_that("a distorting plane is warned of, and what cannot be projected is refused", {
  wide <- placed_at(0, 0, cloud * 17)
  expect_silent(kde_fft(wide))
  expect_warning(kde_fft(wide, deriv = 1), "stretches", class = "kernband_distorted")
  points <- placed_at(10, 60)
  expect_warning(kde_fft(points, crs = 3857), "areas", class = "kernband_distorted")
  for (crs in list(4326, 4978, 5703, "nonsense", TRUE)) {
    expect_error(kde_fft(points, crs = crs), "`crs` must", class = "kernband_bad_argument")
  }
  expect_error(kde_fft(cloud, crs = "auto"), "st_as_sf", class = "kernband_bad_argument")
  earth <- sf::st_bbox(c(xmin = -180, xmax = 180, ymin = -90, ymax = 90), crs = 4326)
  expect_identical(kde_fft(points, window = earth)$estimate, kde_fft(points)$estimate)
  belt <- replace(earth, c(2, 4), c(-80, 80))
  expect_error(kde_fft(points, crs = 3035, window = belt), "crop", class = "kernband_error")
  swapped <- as_points(quakes[c("lat", "long")], 4326)
  expect_error(kde_fft(swapped, crs = "auto"), "swapped", class = "kernband_outside_domain")
  expect_error(
    kde_fft(points, crs = "auto", bounds = cbind(c(-90, 90), c(0, 90))), "window",
    class = "kernband_unsupported"
  )
})

test_that("geom_kde() draws sf points' regions in the system of the map", {
  skip_if_not_installed("ggplot2")
  points <- cbind(placed_at(20, 60), side = rep(c("a", "b"), 350), hour = 1:700)
  layer_of <- function(plot) ggplot2::layer_data(plot, length(plot$layers))
  wanted <- contour_polygons(kde_auto(points), 0.9)
  beside <- ggplot2::ggplot(points) + ggplot2::geom_sf() + geom_kde(prob = 0.9)
  expect_equal(layer_of(beside)[c("x", "y")], wanted[c("X", "Y")], ignore_attr = TRUE)
  alone <- ggplot2::ggplot() + geom_kde(ggplot2::aes(fill = side, time = hour), data = points)
  expect_s3_class(alone$coordinates, "CoordSf")
  expect_length(unique(layer_of(alone)$fill), 2)
  expect_null(ggplot2::ggplot_build(alone)$plot$labels$x)

  mercator <- layer_of(suppressMessages(beside + ggplot2::coord_sf(crs = 3857)))
  moved <- sf::st_bbox(sf::st_transform(as_points(wanted[c("X", "Y")], 4326), 3857))
  expect_equal(c(rbind(range(mercator$x), range(mercator$y))), as.double(moved), tolerance = 1e-3)
  expect_equal(mercator$level[1], layer_of(beside)$level[1], tolerance = 1e-3)
  curve <- ggplot2::ggplot(points, ggplot2::aes(hour)) + geom_kde()
  expect_false(inherits(curve$coordinates, "CoordSf"))
  expect_equal(range(layer_of(beside + ggplot2::xlim(18, 21))$x), c(18, 21))
  layered <- ggplot2::autoplot(kde_fft(points, crs = "auto")) +
    ggplot2::geom_sf(data = points, inherit.aes = FALSE)
  expect_relative_to_peak(sf::st_coordinates(layer_of(layered)$geometry), cloud, 0.05)
})

test_that("kde_auto() leaves a false projection, and a grid in metres is no `newdata`", {
  points <- placed_at(15, 60, cloud / 20)
  fit <- kde_auto(sf::st_transform(points, 3857))
  expect_equal(contour_levels(fit, 0.9), contour_levels(kde_auto(points), 0.9), tolerance = 1e-3)
  expect_true(kde_auto(sf::st_transform(points, 32633))$crs == sf::st_crs(32633))
  fit <- kde_auto(points)
  expect_error(predict(fit, as.data.frame(fit)), "latitude", class = "kernband_outside_domain")
})

test_that("a layer's regions lie with their points where longitudes pass 180", {
  skip_if_not_installed("ggplot2")
  plot <- ggplot2::ggplot(as_points(quakes[c("long", "lat")], 4326)) + geom_kde()
  expect_equal(range(ggplot2::layer_data(plot)$x), range(quakes$long), tolerance = 0.01)
})
