expect_within_factor <- function(found, wanted, factor = 2, label = NULL) {
  expect_lt(max(abs(log(found / wanted))), log(factor), label = label)
}

# For normal data, the kernel's standard deviation is near n^(-1/6).
for (n in c(600, 1e5)) {
  x <- normal_rows(n, seed = 20)
  like <- n^(-1 / 6)
  shuffled <- withr::with_seed(1, sample(n))

  test_that(paste("units and offsets only move H, with", n, "rows"), {
    H <- bandwidth(x)$H
    for (map in list(diag(2) * 100, diag(c(1e-9, 1e12)), rbind(1, c(0, 1e-5)))) {
      moved <- expect_silent(bandwidth(x %*% map + rep(c(612000, 5431000) * map[1], each = n)))
      expect_close(t(map) %*% H %*% map, moved, 1e-3)
    }
  })

  test_that(paste("extent does not widen the default or LSCV, with", n, "rows"), {
    far <- list(
      wild = rbind(x, c(1e4, -3e3)), codes = rbind(x, -9999, c(1e28, 0)), both = rbind(x, 1e28),
      clusters = x + 1000 * (shuffled > n / 2), remote = x + 1e5 * (shuffled > n / 2),
      cauchy = x / abs(normal_rows(n, 1))[, 1],
      one_percent = x * ifelse(shuffled > 0.99 * n, 1e6, 1)
    )
    for (name in names(far)) {
      for (method in c("auto", "lscv")) {
        fit <- expect_silent(bandwidth(far[[name]], method))
        expect_within_factor(deviations(fit), like, label = paste(name, method))
      }
    }
  })

  test_that(paste("clusters may lie too far apart for a covariance, with", n, "rows"), {
    expect_warning(fit <- bandwidth(x + 1e9 * (shuffled > n / 2)), "nearly tie")
    expect_within_factor(deviations(fit), like)
  })
}

for (n in c(600, 1e5)) {
  x <- normal_rows(n, seed = 20)
  like <- n^(-1 / 6)
  shuffled <- withr::with_seed(1, sample(n))

  test_that(paste("repeated rows leave a usable H, with", n, "rows"), {
    repeats <- list(
      nest = x[c(seq_len(0.8 * n), rep(1:4, 0.05 * n)), ], spike = x * (shuffled > 0.8 * n),
      bootstrap = x[withr::with_seed(1, sample(n, replace = TRUE)), ],
      thrice = x[rep(seq_len(n), each = 3), ]
    )
    for (name in names(repeats)) {
      for (columns in list(1, 1:2)) {
        rows <- repeats[[name]][, columns, drop = FALSE]
        point_mass <- max(table(rows[, 1])) > 2 * sqrt(n)
        for (method in c("auto", "lscv", "pi", "scv")) {
          run <- with_warnings(bandwidth(rows, method))
          warns <- !is.null(run$value$ties) && (method != "auto" || point_mass)
          expect_identical(run$warnings, if (warns) "kernband_ties" else character())
          wanted <- nrow(unique(rows))^(-1 / (4 + ncol(rows)))
          expect_within_factor(
            deviations(run$value), wanted, label = paste(name, method, ncol(rows))
          )
        }
      }
    }
  })

  test_that(paste("a rounded column keeps half its step, with", n, "rows"), {
    for (method in c("auto", "lscv", "pi", "scv", "ns")) {
      for (form in c("full", "diagonal")) {
        rounded <- cbind(depth = 2 * round(x[, 1]), y = x[, 2])
        expect_ties(fit <- bandwidth(rounded, method, form), "`depth`")
        expect_gte(deviations(fit)[1], 1 - 1e-9)
        expect_within_factor(deviations(fit), c(1, like))
      }
      expect_ties(fit <- bandwidth(round(x), method, "scalar"))
      expect_equal(deviations(fit), c(0.5, 0.5))
    }
  })

  test_that(paste("a spike in one column gets a bound, with", n, "rows"), {
    for (method in c("auto", "lscv")) {
      spiked <- cbind(rain = x[, 1] * (shuffled > 0.8 * n), y = x[, 2])
      expect_warning(fit <- bandwidth(spiked, method), "`rain`", class = "kernband_ties")
      expect_within_factor(deviations(fit), c(like / 2, like))
      expect_warning(
        fit <- bandwidth(cbind(x[, 1], shuffled == 1), method), class = "kernband_ties"
      )
      expect_equal(deviations(fit)[2], 0.5, tolerance = 1e-3)
    }
  })
}

