skip_if_not_installed("ggplot2")

aes <- ggplot2::aes
after_stat <- ggplot2::after_stat
plot_of <- function(data, mapping, ...) ggplot2::ggplot(data, mapping) + geom_kde(...)
curves_of <- function(...) ggplot2::layer_data(plot_of(...))
by_group <- function(rows, f) unname(vapply(split(rows, rows$group), f, 0))
flowers <- iris[c(1:50, 51:70, 101:130), ]
ridges <- aes(Sepal.Length, Species)
teeth <- transform(ToothGrowth, dose = factor(dose))

# The polygons of a plot's first layer, in the order in which they are drawn.
polygons_of <- function(plot) {
  withr::local_pdf(NULL)
  leaves <- function(grob) {
    if (inherits(grob, "polygon")) list(grob) else unlist(lapply(grob$children, leaves), FALSE)
  }
  unname(leaves(ggplot2::layer_grob(plot)[[1]]))
}

test_that("ridges are each level's density, on one scale", {
  drawn <- curves_of(flowers, ridges, h = 0.2, auto = FALSE, scale = 2)
  rows <- split(flowers$Sepal.Length, flowers$Species)
  wanted <- mapply(function(x, level) mean(dnorm(x, rows[[level]], 0.2)), drawn$x, drawn$y)
  expect_equal(as.double(drawn$ymax - drawn$y), 2 * wanted / max(wanted), tolerance = 1e-3)
  expect_equal(as.double(drawn$ymin), as.double(drawn$group))
  left <- curves_of(
    flowers, aes(as.character(Species), Sepal.Length), h = 0.2, auto = FALSE, scale = 2,
    side = "bottom"
  )
  expect_equal(as.double(left$x - left$xmin), as.double(drawn$ymax - drawn$y))

  area <- function(own) area_under(own$x, as.double(own$ymax - own$ymin))
  counted <- curves_of(flowers, aes(Sepal.Length, Species, height = after_stat(count)))
  expect_relative(by_group(counted, area) / by_group(counted, area)[1], c(50, 20, 30) / 50, 0.01)
  level <- curves_of(flowers, aes(Sepal.Length, Species, height = after_stat(scaled)), scale = 1)
  expect_equal(by_group(level, function(own) max(own$ymax)), 2:4)
})

test_that("violins have the places and widths of geom_violin()'s", {
  mapping <- aes(dose, len, fill = supp)
  dodges <- list(list(), list(scale = "count", width = 0.6), list(position = "identity"), list(
    scale = "width", position = ggplot2::position_dodge(0.5)
  ))
  for (given in dodges) {
    ours <- do.call(curves_of, c(
      list(teeth[-(1:3), ], mapping, side = "both", bw = 2, auto = FALSE, trim = TRUE), given
    ))
    theirs <- suppressWarnings(ggplot2::layer_data(
      ggplot2::ggplot(teeth[-(1:3), ], mapping) + do.call(ggplot2::geom_violin, c(bw = 2, given))
    ))
    theirs <- theirs[ave(theirs$y, theirs$group, FUN = seq_along) <= 512, ] # without its quartiles
    expect_equal(as.double(ours$x), as.double(theirs$x))
    expect_equal(ours$y, theirs$y)
    widths <- theirs$violinwidth * (theirs$xmax - theirs$xmin)
    expect_equal(as.double(ours$xmax - ours$xmin), as.double(widths), tolerance = 0.01)
  }
})

test_that("the halves of split violins have equal areas, and meet at their level", {
  half <- function(kind, side) geom_kde(data = teeth[teeth$supp == kind, ], side = side)
  plot <- ggplot2::ggplot(teeth, aes(dose, len)) + half("OJ", "bottom") + half("VC", "top")
  halves <- ggplot2::ggplot_build(plot)$data
  expect_equal(as.double(c(unique(halves[[1]]$xmax), unique(halves[[2]]$xmin))), c(1:3, 1:3))
  areas <- sapply(halves, by_group, \(own) area_under(own$y, as.double(own$xmax - own$xmin)))
  expect_relative(c(areas), rep(areas[1], 6), 0.01)
  expect_equal(max(sapply(halves, function(own) max(own$xmax - own$xmin))), 0.45)
})

test_that("ridges are drawn from the back, and a fill may vary along them", {
  bases <- function(side, end) {
    shapes <- polygons_of(plot_of(flowers, ridges, side = side, alpha = 1))
    vapply(shapes, function(shape) end(as.double(shape$y)), 0)
  }
  expect_identical(order(bases("top", min)), 3:1)
  expect_identical(order(bases("bottom", max)), 1:3)
  halves <- plot_of(flowers[1:50, ], aes(Sepal.Length, Species, fill = after_stat(x > 5))) +
    ggplot2::scale_fill_manual(values = c("#FF0000", "#0000FF"))
  expect_identical(substr(polygons_of(halves)[[1]]$gp$fill, 1, 7), c("#FF0000", "#0000FF"))
})

