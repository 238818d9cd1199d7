herd <- function() {
  x <- lumpy_rows(240) + 4 * (1:240 %% 2)
  data.frame(
    east = x[, 1], north = x[, 2], id = c("b", "a")[1 + 1:240 %% 2], w = random_weights(240)
  )
}

test_that("each group gets the result of its own rows", {
  x <- herd()
  fits <- kde_fft(x, by = "id", weights = "w")
  own <- x[x$id == "a", -3]
  expect_named(fits, c("a", "b"))
  expect_identical(fits$a$estimate, kde_fft(own, weights = "w")$estimate)
  selected <- bandwidth(x[1:2], by = x$id, weights = x$w)
  expect_identical(kde_fft(x[1:2], selected, by = x$id, weights = x$w)$b$estimate, fits$b$estimate)
  expect_identical(predict(fits, own[1:3, ])[, "b"], predict(fits$b, own[1:3, ]))
  for (stacked in list(
    contour_levels(fits), contour_polygons(fits), as.data.frame(fits), as.data.frame(selected)
  )) {
    expect_identical(unique(stacked[[1]]), factor(c("a", "b")))
    expect_identical(names(stacked)[1], "group")
  }
  expect_output(print(fits["b"]), "b +120")
  withr::local_pdf(NULL)
  for (result in list(fits, selected, kde_fft(x$east, by = x$id))) expect_silent(plot(result))

  grouped <- structure(
    x, groups = list2DF(list(id = 1, .rows = 1)), class = c("grouped_df", "data.frame")
  )
  expect_identical(bandwidth(grouped, weights = "w")$a$H, selected$a$H)
})

test_that("a group that has no density is left out, with one warning that says why", {
  x <- rbind(
    herd()[1:3], data.frame(east = c(1, 1:9), north = 2, id = rep(c("lone", "flat"), c(1, 9)))
  )
  expect_warning(
    fits <- kde_fft(x, by = "id"), "flat: Column `north` is constant.*lone: .*rows",
    class = "kernband_groups_left_out"
  )
  expect_named(fits, c("a", "b"))
  x$east[17] <- NA
  expect_error(bandwidth(x, by = "id"), "row 17", class = "kernband_missing_value")
  expect_equal(quietly(bandwidth(x, by = "id", na.rm = TRUE))$a$n_dropped, 1)
  expect_error(bandwidth(x, by = "ID"), "`ID`", class = "kernband_bad_argument")
})

test_that("polygons are valid and have the region's size, whatever the grid", {
  skip_if_not_installed("sf")
  z <- normal_rows(900)
  angle <- 2 * pi * 1:900 / 900
  fits <- quietly(list(
    ring = kde_fft((5 + z[, 1] / 2) * cbind(cos(angle), sin(angle)), gridsize = 5),
    towns = kde_fft(z + 1e4 * cbind(1:900 %% 3, 1:900 %% 3 == 1)),
    bounded = kde_fft(pnorm(z)^2, bounds = matrix(0:1, 2, 2), limits = matrix(c(0.2, 0.4), 2, 2)),
    ridge = kde_fft(z %*% rbind(1, c(0, 1e-3))), real = kde_fft(quakes[2:1]),
    skewed = kde_fft(exp(z), trans = "log"), round = kde_fft(z %% 5, period = 5)
  ))
  for (name in names(fits)) {
    regions <- sf::st_as_sf(fits[[name]])
    expect_true(all(sf::st_is_valid(regions)), label = name)
    expect_relative(sf::st_area(regions) / regions$size, 1, 0.01, label = name)
  }
  expect_identical(max(contour_polygons(fits$ring, 0.95)$ring), 2L)
  expect_gte(max(contour_polygons(fits$towns, 0.5)$polygon), 3)
  expect_identical(range(contour_polygons(fits$bounded, 0.95)[4:5]), c(0, 1))
})

test_that("home ranges keep their projection through a GeoPackage", {
  skip_if_not_installed("sf")
  fixes <- sf::st_as_sf(
    transform(herd(), east = 5e5 + 100 * east, north = 5e6 + 100 * north), coords = 1:2, crs = 32633
  )
  ranges <- sf::st_as_sf(kde_fft(fixes, by = "id"))
  expect_named(ranges, c("group", "prob", "level", "size", "geometry"))
  expect_equal(ranges$size, sf::st_area(ranges), tolerance = 0.01)
  file <- withr::local_tempfile(fileext = ".gpkg")
  sf::st_write(ranges, file, quiet = TRUE)
  back <- sf::st_read(file, quiet = TRUE)
  expect_true(sf::st_crs(back) == sf::st_crs(32633))
  expect_equal(sf::st_area(back), sf::st_area(ranges))
})

test_that("overlaps of normal densities have their closed forms", {
  for (d in 1:4) {
    fits <- lapply(
      c(a = 0, b = 1.5, far = 100),
      \(shift) kde_fft(rbind(c(shift, double(d - 1))), h = 1, gridsize = 2)
    )
    radius <- sqrt(qchisq(0.95, d))
    shared <- pbeta(1 - (0.75 / radius)^2, (d + 1) / 2, 1 / 2)
    wanted <- c(
      bhattacharyya = exp(-1.5^2 / 8), intersection = 2 * pnorm(-0.75), region = shared,
      udoi = shared * pi^(d / 2) / gamma(d / 2 + 1) * radius^d * exp(-1.5^2 / 4) / (4 * pi)^(d / 2)
    )
    for (index in names(wanted)) {
      found <- overlap(fits, index)
      expect_lt(abs(found["a", "b"] - wanted[[index]]), 0.01, label = paste(index, d))
      expect_identical(found["a", "far"], 0)
      if (index != "udoi") expect_equal(unname(diag(found)), rep(1, 3))
    }
  }
  nested <- overlap(list(kde_fft(0, h = 1), kde_fft(0, h = 2)), "region")
  expect_equal(c(nested[1, 2], nested[2, 1]), c(1, 0.5), tolerance = 0.01)
})

