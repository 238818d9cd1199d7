# Comparisons of groups.

compare <- function(..., seed = 1) withr::with_seed(seed, quietly(compare_densities(...)))

# Controls about the origin, and cases of which a fifth lie in a cluster at (1, 1).
cases <- rbind(normal_rows(240, seed = 2), 1 + normal_rows(60, seed = 3) / 6, normal_rows(900))
colnames(cases) <- c("east", "north")
kind <- rep(c("case", "control"), c(300, 900))

test_that("the p-value is that of all the permutations of the integrated squared difference", {
  x <- c(0, 1.1, 2.3, 3.2, 4.6, 5.5, 7, 8.4, 9.3)
  kernel <- dnorm(outer(x, x, `-`), sd = sqrt(2))
  integral <- function(labels) {
    sum(vapply(unique(labels), function(g) {
      gap <- (labels == g) / sum(labels == g) - 1 / 9
      sum(labels == g) * gap %*% kernel %*% gap
    }, 0))
  }
  all_labels <- as.matrix(expand.grid(rep(list(1:3), 9)))
  for (labels in list(c(1, 1, 2, 1, 2, 2, 2, 2, 2), c(1, 1, 2, 1, 2, 3, 3, 3, 3))) {
    alike <- all_labels[apply(all_labels, 1, \(own) all(tabulate(own, 3) == tabulate(labels, 3))), ]
    wanted <- mean(apply(alike, 1, integral) >= integral(labels) * (1 - 1e-3))
    found <- compare(x, labels, h = 1, bounds = NULL, permutations = 1e5)
    expect_equal(found$p.value, wanted, tolerance = 0.05)
  }
})

test_that("it finds a cluster of cases, and only that", {
  found <- compare(cases, kind)
  expect_identical(found$p.value, 0.001)
  table <- as.data.frame(found)
  expect_named(table, c("east", "north", "difference", "log_ratio", "significant"))
  places <- table[table$significant == 1, ]
  expect_lt(max(sqrt((places$east - 1)^2 + (places$north - 1)^2)), 0.8)
  expect_output(print(found), "case is higher on")
  at <- predict(found, rbind(c(1, 1), c(-0.5, 0), c(9, 9), NA))
  expect_identical(at$significant, c(1L, 0L, 0L, NA))
  expect_equal(at$log_ratio[3:4], c(0, NA))
  expect_equal(predict(found, table[1:2]), table[3:5], tolerance = 1e-3)
})

test_that("the map is that of two plain estimates under the pooled rows' kernel", {
  w <- random_weights(1200)
  found <- compare(cases, kind, weights = w, gridsize = 31)
  table <- as.data.frame(found)
  each <- lapply(
    split(1:1200, kind), \(rows) plain_density(table[1:2], cases[rows, ], found$H, w = w[rows])
  )
  expect_relative_to_peak(table$difference, each$case - each$control, 1e-3)
  # The ratio lies between 1 and the plain one, which it nears where both groups have many rows.
  plain <- log(each$case / each$control)
  expect_lt(max(abs(table$log_ratio - plain / 2) - abs(plain) / 2), 0.01)
  full <- pmin(each$case, each$control) > max(each$control) / 2
  expect_relative_to_peak(table$log_ratio[full], plain[full], 0.03)
  expect_identical(compare(cases, kind, method = "pi")$H, bandwidth(cases, "pi")$H)
})

test_that("the kernel does not follow towns that both groups share", {
  withr::local_seed(1)
  towns <- matrix(runif(600), 300)[sample(300, 2000, TRUE), ] + rnorm(4000, sd = 0.002)
  by <- runif(2000) < 0.1 + 0.3 * (towns[, 1] > 0.5)
  found <- compare(towns, by)
  expect_gt(min(deviations(found$H) / deviations(quietly(bandwidth(towns)))), 5)
  expect_gt(mean(!is.na(predict(found)$log_ratio)), 0.8)
  expect_close(compare(towns, sample(by))$H, found$H, 1e-12)
})

