n <- 40000
x <- `colnames<-`(lumpy_rows(n), c("a", "b"))
shuffled <- withr::with_seed(1, sample(n))
kinds <- list(
  uneven = x, sorted = x[order(x[, 1]), ], wild = rbind(x, 1e28, c(-9999, 0)),
  cauchy = x / abs(normal_rows(n, 1, 2))[, 1], clusters = x + 1000 * (seq_len(n) > n / 2),
  rounded = round(x), bootstrap = x[withr::with_seed(2, sample(n, replace = TRUE)), ],
  spike = x * (shuffled > n / 2), column_spike = cbind(a = x[, 1] * (shuffled > n / 2), b = x[, 2])
)

expect_same_as_in_memory <- function(kinds, methods) {
  for (name in names(kinds)) {
    for (method in methods) {
      parted <- with_warnings(bandwidth(in_parts(kinds[[name]]), method))
      whole <- with_warnings(bandwidth(kinds[[name]], method))
      expect_close(parted$value, whole$value, 1e-3, label = paste(name, method))
      expect_identical(parted$warnings, whole$warnings)
      expect_lte(parted$value$passes, 3)
    }
  }
  weighted <- cbind(x, w = random_weights(n))
  expect_close(
    bandwidth(in_parts(weighted), weights = "w"), bandwidth(weighted, weights = "w"), 1e-3
  )
}

test_that("parts read in turn give the result in memory", {
  expect_same_as_in_memory(kinds, c("auto", "lscv"))
  expect_same_as_in_memory(kinds[c("sorted", "rounded")], c("pi", "scv", "ns"))
})

local_plan <- function(kind, frame = parent.frame()) {
  skip_if_not_installed("future")
  skip_on_cran()
  if (kind == "cluster") {
    cluster <- parallel::makeCluster(2)
    withr::defer(parallel::stopCluster(cluster), frame)
  }
  before <- switch(kind,
    sequential = future::plan(future::sequential),
    multisession = future::plan(future::multisession, workers = 2),
    cluster = future::plan(future::cluster, workers = cluster)
  )
  withr::defer(suppressWarnings(try(future::plan(before), silent = TRUE)), frame)
}

for (kind in c("sequential", "multisession", "cluster")) {
  test_that(paste("the plan", kind, "gives the same result, and the same faults"), {
    in_turn <- bandwidth(in_parts(kinds$cauchy))
    local_plan(kind)
    plan <- class(future::plan())
    expect_identical(bandwidth(in_parts(kinds$cauchy)), in_turn)
    expect_same_as_in_memory(kinds[c("uneven", "sorted", "wild", "bootstrap", "spike")], "auto")
    expect_error(bandwidth(in_parts(rbind(x, NA))), "part 4", class = "kernband_missing_value")
    expect_identical(class(future::plan()), plan)
  })
}

# Runs `code` as a user would, in the global environment, and clears up after the test.
in_session <- function(code, frame = parent.frame()) {
  before <- ls(globalenv())
  withr::defer(rm(list = setdiff(ls(globalenv()), before), envir = globalenv()), frame)
  eval(substitute(code), globalenv())
}

test_that("workers find what `read` and the items need in the user's session", {
  withr::local_options(future.globals.maxSize = 4e6)
  local_plan("multisession")
  withr::local_environment(list2env(list(attached = 10)), name = "kernband_test")
  cases <- in_session({
    k <- 10
    large <- double(1e6) # too large to send
    times <- function(v) v * k
    rows <- function(i) times(1:2)
    tens <- c(10, 20)
    run <- function(f) f()
    list(
      read = partitions(1:2, rows),
      functions = partitions(list(\() times(1:2), local((\(k) \() k * 1:2)(10))), run),
      formula = partitions(list(~ c(times(1:2))), \(f) stats::model.frame(f)[[1]]),
      call = partitions(list(quote(k * 1:2)), eval),
      nested = partitions(list(list(list2env(list(f = rows)))), \(item) item[[1]]$f(1)),
      attribute = partitions(list(structure(1, f = rows)), \(item) attr(item, "f")(1)),
      attached = partitions(1:2, \(i) attached * 1:2),
      named = partitions("tens", \(name) get(name)),
      string = partitions("large", \(i) do.call("rows", list(i))),
      vectorized = partitions(list(1:2), Vectorize(times)),
      partial = partitions(1:2, (\(f, ...) \(i) f(i, ...))(\(i, g) g(i), rows))
    )
  })
  for (name in names(cases)) {
    expect_identical(bin_data(cases[[name]], 2)$grid[[1]], c(10, 20), label = name)
  }
  expect_error(
    bin_data(in_session(partitions(1:2, \(i) large))), "Raise that option",
    class = "kernband_part_failed"
  )
})

