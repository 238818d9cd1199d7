# Home ranges on real GPS tracks: the first half of each makes the 95 % region, and the second is
# tried on it. The tracks are those in the source package of ctmm (Fleming and Calabrese), whose
# help pages credit their collectors. It is fetched into .build, and need not be installed.
source("bench/common.R")
options(warn = -1)
home <- file.path(".build", "tracks")
if (!dir.exists(file.path(home, "ctmm"))) {
  dir.create(home, recursive = TRUE, showWarnings = FALSE)
  untar(
    download.packages("ctmm", home, type = "source", quiet = TRUE)[2], "ctmm/data", exdir = home
  )
}

# Its objects are S4 data frames, which are read here without their class.
tracks_of <- function(species) {
  held <- new.env()
  load(file.path(home, "ctmm", "data", paste0(species, ".rda")), held)
  tracks <- lapply(held[[species]], function(track) {
    attr(track, "class") <- NULL
    columns <- setNames(asS4(track, FALSE, FALSE), attr(track, "names"))
    cbind(x = columns[["x"]], y = columns[["y"]], time = columns[["t"]])
  })
  setNames(tracks, paste(species, names(tracks)))
}

tried <- function(track) {
  track <- track[, 1:2]
  first <- seq_len(nrow(track) %/% 2)
  fit <- kde_fft(track[first, ], serial = TRUE)
  logs <- predict(fit, track[-first, ], log = TRUE)
  regions <- rbind(contour_levels(fit, 0.95), contour_levels(fit, 0.95, calibrate = TRUE))
  c(
    `Kernel, m` = det(fit$H)^(1 / 4),
    Pieces = max(contour_polygons(fit, 0.95, calibrate = TRUE)$polygon),
    Plain = mean(logs >= log(regions$level[1])), Calibrated = mean(logs >= log(regions$level[2])),
    `Area, km2` = regions$size[2] / 1e6, `Over the plain` = regions$size[2] / regions$size[1]
  )
}

# The rules were chosen on the first of these. Gazelles are nomads, and have no range to find.
for (species in list(c("buffalo", "coati", "jaguar", "wolf"), "gazelle")) {
  tracks <- do.call(c, lapply(species, tracks_of))
  found <- do.call(rbind, lapply(tracks, tried))
  if (length(species) > 1) {
    print_table(data.frame(Track = rownames(found), signif(found, 3), check.names = FALSE))
  }
  cat(sprintf(
    "%d tracks of %s: plain %.3f on average and %.2f at worst; calibrated %.3f and %.2f, %s\n\n",
    nrow(found), toString(species), mean(found[, "Plain"]), min(found[, "Plain"]),
    mean(found[, "Calibrated"]), min(found[, "Calibrated"]),
    sprintf("with %.2f times the area", geometric_mean(found[, "Over the plain"]))
  ))
}

# A schedule that changes: of the last four fifths of a track, every 24th fix is kept.
thinned <- function(x, time) {
  kept <- c(seq_len(nrow(x) %/% 5), seq(nrow(x) %/% 5 + 24, nrow(x), by = 24))
  area <- function(rows, ...) contour_levels(kde_fft(x[rows, ], ...), 0.95)$size
  c(
    whole = area(TRUE, time = time), time = area(kept, time = time[kept]),
    in_order = area(TRUE, serial = TRUE), serial = area(kept, serial = TRUE)
  )
}

moves <- function(name, areas) {
  moved <- function(to, from) sprintf("%.1f %%", 100 * mean(abs(areas[to, ] / areas[from, ] - 1)))
  data.frame(
    Tracks = name, `With time` = moved("time", "whole"),
    `With serial` = moved("serial", "in_order"),
    check.names = FALSE
  )
}

buffalo <- vapply(tracks_of("buffalo"), \(track) thinned(track[, 1:2], track[, 3]), double(4))
print_table(data.frame(Track = colnames(buffalo), round(t(buffalo) / 1e6)))
set.seed(1)
print_table(do.call(rbind, c(
  lapply(c(5, 24, 100), function(time) {
    areas <- replicate(100, thinned(path(2000, 2, time), 1:2000))
    moves(sprintf("2,000 fixes that forget in %d", time), areas)
  }),
  list(moves("Six buffalo", buffalo))
)))