test_that("nor does it grow past the bulk of a skewed column, or with the gap between two tracks", {
  skewed <- exp(2 * lumpy_rows(400) / rep(1:2, each = 400))
  found <- compare(skewed, 1:400 %% 4 == 0, trans = NULL, bounds = NULL)
  expect_true(all(deviations(found$H) < apply(skewed, 2, IQR)))
  expect_output(print(found), "try `trans")
  expect_identical(compare(skewed, 1:400 %% 4 == 0, form = "diagonal")$H[2], 0)
  by <- rep(0:1, each = 300)
  expect_lt(compare(track_rows(600, 1, 0.5) + 20 * by, by, serial = TRUE)$H, 1)
})

test_that("a grid that misses the places says so", {
  expect_output(print(compare(cases[, 1], kind, limits = c(10, 20))), "grid misses")
  expect_output(print(compare(cases[301:1200, 1], 1:900 %% 2)), "no one place")
})

test_that("under the null it rejects as often as it says, with unequal groups", {
  rates <- rowMeans(vapply(1:300, function(seed) {
    found <- compare(
      normal_rows(330, 1, seed), rep(1:2, c(30, 300)), level = 0.8, permutations = 49, seed = seed
    )
    c(found$p.value <= 0.2, any(found$significant != 0))
  }, double(2)))
  expect_lt(max(abs(rates - 0.2)), 0.06)
})

test_that("tracks of one process differ without `serial`, and seldom with it", {
  rejects <- function(serial) {
    sum(vapply(1:20, function(seed) {
      x <- rbind(track_rows(1000, 1, 0.9, seed), track_rows(1500, 1, 0.9, -seed))
      compare(x, rep(1:2, c(1000, 1500)), serial = serial, permutations = 99)$p.value <= 0.05
    }, NA))
  }
  expect_gt(rejects(FALSE), 12)
  expect_lt(rejects(TRUE), 4)
  apart <- rbind(track_rows(1500, 1, 0.9), 3 + track_rows(1500, 1, 0.9, 2))
  expect_output(print(compare(apart, rep(1:2, each = 1500), serial = TRUE)), "0.001, .* stretches")
})

test_that("widened stretches of an autoregression vary as much as their mean implies", {
  correlations <- toeplitz(exp(-(0:959) / 20))
  for (count in c(4, 12, 48)) {
    means <- outer(seq_len(count), rep(seq_len(count), each = 960 / count), `==`) * count / 960
    covariance <- means %*% correlations %*% t(means)
    within <- (sum(diag(covariance)) - count * mean(covariance)) / (count - 1)
    expect_relative(stretch_widening(48, count)^2 * within / count, mean(covariance), 0.005)
  }
})

test_that("sequences that differ in memory or in schedule keep the level", {
  rates <- rowMeans(vapply(1:100, function(seed) {
    rejects <- function(x, sizes, ...) {
      compare(x, rep(1:2, sizes), ..., permutations = 49, level = 0.8, seed = seed)$p.value <= 0.2
    }
    slow <- track_rows(480, 1, 0.96, seed)
    quick <- normal_rows(1500, 1, -seed) / sqrt(1 - 0.96^2)
    daily <- seq(1, 4800, 24)
    sparse <- track_rows(4800, 1, 0.96, -seed)[daily, , drop = FALSE]
    c(
      rejects(rbind(quick, slow), c(1500, 480), serial = TRUE),
      rejects(rbind(sparse, slow), c(200, 480), time = c(daily, 1:480))
    )
  }, double(2)))
  expect_lt(max(abs(rates - 0.2)), 0.1)
})

