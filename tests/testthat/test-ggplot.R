skip_if_not_installed("ggplot2")

layer_of <- function(data, mapping, ..., with = NULL) {
  ggplot2::layer_data(ggplot2::ggplot(data, mapping) + geom_kde(...) + with)
}
aes <- ggplot2::aes
after_stat <- ggplot2::after_stat
flowers <- iris[c(1:50, 51:70), ]

test_that("curves have the values of geom_density()'s, in each position and direction", {
  mappings <- list(
    aes(Sepal.Length, fill = Species), aes(y = Sepal.Length, fill = Species),
    aes(Sepal.Length, after_stat(count), fill = Species),
    aes(Sepal.Length, after_stat(scaled), fill = Species),
    aes(Sepal.Length, fill = Species, weight = Sepal.Width)
  )
  for (mapping in mappings) {
    for (position in c("stack", "fill")) {
      ours <- layer_of(flowers, mapping, bw = "nrd0", adjust = 3, n = 512, position = position)
      theirs <- suppressWarnings(ggplot2::layer_data(
        ggplot2::ggplot(flowers, mapping) + ggplot2::geom_density(adjust = 3, position = position)
      ))
      for (name in intersect(c("x", "y", "ymin", "xmin", "n"), names(theirs))) {
        expect_relative(ours[[name]], theirs[[name]], 0.01, label = name)
      }
    }
  }
})

test_that("curves share their nodes, end at limits, and stand on 0", {
  curves <- layer_of(flowers, aes(Sepal.Length, colour = Species), with = ggplot2::xlim(0, 12))
  expect_identical(curves$x[curves$group == 1], curves$x[curves$group == 2])
  expect_identical(range(curves$x), c(0, 12))
  expect_identical(unique(curves$ymin), 0)
  trimmed <- layer_of(flowers, aes(Sepal.Length, colour = Species), trim = TRUE)
  expect_equal(range(trimmed$x[trimmed$group == 1]), c(4.3, 5.8))
  expect_warning(
    bounded <- layer_of(flowers, aes(Sepal.Length), bounds = c(5, Inf)), "outside `bounds`"
  )
  expect_equal(area_under(bounded$x, bounded$y), 1, tolerance = 1e-3)

  apart <- data.frame(
    x = c(normal_rows(100, 1), 1e3 + normal_rows(100, 1)), g = rep(1:2, each = 100)
  )
  filled <- layer_of(apart, aes(x, fill = factor(g)), position = "fill")
  expect_equal(unique(round(c(tapply(filled$ymax, filled$x, max)), 9)), 1)
  wild <- layer_of(apart, aes(x))
  expect_equal(area_under(wild$x, wild$y), 1, tolerance = 0.01)
})

test_that("widths and periods with units are converted, or refused", {
  hours <- function(count) as.difftime(count, units = "hours")
  z <- normal_rows(100, 1)[, 1]
  columns <- list(
    list(.POSIXct(86400 * z, "UTC"), 6 * 3600), list(.Date(z), 0.25),
    list(as.difftime(1440 * z, units = "mins"), 360)
  )
  for (column in columns) {
    curve <- suppressMessages(layer_of(data.frame(x = column[[1]]), aes(x), h = hours(6)))
    wanted <- plain_density(
      as.double(curve$x), cbind(as.double(column[[1]])), matrix(column[[2]]^2)
    )
    expect_relative(curve$y, wanted, 1e-3)
  }
  expect_error(layer_of(data.frame(x = z), aes(x), h = hours(6)), "has a unit")
})

test_that("a periodic axis is one for all groups and panels, and follows the scale's limits", {
  flights <- data.frame(x = 15 * normal_rows(200, 1)[, 1] + c(90, -90), g = c("out", "back"))
  curves <- layer_of(flights, aes(x), period = 360, with = ggplot2::facet_wrap("g"))
  for (curve in split(curves, curves$PANEL)) expect_identical(range(curve$x), c(-180, 180))
  night <- data.frame(x = 24 + normal_rows(200)[, 1], y = normal_rows(200)[, 2])
  curve <- layer_of(night, aes(x), period = 24, with = ggplot2::xlim(12, 36))
  expect_equal(area_under(curve$x, curve$y), 1, tolerance = 1e-3)
  region <- layer_of(night, aes(x, y), period = c(x = 24), prob = 0.5, with = ggplot2::xlim(12, 36))
  expect_lt(max(abs(region$x - 24)), 2)
})

test_that("regions keep their line width, let each other through, and come at given heights", {
  both <- aes(Sepal.Length, Sepal.Width, fill = Species)
  regions <- layer_of(flowers, both, linewidth = 2)
  expect_identical(unique(regions$linewidth), 2)
  expect_lte(max(regions$alpha), 0.5)
  expect_true(all(is.na(layer_of(flowers, both, colour = NA)$colour)))
  lines <- layer_of(data.frame(x = 0, y = 0), aes(x, y), h = 1, breaks = c(0.05, 0.1))
  expect_relative(dnorm(lines$x) * dnorm(lines$y), lines$level, 0.005)
  expect_relative(lines$prob, 1 - 2 * pi * lines$level, 0.01)
  expect_length(unique(layer_of(faithful, aes(eruptions, waiting), bins = 5)$level), 4)
})