test_that("exact copies of every row give the distinct rows' bandwidth", {
  x <- lumpy_rows(200)
  expect_warning(fit <- bandwidth(rbind(x, x, x), "lscv"), "repeated", class = "kernband_ties")
  expect_close(fit, bandwidth(x, "lscv"), 1e-3)
  expect_warning(H <- Hlscv(rbind(x, x)), class = "kernband_ties")
  expect_close(H, fit, 1e-3)
})

test_that("chance repeats and fine rounding raise no warning", {
  for (method in c("auto", "lscv", "pi", "scv", "ns")) {
    expect_silent(bandwidth(faithful, method))
    expect_silent(bandwidth(faithful$eruptions, method))
    expect_silent(bandwidth(faithful$waiting, method))
    expect_silent(bandwidth(quakes[1:3], method))
    expect_silent(bandwidth(round(normal_rows(1e5), 2), method))
  }
})

test_that("one chance tie in a small sample does not pass for a coarse step", {
  skip_if_not_installed("MASS")
  expect_silent(Hlscv(MASS::forbes))
})

test_that("the default does not collapse along a mildly rounded column", {
  fit <- quietly(bandwidth(iris[1:4]))
  expect_true(all(deviations(fit) >= 0.05))
  expect_true(fit$converged)
})

test_that("collinear columns and two rows allow a diagonal bandwidth", {
  x <- normal_rows(200)
  for (method in c("auto", "lscv", "pi", "scv", "ns")) {
    expect_true(all(deviations(bandwidth(cbind(x, x[, 1] + x[, 2]), method, "diagonal")) > 0.05))
    expect_true(all(deviations(bandwidth(x[1:2, ], method, "diagonal")) > 0))
  }
})

test_that("the default does not close in on a few pairs of a small sample", {
  for (shape in list(c(7, 2), c(10, 4), c(60, 4), c(60, 6))) {
    for (seed in 1:15) {
      x <- normal_rows(shape[1], shape[2], seed)
      expect_close(
        expect_silent(bandwidth(x)), bandwidth(x, "ns"), log(16), label = toString(c(shape, seed))
      )
    }
  }
})

test_that("rows on an exact line leave the default usable, with a warning", {
  for (n in c(1000, 50000)) {
    x <- normal_rows(n)
    x[seq_len(n / 3), 2] <- x[seq_len(n / 3), 1]
    expect_warning(fit <- bandwidth(x), "line or plane", class = "kernband_ties")
    expect_close(fit, bandwidth(x, "scv"), 1e-3)
  }
})

test_that("discrete data get half their step, whatever strays or noise they hold", {
  withr::local_seed(1)
  z <- round(rnorm(5000))
  tenths <- diff(1.7e9 + cumsum(rpois(5000, 5) / 10))
  discrete <- list(
    poisson = rpois(1000, 0.5), binary = rbinom(500, 1, 0.3), stray = c(z, 0.37),
    imputed = c(z, rep(mean(z), 3)), noisy = z + 1e-15 * rnorm(5000), differences = 10 * tenths,
    pairs = rbind(round(normal_rows(600)), c(0.123, 0.4567))
  )
  for (name in names(discrete)) {
    expect_ties(fit <- bandwidth(discrete[[name]]))
    expect_within_factor(deviations(fit), 0.5, 1.1, label = name)
  }
  turned <- round(2 * normal_rows(600)) %*% rbind(c(cos(1), sin(1)), c(-sin(1), cos(1)))
  expect_within_factor(deviations(quietly(bandwidth(turned))), 2 * 600^(-1 / 6))
})

test_that("wild rows that mislead a rule are reported", {
  x <- normal_rows(600)
  expect_warning(Hpi(rbind(x, c(1e4, -3e3))), "default", class = "kernband_outliers")
})

test_that("LSCV keeps its digits between very distant clusters", {
  x <- normal_rows(600, 3)
  apart <- function(gap) bandwidth(x + gap * (1:600 > 300), "lscv")
  expect_close(expect_silent(apart(1e6)), apart(100), 5e-3)
})