test_that("counts give the test and the map of the repeated rows", {
  x <- normal_rows(40, 1)
  for (size in c(3, 400)) { # both ways of drawing from a pile
    rates <- size * c(1 + x / sqrt(size) / 6, rep(c(3, 1), each = 40))
    counts <- withr::with_seed(size, rpois(120, rates))
    for (groups in 2:3) {
      by <- rep(seq_len(groups), each = 40)
      rows <- rep(seq_along(by), counts[seq_along(by)])
      both <- list(
        compare(rep(x, groups), by, counts = counts[seq_along(by)], h = 0.3, permutations = 4000),
        compare(rep(x, groups)[rows], by[rows], h = 0.3, permutations = 4000)
      )
      expect_lt(abs(both[[1]]$p.value - both[[2]]$p.value), 0.03)
      expect_equal(c(both[[1]]$contrast), c(both[[2]]$contrast), tolerance = 1e-3)
      expect_equal(both[[1]]$critical, both[[2]]$critical, tolerance = 0.04)
    }
  }
  engines <- mtcars[c("carb", "am")]
  expect_equal(compare(table(engines), "am", h = 1)$grid, compare(engines, "am", h = 1)$grid)
})

test_that("it chooses the domain that kde_auto() does, without the labels", {
  air <- na.omit(airquality[c("Ozone", "Wind")])
  by <- seq_len(nrow(air)) %% 2
  fields <- c("trans", "bounds", "cliffs", "step")
  wanted <- fit_domain(kde_auto(air, masses = NULL))[fields]
  expect_identical(fit_domain(compare(air, by)$fits[[1]])[fields], wanted)
  expect_null(fit_domain(compare(air, by, trans = NULL, bounds = NULL, step = NULL)$fits[[1]]))
  expect_identical(predict(compare(qexp(ppoints(200)), 1:200 %% 2)$fits[[1]], -0.05), 0)
})

test_that("on whole numbers the p-value is that of the rows themselves", {
  x <- round(4 * c(normal_rows(200, 1, 3)))
  by <- rep(c(TRUE, FALSE), 100)
  gaps <- withr::with_seed(1, cbind(by, replicate(4000, sample(by)))) - 0.5
  for (h in c(1.9, 2.05, 2.5)) {
    integrals <- colSums(gaps * (dnorm(outer(x, x, `-`), sd = sqrt(2) * h) %*% gaps))
    found <- compare(x, by, h = h, bounds = NULL, permutations = 4000)
    expect_lt(abs(found$p.value - mean(integrals >= integrals[1])), 0.03)
  }
})

test_that("a group that is too small is left out of several", {
  by <- c("lone", kind[-1])
  expect_warning(found <- compare_densities(cases, by), "lone", class = "kernband_groups_left_out")
  expect_named(found$fits, c("case", "control"))
  expect_identical(which(is.na(predict(found)$difference)), 1L)
  by <- rep(c("brief", "here", "there"), c(3, 500, 500))
  x <- track_rows(1003, 1, 0.5) + 3 * (by == "there")
  expect_warning(found <- compare_densities(x, by, serial = TRUE), "brief")
  expect_lt(found$p.value, 0.01)
})

test_that("the answer follows the groups' order, and not the units, threads or vector path", {
  x <- lumpy_rows(3000)
  by <- factor(seq_len(3000) %% 5 == 0)
  found <- compare(x, by, adapt = TRUE)
  expect_gt(found$p.value, 0.01)
  fields <- c("p.value", "critical", "significant")
  alone <- compare(x, by, adapt = TRUE, control = kernband_control(threads = 1))
  expect_identical(alone[fields], found[fields])
  for_each_vector_path(function(path) {
    expect_equal(compare(x, by, adapt = TRUE)[fields], found[fields], tolerance = 1e-3)
  })
  expect_false(compare(x, by, adapt = TRUE, seed = 2)$critical == found$critical)

  found <- compare(cases, kind, weights = random_weights(1200))
  turned <- compare(
    cases * 1e5, factor(kind, c("control", "case")),
    weights = random_weights(1200) * ifelse(kind == "case", 1e6, 1)
  )
  expect_equal(turned$difference, -1e-10 * found$difference, tolerance = 1e-3)
  expect_equal(turned$contrast, -found$contrast, tolerance = 1e-3)
})

