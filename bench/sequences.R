# compare_densities() on sequences: its level where they are unlike, and its power where they are
# alike. A memory is the time in which a path forgets its place.
source("bench/studies.R")

# Each of these three gives a path of n steps that is standard normal in each of d columns.
rough <- path
smooth <- function(n, d, memory) { # its velocity has a memory too, as an animal's has
  keep <- exp(-2 / memory)
  steps <- stats::filter(path(n + 20 * memory, d, memory / 2), keep, "recursive")
  tail(matrix(steps, ncol = d), n) * (1 - keep^2) / sqrt(1 + keep^2)
}
skewed <- \(n, d, memory) exp(path(n, d, memory))

# A track has `rows` fixes, one in `every` steps.
track <- \(rows, memory, every = 1) list(rows = rows, memory = memory, every = every)

rejections <- function(tracks, d, walk = rough, shift = 0) {
  times <- lapply(tracks, \(own) own$every * seq_len(own$rows))
  over_samples(count = 2 * samples, function() {
    x <- Map(\(own, at) walk(max(at), d, own$memory)[at, , drop = FALSE], tracks, times)
    x[[1]][, 1] <- x[[1]][, 1] + shift
    found <- suppressWarnings(compare_densities(
      do.call(rbind, x), rep(seq_along(x), lengths(times)), time = unlist(times), permutations = 199
    ))
    place <- if (is.null(found$significant)) NA else any(found$significant != 0)
    c(`p-value` = found$p.value <= 0.05, `Any place` = place)
  })
}

unlike <- list(
  `alike, 20 memories long` = list(track(500, 25), track(500, 25)),
  `memories of 1 and 25` = list(track(1500, 1), track(500, 25)),
  `memories of 2 and 50` = list(track(300, 2), track(3000, 50)),
  `lengths 25-fold apart` = list(track(200, 10), track(5000, 10)),
  `one fix in 25, and all` = list(track(200, 24, 25), track(480, 24)),
  `the same over one span` = list(track(60, 20, 25), track(1500, 20)),
  `three tracks` = list(track(1500, 1), track(500, 25), track(150, 25, 10))
)
for (d in 1:2) {
  study(sprintf("Rejections under the null, d = %d", d), over_cases(unlike, \(x) rejections(x, d)))
}
for (walk in c("smooth", "skewed")) {
  study(
    sprintf("The same for %s paths, d = 2", walk),
    over_cases(unlike[c(1, 2, 5)], \(x) rejections(x, 2, get(walk)))
  )
}

alike <- list(
  `20 and 20 memories` = list(track(500, 25), track(500, 25)),
  `20 and 40` = list(track(1000, 50), track(2000, 50)),
  `100 and 100` = list(track(1000, 10), track(1000, 10)),
  `20 and 500` = list(track(200, 10), track(5000, 10))
)
study("Power at a shift of three standard errors, d = 2", over_cases(alike, function(tracks) {
  rejections(tracks, 2, shift = 3 * sqrt(sum(vapply(tracks, \(own) 2 * own$memory / own$rows, 0))))
}))
