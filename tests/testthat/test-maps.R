# Points, tables, tracks and windows, as other programs hand them over.
skip_if_not_installed("sf")

fiji <- quakes[c("lat", "long")]
town <- function(lon, lat) as_points(t(t(normal_rows(200) / 20) + c(lon, lat)), 4326)

square_km <- function(fit, prob = 0.95) {
  as.double(units::set_units(contour_levels(fit, prob)$size, "km^2", mode = "standard"))
}

# It forgets its place in about `memory` steps, and has a standard deviation of 1.
stroll <- function(n, memory = 8, seed = 1) {
  keep <- exp(-1 / memory)
  shocks <- normal_rows(n, 2, seed) * c(1, rep(sqrt(1 - keep^2), n - 1))
  matrix(stats::filter(shocks, keep, "recursive"), n)
}

test_that("points with a system get true areas, whatever its unit or its distortion", {
  cases <- list(list(-1, 6, c(2136, 3857, 32630)), list(-74, 41, c(2263, 3857)), list(10, 48, 3034))
  for (case in cases) {
    points <- town(case[[1]], case[[2]])
    local <- sprintf("+proj=laea +lon_0=%g +lat_0=%g +datum=WGS84", case[[1]], case[[2]])
    plane <- kde_fft(sf::st_coordinates(sf::st_transform(points, local)))
    wanted <- contour_levels(plane, 0.95)$size / 1e6
    for (crs in c(4326, case[[3]])) {
      moved <- sf::st_transform(points, crs)
      fit <- expect_silent(kde_fft(moved))
      expect_relative(square_km(fit), wanted, 5e-3)
      region <- sf::st_transform(sf::st_as_sf(fit, 0.95), local)
      expect_relative(as.double(sf::st_area(region)), wanted * 1e6, 5e-3)
      expect_equal(predict(fit, log = TRUE), log(as.double(predict(fit))), tolerance = 1e-4)
      expect_false(inherits(predict(kde_fft(moved, crs = NULL)), "units"))
    }
  }
  feet <- sf::st_transform(town(-1, 6), 2136)
  expect_relative(kde_fft(feet, h = units::set_units(1, "km"))$H[1], (1000 / 0.3047997)^2, 1e-6)
  expect_identical(kde_fft(feet, h = 1000)$H[1], 1e6)
})

test_that("a fit's own H gives that fit again, or a warning that it cannot", {
  for (points in list(town(10, 60), as_points(normal_rows(200) / 500 + 40, 4326))) {
    fit <- kde_fft(points)
    expect_identical(expect_silent(kde_fft(points, H = fit$H))$estimate, fit$estimate)
  }
  points <- sf::st_transform(town(10, 60), 3857)
  fit <- kde_fft(points)
  expect_warning(kde_fft(points, H = fit$H), "areas", class = "kernband_distorted")
  expect_identical(kde_fft(points, H = fit$H, crs = fit$crs)$estimate, fit$estimate)
})

test_that("heights are in the plane's unit, and flat ones are no variable", {
  x <- data.frame(t(t(1e3 * normal_rows(200, 3)) + c(1e6, 2e5, 0)))
  points <- sf::st_as_sf(x, coords = 1:3, crs = "EPSG:2263+6360")
  fit <- kde_fft(points, crs = "auto")
  expect_relative(as.double(predict(fit, points)), predict(kde_fft(x)) / 0.3048^3, 5e-3)
  expect_equal(sd(simulate(fit, 2000, seed = 1)$Z), 1100, tolerance = 0.1)
  centred <- sf::st_transform(points, 4978)
  expect_close(kde_fft(centred)$H, kde_fft(sf::st_coordinates(centred))$H, 1e-9)
  for (z in c(0, 310)) {
    flat <- sf::st_as_sf(cbind(x[1:2], z), coords = 1:3, crs = 2263)
    expect_identical(predict(kde_fft(flat), flat), predict(kde_fft(sf::st_zm(flat)), flat))
  }
})