test_that("it keeps to the domain", {
  hours <- c(normal_rows(100, 1) / 2, 24 * (1:400) / 400) %% 24
  found <- compare(hours, rep(1:2, c(100, 400)), period = 24)
  expect_identical(predict(found, c(23.8, 0.2, 24.2))$significant, c(1L, 1L, 1L))
  falling <- list(transform = \(x) -log(x), inverse = \(u) exp(-u))
  found <- compare(exp(cases[, 1]), kind, trans = list(falling))
  expect_equal(range(log(found$grid[[1]][found$significant == 1])), c(0.75, 1.3), tolerance = 0.2)
  expect_equal(c(found$difference), c(found$fits$case$estimate - found$fits$control$estimate))
  found <- compare(abs(cases), kind, bounds = matrix(c(0, Inf), 2, 2), edge = "linear")
  expect_equal(unlist(predict(found, c(-1, 1))), c(difference = 0, log_ratio = 0, significant = 0))
})

test_that("polygons go round the significant nodes", {
  skip_if_not_installed("sf")
  points <- sf::st_as_sf(data.frame(cases, kind), coords = 1:2, crs = 32633)
  for (limits in list(NULL, cbind(c(-2, 1), c(-2, 3)))) {
    found <- compare(points, "kind", limits = limits)
    shapes <- sf::st_as_sf(found)
    expect_true(all(sf::st_is_valid(shapes)))
    expect_identical(as.character(shapes$higher), c("case", "control"))
    nodes <- sf::st_as_sf(as.data.frame(found), coords = 1:2, crs = 32633)
    expect_identical(sf::st_intersects(shapes, nodes)[[1]], which(nodes$significant == 1))
  }
})

test_that("plots outline or shade the significant places", {
  found <- compare(cases, kind)
  outline <- drawn_calls(plot(found), "C_plotXY")[[2]][[1]]
  expect_equal(c(mean(outline$x), mean(outline$y)), c(1, 1), tolerance = 0.1)
  found <- compare(cases[, 1], kind)
  shade <- drawn_calls(plot(found), "C_polygon")[[1]][[1]]
  expect_equal(range(shade), range(found$grid[[1]][found$significant == 1]), tolerance = 0.03)
})

test_that("more groups or columns get the p-value alone", {
  for (found in list(compare(iris, "Species"), compare(mtcars[c(1, 3:7)], mtcars$am))) {
    expect_lt(found$p.value, 0.01)
    expect_null(found$difference)
    expect_output(print(found), "p-value")
    expect_error(plot(found), "p-value alone", class = "kernband_unsupported")
  }
})

test_that("what cannot be compared is refused by name", {
  expect_error(compare_densities(cases), "`by`", class = "kernband_bad_argument")
  expect_error(compare(cases, rep(1, 1200)), "one group", class = "kernband_bad_argument")
  expect_error(compare(cases, 1:1200 > 1), "group FALSE", class = "kernband_too_few_rows")
  expect_error(compare(cases, c(NA, kind[-1])), "row 1", class = "kernband_missing_value")
  expect_equal(compare(cases, c(NA, kind[-1]), na.rm = TRUE)$fits$case$n, 299)
  expect_error(compare(cases, kind, deriv = 1), "deriv", class = "kernband_unsupported")
  expect_error(compare(in_parts(cases), "kind"), "parts", class = "kernband_unsupported")
  expect_error(compare(cases, kind, permutations = 18), "19", class = "kernband_bad_argument")
  expect_error(compare(kde_fft(cases, by = kind)), "the rows", class = "kernband_bad_argument")
  expect_error(compare(cases, kind, levl = 0.9), "levl", class = "kernband_bad_argument")
})

test_that("it takes kde_fft()'s arguments, with their defaults", {
  own <- formals(kde_fft)
  expect_identical(as.list(formals(new_plan)), own[!names(own) %in% c("x", "by")])
})