test_that("geom_kde() follows facets, weights and scales", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  x <- transform(herd(), east = exp(east))
  plot <- ggplot2::ggplot(x, ggplot2::aes(east, north, weight = w)) +
    geom_kde(prob = 0.8, method = "ns", auto = FALSE) +
    ggplot2::facet_wrap("id") + ggplot2::scale_x_log10()
  layer <- ggplot2::layer_data(plot)
  for (panel in 1:2) {
    own <- x[x$id == c("a", "b")[panel], ]
    draws <- as.matrix(simulate(
      kde_fft(cbind(log10(own$east), own$north), weights = own$w, method = "ns"), 4000, seed = 1
    ))
    rings <- split(
      layer[layer$PANEL == panel, c("x", "y")], layer[layer$PANEL == panel, c("group", "subgroup")],
      drop = TRUE
    )
    crossings <- Reduce(
      `+`, lapply(rings, \(ring) apply(draws, 1, surrounds, ring = as.matrix(ring)))
    )
    expect_lt(abs(mean(crossings %% 2) - 0.8), 0.02)
  }
  expect_silent(print(plot))

  curves <- ggplot2::ggplot(x, ggplot2::aes(north, colour = id)) + geom_kde(h = 1)
  first <- subset(ggplot2::layer_data(curves), group == 1)
  expect_relative(first$y, plain_density(first$x, cbind(x$north[x$id == "a"]), matrix(1)), 1e-4)
  expect_silent(print(curves))
  for (fit in list(kde_fft(faithful), kde_fft(rivers, trans = "log"), kde_fft(x[1:3], by = "id"))) {
    expect_silent(print(ggplot2::autoplot(fit)))
  }
})

test_that("geom_kde() cuts regions at a scale's limits, stacks curves, and names a lost group", {
  skip_if_not_installed("ggplot2")
  withr::local_pdf(NULL)
  cut <- ggplot2::ggplot(faithful, ggplot2::aes(eruptions, waiting)) +
    geom_kde() + ggplot2::xlim(1.6, 5.1)
  expect_identical(range(expect_silent(ggplot2::layer_data(cut))$x), c(1.6, 5.1))

  curves <- function(data) ggplot2::ggplot(data, ggplot2::aes(Sepal.Length, fill = Species))
  stacked <- curves(iris) + geom_kde(h = 0.3, position = "stack")
  top <- subset(ggplot2::layer_data(stacked), group == 1)
  expect_relative(top$y, 3 * plain_density(top$x, cbind(iris$Sepal.Length), matrix(0.09)), 1e-4)
  expect_silent(print(stacked))
  expect_warning(
    ggplot2::layer_data(curves(iris[1:101, ]) + geom_kde()), "virginica",
    class = "kernband_groups_left_out"
  )
})

test_that("a blank label is a group, and groups are drawn from under one seed", {
  fits <- kde_fft(iris[1:100, 1:2], by = rep(c("", "b"), each = 50))
  expect_named(fits, c("(blank)", "b"))
  draws <- simulate(fits, 20, seed = 1)
  expect_identical(c(table(draws$group)), c("(blank)" = 20L, b = 20L))
  expect_identical(simulate(fits, 20, seed = 1), draws)
})

test_that("groups side by side give the bits, the notes and the faults of single calls", {
  x <- rbind(lumpy_rows(1200), round(lumpy_rows(60, seed = 2)), cbind(1:30, 2 * (1:30)))
  by <- rep(1:22, c(rep(60, 21), 30))
  alone <- lapply(1:21, function(group) quietly(bandwidth(x[by == group, ])))
  for (threads in 1:2) {
    expect_warning(
      fits <- suppressWarnings(
        bandwidth(x, by = by, control = kernband_control(threads = threads)), "kernband_ties"
      ),
      "22: Column 2 is a linear function"
    )
    expect_identical(unname(unclass(fits)), alone)
  }
})

test_that("groups on threads can be interrupted, and the threads work afterwards", {
  x <- normal_rows(1.2e5, 10) # minutes of work
  on.exit(setTimeLimit())
  expect_error(
    {
      setTimeLimit(elapsed = 0.5, transient = TRUE)
      bandwidth(x, by = rep(1:8, 1.5e4), control = on_engine("exact"))
    },
    "time limit"
  )
  setTimeLimit()
  expect_identical(bandwidth(iris[1:2], by = iris$Species)$setosa$H, bandwidth(iris[1:50, 1:2])$H)
})

test_that("an overlap prints its index, and is still a matrix", {
  fits <- kde_fft(iris[c(1, 5)], by = "Species")
  expect_output(print(overlap(fits, "udoi", 0.5)), "\"udoi\".*50% regions\n +setosa")
  expect_true(isSymmetric(overlap(fits)))
  expect_identical(1 - overlap(fits), 1 - overlap(fits)[, ])
  expect_named(as.data.frame(overlap(fits)), names(fits))
})