test_that("whole coordinates, terra's points, latitude first and a pattern's unit are read", {
  x <- matrix(as.integer(5e5 + 1e3 * normal_rows(100)), 100)
  whole <- sf::st_sfc(lapply(1:100, function(i) sf::st_point(x[i, ])), crs = 32633)
  expect_close(kde_fft(whole)$H, kde_fft(x)$H, 1e-9)

  points <- cbind(town(10, 60), side = 1:2)
  wanted <- sf::st_bbox(sf::st_as_sf(kde_fft(points), 0.9))
  local({
    sf::st_axis_order(TRUE)
    withr::defer(sf::st_axis_order(FALSE))
    swapped <- as_points(sf::st_coordinates(points)[, 2:1], 4326)
    fit <- kde_fft(swapped)
    expect_equal(as.double(sf::st_bbox(sf::st_as_sf(fit, 0.9))), as.double(wanted[c(2, 1, 4, 3)]))
    expect_identical(kde_fft(swapped, window = sf::st_bbox(swapped))$n, 200)
  })
  skip_if_not_installed("terra")
  fits <- kde_auto(terra::vect(points), by = "side")
  wanted <- predict(kde_auto(points, by = "side")[[1]], points)
  expect_relative(as.double(predict(fits[[1]], terra::vect(points))), as.double(wanted), 1e-9)
  skip_if_not_installed("spatstat.geom")
  unit <- list("foot", "feet", 10)
  pattern <- spatstat.geom::ppp(x[, 1], x[, 2], range(x), range(x), unitname = unit)
  expect_equal(kde_fft(pattern, h = units::set_units(304.8, "m"))$H[1], 100^2)
})

test_that("a table's longitude and latitude are known by their names and ranges", {
  wanted <- kde_auto(as_points(quakes[c("long", "lat")], 4326))
  spellings <- list(
    c("lat", "long"), c("decimalLatitude", "decimalLongitude"), c("location.lat", "location.long"),
    c("LATITUDE", "LONGITUDE"), c("GPSLatitude", "GPSLongitude"), c("lat_N", "lon_E"),
    c("lat1", "lon1"), c("start_lat", "start_lng")
  )
  for (names in spellings) {
    x <- stats::setNames(fiji, names)
    fit <- kde_auto(x)
    expect_equal(predict(fit, x[2:1]), predict(wanted), tolerance = 1e-4)
    expect_named(simulate(fit), names)
  }
  expect_output(print(fit), "Longitude and latitude: `start_lng` and `start_lat`")
  expect_identical(eval(fit$call)$estimate, fit$estimate)
  same <- predict(fit, c(-20, 181)) / predict(fit, as_points(cbind(-179, -20), 4326))
  expect_equal(as.double(same), 1)
  expect_identical(kde_auto(cbind(fiji, mag = quakes$mag, by = "a"))$H, kde_auto(fiji)$H)
  expect_identical(kde_auto(cbind(fiji, gappy = c(NA, 1)))$H, kde_auto(fiji)$H)
  expect_output(print(kde_auto(quakes[1:200, 1:3])), "For a map of them alone")
  expect_identical(lengths(kde_auto(fiji, gridsize = c(20, 30))$grid), c(long = 30L, lat = 20L))
  expect_null(kde_fft(fiji)$crs)
  expect_null(kde_auto(fiji, crs = NULL)$crs)
  expect_null(kde_auto(data.frame(long = quakes$long, lat = quakes$depth))$crs)
  expect_null(kde_auto(stats::setNames(fiji, c("start_lat", "end_long")))$crs)
})

