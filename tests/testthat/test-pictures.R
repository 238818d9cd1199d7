test_that("on a transformed axis, area is probability", {
  x <- exp(1.5 * normal_rows(300, 1)[, 1])
  for (map in c("log", "sqrt", "asinh")) {
    fit <- kde_fft(x, trans = map)
    curve <- drawn_curves(plot(fit))[[1]]
    u <- if (map == "log") log(curve$x) else curve$x
    expect_equal(area_under(u, curve$y), 1, tolerance = 2e-3, label = map)
  }
  expect_relative(curve$y, plain_density(u, cbind(asinh(x)), fit$H), 1e-3)
  curve <- drawn_curves(plot(kde_fft(x, trans = "log"), log = ""))[[1]]
  expect_equal(area_under(curve$x, curve$y), 1, tolerance = 2e-3)

  pair <- cbind(x, y = normal_rows(300, 1, 2)[, 1])
  outline <- function(fit) drawn_calls(plot(fit, 0.5), "C_path")[[1]][1:2]
  logged <- outline(kde_fft(pair, h = 0.5, trans = c(x = "log")))
  wanted <- outline(kde_fft(cbind(log(x), pair[, 2]), h = 0.5))
  expect_equal(range(log(logged[[1]])), range(wanted[[1]]), tolerance = 0.01)
})

test_that("a curve that is added follows the axis of the plot", {
  fit <- kde_fft(rivers, trans = "sqrt")
  on_plain <- drawn_curves({
    hist(rivers, freq = FALSE)
    lines(fit)
  })[[1]]
  expect_relative(on_plain$y, predict(fit, on_plain$x), 1e-3)
  plain <- kde_fft(rivers, bounds = c(0, Inf))
  on_root <- drawn_curves({
    plot(fit)
    lines(plain)
  })[[2]]
  expect_relative(on_root$y, 2 * on_root$x * predict(plain, on_root$x^2), 1e-3)
})

test_that("a corner plot's panels have their own kernels, unless one was given", {
  x <- lumpy_rows(400, 4)
  w <- random_weights(400)
  first <- function(...) drawn_curves(plot(kde_fft(x, weights = w, gridsize = 5, ...)))[[1]]
  own <- first(method = "pi", adjust = 0.8)
  wanted <- kde_fft(x[, 1], weights = w, method = "pi", adjust = 0.8)
  expect_relative(own$y, predict(wanted, own$x), 0.005)
  given <- first(H = diag(4))
  expect_relative(given$y, plain_density(given$x, x[, 1, drop = FALSE], diag(1), w = w), 0.005)
})

test_that("groups print their effective rows, and have a summary", {
  fits <- quietly(kde_fft(track_rows(800), by = rep(c("a", "b"), each = 400), serial = TRUE))
  expect_output(print(fits), "n_effective")
  table <- summary(fits)
  expect_identical(table$n_effective[2], fits$b$n_effective)
  expect_identical(table$size_95[2], contour_levels(fits$b, c(0.5, 0.95))$size[2])
  expect_identical(table$mode_x1[1], summary(fits$a)$mode[[1]])
  expect_identical(summary(bandwidth(iris, by = "Species"))$n, rep(50, 3))
})