test_that("shaded intervals hold their probabilities", {
  bell <- curves_of(data.frame(x = 0), aes(x), h = 1, auto = FALSE, prob = c(0.5, 0.9))
  expect_equal(range(bell$x[bell$region %in% "50%"]), qnorm(c(0.25, 0.75)), tolerance = 1e-3)
  expect_equal(range(bell$x[!is.na(bell$region)]), qnorm(c(0.05, 0.95)), tolerance = 1e-3)
  for (alpha in list(NULL, list(alpha = 0.5))) {
    drawn <- do.call(curves_of, c(list(faithful, aes(eruptions), prob = c(0.5, 0.9)), alpha))
    opacities <- tapply(drawn$alpha, addNA(drawn$region), unique)
    expect_identical(order(opacities), c(3L, 1L, 2L))
  }
  hours <- data.frame(x = (2 * normal_rows(200, 1)[, 1]) %% 24, g = c(TRUE, FALSE))
  drawn <- ggplot2::layer_data(
    plot_of(hours, aes(x, g), period = 24, prob = 0.8, side = "both") + ggplot2::xlim(0, 24)
  )
  held <- by_group(drawn, function(own) area_under(own$x, own$density * !is.na(own$region)))
  expect_equal(held, c(0.8, 0.8), tolerance = 0.005)
})

test_that("levels may be missing, unused, too small or numbers", {
  odd <- flowers[c(1:52, 71:100), ]
  odd$Species <- factor(replace(odd$Species, 1:20, NA), c("none", levels(iris$Species)))
  expect_warning(
    drawn <- ggplot2::layer_data(plot_of(odd, ridges) + ggplot2::scale_y_discrete(drop = FALSE)),
    "versicolor", class = "kernband_groups_left_out"
  )
  expect_equal(c(tapply(drawn$n, as.double(drawn$y), unique)), c(`2` = 30, `4` = 30, `5` = 20))
  lumped <- curves_of(flowers, aes(Sepal.Length, Species, group = 1))
  expect_equal(by_group(lumped, function(own) own$n[1]), c(50, 20, 30))
  months <- curves_of(airquality, aes(10 * Month, Wind), side = "both", orientation = "x")
  expect_equal(c(unique(months$x), max(months$xmax - months$xmin)), c(10 * 5:9, 9))
})

test_that("levels keep their masses, bars and limits, and free facets their own scales", {
  withr::local_pdf(NULL)
  rain <- data.frame(x = c(rep(0, 150), qexp(ppoints(250))), g = rep(c("a", "b"), c(50, 350)))
  rain$g[seq(151, 400, length.out = 150)] <- "a"
  drawn <- curves_of(rain, aes(x, g))
  expect_equal(drawn$mass[drawn$mass > 0], c(0.25, 0.5))
  counts <- data.frame(x = qbinom(ppoints(2000), 6, 0.3), g = c("a", "b"))
  bars <- subset(curves_of(counts, aes(x, g)), group == 1)
  expect_lt(max(abs(approx(bars$x, bars$density, 0:4 + 0.4)$y - dbinom(0:4, 6, 0.3))), 0.02)
  for (side in c("top", "both", "bottom")) {
    expect_silent(print(plot_of(rain, aes(g, x), side = side, prob = 0.9, interval = "confidence")))
    expect_silent(print(plot_of(counts, aes(g, x), side = side) + ggplot2::coord_flip()))
  }
  banded <- subset(curves_of(flowers, ridges, interval = "confidence", auto = FALSE), group == 1)
  wanted <- predict(kde_fft(flowers$Sepal.Length[1:50]), banded$x, interval = "confidence")
  expect_equal(banded$upr / max(banded$ymax - 1), wanted[, 3] / max(wanted[, 1]), tolerance = 1e-3)

  both <- rbind(cbind(flowers, unit = 1), cbind(flowers, unit = 10))
  tallest <- function(scales) {
    plot <- plot_of(both, aes(unit * Sepal.Length, Species), scale = 1, auto = FALSE)
    drawn <- ggplot2::layer_data(plot + ggplot2::facet_wrap("unit", scales = scales))
    unname(c(tapply(as.double(drawn$ymax - drawn$y), drawn$PANEL, max)))
  }
  expect_equal(c(tallest("fixed"), tallest("free_x")), c(1, 0.1, 1, 1), tolerance = 0.01)
})

test_that("what has no meaning on levels, or without them, is named", {
  refused <- function(plot, text) expect_error(ggplot2::ggplot_build(plot), text)
  refused(plot_of(teeth, aes(dose, supp)), "both discrete")
  refused(plot_of(flowers, ridges, position = "stack"), "cannot be stacked")
  refused(plot_of(flowers, aes(Sepal.Length, Species, height = after_stat(-density))), "0 or more")
  rooted <- aes(Sepal.Length, Species, height = after_stat(sqrt(density)))
  refused(plot_of(flowers, rooted, interval = "confidence"), "no multiple")
  for (bad in list(list(side = "left"), list(scale = -1), list(scale = 1, width = 1))) {
    expect_error(do.call(geom_kde, bad), names(bad)[1], class = "kernband_bad_argument")
  }
  expect_warning(
    curves_of(faithful, aes(waiting), side = "both", width = 1), "`side` and `width`",
    class = "kernband_unused_argument"
  )
})