test_that("a town has no walls, even where its degrees are not projected", {
  houses <- withr::with_seed(1, {
    data.frame(lon = runif(900, 10, 10.1), lat = runif(900, 42, 42.1), age = rexp(900))
  })
  for (x in list(houses[1:2], houses)) {
    beyond <- transform(x[which.max(x$lat), ], lat = lat + 0.002)
    fit <- kde_auto(x)
    expect_gt(as.double(predict(fit, beyond) / predict(fit, x[which.max(x$lat), ])), 0.5)
  }
  skip_if_not_installed("ggplot2")
  plot <- ggplot2::ggplot(houses, ggplot2::aes(lon, lat)) + geom_kde(prob = 0.99)
  drawn <- ggplot2::layer_data(plot)
  expect_gt(max(drawn$y), 42.103)
})

test_that("a date-time is the time of a track, and the third axis of events, in any order", {
  when <- as.POSIXct("2021-05-01", "UTC") + 3600 * 1:400
  track <- data.frame(x = 500 * stroll(400)[, 1], y = 500 * stroll(400)[, 2], when)
  shuffled <- order(sin(1:400))
  expect_identical(kde_auto(cbind(day = as.Date(when), track))$call$time, "when")
  for (x in list(track, track[shuffled, ])) {
    expect_identical(kde_auto(x)$H, kde_auto(track[1:2], time = when)$H)
  }
  expect_identical(nrow(kde_auto(track, time = NULL)$H), 3L)

  events <- data.frame(fiji[1:400, ], when = as.Date(when))
  for (x in list(events, events[order(events$when, events$lat), ])) {
    fit <- kde_auto(x)
    expect_identical(rownames(fit$H), c("long", "lat", "when"))
  }
  expect_identical(sort(units(predict(fit, events[1, ]))$denominator), c("d", "m", "m"))
  withr::local_pdf(NULL)
  expect_silent(plot(fit))
  expect_match(kde_auto(stroll(400, 20))$bandwidth$hint, "only sorted")
})

test_that("Movebank's file is a track for each animal", {
  fixes <- do.call(rbind, lapply(1:3, function(k) {
    data.frame(
      event.id = 1:300, timestamp = format(as.POSIXct("2021-05-01", "UTC") + 3600 * 1:300),
      location.long = stroll(300, seed = k)[, 1] / 100 + k,
      location.lat = stroll(300, seed = k)[, 2] / 100,
      individual.local.identifier = letters[k]
    )
  }))
  fit <- kde_auto(fixes)
  expect_output(print(fit), "in time, in 3 tracks")
  expect_equal(square_km(fit), 3 * pi * qchisq(0.95, 2) * 1.11^2, tolerance = 0.3)
  expect_equal(kde_fft(fixes, H = fit$bandwidth)$n_effective, fit$n_effective, tolerance = 0.5)
  expect_identical(dim(kde_auto(fixes, by = "individual.local.identifier")$a$H), c(2L, 2L))
})

test_that("times are read from ISO text", {
  text <- c(
    "2021-05-01", "2021-05-01 13:30", "2021-05-01T13:30:15.25Z", "2021-05-01T13:30:15-03:30",
    "2021-05-01 13:30:15+02", "2021-05-01 13:30:15 UTC", "", NA
  )
  day <- as.double(as.POSIXct("2021-05-01", "UTC"))
  wanted <- day + c(0, 48600, 48615.25, 48615 + 12600, 48615 - 7200, 48615, NA, NA)
  expect_identical(as.double(times_of_text(text)), wanted)
  when <- .POSIXct(day + cumsum(1 + 1:300 %% 7) * 900, "UTC")
  x <- stroll(300)
  expect_identical(kde_fft(x, time = factor(format(when)))$H, kde_fft(x, time = when)$H)
  for (bad in c("01/05/2021", "2021-02-30", "2021-05-01 25:00")) {
    expect_error(kde_fft(1:2, time = c(text[1], bad)), "row 2", class = "kernband_bad_argument")
  }
})