test_that("each argument of a plot changes it, or raises a warning", {
  recorded <- function(draw, fit, ...) {
    withr::local_pdf(NULL)
    grDevices::dev.control("enable")
    warnings <- with_warnings(draw(fit, ...))$warnings
    calls <- lapply(grDevices::recordPlot()[[1]], \(item) as.list(item[[2]]))
    frame <- vapply(calls, \(call) isTRUE(call[[1]]$name %in% "C_plot_window"), NA)
    list(drawn = calls[!frame], usr = par("usr"), warned = "kernband_unused_argument" %in% warnings)
  }
  one <- kde_fft(precip)
  two <- kde_fft(faithful, h = c(0.3, 4))
  plots <- list(
    list(plot, one), list(plot, two), list(plot, kde_fft(faithful, h = 3, deriv = 1)),
    list(image, two), list(contour, two), list(plot, kde_fft(iris[c(1, 5)], by = "Species"))
  )
  arguments <- list(
    prob = 0.6, lwd = 5, lty = 3, pch = 3, las = 2, main = "Title", xlim = c(2, 4), nonsense = 1
  )
  for (i in seq_along(plots)) {
    usual <- do.call(recorded, plots[[i]])
    expect_false(usual$warned)
    for (name in names(arguments)) {
      other <- do.call(recorded, c(plots[[i]], arguments[name]))
      expect_false(identical(other, usual), label = paste(name, "on plot", i))
    }
  }
  withr::local_pdf(NULL)
  expect_warning(plot(one, legend = "top"), "`legend`", class = "kernband_unused_argument")
  expect_warning(
    contour(two, add = TRUE, main = "No"), "`main`", class = "kernband_unused_argument"
  )
  expect_warning(plot(kde_fft(trees), xlab = "No"), "`xlab`", class = "kernband_unused_argument")
  expect_length(drawn_calls(plot(one, panel.first = abline(v = 30)), "C_abline"), 1)
})

test_that("plots take plotmath, any kind of legend, and limits at a transformation's end", {
  withr::local_pdf(NULL)
  expect_silent(plot(kde_fft(precip), main = bquote(n == .(70))))
  expect_silent(plot(kde(precip), xlab = quote(a[1])))
  groups <- kde_fft(iris[1:100, 1:2], by = rep(1:2, each = 50))
  for (legend in list(NULL, FALSE, TRUE, "topleft")) {
    for (fit in list(groups, groups[[1]])) {
      texts <- drawn_calls(plot(fit, legend = legend), "C_text")
      expect_identical(length(texts) > 0, !is.null(legend) && !isFALSE(legend))
    }
  }
  plot(kde_fft(rivers, trans = "log"), xlim = c(0, 3000))
  expect_gt(10^par("usr")[1], 20)
  expect_silent(plot(kde_fft(pnorm(normal_rows(50, 1)), trans = "logit"), xlim = 0:1))
})

test_that("a corner plot of groups has each in its colour, in every panel", {
  fits <- kde_fft(iris[-4], by = "Species", H = diag(0.04, 3), gridsize = 5)
  col <- c("red", "green", "blue")
  curves <- drawn_calls(plot(fits, col = col), "C_plotXY")
  curves <- Filter(function(call) length(call[[1]]$x) > 50, curves)
  expect_identical(vapply(curves, `[[`, "", 5), rep(col, 3))
  last <- curves[[9]][[1]]
  expect_relative(last$y, plain_density(last$x, cbind(iris[101:150, 3]), matrix(0.04)), 0.005)
  outlines <- drawn_calls(plot(fits, 0.5, col = col), "C_path")
  expect_identical(Filter(is.character, lapply(outlines, `[[`, 6)), as.list(rep(col, 3)))
  texts <- unlist(lapply(drawn_calls(plot(fits), "C_text"), `[[`, 2))
  expect_identical(texts, levels(iris$Species))
})

test_that("a panel that can select no kernel shows the estimate's marginal", {
  x <- as.matrix(stackloss[1:4, 1:3]) # the first two columns lie in a line
  fit <- quietly(kde_fft(x, method = "lscv", gridsize = 5))
  outline <- drawn_calls(plot(fit, 0.5), "C_path")[[1]]
  edge <- na.omit(cbind(outline[[1]], outline[[2]]))
  heights <- plain_density(edge, x[, 1:2], fit$H[1:2, 1:2])
  expect_relative(heights, rep(mean(heights), nrow(edge)), 0.02)
})

test_that("masses alone are drawn on a logarithmic axis", {
  withr::local_pdf(NULL)
  plot(kde_fft(rep(c(1, 20, 300), 5), h = 1, trans = "log", masses = c(1, 20, 300)))
  expect_true(par("xlog"))
  expect_true(all(c(1, -1) * (c(1, 300) - 10^par("usr")[1:2]) > 0))
})
