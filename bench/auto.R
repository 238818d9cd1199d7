# The studies of kde_auto(). An argument is a pattern that selects "real", "known", "steady",
# "columns" or "speed". "known" needs the peers: see bench/README.md.
source("bench/common.R")
source("bench/everyday.R")
source("bench/known.R")
source("bench/peers.R")
options(warn = -1)
pattern <- c(commandArgs(TRUE), "")[1]
describe_machine()

sets <- expand.grid(d = 1:2, set = names(everyday_packages), stringsAsFactors = FALSE)
cases_of <- function(d, set) everyday_cases(d, each = 3 - d, everyday_packages[[set]])
over_sets <- function(f) print_table(cbind(sets, do.call(rbind, Map(f, sets$d, sets$set))))

# The gain in held-out score over the usual estimate, and the cases that lose more than 0.05.
if (grepl(pattern, "real")) {
  over_sets(function(d, set) {
    scores <- do.call(rbind, side_by_side(cases_of(d, set), function(x) {
      c(
        auto = held_out(\(train, points) predict(smooth_auto(train), points), x),
        plain = held_out(\(train, points) predict(kde_fft(train), points), x),
        usual = tryCatch(held_out(usual_estimate, x), error = \(e) NA)
      )
    }))
    gains <- na.omit(scores[, 1:2] - scores[, "usual"])
    message("Losing: ", toString(rownames(gains)[gains[, 1] < -0.05]))
    data.frame(
      cases = nrow(gains), gain = round(mean(gains[, 1]), 3), losing = sum(gains[, 1] < -0.05),
      plain_gain = round(mean(gains[, 2]), 3), plain_losing = sum(gains[, 2] < -0.05)
    )
  })
}

# The mean ISE over the better peer's, and the share of samples that show one mode.
study_known <- function(known, n, seeds) {
  cells <- cells_of(known)
  samples <- lapply(seeds, sample_of, known = known, n = n)
  peers <- vapply(c("GetDist", if (ncol(cells$x) == 1) "kde1d"), function(peer) {
    mean(apply(peer_values(peer, samples, known$bounds, cells$x), 2, ise_of, cells))
  }, 0)
  values <- lapply(samples, \(x) predict(kde_auto(x, bounds = known$bounds), cells$x))
  c(
    ratio = mean(vapply(values, ise_of, 0, cells)) / min(peers),
    one_mode = if (known$unimodal) mean(vapply(values, count_modes, 0, cells$sides) == 1) else NA
  )
}

if (grepl(pattern, "known")) {
  for (set in list(known_densities, further_densities)) {
    laws <- do.call(c, set)
    found <- do.call(rbind, side_by_side(laws, function(known) {
      c(study_known(known, 500, 1001:1040), study_known(known, 1e4, 1001:1020))
    }))
    colnames(found) <- paste0(colnames(found), rep(c("_500", "_10000"), each = 2))
    print_table(data.frame(d = rep(1:2, lengths(set)), density = names(laws), round(found, 2)))
    ratios <- found[, c(1, 3)]
    cat(sprintf("Geometric mean %.2f, worst %.2f\n\n", geometric_mean(ratios), max(ratios)))
  }
}

# How far the estimate moves when three rows are dropped: the share of its mass, by draws.
if (grepl(pattern, "steady")) {
  moved <- function(estimate, x, rows) {
    fit <- estimate(x)
    points <- as.matrix(simulate(fit, 2000, seed = 1))
    mean(pmax(1 - predict(estimate(x[-rows, , drop = FALSE]), points) / predict(fit, points), 0))
  }
  kinds_of <- function(x) sub("[(].*", "", unlist(as.list(smooth_auto(x)$call$trans))) |> toString()
  over_sets(function(d, set) {
    found <- do.call(rbind, side_by_side(cases_of(d, set), function(x) {
      t(vapply(1:5, function(seed) {
        set.seed(seed)
        rows <- sample(nrow(x), 3)
        flips <- kinds_of(x) != kinds_of(x[-rows, , drop = FALSE])
        c(moved(smooth_auto, x, rows), moved(kde_fft, x, rows), flips)
      }, double(3)))
    }))
    shown <- \(v) paste(sprintf("%.3f", quantile(v, c(0.5, 0.99, 1))), collapse = ", ")
    data.frame(
      `auto: median, 99 %, most` = shown(found[, 1]), plain = shown(found[, 2]),
      other_trans = round(mean(found[, 3]), 3), check.names = FALSE
    )
  })
}

# The gain over kde_fft(x) on whole tables.
if (grepl(pattern, "columns")) {
  tables <- list(
    iris = iris[1:4], quakes = quakes, airquality = na.omit(airquality[1:4]),
    Pima = MASS::Pima.te[1:7], crabs = MASS::crabs[4:8], fgl = MASS::fgl[1:7],
    Boston = MASS::Boston[c(1, 3, 5:8, 11:14)], returns = diff(log(EuStockMarkets)),
    normal = normal_rows(1000, 6), diamonds = ggplot2::diamonds[seq(1, 53940, 27), c(1, 5:7)]
  )
  gains <- unlist(side_by_side(tables, function(x) {
    score <- \(estimate) held_out(\(train, points) predict(estimate(train), points), as.matrix(x))
    score(smooth_auto) - score(kde_fft)
  }))
  print_table(data.frame(table = names(tables), d = sapply(tables, ncol), gain = round(gains, 2)))
}

# Its time over that of kde_fft(x); and for a million rows, over that of the call that it comes to.
if (grepl(pattern, "speed")) {
  shapes <- list(
    normal = identity, lognormal = exp, exponential = \(z) -log(pnorm(z)), uniform = pnorm,
    t3 = \(z) qt(pnorm(z), 3), zeros = \(z) floor(exp(2 + 1.5 * z)), Lomax = \(z) pnorm(z)^-0.3 - 1
  )
  sizes <- expand.grid(n = c(100, 1e4, 1e6), d = 1:2)
  ratios <- sapply(shapes, function(shape) {
    mapply(n = sizes$n, d = sizes$d, function(n, d) {
      x <- shape(normal_rows(n, d))
      other <- if (n < 1e6) quote(kde_fft(x)) else kde_auto(x)$call
      seconds <- in_turns(list(\() kde_auto(x), \() eval(other)))
      round(seconds[1] / seconds[2], 1)
    })
  })
  print_table(data.frame(sizes, ratios))
}