test_that("animals with homes of their own get the kernel that each would, however far apart", {
  each <- lapply(1:4, function(k) stroll(600, seed = k))
  alone <- lapply(each, bandwidth, serial = TRUE)
  size <- function(found) det(found$H)^(1 / 4)
  for (apart in c(6, 50, 1e4)) {
    x <- do.call(rbind, Map(function(own, k) t(t(own) + apart * c(k, k^2 / 2)), each, 1:4))
    labels <- rep(1:4, each = 600)
    for (time in list(NULL, rep(cumsum(1 + 1:600 %% 2 / 2), 4))) {
      found <- bandwidth(x, serial = labels, time = time)
      expect_equal(size(found), mean(vapply(alone, size, 0)), tolerance = 0.25)
      expect_equal(found$n_effective, sum(vapply(alone, `[[`, 0, "n_effective")), tolerance = 0.3)
    }
  }
  herd <- do.call(rbind, lapply(1:24, \(k) t(t(stroll(300, 40, k)) + 100 * c(k, k^2 %% 29))))
  area <- contour_levels(kde_fft(herd, serial = rep(1:24, each = 300)), 0.95)$size
  expect_equal(area, 24 * pi * qchisq(0.95, 2), tolerance = 0.35)
  # Many short chains that stay put are a sample of places.
  chain <- rep(1:60, each = 20)
  stays <- normal_rows(60)[chain, ] + stroll(1200, 200) / 20
  expect_lt(bandwidth(stays, serial = chain)$n_effective, 100)
})

# Hourly fixes of animals that live far apart, and were followed one after another. Each has a 95 %
# range of 18.8 square kilometres.
herd_of <- function(counts) {
  animal <- rep(seq_along(counts), counts)
  x <- do.call(rbind, Map(stroll, counts, seed = seq_along(counts))) +
    40 * normal_rows(length(counts), seed = 99)[animal, ]
  timestamp <- as.POSIXct("2021-05-01", "UTC") + 3600 * seq_along(animal)
  data.frame(id = paste0("a", animal), timestamp, lon = x[, 1] / 111.3, lat = x[, 2] / 110.6)
}

test_that("short tracks, and tracks of any mix of lengths, keep to their homes", {
  for (counts in list(rep(15, 5), rep(30, 20), rep(44, 20), round(5 * 1.24^(0:19)))) {
    each <- square_km(quietly(kde_auto(herd_of(counts)))) / length(counts)
    expect_lt(abs(log(each / 18.8)), log(2))
  }
  bare <- 111 * unname(as.matrix(herd_of(counts)[3:4]))
  expect_lt(max(bandwidth(bare, serial = rep(1:20, counts))$H), 2)
})

test_that("animals are told apart under their usual names, beside other labels and dates", {
  fixes <- herd_of(rep(100, 3))
  wanted <- square_km(kde_fft(fixes[3:4], crs = "auto", serial = fixes$id, time = fixes$timestamp))
  area_of <- function(x, ...) square_km(kde_auto(x, adapt = FALSE, debias = FALSE, adjust = 1, ...))
  for (name in c("CollarID", "animal_name", "tag", "Wolf_ID")) {
    expect_equal(area_of(stats::setNames(fixes, c(name, names(fixes)[-1]))), wanted)
  }
  expect_equal(area_of(transform(fixes, name = id, id = 1)), wanted)
  expect_equal(area_of(cbind(fixes, date = as.Date(fixes$timestamp))), wanted)
  expect_equal(area_of(cbind(uploaded = fixes$timestamp[1] + 1e7 * sin(1:300), fixes)), wanted)
  unknown <- rbind(fixes, transform(fixes[1, ], id = NA))
  expect_error(kde_auto(unknown), "na.rm", class = "kernband_missing_value")
  expect_equal(area_of(unknown, na.rm = TRUE), wanted)
})