test_that("autoplot() is silent, takes further layers, and has area as probability", {
  withr::local_pdf(NULL)
  points <- ggplot2::geom_point(aes(eruptions, waiting), faithful)
  expect_silent(print(ggplot2::autoplot(kde_fft(faithful)) + points))
  expect_lte(
    max(ggplot2::layer_data(ggplot2::autoplot(kde_fft(iris[3:5], by = "Species")))$alpha), 0.5
  )
  for (map in c("log", "sqrt")) {
    curve <- ggplot2::layer_data(ggplot2::autoplot(kde_fft(rivers, trans = map)))
    expect_equal(area_under(curve$x, curve$y), 1, tolerance = 2e-3)
  }
})

test_that("fills may be gradients", {
  skip_if_not_installed("ggplot2", "3.5.0")
  withr::local_pdf(NULL)
  gradient <- grid::linearGradient(c("white", "red"))
  for (mapping in list(aes(waiting), aes(eruptions, waiting))) {
    expect_silent(print(ggplot2::ggplot(faithful, mapping) + geom_kde(fill = gradient)))
  }
  expect_silent(print(ggplot2::ggplot(faithful, aes(waiting, fill = after_stat(x))) + geom_kde()))
})

test_that("the layer keeps to its scales, and leaves other layers their own", {
  withr::local_pdf(NULL)
  lengths <- data.frame(x = rivers, hour = (rivers * 7) %% 24)
  rooted <- layer_of(data.frame(x = normal_rows(100, 1)^4), aes(x), with = ggplot2::scale_x_sqrt())
  expect_gte(min(rooted$x), 0)
  turned <- layer_of(lengths, aes(hour), period = 24, with = ggplot2::scale_x_reverse())
  expect_equal(range(turned$x), c(-24, 0))
  expect_true(all(is.na(layer_of(lengths, aes(x), fill = "#FF000010")$alpha)))

  geyser <- ggplot2::ggplot(faithful, aes(eruptions, waiting))
  expect_silent(print(geyser + geom_kde() + ggplot2::geom_point(aes(alpha = waiting))))
  lines <- ggplot2::layer_data(geyser + geom_kde(bins = 6, na.rm = TRUE) + ggplot2::xlim(2, 4.5))
  expect_false(any(lines$x %in% c(2, 4.5)))
  curve <- ggplot2::ggplot(faithful, aes(waiting)) + geom_kde()
  expect_identical(ggplot2::ggplot_build(curve)$plot$labels$y[1], "density", ignore_attr = TRUE)
  saturated <- kde_fft(plogis(12 * normal_rows(50, 1)), trans = "logit")
  expect_silent(print(ggplot2::autoplot(saturated)))
})

test_that("counts follow the weights, in curves and in contours", {
  counted <- aes(Sepal.Length, after_stat(count), weight = Sepal.Width, colour = Species)
  curves <- layer_of(flowers, counted)
  areas <- vapply(split(curves, curves$group), function(own) area_under(own$x, own$y), 0)
  expect_relative(unname(areas), c(sum(iris$Sepal.Width[1:50]), sum(iris$Sepal.Width[51:70])), 0.01)
  lines <- layer_of(
    data.frame(x = 0, y = 0), aes(x, y, weight = 30), h = 1, breaks = 2, contour_var = "count"
  )
  expect_relative(30 * dnorm(lines$x) * dnorm(lines$y), lines$level, 0.005)
})

test_that("plots that share a layer do not change it, or each other", {
  withr::local_pdf(NULL)
  painted <- function(built) {
    paints <- function(grob) {
      own <- unclass(grob$gp)[c("col", "fill")]
      c(class(grob)[1], own, lapply(c(grob$grobs, grob$children), paints))
    }
    unlist(paints(ggplot2::ggplot_gtable(built)), use.names = FALSE)
  }
  plots_with <- function(layer) {
    curve <- ggplot2::ggplot(flowers, aes(Sepal.Length)) + layer()
    list(
      curve, ggplot2::ggplot(flowers, aes(y = Sepal.Length, colour = Species)) + layer(),
      ggplot2::ggplot(flowers, aes(Species, Sepal.Length, fill = Species)) + layer(),
      curve + aes(y = Sepal.Width)
    )
  }
  wanted <- lapply(plots_with(geom_kde), function(plot) painted(ggplot2::ggplot_build(plot)))
  shared <- geom_kde()
  fields <- function() lapply(list(shared, shared$stat, shared$geom), as.list.environment)
  before <- fields()
  plots <- plots_with(function() shared)
  built <- lapply(plots, ggplot2::ggplot_build)
  expect_identical(lapply(built, painted), wanted)
  expect_identical(lapply(unserialize(serialize(built, NULL)), painted), wanted)
  expect_identical(painted(ggplot2::ggplot_build(built[[4]]$plot)), wanted[[4]])
  expect_identical(fields(), before)
})
