# Densities in a ragged window with a hole, beside spatstat's edge-corrected density().
#   Rscript bench/windows.R [samples]
source("bench/common.R")
suppressMessages({
  library(spatstat.geom)
  library(spatstat.explore)
})
options(warn = -1)
samples <- as.integer(c(commandArgs(TRUE), 24)[1])

# Its outline has bays and capes of every size down to a few vertices.
ragged_window <- function(vertices) {
  angle <- 2 * pi * seq_len(vertices) / vertices
  waves <- unique(round(exp(seq(log(3), log(vertices / 8), length.out = 12))))
  radius <- 1 + cos(outer(angle, waves) + rep(waves^2, each = vertices)) %*% (0.45 / waves)
  around <- -2 * pi * seq_len(24) / 24
  owin(poly = list(
    list(x = c(1.3 * radius * cos(angle)), y = c(radius * sin(angle))),
    list(x = 0.3 + 0.25 * cos(around), y = -0.1 + 0.18 * sin(around))
  ))
}

centres <- rbind(c(-0.7, 0.3), c(0.2, 0.6), c(0.9, -0.3), c(-0.2, -0.7), c(0.05, -0.05))
shapes <- list(
  uniform = function(x, y) 1 + 0 * x,
  sloping = function(x, y) 1.8 + x + 0.3 * y,
  hill = function(x, y) exp(-((x - 0.5)^2 + y^2) / 0.8),
  clustered = function(x, y) {
    0.15 + rowSums(exp(-(outer(x, centres[, 1], `-`)^2 + outer(y, centres[, 2], `-`)^2) / 0.03))
  },
  `clusters alone` = function(x, y) {
    rowSums(exp(-(outer(x, centres[1:3, 1], `-`)^2 + outer(y, centres[1:3, 2], `-`)^2) / 0.1))
  }
)

pattern_from <- function(shape, n, window, top) {
  x <- runif(40 * n, window$xrange[1], window$xrange[2])
  y <- runif(40 * n, window$yrange[1], window$yrange[2])
  kept <- which(runif(40 * n) * top < shape(x, y))
  kept <- kept[inside.owin(x[kept], y[kept], window)][seq_len(n)]
  ppp(x[kept], y[kept], window = window, check = FALSE)
}

window <- ragged_window(400)
pixels <- as.mask(window, dimyx = 256)
nodes <- cbind(x = raster.x(pixels, drop = TRUE), y = raster.y(pixels, drop = TRUE))
depths <- bdist.points(ppp(nodes[, 1], nodes[, 2], window = window, check = FALSE))
pixel <- pixels$xstep * pixels$ystep

by_spatstat <- function(pattern, rule) {
  density(pattern, rule(pattern), dimyx = 256)[pixels] / pattern$n
}

one_sample <- function(shape, truth, n) {
  pattern <- pattern_from(shape, n, window, 1.05 * max(shape(nodes[, 1], nodes[, 2])))
  ise <- function(values) sum((values - truth)^2) * pixel
  fit <- kde_fft(pattern)
  values <- predict(fit, nodes)
  near <- depths < det(fit$H)^(1 / 4)
  c(
    ours = ise(values), auto = ise(predict(kde_auto(pattern), nodes)),
    diggle = ise(by_spatstat(pattern, bw.diggle)), ppl = ise(by_spatstat(pattern, bw.ppl)),
    mass = sum(values) * pixel, border = mean(values[near]) / mean(truth[near])
  )
}

describe_machine()
cases <- expand.grid(n = c(300, 1500), density = names(shapes), stringsAsFactors = FALSE)
print_table(do.call(rbind, Map(function(n, name) {
  truth <- shapes[[name]](nodes[, 1], nodes[, 2])
  found <- simplify2array(parallel::mclapply(seq_len(samples), function(seed) {
    set.seed(seed)
    one_sample(shapes[[name]], truth / sum(truth * pixel), n)
  }))
  means <- rowMeans(found)
  best <- min(means[c("diggle", "ppl")])
  data.frame(
    Density = name, n, `Mass, off by` = signif(max(abs(found["mass", ] - 1)), 1),
    `Border height` = round(means[["border"]], 3), `ISE` = round(means[["ours"]] / best, 2),
    `kde_auto()` = round(means[["auto"]] / best, 2),
    `Better rule` = c("bw.diggle", "bw.ppl")[which.min(means[c("diggle", "ppl")])],
    check.names = FALSE
  )
}, cases$n, cases$density)))

windows <- list(few = ragged_window(100), many = ragged_window(1e4))
print_table(do.call(rbind, lapply(c("uniform", "sloping", "clustered"), function(name) {
  set.seed(1)
  top <- 1.1 * max(shapes[[name]](nodes[, 1], nodes[, 2]))
  patterns <- lapply(windows, pattern_from, shape = shapes[[name]], n = 1e4, top = top)
  ours <- in_turns(lapply(patterns, function(pattern) function() kde_fft(pattern)))
  theirs <- vapply(list(bw.diggle, bw.ppl), function(rule) {
    timed_peer(function() density(patterns$few, rule(patterns$few)), 300)$seconds
  }, 0)
  data.frame(
    Density = name, `100 vertices` = format_seconds(ours[1]),
    `10,000 vertices` = format_seconds(ours[2]), bw.diggle = format_seconds(theirs[1]),
    bw.ppl = format_seconds(theirs[2]), check.names = FALSE
  )
})))