test_that("sightings that were made site by site are no track, but daily fixes are", {
  gbif <- c("species", "eventDate", "decimalLongitude", "decimalLatitude")
  expect_null(kde_auto(stats::setNames(herd_of(rep(100, 3)), gbif))$call$time)
  site <- rep(1:30, each = 30)
  survey <- data.frame(normal_rows(30)[site, ] + normal_rows(900, seed = 2) / 100, "moth")
  names(survey) <- c("lon", "lat", "species")
  survey$date <- as.Date("1990-06-01") + 365 * site + 1:900 %% 20
  expect_null(kde_auto(survey)$call$time)
  survey[1:2] <- stroll(900)
  survey$date <- survey$date[1] + 1:900
  expect_identical(kde_auto(survey)$call$time, "date")
})

test_that("a table's estimate is listed, asked and drawn in degrees", {
  fit <- kde_auto(fiji)
  nodes <- as.data.frame(fit)
  cell <- prod(vapply(nodes[1:2], function(axis) diff(unique(axis))[1], 0)) * 111195^2
  expect_equal(sum(nodes$density * cospi(nodes$lat / 180)) * cell, 1, tolerance = 0.01)
  expect_equal(as.double(predict(fit, nodes)), nodes$density)
  renamed <- stats::setNames(fiji, c("Latitude", "Longitude"))
  expect_identical(predict(fit, renamed), predict(fit, fiji))
  expect_equal(predict(kde_auto(as_points(fiji[2:1], 4326)), renamed), predict(fit, fiji))
  deep <- as.data.frame(compare_densities(fiji, quakes$depth > 300, permutations = 99))
  expect_gt(deep$long[which.min(deep$difference)], 178)
  expect_lt(deep$long[which.min(deep$difference)], 184)
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::layer_data(ggplot2::autoplot(fit, 0.95))
  expect_equal(range(drawn$x), range(contour_polygons(fit, 0.95)$long), tolerance = 1e-4)
})

test_that("curved, open and cropped windows, and one across the dateline, are read", {
  area_of <- function(...) 1 / mean(as.double(predict(kde_fft(..., adjust = 3))))
  disc <- withr::with_seed(1, sqrt(runif(400)) * cbind(cospi(1:400 / 7.1), sinpi(1:400 / 7.1)))
  curved <- c(
    "CURVEPOLYGON(CIRCULARSTRING(-1 0,1 0,-1 0))",
    "MULTISURFACE(CURVEPOLYGON(CIRCULARSTRING(-1 0,0 1,1 0,0 -1,-1 0)))"
  )
  for (text in curved) expect_relative(area_of(disc, window = sf::st_as_sfc(text)), pi, 0.03)
  open <- sf::st_as_sfc("POLYGON((-1 -1,1 -1,1 1,-1 1))")
  expect_identical(kde_fft(disc, window = open)$density$schema$domain$window$area, 4)
  expect_error(kde_fft(disc, window = sf::st_bbox(sf::st_sfc())), "area", class = "kernband_error")

  even <- withr::with_seed(1, cbind(runif(600, 170, 190), runif(600, -25, -10)))
  sea <- as_points(cbind((even[, 1] + 180) %% 360 - 180, even[, 2]), 4326)
  box <- sf::st_bbox(c(xmin = 170, xmax = -170, ymin = -25, ymax = -10), crs = 4326)
  true <- 6371010^2 * pi / 9 * (sinpi(25 / 180) - sinpi(10 / 180))
  for (window in list(box, sf::st_as_sfc(box))) {
    expect_equal(area_of(sea, window = window), true, tolerance = 0.03)
  }
  box <- sf::st_bbox(c(xmin = 5, ymin = 40, xmax = 25, ymax = 55), crs = 4326)
  spread <- withr::with_seed(1, as_points(cbind(runif(900, 0, 30), runif(900, 35, 60)), 4326))
  expect_null(kde_fft(sf::st_crop(spread, box), window = box)$density$schema$domain$window$moved)
})