test_that("packages mask each other on the workers as they do in the session", {
  skip_if_not_installed("MASS")
  skip_if_not_installed("dplyr")
  local_plan("multisession")
  parts <- in_session(partitions(1:2, \(i) geyser$waiting * length(formals(select))))
  for (packages in list(c("MASS", "dplyr"), c("dplyr", "MASS"))) {
    local({
      for (name in packages) withr::local_package(name, warn.conflicts = FALSE)
      expect_equal(bin_data(parts, 2)$grid[[1]], range(parts$read(1)))
    })
  }
})

test_that("a worker that dies gives an error, never a result from fewer rows", {
  local_plan("multisession")
  read <- evalq(envir = globalenv(), function(i) {
    if (i == 3) tools::pskill(Sys.getpid(), tools::SIGKILL)
    cbind(sin(i * 1:100), cos(1:100))
  })
  expect_error(
    suppressWarnings(bandwidth(partitions(1:4, read))), "part 3", class = "kernband_part_failed"
  )
})

test_that("sums, criteria and binning take parts", {
  parts <- in_parts(x)
  H <- diag(2) / 20
  expect_relative(
    eta_vstat(parts, 2, Sigma = H), eta_vstat(x, 2, Sigma = H, control = on_engine("exact")), 1e-6
  )
  expect_relative(criterion(parts, "scv")(H), criterion(x, "scv")(H), 1e-3)
  expect_equal(bin_data(parts, 9), bin_data(x, 9))
  expect_identical(bandwidth(in_parts(x[1:500, ]), control = on_engine("exact"))$passes, 1L)
  expect_error(bandwidth(parts, control = on_engine("exact")), class = "kernband_bad_argument")
})

test_that("an estimate from parts is the one in memory, in three passes", {
  box <- cbind(c(-4, 6), c(-8, 14))
  points <- rbind(x[1:50, ], c(12, 0), c(0, 300))
  for (name in c("sorted", "wild", "spike")) {
    reads <- 0
    parts <- in_parts(kinds[[name]])
    parts$read <- function(item) {
      reads <<- reads + 1
      item
    }
    parted <- quietly(kde_fft(parts, limits = box))
    whole <- kde_fft(kinds[[name]], parted$H, limits = box, gridsize = lengths(parted$grid))
    expect_identical(reads, 4 * parted$passes)
    expect_lte(parted$passes, 3)
    expect_relative_to_peak(parted$estimate, whole$estimate, 1e-4)
    expect_relative(predict(parted, points), predict(whole, points), 1e-4)
    expect_equal(
      predict(parted, points, log = TRUE), predict(whole, points, log = TRUE), tolerance = 0.05
    )
    expect_equal(contour_levels(parted), contour_levels(whole), tolerance = 0.01)
  }
  draws <- simulate(kde_fft(in_parts(x), h = 1), 1e5, seed = 1)
  expect_equal(colMeans(draws), colMeans(x), tolerance = 0.02)
  expect_close(var(draws), var(x) + diag(2), 0.03)
})

test_that("columns match by name, and empty parts are fine", {
  frame <- as.data.frame(x)
  pieces <- list(
    NULL, frame[1:25000, ], read.csv(text = "a,b"), frame[25001:n, 2:1], data.frame(a = NA, b = 1)
  )
  fit <- bandwidth(partitions(pieces, identity), na.rm = TRUE)
  expect_close(fit, bandwidth(x), 1e-3)
  expect_identical(c(fit$n, fit$n_dropped), c(n, 1))
})

test_that("faults name the part", {
  faulty <- function(second) {
    partitions(c("one.csv", "two.csv"), function(file) if (file == "one.csv") x else second())
  }
  refuses <- function(second, class, pattern) {
    expect_error(bandwidth(faulty(second)), pattern, class = paste0("kernband_", class))
  }
  refuses(function() stop("no such file"), "part_failed", "part 2.*two.csv.*no such file")
  refuses(function() data.frame(a = 1, c = 2), "part_mismatch", "`c` in part 2")
  refuses(function() data.frame(a = 1, b = Sys.Date()), "part_mismatch", "dates in part 2")
  refuses(function() data.frame(a = 1:2, b = c(1, NA)), "missing_value", "two.csv.*`b`.*row 2")
  refuses(function() data.frame(a = 1, b = "1,5"), "not_numeric", "two.csv.*`b`")
  rows <- 9
  refuses(function() x[seq_len(rows <<- rows + 1), ], "part_mismatch", "two.csv.*first pass")
  expect_error(partitions(character(), read.csv), "empty", class = "kernband_bad_argument")
  expect_error(
    bandwidth(in_parts(x), weights = 1:3), "name of a column", class = "kernband_bad_argument"
  )
})

test_that("long runs show progress", {
  messages <- capture_messages(bandwidth(in_parts(x), control = kernband_control(progress = TRUE)))
  expect_match(messages, "Pass 2: 4 of 4 parts", all = FALSE)
})
