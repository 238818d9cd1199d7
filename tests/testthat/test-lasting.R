test_that("a result does not change when its data are edited in place", {
  skip_if_not_installed("data.table")
  for (n in c(100, 20000)) {
    x <- data.table::data.table(
      a = normal_rows(n)[, 1], b = normal_rows(n)[, 2], w = random_weights(n)
    )
    fit <- kde_fft(x, weights = "w")
    lscv <- criterion(x, weights = "w")
    before <- unserialize(serialize(list(fit, criterion(x, weights = "w")(diag(2))), NULL))
    data.table::set(x, 1:50, c("a", "w"), 100)
    data.table::setnames(x, c("u", "v", "z"))
    expect_identical(list(fit, lscv(diag(2))), before)
  }
})

test_that("a closure's variable does not hide a global one from the workers", {
  skip_if_not_installed("globals")
  withr::defer(rm("kernband_k", "kernband_scaled", envir = globalenv()))
  read <- evalq(envir = globalenv(), {
    kernband_k <- 1000
    kernband_scaled <- function(v) v * kernband_k
    (function(kernband_k) function(i) kernband_scaled(rnorm(kernband_k)))(4)
  })
  needs <- session_needs(read)
  expect_identical(needs$globals$kernband_k, 1000)
  expect_setequal(names(needs$globals), c("kernband_k", "kernband_scaled"))
  expect_identical(needs$packages, "stats")
})

test_that("a package that is first loaded in a fork uses one thread", {
  skip_on_cran()
  skip_if_not(file.exists("/proc/self/stat"))
  script <- "cat(parallel::mccollect(parallel::mcparallel(kernband::kernband_info()$threads))[[1]])"
  expect_identical(
    system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(script)), TRUE), "1"
  )
})

test_that("a result of a later format is refused", {
  later <- function(x) `[[<-`(x, "format", 99L)
  fit <- later(kde_fft(faithful))
  selected <- later(bandwidth(faithful))
  for (use in list(
    print, summary, plot, predict, simulate, contour, as.data.frame, contour_levels
  )) {
    expect_error(use(fit), "Upgrade", class = "kernband_newer_format")
  }
  for (use in list(print, summary, plot, as.matrix, \(H) kde_fft(faithful, H))) {
    expect_error(use(selected), "Upgrade", class = "kernband_newer_format")
  }
})