test_that("fixes just ashore move onto the border, and those far off are refused", {
  box <- sf::st_bbox(c(xmin = 0, ymin = 0, xmax = 1000, ymax = 1000))
  x <- withr::with_seed(1, matrix(runif(600, 0, 1000), ncol = 2))
  fit <- kde_fft(rbind(x, c(-6, 500), c(1003, -4)), window = box)
  expect_equal(fit$estimate, kde_fft(rbind(x, c(0, 500), c(1000, 0)), window = box)$estimate)
  expect_output(print(fit), "2 rows just outside")
  expect_error(kde_fft(rbind(x, c(-60, 500)), window = box), class = "kernband_outside_window")
})

test_that("an intensity is the density times the rows, or their counts", {
  fit <- kde_fft(town(10, 60), counts = rep(1:2, 100))
  expect_equal(predict(fit, intensity = TRUE), 300 * predict(fit))
  held_out <- function(...) predict(fit, log = TRUE, loo = TRUE, ...)
  expect_equal(held_out(intensity = TRUE), log(300) + held_out())
  skip_if_not_installed("terra")
  template <- terra::rast(terra::ext(9.5, 10.5, 59.5, 60.5), resolution = 0.01)
  for (crs in list(NA, 3034)) {
    raster <- as_raster(kde_fft(town(10, 60), crs = crs), template = template, intensity = TRUE)
    expect_equal(sum(terra::values(raster * terra::cellSize(raster))), 200, tolerance = 2e-3)
  }
})

test_that("no draw lies off the earth, even from a plane", {
  wide <- withr::with_seed(1, as_points(cbind(runif(300, -150, 150), runif(300, -40, 60)), 4326))
  fit <- suppressWarnings(kde_fft(wide, h = c(2e6, 1e6), crs = "auto"))
  expect_false(anyNA(simulate(fit, 2000, seed = 1)))
})

test_that("base plots have axes in degrees, and are drawn in the input's system", {
  withr::local_pdf(NULL)
  for (crs in c(4326, 3857)) {
    points <- sf::st_transform(town(10, 60), crs)
    plot(kde_fft(points))
    expect_relative(colMeans(matrix(par("usr"), 2)), colMeans(sf::st_coordinates(points)), 5e-3)
  }
  fit <- kde_auto(town(10, 60), crs = "auto")
  plot(fit)
  ticks <- graticule_ticks(axes_of(fit), 1)
  places <- sf::sf_project(fit$crs, sf::st_crs(4326), cbind(ticks$at, par("usr")[3]))
  expect_relative(places[, 1], as.double(vapply(ticks$labels, \(label) label[[2]][[2]], "")), 1e-6)
  fit <- kde_auto(transform(fiji, long = (long + 180) %% 360 - 180))
  outline <- drawn_curves({
    plot(fit)
    contour(fit, 0.95, add = TRUE)
  })
  expect_relative(range(outline[[length(outline)]]$x, na.rm = TRUE), range(fiji$long), 0.01)
})

test_that("the layer takes a window in the input's system, and tells coord_sf() its extent", {
  skip_if_not_installed("ggplot2")
  box <- sf::st_bbox(c(xmin = 9.7, ymin = 59.7, xmax = 10.3, ymax = 60.3))
  plot <- ggplot2::ggplot(town(10, 60)) + geom_kde(window = box) +
    ggplot2::coord_sf(crs = 3035, lims_method = "geometry_bbox", expand = FALSE)
  built <- ggplot2::ggplot_build(plot)
  expect_equal(built$layout$panel_params[[1]]$x_range, range(built$data[[1]]$x))
})

test_that("a relative risk is finite everywhere, and shows a small cluster", {
  found <- withr::with_seed(1, compare_densities(quakes[2:1], quakes$depth > 300))
  expect_lt(max(abs(found$log_ratio)), log(1000) + 1)
  skip_if_not_installed("spatstat.data")
  found <- withr::with_seed(1, compare_densities(spatstat.data::chorley, "marks"))
  expect_true(all(is.finite(found$log_ratio)))
  expect_gt(predict(found, c(354.5, 413.6))$log_ratio, log(3))
})
